"""The probability of each cluster against a covariate."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Floats, Ints
from srcframe._charts.chart import Axis, Chart, Dots, Line, by_cluster, padded
from srcframe._charts.style import Look, colour, label, marker
from srcframe._charts.time_axis import TimeAxis
from srcframe._charts.view import Clusters, View
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError, did_you_mean, listing

_MOST_DOTS = 1000
_MOST_LEVELS = 12


def membership_chart(
    view: View, covariate: Any = None, n_axes: int | None = None, clusters: Clusters = None
) -> Chart:
    chosen, given = view.clusters(clusters), _read(view, covariate)
    name = "covariate" if given.name is None else label(given.name)
    known = (given.notna() & ~given.isin([np.inf, -np.inf])).to_numpy()
    if not known.any():
        raise InputError(
            f"{name!r} has no value for any of the model's subjects. Index it by their ids, such "
            f"as {listing(view.fit.sample.ids, 3)}."
        )
    given, shares = given[known].infer_objects(), view.model.responsibilities_[known][:, chosen]
    is_number = given.dtype.kind in "iufM"
    aspect = 0.8 if is_number else 0.4 + 0.06 * min(given.nunique(), _MOST_LEVELS)
    chart = by_cluster(
        n_axes, len(chosen), aspect=aspect + 0.3 * (not is_number and len(chosen) > 9)
    )
    if is_number:
        _by_number(chart, given, np.flatnonzero(known), shares, chosen, name)
    else:
        _by_level(chart, given, shares, chosen, name)
    for k, (panel,) in zip(chosen, chart.groups, strict=True):
        chart.name(panel, k, view.heading(k))
    if not known.all():
        chart.notes.append(
            f"Left out for want of a value: {np.sum(~known):,} of {len(known):,} subjects."
        )
    return view.with_omissions_noted(chart)


def _read(view: View, covariate: Any) -> pd.Series:
    """Return the covariate's values in the subjects' order."""
    ids = view.fit.sample.ids
    if isinstance(covariate, pd.Series):
        if not covariate.index.is_unique:
            raise InputError("The covariate has an id twice. Keep one value for each subject.")
        return covariate.reindex(pd.Index(list(ids), dtype=object, tupleize_cols=False))
    if pd.api.types.is_list_like(covariate):
        if (shape := np.array(covariate, dtype=object).shape) != (len(ids),):
            raise InputError(
                f"The covariate has the shape {shape}. Give a Series indexed by subject, or "
                f"{len(ids)} values in the subjects' order."
            )
        return pd.Series(covariate)
    own = view.covariates()
    name = next(iter(own), "") if covariate is None else str(covariate)
    if name not in own:
        cause = f"has no covariate {name!r}, only {listing(own)}" if own else "has no covariates"
        raise InputError(
            f"The model {cause}.{did_you_mean(name, own)} For any other, give a Series indexed by "
            "subject."
        )
    return own[name]


def _by_number(
    chart: Chart, given: pd.Series, subjects: Ints, shares: Floats, clusters: list[int], name: str
) -> None:
    clock = TimeAxis(TimeFormat("date"), 0) if given.dtype.kind == "M" else None
    if clock:
        given = (given - pd.Timestamp(0, tz=given.dt.tz)) / pd.Timedelta(days=1)
    x = given.to_numpy(float)
    count = int(np.clip(np.sqrt(len(x)), 2, 12))
    # Equal values stay together, and a few distinct ones each get a mean of their own.
    edges = np.unique(x)
    edges = edges if len(edges) <= count else np.quantile(x, np.arange(1, count) / count)
    means = pd.DataFrame(np.c_[x, shares]).groupby(np.searchsorted(edges, x)).mean().to_numpy()
    dots = np.random.default_rng(0).permutation(len(x))[:_MOST_DOTS]
    if len(dots) < len(x):
        chart.notes.append(
            f"Dots: a random {len(dots):,} of {len(x):,} subjects. Lines: all of them."
        )
    for j, (k, (panel,)) in enumerate(zip(clusters, chart.groups, strict=True)):
        look = replace(chart.mean(k), every=None)
        panel.add(Dots(np.c_[x[dots], shares[dots, j]], subjects[dots], k))
        panel.add(Line(means[:, [0, 1 + j]], replace(look, marker=look.marker or ".")))
        panel.x = Axis(name, clock, padded(x.min(), x.max()), is_common=True)
        panel.y = Axis("probability", limits=padded(0, 1), is_common=True)


def _by_level(
    chart: Chart, given: pd.Series, shares: Floats, clusters: list[int], name: str
) -> None:
    levels = pd.Categorical(given if given.dtype == "category" else given.astype(str))
    groups = pd.DataFrame(shares).groupby(levels, observed=True)
    counts = groups.size()
    if len(counts) > _MOST_LEVELS:
        chart.notes.append(f"Only the commonest {_MOST_LEVELS} of {len(counts):,} levels.")
        counts = counts[counts.rank(method="first", ascending=False) <= _MOST_LEVELS]
    means, places = groups.mean().loc[counts.index].to_numpy(), np.arange(len(counts))
    names = [f"{label(level, 20)} (n = {count:,})" for level, count in counts.items()]
    reach = 1 if means.max() > 0.5 else max(1.2 * means.max(), 0.01)
    for j, (k, (panel,)) in enumerate(zip(clusters, chart.groups, strict=True)):
        y = places + (0.6 * (j + 0.5) / len(clusters) - 0.3 if chart.overlaid else 0)
        ends = np.c_[means[:, j], y]
        panel.add(Line(ends, Look(colour(k), 0, marker=marker(k))))
        panel.add(*(Line(np.array([[0, end[1]], end]), Look(colour(k))) for end in ends))
        panel.x = Axis("mean probability", limits=padded(0, reach), is_common=True)
        panel.y = Axis(name, limits=(len(names) - 0.5, -0.5), names=names, is_common=True)
