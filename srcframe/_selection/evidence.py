"""Decides whether the likelihood alone places the subjects, and says so in words."""

import numpy as np

from srcframe._em.e_step import squared_mahalanobis
from srcframe._errors import InputError
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._selection.residuals import look_like_noise
from srcframe._settings.settings import Settings
from srcframe._views.consensus import Consensus
from srcframe.seams import View
from srcframe.seams._registry import resolve

USUAL_VIEWS = [
    {"name": "elastic"},
    {"name": "elastic", "derivative": True},
    {"name": "convolution"},
    {"name": "convolution", "derivative": True},
    {"name": "correlation"},
    {"name": "pointwise"},
    {"name": "pointwise", "aligned": True, "whiten": True},
]
_LEAST_SUBJECTS = 20
_LEAST_PER_CLUSTER = 3
# The subjects nearest to a boundary, as a fraction of all.
_CLOSEST = 0.1
_EVEN_MARGIN = 0.6
_WIDE_MARGIN = 3.0
_LEAST_MARGIN = 0.75

BY_LIKELIHOOD = "The model's likelihood decided the clusters"
CLEARLY_APART = f"{BY_LIKELIHOOD}, since under it they lie clearly apart."
BY_VIEWS = "The clusters were decided by comparing each curve with its nearest, in several ways"


def consensus_for(
    settings: Settings, likelihood: Likelihood, most: int
) -> tuple[Consensus | None, str]:
    """The views that may speak for up to `most` clusters, if any; and who decides, in words."""
    views, model = settings.views, likelihood.model
    if most == 1:
        return None, "One cluster holds all subjects."
    if views == "none":
        return None, f"{BY_LIKELIHOOD}, as `views: none` asks."
    if views == "auto":
        keeps_timing = model.shared_template or not model.m
        objections = {
            "`variation: none` asks for the model of Zeng, Shi and Kim": not model.is_extended,
            "`periodic` curves have no common start for other comparisons": bool(settings.periodic),
            "other comparisons would ignore timing, which this model keeps": keeps_timing,
            "`assignment` is hard": model.hard,
            "the fit was given its `start`": likelihood.data.start is not None,
        }
        if reason := next((text for text, holds in objections.items() if holds), None):
            return None, f"{BY_LIKELIHOOD}, since {reason}."
    listed = settings.listed_views or [resolve(View, each) for each in USUAL_VIEWS]
    consensus = Consensus(listed, likelihood, settings.random_state, most)
    if views == "auto":
        if consensus.n_subjects < max(_LEAST_SUBJECTS, _LEAST_PER_CLUSTER * most):
            return (
                None,
                f"{BY_LIKELIHOOD}, since there are too few whole curves for other comparisons.",
            )
        return consensus, f"{BY_VIEWS}, since the model is only roughly true of these curves."
    if consensus.n_subjects <= most:
        raise InputError(
            f"The views need more than {most} subjects with distinct curves that are whole, and "
            f"there are {consensus.n_subjects}. Ask for fewer clusters, or set `views: none`."
        )
    return consensus, f"{BY_VIEWS}, as `views` asks."


def why_likelihood_suffices(likelihood: Likelihood, state: State) -> str | None:
    """Say why this fit needs no views, or return None if it does."""
    if (held := likelihood.data.held) is not None:
        agree = state.alignment.log_density.argmax(axis=1) == held
        if agree[held >= 0].mean() < 1 - _CLOSEST:
            return None
    # The automatic noise floor is 0 only if the pilot fit's misfits were χ².
    if not likelihood.model.noise_floor.any() and look_like_noise(likelihood, state):
        return f"{BY_LIKELIHOOD}, since no check found the model wrong for these curves."
    return CLEARLY_APART if lie_clearly_apart(likelihood, state) else None


def lie_clearly_apart(likelihood: Likelihood, state: State) -> bool:
    """Whether hardly any subject is near a boundary. A cut through a continuum has many there.

    A subject's margin is twice its cluster's lead in log density, over its squared distance from
    that cluster: at 3, the next cluster is twice as far. The margins must be even, or all wide.
    Less will do if the residuals look like noise, which is all that is asked of one cluster.
    """
    if state.n_clusters == 1:
        return look_like_noise(likelihood, state)
    data = likelihood.data
    second, best = np.sort(data.sum_by_subject(state.alignment.log_density)).T[-2:]
    squares = data.sum_by_subject(squared_mahalanobis(likelihood, state))
    margins = (2 * (best - second) / np.maximum(squares, 1e-12))[data.seen_subjects]
    labels = state.labels[data.first_curves[data.seen_subjects]]
    low, typical = np.quantile(margins, [_CLOSEST, 0.5])
    # Of many clusters, two that share a group hold too few subjects to show in `low`.
    weakest = min(np.median(margins[labels == k]) for k in np.unique(labels))
    if min(low, weakest) > _EVEN_MARGIN * typical or min(low, weakest / 2) > _WIDE_MARGIN:
        return True
    return min(low, weakest) > _LEAST_MARGIN and look_like_noise(likelihood, state)
