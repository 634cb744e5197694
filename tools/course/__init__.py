"""Keeps released imports working, such as `from tools.course.grade import grade`.

The grader is `epibook.grading`. Here its functions take this checkout's sources by default.
"""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ROOT / "instructor"
RELEASED = ROOT / "book" / "assignments"

_SAME = "answer_key assignment autograde collect grade gradebook kernel roster submission"
#: Each released module, and the module of `epibook.grading` that has its contents.
_HOMES = {name: name for name in _SAME.split()} | {
    "files": "saving",
    "namespaces": "inside_kernel",
    "naming": "file_owners",
    "pages": "html_pages",
    "records": "outcome_cache",
    "sheets": "spreadsheet",
}


def _differences(name: str, home: ModuleType) -> dict[str, Any]:
    if name == "files":
        return {"ROOT": ROOT, "SOURCES": SOURCES, "RELEASED": RELEASED}
    if name == "records":
        return {"Records": home.OutcomeCache}
    if name == "assignment":
        return {
            "assignment_names": lambda folder=SOURCES: home.assignment_names(folder),
            "load_assignment": lambda name, folder=SOURCES: home.load_assignment(name, folder),
        }
    return {}


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, file = name.rpartition(".")
        return ModuleSpec(name, self) if package == __name__ and file in _HOMES else None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__.rpartition(".")[2]
        home = importlib.import_module(f"epibook.grading.{_HOMES[name]}")
        public = {key: item for key, item in vars(home).items() if not key.startswith("_")}
        vars(module).update(public | _differences(name, home))


sys.meta_path.append(_Forwarder())
