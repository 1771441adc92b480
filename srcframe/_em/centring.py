"""Moves each cluster's mean warp into its template.

The curves fit as well as before, and the warps cost less. EM alone gets there only by many small
steps, and until then clusters that differ in timing look alike.
"""

from dataclasses import replace

import numpy as np

from srcframe._em.steps import Steps
from srcframe._mixture.model import Alignment, Model, Parameters, State
from srcframe._mixture.registration import advance

# Warps compose only roughly. More loss than this, per subject, means that the alignment broke.
_MOST_LOSS = 1.0


def centred(steps: Steps, state: State) -> State:
    """For the clusters that bear it. Only the densities of their own members are up to date."""
    if steps.model.shared_template or not steps.model.m:
        return state
    own = state.labels[:, None] == np.arange(state.responsibilities.shape[1])
    old, (parameters, alignment) = state.alignment, _recentre(steps.model, state)
    new = steps.align(parameters, alignment, 2, own)
    borne = np.sum(own * (old.log_density - new.log_density - _MOST_LOSS), axis=0) < 0
    templates = np.where(borne[:, None, None], parameters.templates, state.parameters.templates)
    return replace(
        state,
        parameters=replace(parameters, templates=templates),
        alignment=old.but(new, np.broadcast_to(borne, own.shape)),
    )


def _recentre(model: Model, state: State) -> tuple[Parameters, Alignment]:
    shares, warps, basis = state.responsibilities, state.alignment.warps, model.basis
    means = np.einsum("nk,nkm->km", shares, warps) / np.maximum(shares.sum(axis=0), 1e-6)[:, None]
    means = advance(model, np.zeros_like(means), means)
    grid, projection = basis.projection
    # A warp is defined on the clock only; beyond it, the nearer end's displacement holds.
    inside = np.clip(grid, 0, 1)
    times = model.warped_grid(means, inside) + grid - inside
    moved = [basis.evaluate(*each) for each in zip(state.parameters.templates, times, strict=True)]
    flat = (warps - means).reshape(-1, model.m)
    rest = advance(model, np.zeros_like(flat), flat).reshape(warps.shape)
    templates = (projection @ moved).transpose(0, 2, 1)
    return replace(state.parameters, templates=templates), replace(state.alignment, warps=rest)
