"""Plots of how the fit was found: the number of clusters, and the run from each start."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from srcframe._errors import InputError, listing
from srcframe._estimators.src import SRC
from srcframe.plots._canvas import Canvas, Target
from srcframe.plots._style import GREY, LITERAL, colour
from srcframe.plots._view import View


def selection(model: SRC, *, ax: Target = None) -> Figure:
    """Draw the criterion against the number of clusters, with the chosen number ringed.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model, usually with a list for `n_clusters`.
    ax : Axes or Figure, default=None
        The axes to draw on.
        An empty figure is laid out for you. None makes a new one, unknown to pyplot.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> from srcframe import SRC, plots, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=[1, 2], criterion="bic").fit(data.curves)
    >>> plots.selection(model).axes[0].get_ylabel()
    'BIC (lower is better)'
    """
    table = View(model).model.results_.selection()
    canvas = Canvas(ax, height=2.8)
    (panel,) = canvas.axes
    panel.plot(table["n_clusters"], table["score"], "o-", color=colour(0), markersize=5)
    for rows, name, mark in (
        (table["selected"], "Chosen", "ko"),
        (~table["converged"], "Not converged", "kx"),
    ):
        if len(own := table[rows]):
            panel.plot(own["n_clusters"], own["score"], mark, ms=13, fillstyle="none", label=name)
    if len(undefined := table["n_clusters"][table["score"].isna()]):
        canvas.note(f"Undefined for {listing(undefined.tolist())} clusters.")
    panel.set_xlim(table["n_clusters"].min() - 0.5, table["n_clusters"].max() + 0.5)
    panel.margins(y=0.12)
    panel.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    panel.set_xlabel("number of clusters")
    panel.set_ylabel(f"{table['criterion'][0].upper()} (lower is better)", **LITERAL)
    # Framed, so that its ring is not taken for a point.
    panel.legend(fontsize="small", borderpad=0.8)
    return canvas.finish()


def convergence(model: SRC, *, ax: Target = None, n_clusters: int | None = None) -> Figure:
    """Draw how far each start was below the best objective, per subject, after each iteration.

    Starts that ran on a subsample are measured against the best of them, as the objective grows
    with the sample.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model.
    ax : Axes or Figure, default=None
        The axes to draw on.
        An empty figure is laid out for you. None makes a new one, unknown to pyplot.
    n_clusters : int, default=None
        One of the numbers of clusters that were tried. None takes the chosen one.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> from srcframe import SRC, plots, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=2).fit(data.curves, data.covariates)
    >>> plots.convergence(model).axes[0].get_xlabel()
    'iteration'
    """
    results = View(model).model.results_
    starts, traces = results.starts(), results.traces()
    count, tried = model.n_clusters_ if n_clusters is None else n_clusters, starts["n_clusters"]
    if count not in tried.tolist():
        raise InputError(
            f"`n_clusters` is {count!r}. Give one of {listing(tried.unique().tolist())}."
        )
    starts, traces = starts[tried == count], traces[traces["n_clusters"] == count]
    starts = starts.assign(top=starts.groupby("n_subjects")["objective"].transform("max"))
    canvas, named, whole = Canvas(ax, height=2.8), set(), len(model.labels_)
    (panel,) = canvas.axes
    for start in starts.itertuples():
        trace = traces[traces["start"] == start.start]
        x, gap = trace["iteration"], (trace["objective"] - start.top) / start.n_subjects
        name, line, end = "Other starts", "-", "o"
        if start.stop == "dropped":
            name, end = "Dropped early", "x"
        if start.n_subjects < whole:
            name, line = f"{name}, on {start.n_subjects:,} subjects", "--"
        look: dict[str, Any] = {"color": GREY, "linewidth": 1, "markersize": 5}
        if start.best:
            name, end, look = "Kept", "s", {"color": colour(0), "linewidth": 2.2, "zorder": 3}
        key = None if name in named else name
        panel.plot(x, gap, linestyle=line, marker=end, markevery=[len(x) - 1], label=key, **look)
        named.add(name)
        if (mended := trace["repaired"]).any():
            key = None if "repair" in named else "Empty cluster refilled"
            panel.plot(x[mended], gap[mended], "^", color=colour(1), label=key, zorder=4)
            named.add("repair")
    # The last small steps decide convergence, and the first large ones would flatten them.
    panel.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(10 * model.settings_["tol"])))
    panel.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panel.set(xlabel="iteration", ylabel="gap to the best objective,\nper subject")
    panel.legend(fontsize="small")
    return canvas.finish()
