"""The three ways to install, each in a new environment outside the checkout."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import venv
import zipfile

import nbformat
import pytest

from epibook.grading.assignment import Role, load_assignment
from epibook.grading.spreadsheet import read_sheet
from grading.folders import RELEASED, ROOT

README = (ROOT / "README.md").read_text("utf-8")
EXAMPLE = "\n".join(re.findall(r"^```python\n(.*?)^```", README, re.M | re.S))
EXPLORER = """
import sys
assert eb.__file__.startswith(sys.prefix), eb.__file__
explorer = eb.explore(sir, {"S": 999, "I": 1}, 160)
explorer.save("explorer.html")
print(*explorer._repr_mimebundle_())
"""

pytestmark = pytest.mark.skipif(
    not os.environ.get("EPIBOOK_NO_SKIPS"),
    reason="Installing takes minutes and a network: .ci/run does it, or set EPIBOOK_NO_SKIPS=1.",
)


@pytest.fixture
def run(tmp_path):
    """Runs a command in a new virtual environment, and returns what it prints."""
    home = tmp_path / "environment"
    venv.create(home, with_pip=True)
    programs = home / ("Scripts" if os.name == "nt" else "bin")
    kept = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
    variables = kept | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}

    def run(program, *arguments, cwd=tmp_path, status=0):
        command = [shutil.which(program, path=variables["PATH"]), *map(str, arguments)]
        done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
        assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stderr if status else done.stdout

    yield run
    shutil.rmtree(home)


@pytest.fixture
def checkout(tmp_path):
    """The tracked files alone, as they are now."""
    listing = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True)
    for name in filter(None, listing.split("\0")):
        (tmp_path / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / "checkout" / name)
    return tmp_path / "checkout"


def check_the_example_and_an_explorer(run, folder, phone):
    printed = run("python", "-c", EXAMPLE + EXPLORER)
    assert "beta/gamma" in printed and "application/vnd.jupyter.widget-view+json" in printed
    phone.goto((folder / "explorer.html").as_uri())
    before = phone.locator("svg").first.inner_html()
    phone.locator("input[type=range]").first.press("End")
    phone.wait_for_function("old => document.querySelector('svg').innerHTML != old", arg=before)


def check_the_commands(run, folder):
    """An instructor who has the wheel and the sources, and follows the messages."""
    assert run("epibook", "cases").strip().endswith(".csv")
    *_, install = run("epibook", "release", status=1).splitlines()
    run(*shlex.split(install.replace("\\", "/")), "--no-compile", "--only-binary=:all:")
    assert "--sources" in run("epibook", "release", status=1)

    run("epibook", "release", "--sources", "sources", "--out", "handouts")
    assert (folder / "handouts/isolation.ipynb").read_bytes() == (
        RELEASED / "isolation.ipynb"
    ).read_bytes()
    (folder / "class").mkdir()
    solution = nbformat.read(folder / "sources/isolation.ipynb", as_version=4)
    (cell,) = (cell for cell in solution.cells if cell.metadata.nbgrader.grade_id == "student-id")
    cell.source = 'STUDENT_ID = "007"'
    nbformat.write(solution, folder / "class/007.ipynb")
    run("epibook", "grade", "isolation", "class", "--sources", "sources")
    (row,) = read_sheet(folder / "grades/isolation/marks.csv").rows
    tests = load_assignment("isolation", folder / "sources").having(Role.TEST)
    assert float(row["automatic"]) == sum(test.points for test in tests) > 0


def test_a_wheel_runs_with_the_newest_dependencies(run, checkout, tmp_path, phone):
    # By way of the source distribution, so that a file left out of either is noticed.
    build = [sys.executable, "-m", "build", "--outdir", tmp_path / "dist", checkout]
    subprocess.run(build, cwd=tmp_path, check=True, capture_output=True)
    shutil.move(checkout / "instructor", tmp_path / "sources")
    shutil.rmtree(checkout)
    (wheel,) = tmp_path.glob("dist/*.whl")
    # Solutions are in notebooks and in checks.toml. The grader's tests search the library's code.
    for name in zipfile.ZipFile(wheel).namelist():
        assert re.fullmatch(r"epibook-.*dist-info/.*|epibook/.*\.(py|js|css|html|typed)", name)
    run("python", "-m", "pip", "install", "--no-compile", "--only-binary=:all:", wheel)
    check_the_example_and_an_explorer(run, tmp_path, phone)
    check_the_commands(run, tmp_path)


def test_pip_installs_the_last_commit_from_git(run, tmp_path, phone):
    pins = ["--constraint", ROOT / "requirements.txt"]
    run("python", "-m", "pip", "install", "--no-compile", *pins, f"git+{ROOT.as_uri()}")
    check_the_example_and_an_explorer(run, tmp_path, phone)


def test_binders_steps_are_enough_to_run_a_chapter_and_start_an_assignment(run, checkout):
    run("bash", ".binder/postBuild", cwd=checkout)
    run("jupyter", "execute", "book/methods/flows.ipynb", cwd=checkout)
    script = "import epibook.coursework, epibook as eb; print(eb.load_cases().loc['2020-11-01'])"
    assert "412784" in run("python", "-c", script)
