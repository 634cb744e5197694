"""A Sphinx extension that gives each page the explorers' script, and prefers their HTML."""

from typing import Any

from epibook.display.explorer.page import STATIC

_WIDGET = "application/vnd.jupyter.widget-view+json"


def _configure(app: Any, config: Any) -> None:
    config.html_static_path = [*config.html_static_path, str(STATIC)]
    # A widget is dead without a kernel, and its scripts would come from the network.
    config.nb_mime_priority_overrides = [
        *config.nb_mime_priority_overrides,
        ("html", _WIDGET, None),
    ]
    config.nb_ipywidgets_js = {}


def setup(app: Any) -> dict[str, bool]:
    app.connect("config-inited", _configure)
    app.add_css_file("explorer.css")
    app.add_js_file("explorer.js", loading_method="defer")
    return {"parallel_read_safe": True}
