"""The templates or their derivatives, with a dot at each curve's landmark."""

from dataclasses import replace
from functools import partial

import numpy as np

from srcframe._arrays import Floats
from srcframe._charts.catalogue import Entry
from srcframe._charts.chart import Chart, Dots, Line
from srcframe._charts.templates import templates_chart, with_scales
from srcframe._charts.view import View
from srcframe._results.landmarks import landmark_name

_MOST_DOTS = 500


def landmark_entry(
    view: View, place: int, kind: str, derivative: int, times: Floats, values: Floats
) -> Entry:
    """The chart of one landmark, from its standardised times and its values, each (N, D)."""
    make = partial(_chart, view, derivative, times, values.reshape(times.shape))
    return Entry("landmarks", f"The {landmark_name(kind, derivative)}", make, place)


def _chart(view: View, derivative: int, times: Floats, values: Floats) -> Chart:
    chart, sample = templates_chart(view, derivative=derivative), view.fit.sample
    if view.units.per_subject:  # the axis is a fraction of the duration, and so is the rate
        values = values * (sample.time_scaling.spans[:, None] / view.units.span) ** derivative
    # The marks that tell the clusters' lines apart would pass for landmarks.
    chart.keys = [(text, replace(look, marker="")) for text, look in chart.keys]
    for panel in chart.panels:
        panel.marks = [
            replace(mark, look=replace(mark.look, marker="")) if isinstance(mark, Line) else mark
            for mark in panel.marks
        ]
    places = view.place(view.fit.model.domain.wrapped(times))
    for k in view.clusters(None):
        curves = view.members(k, _MOST_DOTS)[0]
        for column, panel in enumerate(chart.groups[view.fit.model.template_of(k)]):
            panel.x = view.time_axis()
            if len(own := curves[~np.isnan(times[curves, column])]):
                points = np.c_[places[own, column], values[own, column]]
                panel.add(Dots(points, sample.owner[own], k))
    chart = with_scales(view, chart)
    chart.notes = list(dict.fromkeys(chart.notes))
    return chart
