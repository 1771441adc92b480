"""Which numbers of clusters to try, and how clear the choice among them is."""

from collections.abc import Mapping

from srcframe._rules import CLEAR_GAIN
from srcframe._selection.criterion import is_eligible, score_of
from srcframe._selection.fit import Row
from srcframe._selection.proposal import Partition, Problem, Proposal

SEPARATION = "separation"
EIGENGAP = "eigengap"
"""What chose the number in some stored models of format 2."""

_LEAST_PER_CLUSTER = 5
# How far a runner-up must be behind. That of the separation is in standard deviations.
_CLEAR_LEADS = {SEPARATION: 2.0, EIGENGAP: 0.1}


def candidates(problem: Problem) -> list[int]:
    """The numbers that may be tried."""
    counts, n_subjects = problem.settings.cluster_counts(), len(problem.data.seen_subjects)
    return counts[: most_clusters(n_subjects)] if problem.settings.n_clusters == "auto" else counts


def most_clusters(n_subjects: int) -> int:
    """The most clusters that `auto` tries. Beyond two, it leaves five subjects to each."""
    return max(n_subjects // _LEAST_PER_CLUSTER, 2 if n_subjects > _LEAST_PER_CLUSTER else 1)


def best_separated(partitions: Mapping[int, Partition]) -> int:
    """The number with the most evidence in all, among the least and those with a clear split."""
    clear = [k for k, each in partitions.items() if each.separation.n_supported]
    return max([min(partitions), *clear], key=lambda k: partitions[k].separation.total)


def selection_rows(fitted: list[Row], proposal: Proposal) -> list[Row]:
    """A row for each of the proposal's numbers, of which only some may have been `fitted`."""
    blank = dict.fromkeys(["log_likelihood", "n_parameters", "score"])
    unfitted = fitted[0] | blank | {"converged": True, "outlier_clusters": 0}
    known, rows = {row["n_clusters"]: row for row in fitted}, []
    for k, (_, separation, *_) in proposal.partitions.items():
        rows.append(known.get(k, unfitted | {"n_clusters": k}))
        if proposal.is_by_separation:
            scores = {"score": 0.0 - separation.total, "clear_splits": separation.n_supported}
            rows[-1] = rows[-1] | scores | {"criterion": SEPARATION, "outlier_clusters": 0}
    return rows


def runner_up(rows: list[Row]) -> tuple[int | None, bool | None]:
    """The best number that was not selected, and whether it is clearly behind; None if none."""
    (best,) = (row for row in rows if row["selected"])
    rivals = [row for row in rows if row is not best and is_eligible(row)]
    if not rivals:
        return None, None
    rival = min(rivals, key=score_of)
    clear = _CLEAR_LEADS.get(best["criterion"], CLEAR_GAIN)
    return rival["n_clusters"], bool(score_of(rival) - score_of(best) >= clear)
