"""Short fits to a sample of a partition, which choose the start and the warp."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.components import WARP_PRIOR
from srcframe._em.e_step import e_step
from srcframe._em.initialisation import from_warps, staged_warps
from srcframe._em.loop import EMRun, run_em
from srcframe._em.misfit import Distances
from srcframe._fitting.models import likelihood_of
from srcframe._fitting.projection import nearest_warps
from srcframe._fitting.warps import warps_to_try
from srcframe._mixture.binning import binned
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._mixture.residuals import residuals_of
from srcframe._parallel.threads import in_threads
from srcframe._prepare.data import FINE_POINTS, Data
from srcframe._rules import LOOSE_TOLERANCE
from srcframe._settings.settings import Settings
from srcframe.seams import Warp

# The trials that only compare warps are shorter than the one that starts the fit.
_LENGTH = 4


@dataclass(frozen=True, eq=False)
class Trial:
    likelihood: Likelihood
    state: State

    @cached_property
    def dispersion(self) -> float:
        """The factor by which the likelihood overstates its evidence. It is 1 for a true model."""
        return Distances.of(self.likelihood, self.state).dispersion

    def qaic(self, dispersion: float) -> float:
        """Akaike's criterion for a quasi-likelihood, less the parameters that all trials share.

        The likelihood is penalised, or a rough template and warps that fit the noise would win.
        """
        count = WARP_PRIOR.n_parameters(self.likelihood, self.state, None)
        return 2 * count - 2 * self.state.objective / dispersion

    @property
    def unexplained(self) -> float:
        """The mean square of what the warped templates, with the scores, leave of the values."""
        state = self.state
        _, rest = residuals_of(self.likelihood, state.parameters, state.alignment, state.labels)
        return max(float(np.nanmean(rest**2)), 1e-300)

    @property
    def paths(self) -> Floats:
        """Each curve's warp on the fine grid, without any phase."""
        model, labels = self.likelihood.model, self.state.labels
        warps = self.state.alignment.warps[np.arange(len(labels)), labels]
        warps[:, model.n_warp_parameters :] = 0.0
        return model.warped_grid(warps, model.domain.grid(FINE_POINTS))


@dataclass(frozen=True, eq=False)
class Trials:
    settings: Settings
    data: Data
    labels: Ints
    n_clusters: int
    elastic_paths: Floats

    @property
    def members(self) -> Floats:
        return np.eye(self.n_clusters)[self.labels]

    def best_warp(self) -> Warp:
        """Make the warp stiffer while QAIC does not rise, and then see whether to fix its ends."""
        (first, with_fixed_ends), *stiffer = warps_to_try(self.settings.warp, self.data)
        if not stiffer and with_fixed_ends is None:
            return first
        best = flexible = self.from_both_starts(first, _LENGTH)

        def loss(trial: Trial) -> float:
            return trial.qaic(flexible.dispersion) - best.qaic(flexible.dispersion)

        for warp, fixed in stiffer:
            if loss(trial := self._from_trial(warp, best)) > 0:
                break
            best, with_fixed_ends = trial, fixed
        # The search's warp competes if it has correlations, which the default candidates lack.
        searched = self.settings.for_search().warp
        is_rival = bool(stiffer) and searched.covariance == "unstructured"
        if is_rival and loss(self._from_trial(searched, best)) <= 0:
            return searched
        if with_fixed_ends is not None:
            # Free ends can stand in for a curve's size, which the likelihood hardly sees, since it
            # attends to fine detail. So the plain residual counts too, as one value for each curve.
            trial = self._from_trial(with_fixed_ends, best)
            if loss(trial) + len(self.data) * np.log(trial.unexplained / best.unexplained) <= 0:
                return with_fixed_ends
        return best.likelihood.model.warp

    def from_both_starts(self, warp: Warp, length: int) -> Trial:
        """Start from the curves as they lie and from their paths or stages; keep the likelier."""
        likelihood = self._likelihood(warp)
        model, starts = likelihood.model, list[Floats | None]([None])
        # An elastic path has fixed ends, and so says nothing of a stage or of a free phase.
        if (warps := staged_warps(likelihood)) is not None:
            starts.append(warps)
        elif model.m and not model.domain.n_phases:
            starts.append(nearest_warps(model, self.data, self.elastic_paths, self.labels))

        def run(warps: Floats | None) -> State:
            return _iterated(likelihood, from_warps(likelihood, self.members, warps), length)

        states = in_threads(run, starts, self.data.threads)
        best, *others = sorted(states, key=lambda state: -state.objective)
        for other in [] if model.shared_template else others:
            best = _with_better_clusters(likelihood, best, other)
        return Trial(likelihood, best)

    def _from_trial(self, warp: Warp, trial: Trial) -> Trial:
        """Start from the warps, the phases and the variances of a trial with another warp."""
        likelihood, state = self._likelihood(warp), trial.state
        likelihood = replace(likelihood, tol=likelihood.tol * trial.dispersion)
        warps = nearest_warps(likelihood.model, self.data, trial.paths, self.labels)
        if likelihood.model.domain.n_phases:
            warps[:, -1] = state.alignment.warps[np.arange(len(warps)), state.labels, -1]
        start = from_warps(likelihood, self.members, warps, state.parameters)
        return Trial(likelihood, _iterated(likelihood, start, _LENGTH))

    def _likelihood(self, warp: Warp) -> Likelihood:
        settings = self.settings.model_copy(update={"warp": warp})
        return replace(binned(likelihood_of(settings, self.data)), tol=LOOSE_TOLERANCE)


def _iterated(likelihood: Likelihood, state: State, length: int) -> State:
    return run_em(likelihood, EMRun("trial", state), length).state


def _with_better_clusters(likelihood: Likelihood, state: State, other: State) -> State:
    """Take from the other state each cluster that gives its members a higher density."""
    own, labels = (np.arange(len(state.labels)), state.labels), state.labels
    gains = other.alignment.log_density[own] - state.alignment.log_density[own]
    if not (is_better := np.bincount(labels, gains, state.n_clusters) > 0).any():
        return state
    templates = state.parameters.templates.copy()
    templates[is_better] = other.parameters.templates[is_better]
    where = np.broadcast_to(is_better, state.responsibilities.shape)
    alignment = state.alignment.merged(other.alignment, where)
    return e_step(likelihood, state.parameters.replace(templates=templates), alignment)
