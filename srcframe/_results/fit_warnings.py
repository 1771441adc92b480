"""What a user should be told about a finished fit."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from srcframe._arrays import Bools
from srcframe._errors import SrcframeWarning, listing
from srcframe._inference.effects.notes import notes_on_effects
from srcframe._inference.effects.separation import design_of, separation_warnings
from srcframe._results.alignment_warnings import alignment_warnings
from srcframe._results.variation import FittedCurves
from srcframe._selection.fit import Fit, Row
from srcframe.seams._guard import coefficients_from

_LEAST_SIZE = 3
_LEAST_STABILITY = 0.7
_LEAST_AGREEMENT = 0.5
_MOST_GAIN_ERROR = 0.15


def fit_warnings(fit: Fit) -> list[str]:
    return [
        *_unfinished(fit),
        *_thin_clusters(fit),
        *_unstable(fit),
        *alignment_warnings(fit),
        *_unbounded_effects(fit.deciding),
    ]


def outlier_warning(memberships: pd.DataFrame) -> str | None:
    """Name the new subjects that are outliers, if there are any."""
    if not len(far := memberships[memberships["outlier"]].sort_values("misfit", ascending=False)):
        return None
    return (
        f"{len(far):,} of {len(memberships):,} subjects are far from every cluster, so their "
        f"probabilities mean little: {listing(far['subject'].tolist())}. Check their units and "
        "times; `memberships()` gives each one's `misfit`."
    )


def warn_of_unseen(labels: Iterable[Hashable], classes: Sequence[Hashable]) -> None:
    if unseen := [label for label in dict.fromkeys(labels) if label not in classes]:
        warnings.warn(
            f"The class {listing(unseen)} was not seen in training, so its subjects count as "
            f"wrong. The classes are {listing(classes)}; to learn it, fit with examples.",
            SrcframeWarning,
            stacklevel=3,
        )


def warn_of_shrunken_templates(fit: Fit) -> None:
    """Warn of a stored fit whose templates evaded their penalty by shrinking, as gains grew."""
    if not fit.is_of_earlier_format:
        return
    seen, curves = fit.sample.data.seen, FittedCurves(fit.model, fit.sample, fit.state)
    gains, labels = (
        curves.own_scores()[0][np.argsort(fit.sample.place)][seen],
        fit.state.labels[seen],
    )
    worst = max((gains[labels == k].mean() for k in np.unique(labels)), key=lambda g: abs(g - 1))
    if abs(worst - 1) > _MOST_GAIN_ERROR:
        warnings.warn(
            "This model was fitted by an earlier release, and a cluster's mean gain is "
            f"{worst:.2f} where it should be 1. So its template has the wrong height. The model "
            "keeps its numbers. To correct them, fit it again with the arguments that you first "
            "gave.",
            SrcframeWarning,
            stacklevel=3,
        )


def _unfinished(fit: Fit) -> list[str]:
    counts = [row["n_clusters"] for row in fit.selection if not row["converged"]]
    if not counts:
        return []
    return [
        f"EM did not converge in {fit.settings.max_iter} iterations with {listing(counts)} "
        "clusters. Raise `max_iter`."
    ]


def _thin_clusters(fit: Fit) -> Iterator[str]:
    sizes = np.bincount(
        fit.memberships.argmax(axis=1)[fit.sample.data.seen_subjects],
        minlength=fit.best["n_clusters"],
    )
    if not sizes.all():
        yield (
            f"Cluster {_which(sizes == 0)} stayed empty: the data do not fill {len(sizes)} "
            "clusters. Ask for fewer, or give `n_clusters` a list to choose from."
        )
    is_unnamed = np.arange(len(sizes)) >= len(fit.classes)
    if len(sizes) > 1 and (tiny := is_unnamed & (sizes > 0) & (sizes < _LEAST_SIZE)).any():
        yield (
            f"Cluster {_which(tiny)} has fewer than {_LEAST_SIZE} subjects, so its template shows "
            "them and no group. Check whether they are outliers, or ask for fewer clusters."
        )


def _unbounded_effects(fit: Fit) -> list[str]:
    """Warn of separation by the causes that the table of effects names, so that both advise alike.

    A cluster of very few subjects is separated by almost any covariate, and is the deeper cause.
    """
    if not (separation := separation_warnings(fit)):
        return []
    allocation, cohort = fit.state.parameters.allocation, fit.sample.data.cohort
    found = coefficients_from(fit.model.allocation, allocation, cohort, fit.state.n_clusters)
    assert found is not None
    design = design_of(fit)
    table = notes_on_effects(fit, found.log_odds, design, np.eye(design.shape[1]), 0)
    notes = [note for note in dict.fromkeys(map(str, table[1:, 1:].flat)) if note]
    # Collinear covariates have a warning of their own.
    small = [note for note in notes if note.startswith("Cluster ")]
    told = [f"Some of the covariates' effects have no interval: {note}" for note in small]
    return told if small and small == notes else separation + told


def start_agreement(fit: Fit) -> float | None:
    """The mean adjusted Rand index between the starts' partitions and the final one.

    The best start is left out, since the final partition came from it.
    """
    others = _rivals(fit)
    return float(np.mean([row["agreement"] for row in others])) if others else None


def _rivals(fit: Fit) -> list[Row]:
    rows = [row for row in fit.starts if row["n_clusters"] == fit.best["n_clusters"]]
    is_searched = fit.best["n_clusters"] > 1 and rows[0]["origin"] not in (
        "given",
        "labels",
        "partition",
    )
    started = rows[: fit.settings.n_starts] if is_searched else []
    return sorted(started, key=lambda row: row["objective"])[:-1]


def _unstable(fit: Fit) -> Iterator[str]:
    if fit.stability is not None:
        if (shaky := fit.stability.clusters < _LEAST_STABILITY).any():
            yield (
                f"Cluster {_which(shaky)} is unstable: fits to subsamples recover it with a mean "
                f"Jaccard index below {_LEAST_STABILITY}. Do not read it as a group, however "
                "certain its probabilities look; try fewer clusters."
            )
    elif fit.route in ("views", "labels"):  # its probabilities show the doubt
        return
    elif len(rivals := _rivals(fit)) > 1 and max(r["agreement"] for r in rivals) < _LEAST_AGREEMENT:
        yield (
            "No other start came near the best start's partition, so it may be arbitrary, "
            "however certain its probabilities look. Raise `n_starts`, and set `n_resamples: "
            "30` to measure its stability."
        )


def _which(marked: Bools) -> str:
    return listing(np.flatnonzero(marked).tolist())
