"""How the fit was found: the number of clusters, and the run from each start."""

from dataclasses import replace

import numpy as np

from srcframe._charts.chart import Axis, Chart, Line, padded
from srcframe._charts.style import DASHED, GREY, Look, colour
from srcframe._charts.view import View
from srcframe._errors import InputError, listing
from srcframe._results.choice import score_name


def selection_chart(view: View, n_axes: int | None = None) -> Chart:
    table, chart = view.model.results_.selection(), Chart(n_axes, height=2.8)
    (panel,), points = chart.panels, table[["n_clusters", "score"]].to_numpy(float)
    panel.add(Line(points, Look(colour(0), marker="o", size=5)))
    for rows, name, mark in (
        (table["selected"], "Chosen", "o"),
        (~table["converged"], "Not converged", "x"),
    ):
        if rows.any():
            panel.add(Line(points[rows], Look(width=0, marker=mark, size=13, fill="none"), name))
    if len(undefined := table["n_clusters"][table["score"].isna()]):
        noun = "cluster" if undefined.tolist() == [1] else "clusters"
        chart.notes.append(f"Undefined for {listing(undefined.tolist())} {noun}.")
    if "clear_splits" in table and (table["clear_splits"][table["n_clusters"] > 1] == 0).any():
        chart.notes.append("A number at which no two clusters are clearly apart is passed over.")
    limits = points[:, 0].min() - 0.5, points[:, 0].max() + 0.5
    panel.x = Axis("number of clusters", limits=limits, is_whole=True)
    panel.y = Axis(f"{score_name(table['criterion'][0])} (lower is better)")
    if len(ends := panel.extent("y")):
        panel.y.limits = padded(ends[0], ends[1], 0.12)
    return chart


def convergence_chart(view: View, n_axes: int | None = None, count: int | None = None) -> Chart:
    model = view.model
    starts, traces = model.results_.starts(), model.results_.traces()
    count, tried = model.n_clusters_ if count is None else count, starts["n_clusters"]
    if count not in tried.tolist():
        raise InputError(
            f"`n_clusters` is {count!r}. Give one of {listing(tried.unique().tolist())}."
        )
    starts, traces = starts[tried == count], traces[traces["n_clusters"] == count]
    starts = starts.assign(top=starts.groupby("n_subjects")["objective"].transform("max"))
    chart = Chart(n_axes, height=2.8)
    (panel,) = chart.panels
    for start in starts.itertuples():
        trace = traces[traces["start"] == start.start]
        points = np.c_[trace["iteration"], (trace["objective"] - start.top) / start.n_subjects]
        name, look = "Other starts", Look(GREY, 1, (), "o", 5, (len(points) - 1, len(points)))
        if start.stop == "dropped":
            name, look = "Dropped early", replace(look, marker="x")
        if start.n_subjects < len(model.labels_):
            name, look = f"{name}, on {start.n_subjects:,} subjects", replace(look, dashes=DASHED)
        if start.best:
            name, look = "Kept", replace(look, colour=colour(0), width=2.2, marker="s", layer=3)
        panel.add(Line(points, look, name))
        if (mended := trace["repaired"]).any():
            look = Look(colour(1), 0, marker="^", layer=4)
            panel.add(Line(points[mended], look, "Empty cluster refilled"))
    panel.x = Axis("iteration", is_whole=True)
    # The last small steps decide convergence, and the first large ones would flatten them.
    linear = 10 ** np.ceil(np.log10(10 * model.settings_["tol"]))
    panel.y = Axis("gap to the best, per subject", linear_within=linear)
    return chart
