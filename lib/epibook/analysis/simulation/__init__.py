"""What happens from a given start? Read `method.py` first."""

from epibook.analysis.simulation.ensembles import Simulated, ensemble, ensemble_paths
from epibook.analysis.simulation.method import accurate_slopes, pacing, simulate, time_grid
