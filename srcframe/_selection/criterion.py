"""The rows of the selection table and of the table of starts."""

from collections.abc import Iterator

import numpy as np

from srcframe._em.estimate import Estimate
from srcframe._errors import InputError
from srcframe._mixture.binning import binned
from srcframe._numerics.agreement import adjusted_rand_index
from srcframe._search.outlier_clusters import count_outlier_clusters
from srcframe._selection.fit import Row
from srcframe._selection.proposal import Problem
from srcframe.seams import Evidence
from srcframe.seams._guard import call, finite


def best_count(rows: list[Row]) -> int:
    """The number of clusters with the lowest score, of the fits that spend none on outliers."""
    if len(rows) > 1 and all(row["score"] is None for row in rows):
        raise InputError(
            f"The criterion {rows[0]['criterion']!r} is undefined for every number of clusters "
            "tried, as when parameters outnumber the sample. Choose another, such as `bic`."
        )
    return int(min(list(filter(is_eligible, rows)) or rows, key=score_of)["n_clusters"])


def is_eligible(row: Row) -> bool:
    """Whether a number of clusters may be selected while others are to be had."""
    # Nothing stops a spare cluster from taking an outlier, and every criterion rewards that.
    is_sound = row["score"] is not None and not row["outlier_clusters"]
    return is_sound and row.get("clear_splits") != 0


def score_of(row: Row) -> float:
    return np.inf if row["score"] is None else row["score"]


def selection_row(problem: Problem, estimate: Estimate) -> Row:
    (settings, data, log_scales), state = problem, estimate.state
    counts, criterion = data.weights[data.subject_of] @ data.counts, settings.criterion
    evidence = Evidence(
        # A density in the user's units is the standardised one over the product of the scales.
        state.log_likelihood - float(counts @ log_scales),
        estimate.information_and_count[1],
        max(round(data.weights[data.seen_subjects].sum()), 1),
        max(round(counts.sum()), 1),
        state.responsibilities[data.first_curves[data.seen_subjects]],
    )
    score = call(criterion, "score", evidence)
    return {
        "n_clusters": state.n_clusters,
        "log_likelihood": evidence.log_likelihood,
        "n_parameters": evidence.n_parameters,
        "criterion": criterion.name,
        "score": None if score is None else float(finite(criterion, "score", score, ())),
        "converged": estimate.converged,
        "outlier_clusters": count_outlier_clusters(estimate.likelihood, state),
        "selected": False,
    }


def start_rows(problem: Problem, estimate: Estimate) -> Iterator[Row]:
    """Yield a row of the table of starts for each run, with objectives in the user's units."""
    data, winner = problem.data, estimate.runs[estimate.winner]
    binned_counts = binned(estimate.likelihood).data.counts  # all runs but the last are on bins
    for start, run in enumerate(estimate.runs):
        labels = run.state.labels
        curves = estimate.subsample if len(labels) < len(data) else slice(None)
        counts = (data.counts if run is winner else binned_counts)[curves]
        shift = -float(data.weights[data.subject_of[curves]] @ counts @ problem.log_scales)
        yield {
            "n_clusters": run.state.n_clusters,
            "start": start,
            "origin": run.origin,
            "n_subjects": len(np.unique(data.subject_of[curves])),
            "objective": run.trace[-1] + shift,
            "iterations": len(run.trace),
            "converged": run.converged,
            "stop": run.stop,
            "best": run is winner,
            "agreement": adjusted_rand_index(estimate.state.labels[curves], labels),
            "trace": [value + shift for value in run.trace],
            "repairs": run.repairs,
        }
