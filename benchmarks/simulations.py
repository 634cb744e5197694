"""One simulation, beside a hand-written right-hand side and beside epipack."""

import warnings
from functools import partial
from typing import Any

import by_hand
import numpy as np
import sympy as sp
from scipy.integrate import odeint
from timing import (
    DAYS,
    TOLERANCES,
    best_times,
    contest,
    duration,
    error,
    forgotten,
    line,
    reference,
    rival_tolerance,
)

import epibook as eb
from epibook.analysis.simulation import pose
from epibook.numerics import one_call, stepwise
from epibook.papers import quarantine

SEIR_VALUES = {"beta": 0.5, "sigma": 0.2, "gamma": 0.1, "N": 1e6}
SEIR_START = {"S": 999_990.0, "I": 10.0}
SEIR = eb.Model(
    ["S", "E", "I", "R"],
    [
        eb.Infection("S", "E", "beta*S*I/N"),
        eb.Flow("E", "I", "sigma*E"),
        eb.Flow("I", "R", "gamma*I"),
    ],
    SEIR_VALUES,
    infected=["E", "I"],
)


def first_call(model: eb.Model, start: dict[str, Any]) -> None:
    (span,) = best_times(lambda: eb.simulate(forgotten(model), start, DAYS), rounds=3)
    line("declaring, deriving and a first run", duration(span))


def beside_odeint() -> None:
    """One run over 200 days, against odeint by hand"""
    race("SEIR, 4 compartments", SEIR, SEIR_START, by_hand.seir)
    race("quarantine, 8 compartments", quarantine.model, quarantine.start, by_hand.quarantine)
    first_call(quarantine.model, quarantine.start)
    two_integrators(quarantine.model, quarantine.start)


def two_integrators(model: eb.Model, start: dict[str, Any]) -> None:
    """What the library gains by keeping `one_call` beside `stepwise`, which can do every run."""
    problem = pose(model, start, DAYS)
    runs = (partial(each.solve, problem, 1e-9) for each in (one_call, stepwise))
    fast, careful = best_times(*runs, rounds=20)
    times = f"{duration(fast):>8} against {duration(careful):>8}"
    line("in one call, against step by step", times, f"{careful / fast:5.1f}×")


def race(label: str, model: eb.Model, start: dict[str, Any], written: Any) -> None:
    slope, first = written(**model.parameters), model.state_vector(start)
    exact = reference(slope, first)

    def ours() -> Any:
        return eb.simulate(model, start, DAYS)

    def rival(rtol: float) -> Any:
        return odeint(slope, first, DAYS, rtol=rtol, atol=1e-12)

    accuracy = error(ours(), exact)
    rtol = rival_tolerance(lambda rtol: error(rival(rtol), exact), accuracy)
    errors = f"errors {accuracy:.1e} and {error(rival(rtol), exact):.1e}"
    contest(label, *best_times(ours, lambda: rival(rtol), rounds=500), 1, errors)


def epipack_models() -> dict[str, Any]:
    """The same SEIR model in each of epipack's three families."""
    with warnings.catch_warnings(action="ignore"):  # about its stochastic models
        import epipack

    beta, sigma, gamma, people = SEIR_VALUES.values()

    def declare(family: Any, names: Any) -> Any:
        S, E, I, R = names
        model = family([S, E, I, R], initial_population_size=people)
        model.set_processes([(S, I, beta, E, I), (E, sigma, I), (I, gamma, R)])
        model.set_initial_conditions({S: SEIR_START["S"], I: SEIR_START["I"]})
        return model

    symbolic, tuned = (declare(epipack.SymbolicEpiModel, sp.symbols("S E I R")) for _ in range(2))
    compiled = tuned.get_numerical_dydt()  # it would otherwise be generated again at every call
    tuned.get_numerical_dydt = lambda: compiled
    return {
        "EpiModel": declare(epipack.EpiModel, "SEIR"),
        "MatrixEpiModel": declare(epipack.MatrixEpiModel, "SEIR"),
        "SymbolicEpiModel": symbolic,
        "SymbolicEpiModel, code kept": tuned,
    }


def beside_epipack() -> None:
    """One run of an SEIR model over 200 days, against each family of epipack"""
    exact = reference(by_hand.seir(**SEIR_VALUES), SEIR.state_vector(SEIR_START))

    def ours(rtol: float) -> Any:
        return eb.simulate(SEIR, SEIR_START, DAYS, rtol=rtol)

    for name, model in epipack_models().items():
        theirs = error(np.column_stack(list(model.integrate(DAYS).values())), exact)
        # epipack has no tolerance to set, so ours is the loosest that is as accurate.
        rtol = next((r for r in TOLERANCES if error(ours(r), exact) <= theirs), TOLERANCES[-1])
        spans = best_times(lambda r=rtol: ours(r), lambda m=model: m.integrate(DAYS), rounds=40)
        contest(name, *spans, 5, f"errors {error(ours(rtol), exact):.1e} and {theirs:.1e}")
    first_call(SEIR, SEIR_START)
