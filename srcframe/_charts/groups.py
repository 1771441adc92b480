"""Charts of the tests of known groups: their mean curves, and their differences with bands."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from srcframe._arrays import Bools, Floats, Ints
from srcframe._charts.catalogue import Entry
from srcframe._charts.chart import Axis, Band, Chart, Line, Panel
from srcframe._charts.style import DOTTED, GREY, Look, colour, label, marked
from srcframe._charts.time_axis import TimeAxis
from srcframe._charts.view import MOST_CLUSTERS, View
from srcframe._estimators.fitted import Fitted
from srcframe._results.comparison import GroupComparison

_MOST_COORDINATES = 3
_MOST_PAIRS = 6
_ZERO = Look(GREY, 1.2, DOTTED, layer=1)
_FOUND = Look(colour(1), 3, layer=3)


class GroupView:
    """A comparison to draw or to describe, with the pairs and coordinates that differ most."""

    def __init__(self, comparison: GroupComparison) -> None:
        self.comparison, self.view = comparison, View(Fitted(comparison.fit))
        self.places = self.view.place(comparison.grid)
        table, names = comparison.pairwise, self.view.curves.coordinates
        by_pair = table["statistic"].to_numpy().reshape(len(comparison.design.pairs), -1)
        by_name = table.groupby("coordinate")["statistic"].max()[list(names)]
        self.pairs = _largest(by_pair.max(axis=1), _MOST_PAIRS)
        self.coordinates = [names[a] for a in _largest(by_name.to_numpy(), _MOST_COORDINATES)]
        self.pairs_note = _note(len(self.pairs), len(by_pair), "pairs")
        self.coordinates_note = _note(len(self.coordinates), len(names), "coordinates")
        # Differences in timing are lengths of time, whatever the form of the times.
        self.lengths = TimeAxis.of_lengths(self.view.clock.form, self.view.units.span / 10)
        if self.view.clock.unit:
            self.lengths = self.view.clock

    def names(self, pair: int) -> list[str]:
        """The pair's group, and then its reference."""
        design = self.comparison.design
        return [f"“{label(design.names[k], 16)}”" for k in design.pairs[pair]]

    def heading(self, pair: int) -> str:
        return " less ".join(self.names(pair))


def _largest(values: Floats, most: int) -> list[int]:
    return sorted(np.argsort(-values, kind="stable")[:most].tolist())


def _note(shown: int, total: int, what: str) -> list[str]:
    return [f"Only the {shown} of {total:,} {what} that differ most."] * (shown < total)


def excludes_zero(rows: pd.DataFrame) -> Bools:
    return ((rows["lower"] > 0) | (rows["upper"] < 0)).to_numpy()


def stretches(marks: Ints | Bools) -> list[Ints]:
    """The places of each run of equal marks other than 0."""
    runs = np.split(np.arange(len(marks)), 1 + np.flatnonzero(np.diff(marks)))
    return [run for run in runs if marks[run[0]]]


def group_charts(comparison: GroupComparison) -> list[Entry]:
    groups = GroupView(comparison)
    charts = {
        "means": ("The groups' mean curves", _means_chart),
        "timing": ("Differences in timing", _timing_chart),
        "size": ("Differences in size", _size_chart),
        "shape": ("Differences in shape", _shape_chart),
    }
    if not comparison.fit.model.m:
        del charts["timing"]
    return [
        Entry(f"group_{kind}", title, partial(make, groups))
        for kind, (title, make) in charts.items()
    ]


def _means_chart(groups: GroupView) -> Chart:
    comparison, view, design = groups.comparison, groups.view, groups.comparison.design
    shown = range(min(len(design.names), MOST_CLUSTERS))
    height = 3.2 if len(groups.coordinates) == 1 else 2.4
    chart = Chart(None, len(groups.coordinates), 2, height=height)
    for name, panels in zip(groups.coordinates, chart.groups, strict=True):
        column = view.curves.coordinates.index(name)
        sides = ("", comparison.observed), ("aligned ", comparison.aligned)
        for panel, (prefix, means) in zip(panels, sides, strict=True):
            panel.x, panel.y = view.time_axis(prefix), Axis(view.titled(name))
            panel.add(*(Line(np.c_[groups.places, means[k, :, column]], marked(k)) for k in shown))
        chart.same_scale("y", panels)
    chart.panels[0].title, chart.panels[1].title = "As observed", "Aligned"
    for k in shown:
        text = f"{label(design.names[k])} (n = {design.sizes[k]:,})"
        chart.keys.append((text, replace(marked(k), every=None)))
    chart.notes += groups.coordinates_note
    if len(shown) < len(design.names):
        chart.notes.append(f"Only the first {len(shown)} of {len(design.names):,} groups.")
    return chart


def _timing_chart(groups: GroupView) -> Chart:
    chart = Chart(None, len(groups.pairs), across=min(len(groups.pairs), 3), height=2.6)
    unit = groups.lengths.unit or groups.view.time_axis().label
    for pair, panel in zip(groups.pairs, chart.panels, strict=True):
        rows = groups.comparison.rows(pair, "timing")
        is_tested = (rows["lower"] < rows["upper"]).to_numpy()
        _draw_along(panel, groups, rows, is_tested, groups.lengths.scale)
        panel.title, panel.y = groups.heading(pair), Axis(f"lead ({unit})", is_common=True)
    chart.same_scale("xy")
    chart.notes += groups.pairs_note
    return chart


def _shape_chart(groups: GroupView) -> Chart:
    pairs, names = groups.pairs, groups.coordinates
    across = min(len(pairs), 3) if len(names) == 1 else 1
    chart = Chart(None, len(pairs), len(names), across=across, height=2.6)
    for pair, panels in zip(pairs, chart.groups, strict=True):
        panels[0].title = groups.heading(pair)
        for name, panel in zip(names, panels, strict=True):
            rows = groups.comparison.rows(pair, "shape", name)
            _draw_along(panel, groups, rows, np.ones(len(rows), dtype=bool), 1.0)
            panel.y = Axis(f"difference in {groups.view.titled(name, 20)}")
    for same in zip(*chart.groups, strict=True):
        chart.same_scale("y", same)
    chart.notes += groups.pairs_note + groups.coordinates_note
    return chart


def _draw_along(
    panel: Panel, groups: GroupView, rows: pd.DataFrame, is_drawn: Bools, scale: float
) -> None:
    """Draw a difference along the curve, with its band, and thickly where that excludes 0."""
    middle, lower, upper = scale * rows[["difference", "lower", "upper"]].to_numpy().T
    points, panel.x = np.c_[groups.places, middle], groups.view.time_axis("aligned ")
    panel.add(Line(np.c_[groups.places[[0, -1]], [0, 0]], _ZERO))
    panel.add(*(Line(points[run], Look(width=1.2)) for run in stretches(is_drawn)))
    for run in stretches(is_drawn & np.isfinite(upper)):
        panel.add(Band(groups.places[run], lower[run], upper[run], GREY, 0.25))
    for run in stretches(excludes_zero(rows) * np.sign(middle)):
        panel.add(Line(points[run], replace(_FOUND, marker="o" * (len(run) == 1), size=4)))


def _size_chart(groups: GroupView) -> Chart:
    pairs, names = groups.pairs, [None, *groups.coordinates]
    chart = Chart(None, len(names), across=2, height=1.1 + 0.3 * len(pairs))
    for name, panel in zip(names, chart.panels, strict=True):
        panel.title = "Gain" if name is None else "Level"
        text = "% of the template's rises and falls" if name is None else groups.view.titled(name)
        ends = len(pairs) - 0.5, -0.5
        panel.x = Axis(text)
        panel.y = Axis(limits=ends, names=list(map(groups.heading, pairs)), is_common=True)
        panel.add(Line(np.c_[[0, 0], ends], _ZERO))
        for place, pair in enumerate(pairs):
            row = groups.comparison.rows(pair, "size", name)
            values = row[["difference", "lower", "upper"]].to_numpy()[0] * (1 if name else 100)
            points = np.c_[values, np.full(3, place)]
            look = _FOUND if excludes_zero(row)[0] else Look(width=1.2)
            panel.add(Line(points[:1], replace(look, width=0, marker="o")))
            if np.isfinite(values).all():
                panel.add(Line(points[1:], look))
    chart.notes += groups.pairs_note + groups.coordinates_note
    return chart
