"""Where does the epidemic settle? Read `method.py` first."""

from epibook.analysis.stability.bifurcations import (
    Bifurcation,
    BifurcationDiagram,
    NoThresholdError,
    bifurcation,
    bifurcation_diagram,
)
from epibook.analysis.stability.global_stability import (
    DiseaseFreeStability,
    LyapunovCheck,
    check_lyapunov,
    disease_free_stability,
    linear_lyapunov,
)
from epibook.analysis.stability.hurwitz import RouthHurwitz, routh_hurwitz
from epibook.analysis.stability.method import Equilibria, Equilibrium, equilibria
from epibook.analysis.stability.volterra import VolterraProof, volterra_lyapunov
from epibook.analysis.stability.without_algebra import numerical_bifurcation
