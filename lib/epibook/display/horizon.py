"""How long to follow a model, when the user does not say."""

from epibook.analysis.reproduction import default_horizon

__all__ = ["default_horizon"]
