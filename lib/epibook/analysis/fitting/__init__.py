"""What do the data say about the parameters? Read `method.py` first."""

from epibook.analysis.fitting.method import fit
from epibook.analysis.fitting.observables import New, Total
from epibook.analysis.fitting.observations import has_dates, names_of, read_columns, read_series
from epibook.analysis.fitting.profiles import Profile, profile
from epibook.analysis.fitting.result import THRESHOLD, Fit, UndeterminedWarning, mape
from epibook.analysis.fitting.rolling import RollingOrigin, rolling_origin
