"""Rois, Fatmawati and Alfiniyah (2023), on comorbidity and two kinds of isolation, ISSN 1814-0432.

`model` is system (2.1) with the values of Table 1, but for beta2: the table has 55348, which we
read as 0.55348. The paper prints no initial state and has no controls, so `start`, the controls
and the control problem are ours. The controls are zero unless a control problem sets them.
"""

from epibook.papers.isolation import printed
from epibook.papers.isolation.declaration import burden, control_problem, model, start, strategies

__all__ = ["burden", "control_problem", "model", "printed", "start", "strategies"]
