"""Marsudi, Shofianah and Habibah (2023): COVID-19 with virus on surfaces.

`model` is system (29), and with the controls at zero it is system (1). The values are those of
Table II, whose ρ is read as the p of the equations.
"""

from epibook.papers.environment import printed
from epibook.papers.environment.declaration import burden, control_problem, model, start, strategies

__all__ = ["burden", "control_problem", "model", "printed", "start", "strategies"]
