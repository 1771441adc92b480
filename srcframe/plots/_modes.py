"""The plot of how subjects differ from their template, in size and in shape."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from srcframe._arrays import Floats
from srcframe._em.components import GAIN_AND_OFFSET
from srcframe._errors import InputError
from srcframe._estimators.src import SRC
from srcframe._mixture.latent import latent_prior
from srcframe._results.variation import principal_modes
from srcframe._selection.fit import Fit
from srcframe.plots._canvas import Canvas, Target
from srcframe.plots._style import LITERAL, colour, label
from srcframe.plots._view import Clusters, View

_SIDES: dict[int, dict[str, Any]] = {
    2: {"linestyle": "-", "marker": "+"},
    -2: {"linestyle": "--"},
}


def modes(
    model: SRC,
    coordinates: str | Sequence[str] | None = None,
    *,
    ax: Target = None,
    clusters: Clusters = None,
) -> Figure:
    """Draw each cluster's template, plus and minus two standard deviations of each mode.

    The gain comes first, if the model has one. It is drawn with the offset that goes with it, so
    that the curves grow about the baseline that the fit found.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model, with a gain or with modes of variation.
    coordinates : str or list of str, default=None
        The names of the coordinates to draw. None takes the first 3, or only the first with more
        than four clusters.
    ax : Axes, array of Axes or Figure, default=None
        An axes for each coordinate and mode, of which the gain is one; or that many for each
        cluster. An empty figure is laid out for you. None makes a new one, unknown to pyplot.
    clusters : int or list of int, default=None
        The clusters to draw. None draws all, or the 25 largest.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> from srcframe import SRC, plots, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=2, variation={"gain": True, "modes": 1}).fit(data.curves)
    >>> figure = plots.modes(model, "x0", clusters=0)
    >>> [panel.get_title("left") for panel in figure.axes]
    ['Cluster 0, gain', 'Cluster 0, mode 0']
    """
    view = View(model)
    if not (steps := directions(view.fit)):
        raise InputError(
            "The model has neither a gain nor modes of variation, so there is nothing to draw. "
            "To have them whatever the data say, fit with `variation: {gain: true, modes: 1}`."
        )
    chosen, is_shared = view.clusters(clusters), view.fit.model.shared_template
    chosen, names = [0] if is_shared else chosen, view.curves.coordinates
    columns = view.columns(coordinates, 3 if len(chosen) <= 4 else 1)
    canvas = _canvas(ax, len(chosen), len(columns), len(steps))
    for k, panels in zip(chosen, canvas.groups, strict=True):
        index = view.fit.model.template_of(k)
        template = view.fit.state.parameters.templates[index]
        whose = "All clusters" if is_shared else f"Cluster {k}{'' if view.sizes[k] else ' (empty)'}"
        if canvas.overlaid:
            canvas.name(panels[0], k, view.heading(k))
        for panel, (column, name) in zip(panels, product(columns, steps), strict=True):
            if view.sizes[k]:
                for sds, look in _SIDES.items():
                    values = view.spline(template + sds * steps[name][index])[:, column]
                    panel.plot(view.place(), values, color=colour(k), lw=1.2, markevery=10, **look)
                panel.plot(view.place(), view.spline(template)[:, column], **canvas.mean(k))
            canvas.title(panel, name.capitalize() if canvas.overlaid else f"{whose}, {name}")
            panel.set_ylabel(label(names[column], 20), fontsize=canvas.font, **LITERAL)
            canvas.label(panel, view.aligned_name)
            view.clock.dress(panel.xaxis, len(canvas.axes) > 2)
    canvas.same_scale("x")
    for i in range(len(columns)):
        own = slice(i * len(steps), (i + 1) * len(steps))
        canvas.same_scale("y", [p for group in canvas.groups for p in group[own]], labelled=True)
    canvas.note("With crosses: the template plus 2 standard deviations. Dashed: minus 2.")
    if coordinates is None and len(columns) < len(names):
        canvas.note(f"Only the first {len(columns)} of {len(names)} coordinates.")
    return view.with_omissions_noted(canvas).finish()


def directions(fit: Fit) -> dict[str, Floats]:
    """What a standard deviation of the gain and of each mode adds to the templates, (G, D, q)."""
    parameters, found = fit.state.parameters, {}
    prior = latent_prior(fit.model, parameters)
    if prior.scales_template.any():
        with_gain = parameters.size_covariance[0] / np.sqrt(parameters.size_covariance[0, 0])
        loadings = prior.loadings[:, prior.columns[GAIN_AND_OFFSET]]
        found["gain"] = np.einsum("l,glai->gai", with_gain, loadings)
    turned = principal_modes(parameters.modes)[1].swapaxes(0, 1)
    return found | {f"mode {i}": mode for i, mode in enumerate(turned)}


def _canvas(ax: Target, n_clusters: int, n_columns: int, n_modes: int) -> Canvas:
    """A column of panels for each mode, or for each coordinate where there is one mode."""
    each = n_columns * n_modes
    count = n_clusters * each
    wide = min(n_modes if n_modes > 1 else each if each > 1 else count, 4)
    return Canvas(ax, n_clusters, each, wide=wide, height=2.6 if count <= wide else 1.7)
