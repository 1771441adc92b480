"""A study's summary as a dot plot: a panel for each measure, and a band for each data set."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from srcframe._palette import COLOURS, MARKERS
from srcframe.plots._fonts import use_fonts_for

_TITLES = {
    "adjusted_rand_index": "Adjusted Rand index",
    "rase": "Error of the mean curves (rase)",
    "n_clusters": "Number of clusters",
    "seconds": "Seconds per fit",
}


@rc_context({"text.usetex": False})
def draw(summary: pd.DataFrame) -> Figure:
    datasets, methods = summary["dataset"].unique(), summary["method"].unique()
    measures = [measure for measure in _TITLES if _is_informative(summary, measure)]
    height = min(1.8 + len(datasets) * (0.2 + 0.13 * len(methods)), 60)
    figure = Figure(figsize=(2.5 + 3 * len(measures), height), dpi=150, layout="constrained")
    panels = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    for panel, measure in zip(panels, measures, strict=True):
        _draw_panel(panel, summary, measure)
    panels[0].set_yticks(range(len(datasets)), datasets, parse_math=False)
    panels[0].set_ylim(len(datasets) - 0.5, -0.5)
    marks = [container[0] for container in panels[0].containers]
    legend = figure.legend(
        marks, ["" for _ in methods], loc="outside upper center", ncols=3, frameon=False
    )
    # Set afterwards, as older matplotlib drops a label that starts with an underscore.
    for text, method in zip(legend.get_texts(), methods, strict=True):
        text.set(text=method, parse_math=False)
    figure.supxlabel("Mean ± one standard error over the replications", fontsize="small")
    use_fonts_for(figure, [*datasets, *methods])
    return figure


def _is_informative(summary: pd.DataFrame, measure: str) -> bool:
    if measure == "n_clusters":
        return bool(summary[measure].nunique() > 1)
    return measure == "seconds" or bool(summary[measure].notna().any())


def _draw_panel(panel: Axes, summary: pd.DataFrame, measure: str) -> None:
    methods = summary.groupby("method", sort=False)
    offsets = np.linspace(-0.5, 0.5, methods.ngroups + 2)[1:-1]
    for (_, rows), offset, colour, marker in zip(
        methods, offsets, cycle(COLOURS), cycle(MARKERS), strict=False
    ):
        places, errors = np.arange(len(rows)) + offset, rows[f"{measure}_se"].fillna(0)
        panel.errorbar(rows[measure], places, xerr=errors, fmt=marker, color=colour, markersize=5)
    for band in range(0, summary["dataset"].nunique(), 2):
        panel.axhspan(band - 0.5, band + 0.5, color="0.95", zorder=0)
    if measure == "seconds" and summary[measure].max() > 20 * summary[measure].min() > 0:
        panel.set_xscale("log")
    elif measure in ("seconds", "rase"):
        panel.set_xlim(left=0)
    elif measure == "n_clusters":
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    else:
        panel.set_xlim(min(panel.get_xlim()[0], -0.04), 1.04)
    panel.set_xlabel(_TITLES[measure])
    panel.grid(axis="x", color="0.85")
    panel.tick_params(axis="y", length=0)
    panel.spines[["top", "right", "left"]].set_visible(False)
