"""Evidence of global stability where there is no proof: do runs from far and wide all arrive?"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from epibook.analysis.positivity import Finding, conservation_laws, populations
from epibook.analysis.reproduction import without_counters
from epibook.analysis.simulation import simulate
from epibook.analysis.stability.result import Equilibrium
from epibook.errors import ConvergenceError
from epibook.model import Model

_STARTS = 12


@dataclass(frozen=True)
class Attraction:
    """How many runs from scattered starts came to an equilibrium. The finding stays open."""

    arrived: int
    tried: int

    @property
    def finding(self) -> Finding:
        reason = f"{self.arrived} of {self.tried} runs from scattered starts came within 0.1% of it"
        return Finding("Every outbreak tends to the endemic state", "open", reason)


def attraction(model: Model, stable: Equilibrium) -> Attraction:
    """Deal out each population at random over its compartments, and follow it."""
    model, rng = without_counters(model), np.random.default_rng(0)
    rest = np.array(model.state_vector(stable.state))
    laws = np.array(conservation_laws(model), float).reshape(-1, len(rest))
    groups = [np.isin(model.compartments, group) for group in populations(model)]
    totals = np.sum([inside * rest[inside].sum() for inside in groups], axis=0)
    duration, arrived = 100 / -stable.eigenvalues.real.max(), 0
    for weights in 10 ** rng.uniform(-3, 0, (_STARTS, len(rest))):
        move = totals * weights / np.sum([x * weights[x].sum() for x in groups], axis=0) - rest
        # Other values of a conserved total have other equilibria.
        move -= np.linalg.pinv(laws) @ laws @ move
        falls = (move < 0) & (rest > 0)
        move *= np.min(0.999 * rest[falls] / -move[falls], initial=1)
        start = dict(zip(model.compartments, np.maximum(rest + move, 0), strict=True))
        with suppress(ConvergenceError):
            end = simulate(model, start, [0, duration], rtol=1e-7).iloc[-1].to_numpy()
            arrived += bool((abs(end - rest) <= 1e-3 * rest + 1e-9 * totals).all())
    return Attraction(arrived, _STARTS)
