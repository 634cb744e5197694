"""Declare a compartmental epidemic model once, and derive everything else from it."""

import importlib
from typing import TYPE_CHECKING, Any

from epibook import old_paths as _old_paths  # noqa: F401 (installs its finder)
from epibook.analysis.control import (
    InfeasibleError,
    optimal_control,
    optimality_system,
    relaxed_sweep,
)
from epibook.analysis.cost import (
    acceptability,
    cost_effectiveness,
    net_benefit,
    strategy_ensemble,
    strategy_outcomes,
)
from epibook.analysis.fitting import (
    New,
    Total,
    UndeterminedWarning,
    fit,
    mape,
    profile,
    rolling_origin,
)
from epibook.analysis.positivity import boundedness, positivity
from epibook.analysis.reproduction import r0, rt
from epibook.analysis.sensitivity import (
    elasticities,
    elasticity_formulas,
    forward_sensitivities,
    latin_hypercube,
    outbreak,
    prcc,
    r0_grid,
    ranges_around,
    sobol,
)
from epibook.analysis.simulation import Simulated, ensemble, ensemble_paths, simulate
from epibook.analysis.stability import (
    bifurcation,
    bifurcation_diagram,
    check_lyapunov,
    disease_free_stability,
    equilibria,
    linear_lyapunov,
    routh_hurwitz,
    volterra_lyapunov,
)
from epibook.claims import Cause, Claims, identical, tally_causes, tally_claims
from epibook.display import fit_results as _fits  # noqa: F401 (registers how fits are shown)
from epibook.display import outbreak_results as _outbreaks  # noqa: F401 (likewise for outbreaks)
from epibook.display import results as _results  # noqa: F401 (registers how results are shown)
from epibook.display.claim_tables import linked_causes, linked_claims
from epibook.display.declaration import equations, parameter_table
from epibook.display.listing import source
from epibook.display.markdown import formulas, table
from epibook.display.scoreboard import stored_causes, stored_claims, write_claims
from epibook.display.side_by_side import confirm, side_by_side
from epibook.errors import ConvergenceError
from epibook.model import Flow, Infection, Model, Parameter, notation
from epibook.model.sbml import read_sbml, write_sbml

if TYPE_CHECKING:
    from epibook.cases import load_cases, read_cases
    from epibook.display.explorer import explore, explore_control
    from epibook.display.report import report

# These bring in Matplotlib, widgets or the downloader, so they are loaded on first use.
_LATER = {
    "load_cases": "cases",
    "read_cases": "cases",
    "report": "display.report",
    "explore": "display.explorer",
    "explore_control": "display.explorer",
}

__all__ = [
    "Cause",
    "Claims",
    "ConvergenceError",
    "Flow",
    "InfeasibleError",
    "Infection",
    "Model",
    "New",
    "Parameter",
    "Simulated",
    "Total",
    "UndeterminedWarning",
    "acceptability",
    "bifurcation",
    "bifurcation_diagram",
    "boundedness",
    "check_lyapunov",
    "confirm",
    "cost_effectiveness",
    "disease_free_stability",
    "elasticities",
    "elasticity_formulas",
    "ensemble",
    "ensemble_paths",
    "equations",
    "equilibria",
    "explore",
    "explore_control",
    "fit",
    "formulas",
    "forward_sensitivities",
    "identical",
    "latin_hypercube",
    "linear_lyapunov",
    "linked_causes",
    "linked_claims",
    "load_cases",
    "mape",
    "net_benefit",
    "notation",
    "optimal_control",
    "optimality_system",
    "outbreak",
    "parameter_table",
    "positivity",
    "prcc",
    "profile",
    "r0",
    "r0_grid",
    "ranges_around",
    "read_cases",
    "read_sbml",
    "relaxed_sweep",
    "report",
    "rolling_origin",
    "routh_hurwitz",
    "rt",
    "side_by_side",
    "simulate",
    "sobol",
    "source",
    "stored_causes",
    "stored_claims",
    "strategy_ensemble",
    "strategy_outcomes",
    "table",
    "tally_causes",
    "tally_claims",
    "volterra_lyapunov",
    "write_claims",
    "write_sbml",
]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return importlib.import_module("epibook.display.plot")
    if name in _LATER:
        return getattr(importlib.import_module(f"epibook.{_LATER[name]}"), name)
    raise AttributeError(f"module 'epibook' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *_LATER, "plot"]
