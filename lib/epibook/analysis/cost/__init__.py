"""Which strategy is worth its cost? Read `method.py` first."""

from epibook.analysis.cost.benefit import acceptability, net_benefit
from epibook.analysis.cost.method import DOMINATED, EXTENDED, FRONTIER, cost_effectiveness
from epibook.analysis.cost.outcomes import strategy_ensemble, strategy_outcomes
