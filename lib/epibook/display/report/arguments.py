"""Refuse a wrong argument of `report` before any work is done."""

from collections.abc import Mapping
from typing import Any

from epibook.analysis.control import read_objective
from epibook.analysis.reproduction import read_disease_free
from epibook.display.report.control import NOTHING
from epibook.errors import distinct_names, interval, positive_number, require_known
from epibook.model import Model


def checked(model: Model, **given: Any) -> dict[str, Any]:
    """The optional arguments, in the forms that the parts of a report expect."""
    if given["horizon"] is not None:
        given["horizon"] = positive_number(given["horizon"], "horizon")
    if given["parameter"] is not None:
        require_known(given["parameter"], model.parameters, "parameter")
    if given["span"] is not None:
        if given["parameter"] is None:
            raise ValueError("span is the range of one parameter: name it, as in parameter='beta'.")
        given["span"] = interval(given["span"], "span")
    if given["disease_free"] is not None:
        read_disease_free(model, given["disease_free"])
    if given["cost"] is None:
        for name in ("weights", "bounds", "strategies", "burden"):
            if given[name] is not None:
                raise ValueError(f"{name} needs a cost to minimise, as in cost='I + 5*u**2'.")
        return given
    read_objective(model, given["cost"], None, given["bounds"], given["weights"])
    if given["burden"] is not None:
        model.parse(given["burden"], "burden")
    if given["strategies"] is not None:
        given["strategies"] = _strategies(model, given["strategies"])
    return given


def _strategies(model: Model, given: Any) -> dict[str, tuple[str, ...]]:
    if not isinstance(given, Mapping) or not given:
        raise ValueError("Give strategies as lists of controls by name, as in {'A': ['u1', 'u2']}.")
    strategies = {}
    for name, controls in given.items():
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"Name each strategy in words, not as {name!r}.")
        strategies[name] = distinct_names(controls, f"strategy {name!r}")
        if name == NOTHING or not strategies[name]:
            raise ValueError(f"Leave out or rename {name!r}: doing nothing is always compared.")
        for control in strategies[name]:
            require_known(control, model.controls, "control", f"strategy {name!r}")
    return strategies
