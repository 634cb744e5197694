"""Which parameters matter most? Read `method.py` first."""

from epibook.analysis.sensitivity.differences import numerical_elasticities
from epibook.analysis.sensitivity.method import (
    ElasticityFormulas,
    Indices,
    elasticities,
    elasticity_formulas,
    r0_grid,
)
from epibook.analysis.sensitivity.over_time import (
    ForwardSensitivities,
    forward_sensitivities,
    sensitivity_field,
    with_sensitivities,
)
from epibook.analysis.sensitivity.sampling import latin_hypercube, prcc, ranges_around, sobol
