"""Close an explorer's widgets once nothing shows them. Left alone, ipywidgets keeps them all."""

import weakref
from abc import ABC, abstractmethod
from typing import Any

#: Under a kernel, each explorer that has a panel: the cells that asked for it, and in which run.
_IN_USE: dict["WithPanel", dict[str, str]] = {}


class WithPanel(ABC):
    """One output that serves twice: a notebook shows its widgets, and a built page its HTML."""

    _panel: Any = None

    @abstractmethod
    def _new_panel(self) -> Any: ...

    @abstractmethod
    def _html(self) -> str: ...

    @property
    def panel(self) -> Any:
        """The widgets. They last until every cell that used them is run again or deleted."""
        cell, run, _ = _request()
        if self._panel is None:
            _close_unused()
            self._panel = self._new_panel()
            if not run:  # with no kernel nothing is on screen, so only the explorer needs them
                weakref.finalize(self, _close, self._panel.box)
            else:
                self._panel.box._view_count = 0  # asks the browser to count its views
        if run:
            _IN_USE.setdefault(self, {})[cell] = run
        return self._panel

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        static = {"text/html": self._html(), "text/plain": "<Explorer>"}
        return self.panel.box._repr_mimebundle_() | static


def _request() -> tuple[str, str, list[str]]:
    """The cell that the kernel is running, this run of it, and the cells just deleted."""
    from IPython import get_ipython

    shell = get_ipython()
    if not (message := getattr(shell, "parent_header", None)):
        return "", "", []
    if _close_unused not in shell.events.callbacks["post_run_cell"]:
        shell.events.register("post_run_cell", _close_unused)
    notes, content = message["metadata"], message["content"]
    # A cell with no identifier is known by its code, and a callback by the widget that called it.
    cell = notes.get("cellId") or content.get("code") or content.get("comm_id", "")
    return cell, message["header"]["msg_id"], notes.get("deletedCells", [])


def _close_unused(_: Any = None) -> None:
    cell, run, deleted = _request()
    for explorer, uses in list(_IN_USE.items()):
        for stale in [c for c in uses if c in deleted or (c == cell and uses[c] != run)]:
            del uses[stale]
        if not uses and not explorer._panel.box._view_count:
            _close(explorer._panel.box)
            del _IN_USE[explorer], explorer._panel


def _close(widget: Any) -> None:
    """Its layout and style are widgets too, and do not close with it."""
    parts = (getattr(widget, name, None) for name in ("layout", "style"))
    widget.close()
    for part in filter(None, [*getattr(widget, "children", ()), *parts]):
        _close(part)
