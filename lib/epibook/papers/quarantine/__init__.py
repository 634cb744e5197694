"""Rois, Fatmawati, Alfiniyah and Chukwu (2023), doi:10.3389/fams.2022.1096141.

`model` has the values of Table 1 and the controls of system (15) as printed, in which treatment
creates people. `mended` repairs that. With the controls at zero both are system (1).
"""

from epibook.papers.quarantine import printed
from epibook.papers.quarantine.declaration import (
    burden,
    control_problem,
    mended,
    model,
    start,
    strategies,
)

__all__ = ["burden", "control_problem", "mended", "model", "printed", "start", "strategies"]
