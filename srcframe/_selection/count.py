"""`n_clusters: auto`: which numbers of clusters to fit, and which to take."""

from collections.abc import Callable

import numpy as np

from srcframe._search.search import SearchResult
from srcframe._selection.criterion import require_scores
from srcframe._selection.evidence import lie_clearly_apart
from srcframe._selection.fit import Row
from srcframe._selection.residuals import look_like_noise
from srcframe._settings.settings import MOST_AUTOMATIC_CLUSTERS
from srcframe._views.consensus import Consensus

EIGENGAP = "eigengap"

_LEAST_PER_CLUSTER = 5
# The sweep ends after so many numbers in a row that are no better.
_PATIENCE = 2
# On the scale of −2 log-likelihood, Kass and Raftery (1995) call this very strong evidence.
_CLEAR_SCORE = 10.0
_CLEAR_EIGENGAP = 0.1
_NO_GAP = 1 - _CLEAR_EIGENGAP

Fitter = Callable[[int], tuple[SearchResult, Row]]


def most_clusters(n_subjects: int) -> int:
    least = 2 if n_subjects > _LEAST_PER_CLUSTER else 1
    return min(max(n_subjects // _LEAST_PER_CLUSTER, least), MOST_AUTOMATIC_CLUSTERS)


def by_eigengap(fit: Fitter, consensus: Consensus, most: int, must: bool) -> list[Row] | None:
    """The selection table of the views, or None if the likelihood should choose after all.

    It should if the graphs have no gap, or if one cluster leaves only noise and has the better
    criterion. Unless the views `must` speak, it also should if its own clusters of their number
    lie clearly apart.
    """
    likelihood, (pooled, one) = consensus.likelihood, fit(1)
    ratios = consensus.eigenvalue_ratios(most)
    best = min(ratios, key=lambda count: ratios[count])
    if ratios[best] > _NO_GAP:
        return None
    result, row = fit(best)
    # Where one cluster is not true, its modes hold several groups more cheaply than templates do.
    if _score(one) <= _score(row) and look_like_noise(likelihood, pooled.state):
        return None
    if not must and lie_clearly_apart(likelihood, result.state):
        return None
    unfitted = {
        "log_likelihood": None,
        "n_parameters": None,
        "converged": True,
        "outlier_clusters": 0,
    }
    return [
        one
        | {1: one, best: row}.get(count, unfitted)
        | {
            "n_clusters": count,
            "criterion": EIGENGAP,
            "score": ratios.get(count),
            "selected": count == best,
        }
        for count in range(1, most + 1)
    ]


def by_criterion(
    fit: Fitter, most: int, least: int, is_sound: Callable[[SearchResult], bool]
) -> list[Row]:
    """Fit `least` numbers, and more while that helps. Select the best sound fit, or else one."""
    rows, best, lowest = list[Row](), 1, np.inf
    while len(rows) < min(most, max(best + _PATIENCE, least)):
        result, row = fit(len(rows) + 1)
        rows.append(row)
        if _score(row) < lowest and not row["outlier_clusters"] and is_sound(result):
            best, lowest = len(rows), _score(row)
    require_scores(rows)
    return [row | {"selected": row["n_clusters"] == best} for row in rows]


def runner_up(rows: list[Row]) -> tuple[int | None, bool | None]:
    """The best number that was not selected, and whether it is clearly behind; None if none."""
    (best,) = (row for row in rows if row["selected"])
    rivals = [
        row
        for row in rows
        if row is not best and row["score"] is not None and not row["outlier_clusters"]
    ]
    if not rivals:
        return None, None
    rival = min(rivals, key=_score)
    clear = _CLEAR_EIGENGAP if best["criterion"] == EIGENGAP else _CLEAR_SCORE
    return rival["n_clusters"], bool(_score(rival) - _score(best) >= clear)


def _score(row: Row) -> float:
    return np.inf if row["score"] is None else row["score"]
