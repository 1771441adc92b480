"""Moves each cluster's mean warp into its template.

The curves fit as well as before, and the warps cost less. EM alone gets there only by many small
steps, and until then clusters that differ in timing look alike.
"""

from dataclasses import replace

import numpy as np

from srcframe._em.e_step import update_warp_modes
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Alignment, Parameters, State

# Warps compose only roughly. More loss than this, per subject, means that the alignment broke.
_MOST_LOSS = 1.0


def centred(likelihood: Likelihood, state: State) -> State:
    """Centre the warps of each cluster that loses little by it.

    Afterwards a subject's density is up to date in its own cluster only.
    """
    if likelihood.model.shared_template or not likelihood.model.m:
        return state
    members = state.labels[:, None] == np.arange(state.n_clusters)
    old, (parameters, alignment) = state.alignment, _move_means(likelihood.model, state)
    new = update_warp_modes(likelihood, parameters, alignment, 2, members)
    accepted = np.sum(members * (old.log_density - new.log_density - _MOST_LOSS), axis=0) < 0
    templates = np.where(accepted[:, None, None], parameters.templates, state.parameters.templates)
    return replace(
        state,
        parameters=parameters.replace(templates=templates),
        alignment=old.merged(new, np.broadcast_to(accepted, members.shape)),
    )


def _move_means(model: Model, state: State) -> tuple[Parameters, Alignment]:
    """Compose each template with its mean warp, and subtract that warp from the subjects'."""
    warps, basis = state.alignment.warps, model.basis
    means = model.advance(np.zeros_like(state.mean_warps), state.mean_warps)
    grid, projection = basis.projection
    # A warp is defined on the domain only; beyond it, the nearer end's displacement holds.
    inside = model.domain.nearest(grid)
    times = model.warped_grid(means, inside) + grid - inside
    moved = [basis.evaluate(*each) for each in zip(state.parameters.templates, times, strict=True)]
    flat = (warps - means).reshape(-1, model.m)
    rest = model.advance(np.zeros_like(flat), flat).reshape(warps.shape)
    templates = (projection @ moved).transpose(0, 2, 1)
    return state.parameters.replace(templates=templates), replace(state.alignment, warps=rest)
