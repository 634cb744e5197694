"""The sweep within budgets, by the method of multipliers.

At the right price for spending, the best plan keeps to the budget of its own accord. So we charge
a price, sweep, and raise the price if too much was spent. A price alone can fail, since the plan
may leap from overspending to underspending; a fine on the square of the excess closes that gap.
"""

from dataclasses import replace

import numpy as np

from epibook.analysis.control.acceleration import accelerated_sweep
from epibook.analysis.control.grid import Round
from epibook.analysis.control.limits import Limits
from epibook.errors import ConvergenceError
from epibook.numerics.compiled import Array

_MOST_PRICES, _CLOSE = 40, 1e-8


def sweep_within_budgets(
    limits: Limits, guess: Array, tolerance: float, most_rounds: int
) -> tuple[Round, int]:
    """The round that settles, in which the costates of spending are the budgets' prices."""
    grid, allowed = limits.grid, limits.grid.problem.allowances
    now, rounds = accelerated_sweep(grid, guess, tolerance, most_rounds)
    if (now.x[grid.spending, -1] <= allowed).all():
        return now, rounds
    sizes = limits.sizes(now.u)[: len(allowed)]
    fines = (abs(now.J) or 1.0) / np.maximum(sizes, abs(now.x[grid.spending, -1])) ** 2
    prices, last = 0 * allowed, np.inf
    for _ in range(_MOST_PRICES):
        charged = replace(grid, charges=(prices, fines))
        # Where the charge dwarfs the cost of effort, the law is a difference of two large terms.
        dwarfing = np.clip(prices @ sizes / (now.H_uu @ grid.widths).sum(), 1, 1000)
        now, more = accelerated_sweep(charged, now.u, tolerance * dwarfing, most_rounds)
        rounds += more
        # What is overspent, or left unspent though it has a price.
        miss = abs(np.maximum(now.x[grid.spending, -1] - allowed, -prices / fines))
        if (miss <= _CLOSE * sizes).all():
            return now, rounds
        prices, fines = now.costates[grid.spending, -1], np.where(miss > last / 10, 5, 1) * fines
        last = miss
    limits.require_kept(now.u)
    raise ConvergenceError("The sweep found no price for the budget. Use method='direct'.")
