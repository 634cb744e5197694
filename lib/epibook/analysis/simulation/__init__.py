"""What happens from a given start? Read `method.py` first."""

from epibook.analysis.simulation.arguments import time_grid
from epibook.analysis.simulation.ensembles import Simulated, ensemble, ensemble_paths
from epibook.analysis.simulation.equations import accurate_slopes, kinks, model_kinks, pose
from epibook.analysis.simulation.method import rk4_step, simulate
