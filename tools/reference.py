"""A Sphinx extension that turns a line `% reference: NAMES` into the docstrings of those names."""

import inspect
import operator
import re
from collections.abc import Iterator
from typing import Any

import epibook

MARKER = re.compile(r"^% reference: (.*)$", re.M)


def _directives(name: str, described: set[type]) -> Iterator[str]:
    """The entry for a name, and then one for the class of its result if that has none yet."""
    item = operator.attrgetter(name)(epibook)
    if inspect.ismodule(item):
        for member in item.__all__:
            yield f".. autofunction:: {item.__name__}.{member}"
        return
    if inspect.isclass(item):
        yield f".. autoclass:: epibook.{name}\n   :members:"
        return
    yield f".. autofunction:: epibook.{name}"
    result = inspect.get_annotations(item).get("return")
    is_ours = getattr(result, "__module__", "").startswith("epibook.")
    if is_ours and result.__name__ != "Typeset" and result not in described:
        described.add(result)
        # The empty brackets hide a constructor that nobody calls.
        yield f".. autoclass:: {result.__module__}.{result.__name__}()\n   :members:"


def _expand(app: Any, page: str, source: list[str]) -> None:
    described: set[type] = set()

    def entries(line: re.Match[str]) -> str:
        parts = (part for name in line[1].split() for part in _directives(name, described))
        return "```{eval-rst}\n" + "\n\n".join(parts) + "\n```"

    source[0] = MARKER.sub(entries, source[0])


def _tidy(app: Any, kind: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    # In our docstrings |x| is an absolute value, where reStructuredText sees a substitution.
    lines[:] = [line.replace("|", "∣") for line in lines]
    if kind == "class":
        if lines and lines[0].startswith(f"{item.__name__}("):  # a dataclass's stand-in
            lines.clear()
        properties = (key for key, member in vars(item).items() if isinstance(member, property))
        internal = {
            f.name for f in getattr(item, "__dataclass_fields__", {}).values() if not f.repr
        }
        names = (n for n in [*inspect.get_annotations(item), *properties] if n not in internal)
        if listed := ", ".join(f"`{name}`" for name in names if not name.startswith("_")):
            lines += ["", f"Attributes: {listed}.", ""]


def setup(app: Any) -> dict[str, bool]:
    app.setup_extension("sphinx.ext.autodoc")
    app.setup_extension("sphinx.ext.viewcode")
    app.connect("source-read", _expand)
    app.connect("autodoc-process-docstring", _tidy)
    return {"parallel_read_safe": True}
