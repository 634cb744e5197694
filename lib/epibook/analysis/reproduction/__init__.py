"""Can the disease invade? Read `method.py` first."""

from epibook.analysis.reproduction.closed_form import inverse
from epibook.analysis.reproduction.counters import counters, less_counters, without_counters
from epibook.analysis.reproduction.disease_free import disease_free_state, read_disease_free
from epibook.analysis.reproduction.healthy import (
    before_infection,
    default_disease_free,
    is_at_rest,
    settled_state,
    susceptible,
    uninfected,
    uninfected_growth,
    uninfected_totals,
    without_infection,
)
from epibook.analysis.reproduction.method import next_generation, spectral_radius
from epibook.analysis.reproduction.periodic import period
from epibook.analysis.reproduction.result import (
    ReproductionNumber,
    r0,
    r0_without_counters,
    scan,
    to_first_order,
)
from epibook.analysis.reproduction.without_algebra import NumericalR0, numerical_r0
