"""The probability of each cluster against a covariate."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from srcframe._arrays import Floats
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError, did_you_mean, listing
from srcframe._estimators.src import SRC
from srcframe.plots._canvas import Canvas, Target, by_cluster, padded
from srcframe.plots._style import LITERAL, colour, label, marker
from srcframe.plots._time_axis import TimeAxis
from srcframe.plots._view import Clusters, View

_MOST_DOTS = 1000
_MOST_LEVELS = 12


def membership(
    model: SRC, covariate: Any = None, *, ax: Target = None, clusters: Clusters = None
) -> Figure:
    """Draw each cluster's posterior probability against a number, a date or a category.

    For a number or a date, a line joins the means in up to 12 bins of equal count. For a category,
    the mean at each level is drawn.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model.
    covariate : str, Series or array-like of shape (N,), default=None
        The name of one of the fit's covariates; None takes the first. Give any other as a Series
        indexed by subject, or as an array in the subjects' order.
    ax : Axes, array of Axes or Figure, default=None
        An axes for each cluster, or one for all.
        An empty figure is laid out for you. None makes a new one, unknown to pyplot.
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
    >>> model = SRC(n_clusters=2).fit(data.curves, data.covariates)
    >>> plots.membership(model, "v").axes[0].get_xlabel()
    'v'
    """
    view = View(model)
    chosen, given = view.clusters(clusters), _read(view, covariate)
    name = "covariate" if given.name is None else label(given.name)
    known = (given.notna() & ~given.isin([np.inf, -np.inf])).to_numpy()
    if not known.any():
        raise InputError(
            f"{name!r} has no value for any of the model's subjects. Index it by their ids, such "
            f"as {listing(view.fit.sample.ids, 3)}."
        )
    given, shares = given[known].infer_objects(), model.responsibilities_[known][:, chosen]
    is_number = given.dtype.kind in "iufM"
    aspect = 0.8 if is_number else 0.4 + 0.06 * min(given.nunique(), _MOST_LEVELS)
    canvas = by_cluster(ax, len(chosen), aspect=aspect + 0.3 * (not is_number and len(chosen) > 9))
    (_by_number if is_number else _by_level)(canvas, given, shares, chosen, name)
    for k, (panel,) in zip(chosen, canvas.groups, strict=True):
        canvas.name(panel, k, view.heading(k))
    if not known.all():
        canvas.note(f"Left out for want of a value: {np.sum(~known):,} of {len(known):,} subjects.")
    return view.with_omissions_noted(canvas).finish()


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
    canvas: Canvas, given: pd.Series, shares: Floats, clusters: list[int], name: str
) -> None:
    is_date = given.dtype.kind == "M"
    x = dates.date2num(given) if is_date else given.to_numpy(float)  # type: ignore[no-untyped-call]
    count = int(np.clip(np.sqrt(len(x)), 2, 12))
    # Equal values stay together, and a few distinct ones each get a mean of their own.
    edges = np.unique(x)
    edges = edges if len(edges) <= count else np.quantile(x, np.arange(1, count) / count)
    means = pd.DataFrame(np.c_[x, shares]).groupby(np.searchsorted(edges, x)).mean().to_numpy()
    dots = np.random.default_rng(0).permutation(len(x))[:_MOST_DOTS]
    if len(dots) < len(x):
        canvas.note(f"Dots: a random {len(dots):,} of {len(x):,} subjects. Lines: all of them.")
    alpha = float(np.clip(5 / np.sqrt(len(dots)), 0.15, 0.7))
    for j, (k, (panel,)) in enumerate(zip(clusters, canvas.groups, strict=True)):
        panel.scatter(x[dots], shares[dots, j], 18, colour(k), marker=marker(k), alpha=alpha, lw=0)
        look: dict[str, Any] = {"marker": "."} | canvas.mean(k) | {"markevery": None}
        panel.plot(means[:, 0], means[:, 1 + j], **look)
        panel.update_datalim([(x.min(), 0), (x.max(), 1)])
        canvas.label(panel, name, "probability")
        if is_date:
            TimeAxis(TimeFormat("date"), 0).dress(panel.xaxis, len(clusters) > 2)
    canvas.same_scale("xy")


def _by_level(
    canvas: Canvas, given: pd.Series, shares: Floats, clusters: list[int], name: str
) -> None:
    levels = pd.Categorical(given if given.dtype == "category" else given.astype(str))
    groups = pd.DataFrame(shares).groupby(levels, observed=True)
    counts = groups.size()
    if len(counts) > _MOST_LEVELS:
        canvas.note(f"Only the commonest {_MOST_LEVELS} of {len(counts):,} levels.")
        counts = counts[counts.rank(method="first", ascending=False) <= _MOST_LEVELS]
    means, places = groups.mean().loc[counts.index].to_numpy(), np.arange(len(counts))
    for j, (k, (panel,)) in enumerate(zip(clusters, canvas.groups, strict=True)):
        y = places + (0.6 * (j + 0.5) / len(clusters) - 0.3 if canvas.overlaid else 0)
        panel.hlines(y, 0, means[:, j], colour(k), linewidth=1.5)
        panel.plot(means[:, j], y, marker(k), color=colour(k))
        canvas.label(panel, "mean probability", name)
    names = [f"{label(level, 20)} (n = {count:,})" for level, count in counts.items()]
    canvas.same_scale("y")
    for panel in canvas.axes:
        _list_levels(panel, names, 1 if means.max() > 0.5 else max(1.2 * means.max(), 0.01))


def _list_levels(panel: Axes, names: list[str], reach: float) -> None:
    panel.set_yticks(range(len(names)), names, **LITERAL)
    panel.set(xlim=padded(0, reach), ylim=(len(names) - 0.5, -0.5))
    panel.grid(axis="x", color="0.9")
