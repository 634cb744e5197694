"""Sliders for any model: an ipywidgets panel under a kernel, and a script in a static page."""

from epibook.display.explorer.dynamics import explore
from epibook.display.explorer.strategies import explore_control

__all__ = ["explore", "explore_control"]
