"""Chooses the number of clusters, and keeps the record of every search."""

from collections.abc import Iterator

import numpy as np

from srcframe._arrays import Floats
from srcframe._errors import InputError
from srcframe._numerics.agreement import adjusted_rand_index
from srcframe._prepare.data import Data
from srcframe._search.search import SearchResult
from srcframe._selection.fit import Row
from srcframe.seams import Criterion, Evidence
from srcframe.seams._guard import call, finite


def select(
    criterion: Criterion, results: list[SearchResult], data: Data, log_scales: Floats
) -> tuple[SearchResult, list[Row]]:
    """The result with the lowest score, and a row of the selection table for every result.

    One that spends a cluster on outliers is passed over if another does not.
    """
    rows = [selection_row(criterion, data, result, log_scales) for result in results]
    scores = [np.inf if row["score"] is None else row["score"] for row in rows]
    require_scores(rows)
    # Nothing stops a spare cluster from taking an outlier, and every criterion rewards that.
    is_sound = np.isfinite(scores) & [not row["outlier_clusters"] for row in rows]
    best = int(np.argmin(np.where(is_sound, scores, np.inf) if is_sound.any() else scores))
    rows[best]["selected"] = True
    return results[best], rows


def require_scores(rows: list[Row]) -> None:
    if len(rows) > 1 and all(row["score"] is None for row in rows):
        raise InputError(
            f"The criterion {rows[0]['criterion']!r} is undefined for every number of clusters "
            "tried, as when parameters outnumber the sample. Choose another, such as `bic`."
        )


def selection_row(
    criterion: Criterion, data: Data, result: SearchResult, log_scales: Floats
) -> Row:
    state, counts = result.state, data.weights[data.subject_of] @ data.counts
    evidence = Evidence(
        # A density in the user's units is the standardised one over the product of the scales.
        state.log_likelihood - float(counts @ log_scales),
        result.n_parameters,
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
        "converged": result.runs[result.winner].converged,
        "outlier_clusters": result.outlier_clusters,
        "selected": False,
    }


def start_rows(result: SearchResult, data: Data, log_scales: Floats) -> Iterator[Row]:
    """Yield a row of the table of starts for each run, with objectives in the user's units."""
    for start, run in enumerate(result.runs):
        labels = run.state.labels
        subjects = result.subsample if len(labels) < len(data) else slice(None)
        binned = None if start == result.winner else result.binned_counts
        counts = (data.counts if binned is None else binned)[subjects]
        shift = -float(data.weights[data.subject_of[subjects]] @ counts @ log_scales)
        yield {
            "n_clusters": run.state.n_clusters,
            "start": start,
            "origin": run.origin,
            "n_subjects": len(np.unique(data.subject_of[subjects])),
            "objective": run.trace[-1] + shift,
            "iterations": len(run.trace),
            "converged": run.converged,
            "stop": run.stop,
            "best": start == result.winner,
            "agreement": adjusted_rand_index(result.state.labels[subjects], labels),
            "trace": [value + shift for value in run.trace],
            "repairs": run.repairs,
        }
