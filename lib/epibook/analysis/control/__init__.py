"""Optimal control: the necessary conditions, and two independent ways to meet them."""

from epibook.analysis.control.pontryagin import OptimalitySystem, optimality_system
from epibook.analysis.control.relaxation import SweepHistory, relaxed_sweep
from epibook.analysis.control.solve import ControlSolution, optimal_control

__all__ = [
    "ControlSolution",
    "OptimalitySystem",
    "SweepHistory",
    "optimal_control",
    "optimality_system",
    "relaxed_sweep",
]
