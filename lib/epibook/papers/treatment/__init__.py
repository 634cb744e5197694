"""Nainggolan, Harianto and Tasman (2023), doi:10.28919/cmbn/7820.

`model` has the values of Table 1 and the controls of system (5). With the controls at zero it is
system (1). In places the paper's words swap the roles of A and I, and of u1 and u2. This follows
its equations.

`start` is as printed. `restored_start` and `high_transmission` each mend one misprint.
"""

from epibook.papers.treatment import printed
from epibook.papers.treatment.declaration import (
    burden,
    control_problem,
    high_transmission,
    model,
    restored_start,
    start,
    strategies,
)

__all__ = [
    "burden",
    "control_problem",
    "high_transmission",
    "model",
    "printed",
    "restored_start",
    "start",
    "strategies",
]
