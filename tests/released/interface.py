"""Describe what a version of the library offers. Run under a release, it prints that as JSON."""

import dataclasses
import importlib
import inspect
import json
import re
import sys
import typing
from functools import cached_property

PAPERS = ["comorbidity", "environment", "isolation", "quarantine", "treatment"]
MODULES = [
    "epibook",
    "epibook.cases",
    "epibook.coursework",
    "epibook.display.explorer.sphinx",
    "epibook.display.plot",
    *(f"epibook.papers.{paper}{part}" for paper in PAPERS for part in ("", ".printed")),
]


def is_ours(item):
    is_code = inspect.isclass(item) or inspect.isfunction(item)
    return is_code and item.__module__.startswith("epibook")


def arguments(function):
    """Each argument as text, in order: "*, seed=0" is one that must be given by name."""
    listed = []
    for argument in inspect.signature(function).parameters.values():
        text = str(argument.replace(annotation=argument.empty))
        text = "*, " * (argument.kind is argument.KEYWORD_ONLY) + text
        listed.append(re.sub(r" at 0x\w+", "", text))
    return listed


def members(cls):
    """The public attributes, each with its arguments if it is a method."""
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    hidden, found = {field.name for field in fields if not field.repr}, {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        found |= dict.fromkeys(inspect.get_annotations(base))
        found |= {n: arguments(m) if inspect.isfunction(m) else None for n, m in vars(base).items()}
    hidden.add("set")  # Matplotlib writes this method into every class of figure
    return {name: kept for name, kept in found.items() if name[0] != "_" and name not in hidden}


def classes_named_in(annotation):
    if is_ours(annotation):
        yield annotation
    for part in typing.get_args(annotation):
        yield from classes_named_in(part)


def results_of(item):
    """The library's classes that a function returns, or that a class hands out."""
    if isinstance(item, property | cached_property):
        item = getattr(item, "fget", None) or item.func
    if inspect.isfunction(item):
        yield from classes_named_in(inspect.get_annotations(item).get("return"))
    elif is_ours(item):
        for name in members(item):
            yield from classes_named_in(inspect.get_annotations(item).get(name))
            yield from results_of(inspect.getattr_static(item, name, None))


def describe():
    names, called, classes = {}, {}, {}
    waiting = []
    for module in map(importlib.import_module, MODULES):
        own = (n for n in vars(module) if n[0] != "_" and (n.isupper() or n == "setup"))
        names[module.__name__] = sorted(getattr(module, "__all__", own))
        for item in filter(is_ours, (getattr(module, name) for name in names[module.__name__])):
            if not (inspect.isclass(item) and issubclass(item, BaseException)):
                called[f"{item.__module__}:{item.__name__}"] = arguments(item)
            waiting.append(item)
    while waiting:
        item = waiting.pop()
        path = f"{item.__module__}:{item.__name__}"
        if path not in classes:
            waiting += results_of(item)
            if inspect.isclass(item):
                classes[path] = members(item)
    return {"names": names, "called": called, "classes": dict(sorted(classes.items()))}


if __name__ == "__main__":
    lines = (
        f" {json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n }"
        for part, entries in describe().items()
    )
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
