"""Run every part of the benchmark, or those named. The guide's Performance page has the method."""

import argparse
import importlib
import os
import platform
import sys
import traceback
from importlib.metadata import version
from pathlib import Path

#: The module and function of each part. A part is imported only if it runs.
PARTS = {
    "simulation": ("simulations", "beside_odeint"),
    "epipack": ("simulations", "beside_epipack"),
    "sbml": ("sbml", "beside_roadrunner"),
    "ensemble": ("ensembles", "beside_a_loop"),
    "control": ("controls", "beside_ipopt"),
    "growth": ("growth", "growth"),
    "import": ("startup", "startup"),
    "explorer": ("explorer", "main"),
    "notebooks": ("chapters", "notebooks"),
    "build": ("chapters", "cold_build"),
}
COMPARISONS = [name for name, (module, _) in PARTS.items() if module != "chapters"]


def run(name: str, *arguments: object) -> bool:
    """Whether the part could be measured. One that fails does not stop the others."""
    module, function = PARTS[name]
    try:
        part = getattr(importlib.import_module(module), function)
        print(f"\n{name}: {part.__doc__}", flush=True)
        part(*arguments)
    except Exception:
        print(f"\n{name} could not be measured:\n{traceback.format_exc()}", file=sys.stderr)
        return False
    return True


def main() -> None:
    choices = ", ".join(PARTS)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        help=f"{choices}; comparisons, for all but the last two; or the path of a notebook",
    )
    named = parser.parse_args().parts or list(PARTS)
    paths = [Path(name) for name in named if name.endswith(".ipynb") and Path(name).is_file()]
    names = [name for name in named if Path(name) not in paths]
    if unknown := set(names) - {*PARTS, "comparisons"}:
        parser.error(f"{unknown.pop()!r} is neither a notebook nor one of {choices}, comparisons")
    names = [part for name in names for part in (COMPARISONS if name == "comparisons" else [name])]
    packages = (f"{name} {version(name)}" for name in ("numpy", "scipy", "casadi", "pandas"))
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores", end=", ")
    print(f"Python {platform.python_version()}", *packages, sep=", ")
    measured = [run(name) for name in names] + ([run("notebooks", paths)] if paths else [])
    sys.exit(not all(measured))


if __name__ == "__main__":
    main()
