"""Print requirements.txt with the library's and the grader's dependencies at their lower bounds.

Everything else keeps its pin, so that a new release of some other package cannot fail the tests.
"""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def _name(requirement: str) -> str:
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def lowest_pins(pyproject: str, locked: str) -> list[str]:
    project = tomllib.loads(pyproject)["project"]
    pins, extras = {}, project["optional-dependencies"]
    for requirement in [*project["dependencies"], *extras["instructor"], *extras.get("sbml", ())]:
        if not (bound := re.search(r">=\s*([\w.]+)", requirement.partition(";")[0])):
            raise ValueError(f"In pyproject.toml, give {requirement!r} a lower bound, with >=.")
        pins[_name(requirement)] = f"{_name(requirement)}=={bound[1]}"
    return [*pins.values(), *(line for line in locked.splitlines() if _name(line) not in pins)]


if __name__ == "__main__":
    texts = ((ROOT / name).read_text("utf-8") for name in ("pyproject.toml", "requirements.txt"))
    print(*lowest_pins(*texts), sep="\n")
