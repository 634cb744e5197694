"""Can the disease invade? Read `method.py` first."""

from epibook.analysis.reproduction.closed_form import inverse
from epibook.analysis.reproduction.counters import counters, less_counters, without_counters
from epibook.analysis.reproduction.course import burns_out, is_closed
from epibook.analysis.reproduction.disease_free import disease_free_state, read_disease_free
from epibook.analysis.reproduction.effective import StartingR0, rt, starting_r0
from epibook.analysis.reproduction.fixed_rates import at_start
from epibook.analysis.reproduction.growth import dilution, growing, stable_shares
from epibook.analysis.reproduction.healthy import (
    before_infection,
    default_disease_free,
    is_at_rest,
    require_infection,
    settled_state,
    susceptible,
    uninfected,
    uninfected_growth,
    uninfected_totals,
    without_infection,
)
from epibook.analysis.reproduction.horizon import default_horizon
from epibook.analysis.reproduction.method import next_generation, spectral_radius
from epibook.analysis.reproduction.periodic import period
from epibook.analysis.reproduction.result import (
    ProportionalR0,
    ReproductionNumber,
    r0,
    r0_at_rest,
    r0_without_counters,
    scan,
    to_first_order,
)
from epibook.analysis.reproduction.without_algebra import (
    MovingPopulationError,
    NumericalR0,
    numerical_r0,
)
