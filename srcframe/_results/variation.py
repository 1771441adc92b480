"""The subjects' departures from their templates, curve by curve and as parts of the variance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcframe._arrays import Floats, Ints, owners_of
from srcframe._em.components import GAIN_AND_OFFSET, MODES
from srcframe._mixture.latent import LatentPrior, expected_warps, latent_prior
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import State
from srcframe._prepare.transform import Sample


@dataclass(frozen=True, eq=False)
class FittedCurves:
    """The model's mean curves at the observed times: standardised, and in the user's order."""

    model: Model
    sample: Sample
    state: State

    def warped(self, warps: Floats) -> Floats:
        """The observed times under a warp for each curve (N, m), or under one for all (m,)."""
        warps = np.broadcast_to(warps, (len(self.sample.curves), self.model.m)).copy()
        return self.model.warped(warps, self.times, self.sample.curves.offsets)

    def own_times(self, cluster: int) -> Floats:
        """The observed times under each curve's own warp in this cluster."""
        return self.warped(self.state.alignment.warps[self.sample.place, cluster])

    def template(self, cluster: int, times: Floats) -> Floats:
        """The cluster's template at any times, (T, D)."""
        coefficients = self.state.parameters.templates[self.model.template_of(cluster)]
        return self.model.basis.evaluate(coefficients, times)

    def departures(self, cluster: int, times: Floats, component: object = None) -> Floats:
        """What one component's scores, or all, add to the template at `own_times`: (T, D)."""
        prior, total = self._prior, np.zeros((len(times), self.sample.data.values.shape[1]))
        chosen = slice(None) if component is None else prior.columns.get(component, slice(0))
        scores = self.state.alignment.scores[self.sample.place, cluster, chosen]
        loadings = prior.loadings[self.model.template_of(cluster), chosen]
        for column, loading in zip(scores.T, loadings, strict=True):
            total += column[self.curve_of_row, None] * self.model.basis.evaluate(loading, times)
        return total

    def expected(self, cluster: int) -> Floats:
        """The cluster's curve (T, D) for each curve's covariates, at the observed times."""
        prior, terms = self._prior, self.sample.data.terms[self.sample.place]
        times = self.warped(expected_warps(self.model, self.state.parameters, terms)[:, cluster])
        loadings = prior.loadings[self.model.template_of(cluster)]
        effects = np.tensordot(prior.effects[:, : prior.n_scores], loadings, 1)
        added = terms[self.curve_of_row, :, None] * self.model.basis.evaluate(effects, times)
        return self.template(cluster, times) + added.sum(axis=1)

    def own_scores(self) -> tuple[Floats, Floats, Floats]:
        """In its own cluster, each curve's gain (N,), offsets (N, D) and mode scores (N, M)."""
        prior, place = self._prior, self.sample.place
        labels = self.state.labels[place]
        scores = self.state.alignment.scores[place, labels]
        is_offset = np.zeros(prior.n_scores, dtype=bool)
        is_offset[prior.columns.get(GAIN_AND_OFFSET, slice(0))] = True
        is_offset &= prior.scales_template == 0
        offsets = scores[:, is_offset] @ prior.loadings[0, is_offset, :, 0]
        turns = principal_modes(self.state.parameters.modes)[0][self.model.template_of(labels)]
        modes = np.einsum("nlm,nl->nm", turns, scores[:, prior.columns.get(MODES, slice(0))])
        return prior.gains(scores), offsets, modes

    @cached_property
    def times(self) -> Floats:
        return self.sample.time_scaling.times(self.sample.curves)

    @cached_property
    def curve_of_row(self) -> Ints:
        return owners_of(self.sample.curves.offsets)

    @property
    def _prior(self) -> LatentPrior:
        return latent_prior(self.model, self.state.parameters)


def principal_modes(modes: Floats) -> tuple[Floats, Floats]:
    """Rotate each template's modes to be orthogonal, the largest first and with a positive peak.

    Returns the rotations (G, M, M) and the rotated modes. The model is the same under any rotation.
    """
    n_templates, count, n_coordinates, q = modes.shape
    flat = modes.reshape(n_templates, count, n_coordinates * q)
    turns = np.linalg.eigh(flat @ flat.mT)[1][:, :, ::-1]
    turned = turns.mT @ flat
    peaks = np.take_along_axis(turned, np.abs(turned).argmax(axis=2)[..., None], 2)
    turns = turns * np.where(peaks < 0, -1.0, 1.0).mT
    return turns, (turns.mT @ flat).reshape(modes.shape)
