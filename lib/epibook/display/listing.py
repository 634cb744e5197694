"""Show the code of a function, as it stands in its file."""

import inspect
import re
import textwrap
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Listing:
    """A function's `code`, and the `file` that holds it."""

    file: str
    code: str

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        fence = "```" + max(re.findall("`+", self.code), key=len, default="")
        markdown = f"From `{self.file}`:\n\n{fence}python\n{self.code}{fence}"
        return {"text/markdown": markdown, "text/plain": f"<Listing from {self.file}>"}


def source(function: Any) -> Listing:
    """The code of a function, a property or a class, such as `eb.source(eb.equilibria)`."""
    inner = inspect.unwrap(getattr(function, "fget", function))
    try:
        code = textwrap.dedent(inspect.getsource(inner))
    except (OSError, TypeError):
        raise ValueError(
            f"There is no Python source for {function!r}. Give the function itself, without "
            "quotation marks or brackets, as in eb.source(eb.simulate)."
        ) from None
    module = inner.__module__
    return Listing(
        "this notebook" if module == "__main__" else f"{module.replace('.', '/')}.py", code
    )
