"""Do solutions stay non-negative and bounded? Read `method.py` first."""

from epibook.analysis.positivity.conservation import conservation_laws, free_eigenvalues
from epibook.analysis.positivity.inequalities import (
    IN_GENERAL,
    Finding,
    all_of,
    decide_nonnegative,
    proportions,
    prove_nonnegative,
    within,
)
from epibook.analysis.positivity.method import boundedness, positivity
from epibook.analysis.positivity.region import invariant_region
from epibook.analysis.positivity.results import Boundedness, Positivity
from epibook.analysis.positivity.totals import hosts, populations
