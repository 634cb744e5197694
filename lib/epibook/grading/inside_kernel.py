"""Runs inside the student's kernel, and keeps their names apart from those of the hidden tests."""

import builtins
from types import ModuleType

from IPython import get_ipython


def keep_given(code: str) -> None:
    """Run a given cell once more, where the student cannot redefine its names by accident."""
    shell = get_ipython()
    exec(shell.transform_cell(code), shell.meta.setdefault("given", {}))


def run_hidden(code: str) -> None:
    """The test sees the student's names, but the given functions, modules and CONSTANTS."""
    shell = get_ipython()
    own = {name: value for name, value in shell.user_ns.items() if not hasattr(builtins, name)}
    given = {
        name: value
        for name, value in shell.meta.get("given", {}).items()
        if callable(value) or isinstance(value, ModuleType) or name.isupper()
    }
    exec(shell.transform_cell(code), own | given)
