"""Pictures of a fitted model, one call each.

Every function returns the matplotlib figure that it drew on. `ax` is an axes, an array of axes, or
an empty figure to lay out; without it the figure is new, and pyplot does not know of it.
"""

from srcframe.plots._curves import curves, trajectories
from srcframe.plots._membership import membership
from srcframe.plots._modes import modes
from srcframe.plots._search import convergence, selection
from srcframe.plots._splits import splits
from srcframe.plots._templates import templates
from srcframe.plots._warps import warps

__all__ = [
    "convergence",
    "curves",
    "membership",
    "modes",
    "selection",
    "splits",
    "templates",
    "trajectories",
    "warps",
]
