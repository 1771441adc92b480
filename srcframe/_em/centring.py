"""Moves each cluster's mean warp and mean scores into its template.

The curves fit as well as before, and the warps cost less. EM alone gets there only by many small
steps, and until then clusters that differ in timing look alike.
"""

from dataclasses import replace

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe._em.e_step import update_warp_modes
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Alignment, Parameters, State

# Warps compose only roughly. More loss than this, per subject, means that the alignment broke.
_MOST_LOSS = 1.0


def centred(likelihood: Likelihood, state: State) -> State:
    """Centre the scores, and the warps of each cluster that loses little by it.

    Afterwards a subject's density is up to date in its own cluster only.
    """
    if likelihood.model.shared_template:
        return state
    members = state.labels[:, None] == np.arange(state.n_clusters)
    if state.alignment.scores.size:
        state = centre_scores(likelihood, state, members)
    if not likelihood.model.n_warp_parameters:
        return state
    old, (parameters, alignment) = state.alignment, _move_means(likelihood, state)
    new = update_warp_modes(likelihood, parameters, alignment, 2, members)
    losses = np.subtract(old.log_density, new.log_density, np.zeros(members.shape), where=members)
    accepted = np.sum(members * (losses - _MOST_LOSS), axis=0) < 0
    templates = np.where(accepted[:, None, None], parameters.templates, state.parameters.templates)
    return replace(
        state,
        parameters=parameters.replace(templates=templates),
        alignment=old.merged(new, np.broadcast_to(accepted, members.shape)),
    )


def centre_scores(likelihood: Likelihood, state: State, members: Bools) -> State:
    """Add each cluster's mean linear effect to its template."""
    old, scores, weights = state.parameters, state.alignment.scores, state.responsibilities
    means = (
        np.einsum("nk,nkl->kl", weights, scores) / np.maximum(weights.sum(axis=0), 1e-6)[:, None]
    )
    prior = latent_prior(likelihood.model, old)
    means -= _mean_terms(likelihood, state) @ prior.effects[:, : prior.n_scores]
    loadings = prior.loadings
    parameters = old.replace(templates=old.templates + np.einsum("kl,klaq->kaq", means, loadings))
    alignment = replace(state.alignment, scores=scores - means)
    alignment = update_warp_modes(likelihood, parameters, alignment, 0, members)
    return replace(state, parameters=parameters, alignment=alignment)


def _mean_terms(likelihood: Likelihood, state: State) -> Floats:
    """The mean of each cluster's covariates (K, e). Their effects stay out of its template."""
    weights = state.responsibilities
    return weights.T @ likelihood.data.terms / np.maximum(weights.sum(axis=0), 1e-6)[:, None]


def _move_means(likelihood: Likelihood, state: State) -> tuple[Parameters, Alignment]:
    """Compose each template with its mean warp, and subtract that warp from the subjects'."""
    model, warps, basis = likelihood.model, state.alignment.warps, likelihood.model.basis
    means = model.mean_warps(state) - _mean_terms(likelihood, state) @ state.parameters.warp_effects
    means = model.advance(np.zeros_like(means), means)
    grid, projection = basis.projection
    # A warp is defined on the domain only; beyond it, the nearer end's displacement holds.
    inside = model.domain.nearest(grid)
    times = model.warped_grid(means, inside) + grid - inside
    moved = [basis.evaluate(*each) for each in zip(state.parameters.templates, times, strict=True)]
    flat = (warps - means).reshape(-1, model.m)
    rest = model.advance(np.zeros_like(flat), flat).reshape(warps.shape)
    templates = (projection @ moved).transpose(0, 2, 1)
    return state.parameters.replace(templates=templates), replace(state.alignment, warps=rest)
