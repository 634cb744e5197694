"""Imports run one way: between the folders, between the questions, and between files."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

LIBRARY = Path(__file__).parents[1] / "lib" / "epibook"
ORDER = ["model", "numerics", "analysis", "claims", "display"]
MAY_IMPORT = {folder: set(ORDER[:place]) for place, folder in enumerate(ORDER)} | {
    "cases": set(),
    "papers": {"model"},
    "coursework": {"model", "numerics"},
    "grading": {"coursework"},
}
QUESTIONS = [
    *("simulation", "positivity", "reproduction", "stability"),
    *("sensitivity", "control", "cost", "fitting"),
]
FILES = {
    ".".join(path.relative_to(LIBRARY.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in LIBRARY.rglob("*.py")
}


def imports(module):
    """All of them, also those inside functions and those made only for their types."""
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            named = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in named)


def imported_by(package):
    inside = (module for module in FILES if f"{module}.".startswith(f"{package}."))
    return {name for module in inside for name in imports(module)}


def parts_of(package, names):
    inside = (name for name in names if f"{name}.".startswith(f"{package}."))
    return {name[len(package) + 1 :].partition(".")[0] for name in inside}


def test_every_folder_has_a_rule():
    assert {path.parent.name for path in LIBRARY.glob("*/__init__.py")} <= MAY_IMPORT.keys()
    assert parts_of("epibook.analysis", FILES) == {"", *QUESTIONS}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_before_it(folder):
    used = imported_by(f"epibook.{folder}")
    assert parts_of("epibook", used) <= MAY_IMPORT[folder] | {folder, "errors", "displayable"}
    assert folder == "display" or not parts_of("matplotlib", used)


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_question_has_its_method_and_uses_only_earlier_questions(question):
    assert f"epibook.analysis.{question}.method" in FILES
    used = parts_of("epibook.analysis", imported_by(f"epibook.analysis.{question}"))
    assert used <= set(QUESTIONS[: QUESTIONS.index(question) + 1])


def test_no_files_import_each_other():
    needs = {module: set(imports(module)) & FILES.keys() - {module} for module in FILES}
    assert set(TopologicalSorter(needs).static_order()) == FILES.keys()


def test_plotting_and_casadi_load_only_on_use():
    code = "import sys, epibook; print(sorted({'matplotlib', 'casadi'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
