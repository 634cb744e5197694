"""Where does the epidemic settle? Read `method.py` first."""

from epibook.analysis.stability.attraction import Attraction, attraction
from epibook.analysis.stability.bifurcations import Bifurcation, NoThresholdError, bifurcation
from epibook.analysis.stability.branches import BifurcationDiagram, bifurcation_diagram
from epibook.analysis.stability.equations import ContinuumError
from epibook.analysis.stability.global_stability import DiseaseFreeStability, disease_free_stability
from epibook.analysis.stability.hurwitz import RouthHurwitz, routh_hurwitz
from epibook.analysis.stability.lyapunov import LyapunovCheck, check_lyapunov, linear_lyapunov
from epibook.analysis.stability.method import equilibria
from epibook.analysis.stability.result import Equilibria, Equilibrium
from epibook.analysis.stability.volterra import VolterraProof, volterra_lyapunov
from epibook.analysis.stability.without_algebra import numerical_bifurcation
