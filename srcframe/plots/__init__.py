"""Pictures of a fitted model, and of the cuts in recordings, one call each.

Every function returns the matplotlib figure that it drew on. `ax` is an axes, an array of axes, or
an empty figure to lay out; without it the figure is new, and pyplot does not know of it. Given one
axes for each panel of a cluster, all clusters share them, with a legend. Plots follow your
matplotlib settings, and change none. Whatever is left out is stated on the figure.

- Colours are Okabe and Ito's, and never the only cue: a cluster has a titled panel, or else its own
  marker and dashes. Panels of one quantity have the same scale.
- A line joins a subject's observed values, and a lone value is a dot. In a curve of 20 points or
  more, the line breaks at a step longer than both five median steps and 5% of the curve.
- At most 2,000 points of a curve are drawn, evenly picked, so a brief spike may be missed.
- An empty cluster is named, and has no template drawn.
- Names are literal, dollar signs included. Long ones are shortened in the middle.
"""

from srcframe.plots._functions import (
    convergence,
    curves,
    cycles,
    membership,
    modes,
    selection,
    splits,
    templates,
    trajectories,
    warps,
)

__all__ = [
    "convergence",
    "curves",
    "cycles",
    "membership",
    "modes",
    "selection",
    "splits",
    "templates",
    "trajectories",
    "warps",
]
