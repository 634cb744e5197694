"""A program written for the first release keeps working. Never edit `release_1.json`."""

import importlib
import json
import pkgutil
from pathlib import Path

import pytest

import epibook as eb
from released.interface import arguments, members

RELEASE = json.loads(Path(__file__).with_name("release_1.json").read_text("utf-8"))


def assert_accepts(now, released):
    """Arguments keep their places and defaults, or gain one. A new argument is optional."""
    required = {argument for argument in released if "=" not in argument}
    now = [x.partition("=")[0] if x.partition("=")[0] in required else x for x in now]
    placed = [argument for argument in released if not argument.startswith("*")]
    assert now[: len(placed)] == placed
    plain, before = ({x.removeprefix("*, ") for x in listed} for listed in (now, released))
    assert before <= plain
    assert all("=" in argument or argument.startswith("*") for argument in plain - before)


@pytest.mark.parametrize("module", RELEASE["names"])
def test_a_module_keeps_its_names(module):
    found = importlib.import_module(module)
    assert [name for name in RELEASE["names"][module] if not hasattr(found, name)] == []


def test_the_top_level_still_exports_its_names_and_the_figures():
    assert set(RELEASE["names"]["epibook"]) <= set(eb.__all__)
    assert eb.plot is importlib.import_module("epibook.display.plot")


@pytest.mark.parametrize("path", RELEASE["called"])
def test_a_call_keeps_its_arguments(path):
    assert_accepts(arguments(pkgutil.resolve_name(path)), RELEASE["called"][path])


@pytest.mark.parametrize("path", RELEASE["classes"])
def test_a_class_keeps_its_attributes_and_methods(path):
    now = members(pkgutil.resolve_name(path))
    for name, released in RELEASE["classes"][path].items():
        assert name in now
        if released is not None:
            assert_accepts(now[name], released)
