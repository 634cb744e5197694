"""The hook through which results show themselves without importing the display floor."""

from functools import singledispatch
from typing import Any


@singledispatch
def to_markdown(result: Any) -> str:
    """Typeset a result. `epibook.display` registers one writer for each kind of result."""
    raise TypeError(f"No way to typeset a {type(result).__name__} is registered.")


class Displayable:
    """Shown in a notebook as typeset mathematics and tables."""

    def _repr_mimebundle_(self, **_: Any) -> Any:
        # A repr holds unrounded digits, which differ between machines.
        return {"text/markdown": to_markdown(self), "text/plain": f"<{type(self).__name__}>"}
