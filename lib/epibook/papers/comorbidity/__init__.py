"""Nainggolan and Ansori (2022), doi:10.3390/sym14112269.

`model` is system (1) with the values of Table 1. As in the paper's simulations, N is a fixed
parameter and not the sum of the compartments.

The paper has no controls. The three in `model` are ours, and are zero by default. So are
`control_problem`, `strategies`, `burden` and `outbreak`, the scenario that the problem is posed
for: at the printed values the infection fades unaided.
"""

from epibook.papers.comorbidity import printed
from epibook.papers.comorbidity.declaration import (
    burden,
    control_problem,
    model,
    outbreak,
    start,
    strategies,
)

__all__ = ["burden", "control_problem", "model", "outbreak", "printed", "start", "strategies"]
