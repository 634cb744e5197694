"""Which parameters matter most? Read `method.py` first."""

from epibook.analysis.sensitivity.differences import numerical_elasticities
from epibook.analysis.sensitivity.formulas import ElasticityFormulas, elasticity_formulas
from epibook.analysis.sensitivity.method import Indices, NoElasticityError, elasticities
from epibook.analysis.sensitivity.outbreak import Outbreak, OutbreakElasticities, outbreak
from epibook.analysis.sensitivity.over_time import (
    ForwardSensitivities,
    forward_sensitivities,
    sensitivity_field,
    with_sensitivities,
)
from epibook.analysis.sensitivity.sampling import (
    latin_hypercube,
    prcc,
    r0_grid,
    ranges_around,
    sobol,
)
