"""What may be claimed of a fit's clusters, as a table and in plain words."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from srcframe._errors import listed
from srcframe._selection.fit import Fit
from srcframe._selection.separation import Pair, Separation

_COLUMNS = {
    "cluster": int,
    "other": int,
    "finding": str,
    "valley_density": float,
    "p_value": float,
    "adjusted_p_value": float,
    "criterion_gain": float,
}
_OVERLAP = "overlap, but the model fits these curves and clearly needs both"
_TOO_SMALL = "cannot be tested, since {} fewer than three members"
# What is said of one pair, and of several.
_FINDINGS = {
    "apart": ("are clearly apart", "are clearly apart"),
    "overlapping": (_OVERLAP, f"{_OVERLAP} clusters of each"),
    "unclear": ("may be two groups, but the evidence is weak", "have only weak evidence of a gap"),
    "too small": (_TOO_SMALL.format("one has"), _TOO_SMALL.format("a cluster of each has")),
}
_PARTS = {2: "two", 3: "three", 4: "four"}
_MOST_NAMED_PAIRS = 3
# Below about this size, the test finds only a gap that is several times as wide as the clusters.
_SMALL = 15


def separation_table(separation: Separation | None) -> pd.DataFrame:
    pairs = separation.pairs if separation else ()
    rows = [[getattr(pair, column) for column in _COLUMNS] for pair in pairs]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def verdict_text(fit: Fit) -> str | None:
    """The verdict in a few sentences, or None if there was no question to answer."""
    if fit.route == "labels" or len(fit.selection) == fit.state.n_clusters == 1:
        return None
    if fit.separation is None:
        return (
            "An earlier release fitted this model, and did not test whether the curves fall into "
            "distinct groups. Fit it again for a verdict."
        )
    if fit.state.n_clusters == 1:
        return (
            "No distinct groups were found. Groups that overlap or are small can be missed. To cut "
            "the population into types all the same, give `n_clusters` a number."
        )
    sizes = np.bincount(fit.memberships.argmax(axis=1), minlength=fit.state.n_clusters)
    doubted = [pair for pair in fit.separation.pairs if pair.finding in ("unclear", "not apart")]
    sentences = [*evidence_sentences(fit.separation), _claim(fit.separation)]
    if doubted and all(min(sizes[[pair.cluster, pair.other]]) < _SMALL for pair in doubted):
        sentences.append("With so few members, only a wide gap could have been shown.")
    return " ".join(sentences)


def evidence_sentences(separation: Separation) -> Iterator[str]:
    """Say which clusters are apart, which overlap, and which are parts of one population."""
    pairs = {name: [p for p in separation.pairs if p.finding == name] for name in _FINDINGS}
    if len(pairs["apart"]) == separation.n_clusters - 1 > 1:
        yield f"All {separation.n_clusters} clusters are clearly apart."
        return
    for finding, (one, several) in _FINDINGS.items():
        if len(named := pairs[finding]) == 1:
            yield f"Clusters {named[0].cluster} and {named[0].other} {one}."
        elif len(named) > _MOST_NAMED_PAIRS:
            yield f"Of the {len(separation.pairs)} pairs that touch, {len(named)} {several}."
        elif named:
            yield f"The pairs {listed(f'{p.cluster}–{p.other}' for p in named)} {several}."
    for block in _blocks(pair for pair in separation.pairs if pair.finding == "not apart"):
        parts = _PARTS.get(len(block), f"{len(block)} parts")
        yield f"Clusters {listed(block)} look like one population cut in {parts}."
    if len(separation.pairs) < separation.n_clusters - 1:
        yield "A cluster that is empty, or has only short curves, could not be tested."


def _claim(separation: Separation) -> str:
    if separation.verdict == "supported":
        return "They may be reported as distinct groups."
    if separation.verdict == "unsupported":
        return "They may serve as descriptive types, but should not be reported as distinct groups."
    count = separation.n_supported + 1
    return f"So {count} distinct groups may be reported; there is too little evidence for more."


def _blocks(pairs: Iterable[Pair]) -> list[list[int]]:
    """The sets of clusters that these pairs join."""
    blocks: list[set[int]] = []
    for pair in pairs:
        ends = {pair.cluster, pair.other}
        joined = ends.union(*(block for block in blocks if block & ends))
        blocks = [block for block in blocks if not block & ends] + [joined]
    return sorted(map(sorted, blocks))
