"""Finds the changes to a logit's coefficients that the subjects' labels do not resist.

Coefficients B (1 + p, K) can grow without end along a direction in which no margin
x_i·(b_own − b_k) is negative and some are positive (Albert and Anderson's separation). The
margins that stay at zero in every such direction are all that pins the coefficients down.
"""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from srcframe._arrays import Bools, Floats, Ints
from srcframe._errors import FitError, listing
from srcframe._selection.fit import Fit
from srcframe.seams._guard import coefficients_from

# Above the solver's own tolerance, for standardised covariates and coefficients up to 1.
_LEAST_MARGIN = 1e-6


def separation_warnings(fit: Fit) -> list[str]:
    cohort, parameters = fit.sample.data.cohort, fit.state.parameters.allocation
    n_clusters = fit.state.n_clusters
    found = coefficients_from(fit.model.allocation, parameters, cohort, n_clusters)
    if found is None or len(found.log_odds) == 1:
        return []
    separated = separated_in_fit(fit, found.log_odds)
    if not separated.any():
        return []
    return [
        f"{separation_cause(fit, separated)}, so the data set no bound on some effects. Read only "
        "their signs; the table of effects marks them. Use fewer covariates, or merge rare levels."
    ]


def design_of(fit: Fit) -> Floats:
    covariates = fit.sample.data.cohort.covariates
    return np.column_stack([np.ones(len(covariates)), covariates])


def separated_in_fit(fit: Fit, log_odds: Floats) -> Bools:
    design, labels = design_of(fit), fit.memberships.argmax(axis=1)
    rivals = rival_pairs(labels, log_odds.shape[1])
    # Where separation is complete the fitted coefficients mostly show it, and spare the search.
    if np.all(_margins(design @ log_odds, labels)[rivals] > _LEAST_MARGIN):
        return rivals
    return separated_pairs(design, labels, log_odds.shape[1])


def separation_cause(fit: Fit, separated: Bools) -> str:
    """A clause that names the covariates behind the pairs that are `separated`."""
    encoding, design = fit.transform.encoding, design_of(fit)
    names, explained, first = [], np.zeros_like(separated), 1
    for name, levels in zip(encoding.names, encoding.levels, strict=True):
        last = first + (1 if levels is None else len(levels) - 1)
        own = design[:, [0, *range(first, last)]]
        alone = separated
        if own.shape != design.shape:
            alone = separated_pairs(own, fit.memberships.argmax(axis=1), separated.shape[1])
        if alone.any():
            names.append(name)
        explained, first = explained | alone, last
    if not names:
        return "A combination of the covariates separates clusters"
    more = ", as does a combination of covariates" if (separated & ~explained).any() else ""
    if len(names) > 1:
        return f"Each of the covariates {listing(names)} separates clusters{more}"
    return f"The covariate {listing(names)} separates clusters{more}"


def rival_pairs(labels: Ints, n_clusters: int) -> Bools:
    """(N, K): each subject with every cluster but its own, unless that cluster is empty."""
    return (labels[:, None] != np.arange(n_clusters)) & np.isin(np.arange(n_clusters), labels)


def separated_pairs(design: Floats, labels: Ints, n_clusters: int) -> Bools:
    """(N, K): where the covariates can rule cluster k out for subject i, at no cost to others."""
    rivals = rival_pairs(labels, n_clusters)
    tied = rivals.copy()
    # A margin once positive can be kept so by adding enough of its direction, and is left aside.
    while tied.any() and (positive := _widest_margins(design, labels, tied) > _LEAST_MARGIN).any():
        tied &= ~positive
    return rivals & ~tied


def margin_rows(design: Floats, labels: Ints, pairs: Bools) -> csr_array:
    """The matrix that takes flat coefficients, cluster by cluster, to the margins of `pairs`."""
    (subject, rival), width = np.nonzero(pairs), design.shape[1]
    columns = np.column_stack([labels[subject], rival])[:, :, None] * width + np.arange(width)
    entries = np.hstack([design[subject], -design[subject]])
    return csr_array(
        (entries.ravel(), columns.ravel(), 2 * width * np.arange(len(subject) + 1)),
        shape=(len(subject), pairs.shape[1] * width),
    )


def _margins(scores: Floats, labels: Ints) -> Floats:
    return np.take_along_axis(scores, labels[:, None], axis=1) - scores


def _widest_margins(design: Floats, labels: Ints, pairs: Bools) -> Floats:
    """The margins (N, K) of `pairs` with the greatest sum and none negative; zero elsewhere.

    Few constraints bind, so the linear programme takes them in only as they are broken.
    """
    weights = np.eye(pairs.shape[1])[labels] * pairs.sum(axis=1, keepdims=True) - pairs
    gains = (weights.T @ design).ravel() / pairs.sum()
    direction, held = np.sign(gains), np.zeros_like(pairs)
    while True:
        margins = _margins(design @ direction.reshape(pairs.shape[1], -1).T, labels) * pairs
        broken = np.flatnonzero((margins < -_LEAST_MARGIN / 10) & ~held)
        if not len(broken):
            return margins
        if pairs.sum() <= 200:  # each call of the solver costs more than these rows
            held = pairs
        else:
            # The worst of each two clusters in turn, as one pair's worst are much alike.
            subject, rival = np.divmod(broken, pairs.shape[1])
            group = labels[subject] * pairs.shape[1] + rival
            order = np.lexsort((margins.flat[broken], group))
            rank = np.arange(len(order)) - np.searchsorted(group[order], group[order])
            held.flat[broken[order[np.argsort(rank, kind="stable")[: 2 * len(gains)]]]] = True
        rows = margin_rows(design, labels, held)
        result = linprog(-gains, -rows, np.zeros(rows.shape[0]), bounds=(-1, 1))
        if not result.success:
            raise FitError(
                f"The check for separation failed ({result.message}). Use fewer covariates."
            )
        direction = result.x
