"""The effective reproduction number Rt: the cases that one case would cause if nothing changed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import sympy as sp

from epibook.analysis.reproduction.fixed_rates import JUST_AFTER
from epibook.analysis.reproduction.growth import dilution, growing
from epibook.analysis.reproduction.healthy import before_infection, require_infection
from epibook.analysis.reproduction.method import spectral_radius
from epibook.analysis.reproduction.per_case import per_case
from epibook.analysis.reproduction.without_algebra import NumericalR0
from epibook.analysis.simulation.arguments import Controls, given_controls, schedule, time_grid
from epibook.model import Model
from epibook.numerics.compiled import evaluate, model_function


def rt(model: Model, run: pd.DataFrame, controls: Controls | None = None) -> pd.Series:
    """Rt at each time of a run from `simulate`. Pass the `controls` that the run was made with.

    It is the spectral radius of F V^-1, where F and V hold the rates per infected person at that
    time and state. A total such as N keeps its present value, the infected included, so for the
    SIR and SEIR models Rt = R0 S/N. Imported cases are caused by no one, and do not count. Where
    `r0` is in proportions, so is Rt, and the name of the result says so.
    """
    require_infection(model)
    if not isinstance(run, pd.DataFrame):
        raise ValueError("Give the run as the table that eb.simulate(model, start, times) returns.")
    if absent := [name for name in model.compartments if name not in run]:
        raise ValueError(f"The run has no column {absent[0]!r}: simulate this same model.")
    times, given = time_grid(run.index), given_controls(model, controls)
    courses = (schedule(name, given.get(name, 0.0), times) for name in model.controls)
    levels = [np.array([u(t) for t in times]) if callable(u) else u for u in courses]
    states, values = run[list(model.compartments)].to_numpy(float).T, [*model.parameters.values()]
    with np.errstate(all="ignore"):
        function = model_function(model, _formulas(model), "numpy")
        entries = np.broadcast_arrays(times, *function([times], states, np.array(values), levels))
    size = len(model.infected)
    F, V = np.array(entries[1:], float).T.reshape(-1, 2, size, size).swapaxes(0, 1)
    if (undefined := ~np.isfinite(F + V).all(axis=(1, 2))).any():
        raise ValueError(
            f"A rate per infected person is undefined at t = {times[undefined.argmax()]:g}. Look "
            "for an empty population in a denominator, or a power of I below 1."
        )
    name = "Rt in proportions" if dilution(model, growing(model)) else "Rt"
    return pd.Series(spectral_radius(model.infected, F, V), run.index, name=name)


def _formulas(model: Model) -> sp.ImmutableMatrix:
    """F above V, with the dilution of a population that grows."""
    (F, V), rates = per_case(model), dilution(model, growing(model))
    exits = sp.diag(*(rates[name].rate if name in rates else 0 for name in model.infected))
    return F.col_join(V + exits)


@dataclass(frozen=True, eq=False)
class StartingR0(NumericalR0):
    """R0 with the rates and the population as they are at the start, though neither may last."""

    _formulas: sp.ImmutableMatrix = field(repr=False)

    def with_parameters(self, /, **values: float) -> "StartingR0":
        """The analysis at other values, for the same population."""
        return replace(self, model=self.model.with_parameters(**values)).at_state(self.state, 0)

    def at_state(self, state: Mapping[str, float], time: float) -> "StartingR0":
        point = [state[name] for name in self.model.compartments]
        F, V = np.split(evaluate(self.model, self._formulas, point, time=time + JUST_AFTER), 2)
        value = float(spectral_radius(self.model.infected, F, V))
        return replace(self, value=value, state=state, F=F, V=V)


def starting_r0(model: Model, start: Mapping[str, float]) -> StartingR0:
    """Rt at time zero, had those infected at the start not yet been infected."""
    state, unknown = before_infection(model, start), np.empty(0)
    blank = StartingR0(model, np.nan, state, unknown, unknown, None, _formulas(model))
    return blank.at_state(state, 0)
