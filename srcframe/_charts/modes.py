"""How subjects differ from their template, in size and in shape."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from srcframe._arrays import Floats
from srcframe._charts.chart import Axis, Chart, Line
from srcframe._charts.style import DASHED, Look, colour
from srcframe._charts.view import Clusters, View
from srcframe._em.components import GAIN_AND_OFFSET
from srcframe._errors import InputError
from srcframe._mixture.latent import latent_prior
from srcframe._results.variation import principal_modes
from srcframe._selection.fit import Fit


def modes_chart(
    view: View,
    coordinates: str | Sequence[str] | None = None,
    n_axes: int | None = None,
    clusters: Clusters = None,
) -> Chart:
    if not (steps := directions(view.fit)):
        raise InputError(
            "The model has neither a gain nor modes of variation, so there is nothing to draw. "
            "To have them whatever the data say, fit with `variation: {gain: true, modes: 1}`."
        )
    chosen, is_shared = view.clusters(clusters), view.fit.model.shared_template
    chosen, names = [0] if is_shared else chosen, view.curves.coordinates
    columns = view.columns(coordinates, 3 if len(chosen) <= 4 else 1)
    chart = _layout(n_axes, len(chosen), len(columns), len(steps))
    for k, panels in zip(chosen, chart.groups, strict=True):
        index = view.fit.model.template_of(k)
        template = view.fit.state.parameters.templates[index]
        whose = "All clusters" if is_shared else f"Cluster {k}{'' if view.sizes[k] else ' (empty)'}"
        if chart.overlaid:
            chart.name(panels[0], k, view.heading(k))
        for panel, (column, name) in zip(panels, product(columns, steps), strict=True):
            if view.sizes[k]:
                for sds, look in (
                    (2, Look(colour(k), 1.2, marker="+", every=(0, 10))),
                    (-2, Look(colour(k), 1.2, DASHED)),
                    (0, chart.mean(k)),
                ):
                    values = view.spline(template + sds * steps[name][index])[:, column]
                    values[np.isnan(view.templates()[0, k, :, column])] = np.nan
                    panel.add(Line(np.c_[view.place(), values], look))
            panel.title = name.capitalize() if chart.overlaid else f"{whose}, {name}"
            panel.x, panel.y = view.time_axis("aligned "), Axis(view.titled(names[column], 20))
    chart.same_scale("x")
    for i in range(len(columns)):
        own = slice(i * len(steps), (i + 1) * len(steps))
        chart.same_scale("y", [p for group in chart.groups for p in group[own]])
    chart.notes.append("With crosses: the template plus 2 standard deviations. Dashed: minus 2.")
    if coordinates is None and len(columns) < len(names):
        chart.notes.append(f"Only the first {len(columns)} of {len(names)} coordinates.")
    return view.with_omissions_noted(chart)


def directions(fit: Fit) -> dict[str, Floats]:
    """What a standard deviation of the gain and of each mode adds to the templates, (G, D, q)."""
    parameters, found = fit.state.parameters, {}
    prior = latent_prior(fit.model, parameters)
    if prior.scales_template.any():
        covariance = parameters.total_size_covariance
        with_gain = covariance[0] / np.sqrt(covariance[0, 0])
        loadings = prior.loadings[:, prior.columns[GAIN_AND_OFFSET]]
        found["gain"] = np.einsum("l,glai->gai", with_gain, loadings)
    turned = principal_modes(parameters.modes)[1].swapaxes(0, 1)
    return found | {f"mode {i}": mode for i, mode in enumerate(turned)}


def _layout(n_axes: int | None, n_clusters: int, n_columns: int, n_modes: int) -> Chart:
    """A column of panels for each mode, or for each coordinate where there is one mode."""
    each = n_columns * n_modes
    count = n_clusters * each
    wide = min(n_modes if n_modes > 1 else each if each > 1 else count, 4)
    return Chart(n_axes, n_clusters, each, wide=wide, height=2.6 if count <= wide else 1.7)
