"""What a user should be told about a finished fit."""

import numpy as np

from srcframe._errors import listing
from srcframe._model.fit import Fit


def doubts(fit: Fit) -> list[str]:
    return [*_unfinished(fit), *_thin_clusters(fit), *_separation(fit)]


def _unfinished(fit: Fit) -> list[str]:
    counts = [row["n_clusters"] for row in fit.selection if not row["converged"]]
    if not counts:
        return []
    return [
        f"EM did not converge in {fit.settings.max_iter} iterations with {listing(counts)} "
        "clusters. Raise `max_iter`."
    ]


def _thin_clusters(fit: Fit) -> list[str]:
    sizes = np.bincount(fit.state.labels, minlength=fit.best["n_clusters"])
    if sizes.all():
        return []
    return [
        f"Cluster {listing(np.flatnonzero(sizes == 0).tolist())} stayed empty: the data do not "
        f"fill {len(sizes)} clusters. Ask for fewer, or give `n_clusters` a list to choose from."
    ]


def separating_terms(fit: Fit) -> list[str]:
    """The covariates that part some cluster from all others, but for ties at one value."""
    labels, found = fit.state.labels, []
    columns = fit.sample.data.cohort.covariates.T
    for term, column in zip(fit.intake.encoding.terms, columns, strict=True):
        splits = [(column[labels == k], column[labels != k]) for k in np.unique(labels)]
        if np.ptp(column) and any(
            len(rest) and (own.max() <= rest.min() or own.min() >= rest.max())
            for own, rest in splits
        ):
            found.append(term)
    return found


def _separation(fit: Fit) -> list[str]:
    if not (terms := separating_terms(fit)):
        return []
    return [
        f"The covariate {listing(terms)} separates a cluster from the others, so the data set no "
        "bound on its effect. Its coefficient is kept finite by a penalty: read only its sign."
    ]
