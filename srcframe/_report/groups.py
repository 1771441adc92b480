"""The clusters beside what else is known of the subjects: their groups and their covariates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from srcframe._arrays import Ints
from srcframe._charts.style import label
from srcframe._charts.view import View
from srcframe._estimators.fitted import Fitted
from srcframe._report.markup import Html, join, number, percent, prose, table, tag

_MOST_GROUPS = 30
_MOST_LEVELS = 12
_ASPECTS = {
    "shape": "their shape, whatever its size and timing,",
    "size": "their level and the height of their rises and falls",
    "timing": "when they rise and fall",
}


def known_groups(truth: pd.Series, labels: Ints, n_clusters: int) -> Html:
    """Count the subjects of each known group in each cluster."""
    codes, groups = pd.factorize(truth, use_na_sentinel=False)
    counts = np.zeros((len(groups), n_clusters), dtype=int)
    np.add.at(counts, (codes, labels), 1)
    # In the order of their main clusters, so that agreement shows as a diagonal.
    kept = np.argsort(-counts.sum(axis=1), kind="stable")[:_MOST_GROUPS]
    kept = kept[np.argsort(counts[kept].argmax(axis=1), kind="stable")]
    shown = pd.DataFrame(counts[kept]).add_prefix("Cluster ").assign(All=counts[kept].sum(axis=1))
    shown.insert(0, "Known group", [label(groups[i], 80) for i in kept])
    text = "The number of subjects of each known group in each cluster."
    text += f" Only the largest {len(kept)} of {len(groups):,} groups." * (len(kept) < len(groups))
    return join(tag("p", text), table(shown))


def other_grouping(model: Fitted, aspect: str) -> Html:
    """Count the subjects of each cluster in each group of one of the alternatives."""
    groups = model.results_.alternatives()[aspect]
    counts = pd.crosstab(groups, model.labels_).add_prefix("Cluster ")
    shown = counts.assign(All=counts.sum(axis=1)).rename_axis(f"Group by {aspect}").reset_index()
    text = (
        f"If only {_ASPECTS[aspect]} counts, the curves fall into these {len(counts)} groups, "
        f"which are clearly apart. To study them, fit with `cluster_by: {aspect}` and "
        "`n_clusters: auto`."
    )
    text += " Look at the curves too, since matching the wrong peaks can also make such groups." * (
        aspect != "size"
    )
    return join(tag("p", prose(text)), table(shown))


def covariates_by_cluster(view: View) -> Html:
    """Describe each covariate in each cluster and in all, as in a paper's first table."""
    labels = view.model.labels_
    sides = {f"Cluster {k}": labels == k for k in np.flatnonzero(view.sizes)}
    if len(sides) > 1:
        sides["All"] = labels >= 0
    rows = [
        [heading, *cells]
        for name, values in view.covariates().items()
        for heading, cells in _rows(name, [values[side] for side in sides.values()], values)
    ]
    heads = [f"{name}\n(n = {side.sum():,})" for name, side in sides.items()]
    text = "Each subject counts in its likeliest cluster."
    if "covariates" not in view.fit.model.allocation.ignores and len(sides) > 1:
        text += (
            " There are no p-values, since these covariates helped to form the clusters; the "
            "table of effects allows for that."
        )
    shown = table(pd.DataFrame(rows, columns=["Covariate", *heads]))
    return join(tag("p", text), tag("div", shown, class_="described"))


def _rows(name: str, parts: list[pd.Series], whole: pd.Series) -> Iterator[tuple[str, list[str]]]:
    if whole.dtype != "category":
        # Undoing the standardisation leaves a trace where a value was 0.
        def text(value: float) -> str:
            return (
                "–" if np.isnan(value) else number(value * (abs(value) > 1e-12 * whole.abs().max()))
            )

        yield f"{name}, mean (SD)", [f"{text(own.mean())} ({text(own.std())})" for own in parts]
        quartiles = ([text(v) for v in own.quantile([0.5, 0.25, 0.75])] for own in parts)
        yield f"{name}, median (quartiles)", ["{}\n({} to {})".format(*each) for each in quartiles]
        return
    common = whole.value_counts().index[:_MOST_LEVELS]
    groups = {level: [level] for level in whole.cat.categories if level in common}
    if len(rare := whole.cat.categories.difference(common)):
        groups[f"{len(rare)} other levels"] = list(rare)
    for heading, levels in groups.items():
        found = (own.isin(levels) for own in parts)
        yield f"{name}: {heading}, n (%)", [f"{f.sum():,} ({percent(f.mean())})" for f in found]
