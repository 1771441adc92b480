"""Why an effect can have no standard error."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from srcframe._arrays import Bools, Floats
from srcframe._inference.effects.separation import (
    margin_rows,
    rival_pairs,
    separated_in_fit,
    separation_cause,
)
from srcframe._mixture.likelihood import Likelihood
from srcframe._selection.fit import Fit
from srcframe.seams import Coefficients

_LEAST_SIZE = 5

NOT_A_MAXIMUM = (
    "The likelihood has no clear maximum here, as when clusters overlap too much to be told "
    "apart. Lower `tol`, or fit fewer clusters or knots."
)
MOSTLY_RIDGE = (
    "The ridge says more of this effect than the data do. Lower `ridge`, or leave out covariates "
    "that nearly repeat others or nearly separate clusters."
)


def note_on_fit(fit: Fit, found: Coefficients, design: Floats) -> str:
    """What stands against every standard error, if anything."""
    if found.caveat:
        return found.caveat
    if fit.sample.data.cohort.weights is not None:
        return (
            "The errors depend on whether the weights are counts or sampling weights. Give "
            "`n_bootstrap` to `effects`, which resamples the subjects with their weights."
        )
    if fit.model.hard:
        return (
            "Hard assignment treats memberships as certain, which biases the effects and hides "
            "their uncertainty. Fit with `assignment: soft`."
        )
    if not fit.best["converged"]:
        return "EM did not converge. Raise `max_iter`."
    state = fit.state
    prior = Likelihood(fit.model, fit.sample.data).log_prior(
        state.parameters, fit.sample.data.sum_by_subject(state.alignment.log_density)
    )
    if np.abs(softmax(design @ found.log_odds, axis=1) - np.exp(prior)).max() > 1e-6:
        return (
            f"The allocation {fit.model.allocation.name!r} reports coefficients that do not give "
            "its weights. Report this to its authors."
        )
    return ""


def notes_on_effects(
    fit: Fit, log_odds: Floats, design: Floats, terms: Floats, reference: int
) -> NDArray[np.object_]:
    """For each cluster and term. A row of `terms` combines the standardised coefficients."""
    responsibilities, labels, width = (
        fit.memberships,
        fit.memberships.argmax(axis=1),
        design.shape[1],
    )
    n_clusters = responsibilities.shape[1]
    notes = np.full((n_clusters, width), "", dtype=object)
    # Later notes replace earlier ones, as they name the deeper cause.
    if width > 1 and (separated := separated_in_fit(fit, log_odds)).any():
        rows = margin_rows(design, labels, rival_pairs(labels, n_clusters) & ~separated)
        contrasts = np.kron(np.eye(n_clusters) - np.eye(n_clusters)[reference], terms)
        notes[_undetermined(contrasts, (rows.T @ rows).toarray()).reshape(notes.shape)] = (
            f"{separation_cause(fit, separated)}, so the data set no bound on this effect. Use "
            "fewer covariates, or merge rare levels."
        )
    notes[:, _undetermined(terms, design.T @ design)] = (
        "Covariates are collinear or constant, so this effect cannot be told from another. "
        "Leave one out."
    )
    sizes, counts = responsibilities.sum(axis=0), np.bincount(labels, minlength=n_clusters)
    for k in sorted(range(n_clusters), key=lambda k: k == reference):
        # Rounded, so that five all but certain members are five.
        if not counts[k] or round(sizes[k]) < _LEAST_SIZE:
            fault = f"has fewer than {_LEAST_SIZE} subjects" if counts[k] else "is empty"
            remedy = "Choose another `reference`" if k == reference else "Fit fewer clusters"
            notes[slice(None) if k == reference else k] = f"Cluster {k} {fault}. {remedy}."
    return notes


def _undetermined(combinations: Floats, gram: Floats) -> Bools:
    """Which rows change along a direction in which the Gram matrix is zero."""
    spreads, axes = np.linalg.eigh(gram)
    free = axes[:, spreads <= 1e-10 * spreads[-1]]
    return np.linalg.norm(combinations @ free, axis=1) > 1e-4 * np.linalg.norm(combinations, axis=1)
