"""A Sphinx extension that drops Thebe, which Jupyter Book always loads and the book does not use.

Its settings are written into each page twice, and the second copy is a script error.
"""

from typing import Any


def _drop_scripts(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    scripts = context.get("script_files", [])
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes}".lower()]


def setup(app: Any) -> dict[str, bool]:
    app.connect("html-page-context", _drop_scripts, priority=900)
    return {"parallel_read_safe": True}
