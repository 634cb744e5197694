"""Keeps released imports working, such as `from epibook.reporting import Report`."""

import importlib
import pkgutil
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Each folder, and the released modules whose contents it holds.
_HOLDS = {
    "analysis.simulation": "analysis.ensemble",
    "analysis.positivity": "analysis.invariance analysis.findings analysis.conservation",
    "analysis.reproduction": "analysis.disease_free analysis.numerical_threshold",
    "analysis.stability": "analysis.equilibria analysis.bifurcation analysis.global_stability "
    "analysis.routh_hurwitz analysis.volterra",
    "analysis.sensitivity": "analysis.local_sensitivity analysis.global_sensitivity",
    "analysis.cost": "analysis.cost_effectiveness",
    "analysis.fitting": "analysis.fitting.estimate",
    "claims": "analysis.claims analysis.causes",
    "display.report": "reporting reporting.assembly reporting.document reporting.result",
}
_HOMES = {f"epibook.{x}": f"epibook.{home}" for home, held in _HOLDS.items() for x in held.split()}


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _HOMES else None

    def exec_module(self, module: ModuleType) -> None:
        home = importlib.import_module(_HOMES[module.__name__])
        for file in pkgutil.iter_modules(home.__path__, f"{home.__name__}."):
            contents = vars(importlib.import_module(file.name))
            vars(module).update(
                (name, item)
                for name, item in contents.items()
                if not name.startswith("_") and getattr(item, "__module__", file.name) == file.name
            )


sys.meta_path.append(_Forwarder())
