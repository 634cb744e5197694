"""The guide's map of the code names what exists."""

import re

from refresh import BOOK

LIBRARY = BOOK.parent / "lib" / "epibook"
MAP = (BOOK / "guide/contributing.md").read_text("utf-8").split("## A map of the code")[1]
READING = re.findall(r"^\| `(\S+\.py)` \| (.*?) \|", MAP, re.M)


def test_a_student_reads_the_model_and_each_method_in_under_1200_lines():
    listed = {LIBRARY / file for file, _ in READING}
    assert listed == {LIBRARY / "model/model.py", *LIBRARY.glob("analysis/*/method.py")}
    assert sum(len(path.read_text("utf-8").splitlines()) for path in listed) < 1200
    for file, functions in READING:
        for name in re.findall(r"\w+", functions):
            assert f"def {name}(" in (LIBRARY / file).read_text("utf-8")


def test_every_file_and_folder_on_the_map_exists():
    files = re.findall(r"`((?!tests/)\w+/\S+\.py)`", MAP)
    assert files and [file for file in files if not (LIBRARY / file).is_file()] == []
    folders = set(re.findall(r"^\| `(\w+)` \|", MAP, re.M))
    assert folders == {path.parent.name for path in LIBRARY.glob("*/__init__.py")}
