"""The pins of `make test-lowest` come from pyproject.toml."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from lower_bounds import lowest_pins

ROOT = Path(__file__).resolve().parents[2]
PROJECT = """
[project]
dependencies = ["NumPy>=2.0,<3", "{}"]
optional-dependencies.instructor = ["jupyter_client >= 7.4.4"]
"""


def test_bounds_replace_their_pins_and_the_other_pins_stay():
    locked = "jupyter-client==8.0\nnumpy==2.4 ; python_version < '3.12'\nnumpy==2.5\nsix==1.17\n"
    pins = lowest_pins(PROJECT.format("scipy>=1.15"), locked)
    assert pins == ["numpy==2.0", "scipy==1.15", "jupyter-client==7.4.4", "six==1.17"]


@pytest.mark.parametrize("unbounded", ["scipy", "scipy ; python_version >= '3.12'"])
def test_a_dependency_needs_a_bound(unbounded):
    with pytest.raises(ValueError, match="scipy.*a lower bound"):
        lowest_pins(PROJECT.format(unbounded), "")


def test_requirements_txt_meets_pyproject_toml():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = (ROOT / "requirements.txt").read_text("utf-8").splitlines()
    locked = [(pin.name, str(pin.specifier).lstrip("=")) for pin in map(Requirement, lines)]
    for group in [project["dependencies"], *project["optional-dependencies"].values()]:
        for needed in (x for x in map(Requirement, group) if x.name != project["name"]):
            versions = [version for name, version in locked if name == needed.name]
            assert versions and all(version in needed.specifier for version in versions), needed
