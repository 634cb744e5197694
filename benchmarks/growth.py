"""How the time grows when one size grows tenfold."""

from collections.abc import Callable
from functools import cache
from typing import Any

import ensembles
import numpy as np
from sympy.core.cache import clear_cache
from timing import DAYS, best_times, duration, line, verdict

import epibook as eb
from epibook.analysis.simulation.ensembles import ensemble
from epibook.papers import quarantine

#: The jobs below need ten times the work. Timing noise and the processor's caches get the rest.
ALLOWED = 13


def towns(compartments: int) -> eb.Model:
    """SEIR in a ring of towns, each infected by itself and its neighbour."""
    count = compartments // 4
    flows = []
    for k in range(count):
        flows += [
            eb.Infection(f"S{k}", f"E{k}", f"beta*S{k}*(I{k} + I{(k + 1) % count}/10)/N{k}"),
            eb.Flow(f"E{k}", f"I{k}", f"sigma*E{k}"),
            eb.Flow(f"I{k}", f"R{k}", f"gamma*I{k}"),
        ]
    return eb.Model(
        [f"{stage}{k}" for k in range(count) for stage in "SEIR"],
        flows,
        {"beta": 0.4, "sigma": 0.2, "gamma": 0.1},
        infected=[f"{stage}{k}" for k in range(count) for stage in "EI"],
        where={f"N{k}": f"S{k} + E{k} + I{k} + R{k}" for k in range(count)},
    )


def seeded(model: eb.Model) -> dict[str, float]:
    count = len(model.compartments) // 4
    return {f"S{k}": 1e5 for k in range(count)} | {f"I{k}": 1 + k % 4 for k in range(count)}


def tenfold(
    label: str, size: int, job: Callable[[int], Any], rounds: int = 3, allowed: int = ALLOWED
) -> None:
    small, large = best_times(lambda: job(size), lambda: job(10 * size), rounds=rounds)
    times = f"{size:>5} to {10 * size:>6}: {duration(small):>8} to {duration(large):>8}"
    line(
        label,
        times,
        f"{large / small:5.1f}×",
        verdict(large / small <= allowed, f"{allowed}× at most"),
    )


def growth() -> None:
    """Ten times the steps, samples and compartments"""
    model, start, problem = quarantine.model, quarantine.start, quarantine.control_problem
    design, declared = cache(ensembles.design), cache(towns)
    rates = {"beta": np.linspace(0.3, 0.5, 256)}

    def cold(size: int) -> None:
        clear_cache()
        fresh = towns(size)
        eb.simulate(fresh, seeded(fresh), DAYS)

    def warm(size: int) -> None:
        eb.simulate(declared(size), seeded(declared(size)), DAYS)

    def many(size: int) -> None:
        ensemble(declared(size), seeded(declared(size)), DAYS, rates, {"peak": ("peak", "I0")})

    tenfold("output times", 2000, lambda n: eb.simulate(model, start, np.linspace(0, 200, n)), 20)
    tenfold(
        "RK4 steps", 1000, lambda n: eb.simulate(model, start, DAYS, method="rk4", step=200 / n)
    )
    tenfold(
        "control intervals",
        1000,
        lambda n: eb.optimal_control(model, start, **problem, intervals=n),
        2,
    )
    tenfold("ensemble members", 2048, lambda n: ensembles.ours(design(n)), 2)
    ranges = eb.ranges_around(model, ["beta1", "beta2", "q1", "alpha"])
    # Ranking sorts the samples, which takes n log n: a quarter more.
    tenfold("PRCC samples", 10_000, lambda n: eb.prcc(model, ranges, samples=n), allowed=16)
    tenfold("compartments, derivation included", 32, cold)
    tenfold("compartments, one run", 32, warm, 20)
    tenfold("compartments, 256 runs", 32, many, 2)
