"""Which numbers of clusters to try, and how clear the choice among them is."""

from srcframe._selection.criterion import best_count, score_of
from srcframe._selection.fit import Row
from srcframe._selection.proposal import Problem

EIGENGAP = "eigengap"

_LEAST_PER_CLUSTER = 5
# On the scale of −2 log-likelihood, Kass and Raftery (1995) call this very strong evidence.
_CLEAR_SCORE = 10.0
_CLEAR_EIGENGAP = 0.1


def candidates(problem: Problem) -> list[int]:
    """The numbers that may be tried. `auto` leaves five subjects to a cluster, beyond two."""
    counts, n_subjects = problem.settings.cluster_counts(), len(problem.data.seen_subjects)
    least = 2 if n_subjects > _LEAST_PER_CLUSTER else 1
    most = max(n_subjects // _LEAST_PER_CLUSTER, least)
    return counts[:most] if problem.settings.n_clusters == "auto" else counts


def may_improve(rows: list[Row]) -> bool:
    """Whether to try a further cluster: until two numbers in a row are no better."""
    return len(rows) < 2 or len(rows) < best_count(rows) + 2


def eigengap_rows(fitted: Row, ratios: dict[int, float]) -> list[Row]:
    """The selection table where the views' graphs chose, and only that number was fitted."""
    unfitted = {"log_likelihood": None, "n_parameters": None, "converged": True}
    return [
        fitted
        | ({} if count == fitted["n_clusters"] else unfitted)
        | {"n_clusters": count, "criterion": EIGENGAP, "score": ratios.get(count)}
        | {"outlier_clusters": 0}
        for count in [1, *ratios]
    ]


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
    rival = min(rivals, key=score_of)
    clear = _CLEAR_EIGENGAP if best["criterion"] == EIGENGAP else _CLEAR_SCORE
    return rival["n_clusters"], bool(score_of(rival) - score_of(best) >= clear)
