"""What is the best use of the controls? Read `method.py` first."""

from epibook.analysis.control.pontryagin import OptimalitySystem, optimality_system
from epibook.analysis.control.problem import (
    Bounds,
    InfeasibleError,
    Objective,
    discounted,
    read_discount,
    read_objective,
    read_problem,
)
from epibook.analysis.control.relaxation import SweepHistory, relaxed_sweep
from epibook.analysis.control.solve import ControlSolution, optimal_control
