"""Can the disease invade? Read `method.py` first."""

from epibook.analysis.reproduction.counters import counters, less_counters, without_counters
from epibook.analysis.reproduction.disease_free import (
    disease_free_state,
    read_disease_free,
    resting_growth,
    uninfected,
    without_infection,
)
from epibook.analysis.reproduction.disease_free_numbers import (
    before_infection,
    default_disease_free,
    resting_state,
)
from epibook.analysis.reproduction.method import (
    ReproductionNumber,
    generation_radius,
    inverse,
    r0,
    r0_without_counters,
    scan,
    to_first_order,
)
from epibook.analysis.reproduction.periodic import period
from epibook.analysis.reproduction.without_algebra import NumericalR0, numerical_r0
