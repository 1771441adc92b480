"""The E-step and the M-step, as passes over the chunks."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe._em.components import residual_covariance as variances
from srcframe._em.components import templates, warp_prior
from srcframe._mixture.model import Alignment, Model, Parameters, State
from srcframe._mixture.registration import Registrar
from srcframe._mixture.warp_search import Coarse
from srcframe._mixture.whitening import whitener
from srcframe._prepare.data import Chunk, Data
from srcframe.seams._guard import array_from, log_prior_from

# Pairs with less responsibility than this add nothing of note to an M-step.
_LEAST_SHARE = 1e-4
_BATCH_POINTS = 100_000
_SAME_BASIN = 0.5


class Sums(NamedTuple):
    """All that an M-step needs of the curves."""

    information: Floats  # (templates, Dq, Dq)
    score: Floats  # (templates, Dq)
    subject_scores: Floats  # (N, Dq): each subject's part in `score`
    variance: variances.VarianceSums
    warp: warp_prior.WarpSums


def leading(scores: Floats, count: int) -> Bools:
    """Marks the `count` highest in each row."""
    return scores >= np.sort(scores)[:, -count:][:, :1]


@dataclass(frozen=True, eq=False)
class Steps:
    model: Model
    data: Data
    tol: float = 1e-3
    """The log-likelihood per subject that is not worth another step."""
    _last: dict[bool, Any] = field(default_factory=dict, init=False, repr=False)
    """A lone chunk's latest whiteners, with and without nudges: the next pass often needs them."""

    def on_one_thread(self) -> "Steps":
        return replace(self, data=replace(self.data, threads=1))

    def registrar(self, parameters: Parameters, chunk: Chunk, nudged: bool = False) -> Registrar:
        rows = variances.with_nudges(parameters.variances) if nudged else parameters.variances
        key = rows.tobytes()
        last_key, white = self._last.get(nudged, (None, None))
        if white is None or key != last_key:
            white = whitener(self.model.kernel, rows, chunk, self.data.dense)
            if len(self.data.chunks) == 1:
                self._last[nudged] = key, white
        return Registrar(self.model, parameters, chunk, white)

    def align(
        self, parameters: Parameters, start: Alignment, steps: int, active: Bools | None = None
    ) -> Alignment:
        """Register the `active` pairs (N, K), or all; the others keep what they had."""
        result = start.columns(np.arange(start.trust.shape[1]))
        chosen = np.ones(start.trust.shape, dtype=bool) if active is None else active

        def work(chunk: Chunk) -> None:
            if not len(everyone := np.argwhere(chosen[chunk.subjects])):
                return
            registrar = self.registrar(parameters, chunk)
            points = np.diff(chunk.offsets)[everyone[:, 0]].sum()
            for batch in np.array_split(everyone, 1 + points // _BATCH_POINTS):
                subject, cluster = batch.T
                at = (subject + chunk.subjects.start, cluster)
                warps, trust = result.warps[at], result.trust[at]
                result.log_density[at] = registrar.register(
                    subject, cluster, warps, trust, steps, self.tol
                )
                result.warps[at], result.trust[at] = warps, trust

        list(self.data.each_chunk(work))
        return result

    def leap(self, parameters: Parameters, start: Alignment) -> Alignment:
        """Register the likeliest pairs afresh from a global guess, and keep whichever is better."""
        if not self.model.m:
            return start
        guesses, costs = Coarse(self.model, parameters).guess(self.data)
        active = leading(-costs, 2) | leading(start.log_density, 1)
        # A guess close to the present warp would only lead back to it.
        moves = np.sum((guesses - start.warps) ** 2, axis=2)
        close = moves < _SAME_BASIN * np.trace(parameters.warp_covariances, axis1=1, axis2=2)
        active &= ~close | np.isinf(start.log_density)
        fresh = Alignment(guesses, np.ones(costs.shape), np.full(costs.shape, -np.inf))
        fresh = self.align(parameters, fresh, 3, active)
        return start.but(fresh, fresh.log_density > start.log_density)

    def admit(self, parameters: Parameters) -> State:
        """An E-step from nothing."""
        guesses, costs = Coarse(self.model, parameters).guess(self.data)
        fresh = Alignment(guesses, np.ones(costs.shape), np.zeros(costs.shape))
        return self.weigh(parameters, self.align(parameters, fresh, 3))

    def misfits(self, state: State) -> Floats:
        """Each subject's squared distance from its cluster; χ² if the model is true."""

        def work(chunk: Chunk) -> Floats:
            cluster = state.labels[chunk.subjects]
            subject = np.arange(len(cluster))
            warps = state.alignment.warps[chunk.subjects][subject, cluster]
            return self.registrar(state.parameters, chunk).evaluate(subject, cluster, warps).cost

        return np.concatenate(list(self.data.each_chunk(work)))

    def information(self, state: State) -> Floats:
        """Of the templates. EM's own would take a warp for known where it distrusts its steps."""
        trusted = replace(state.alignment, trust=np.ones_like(state.alignment.trust))
        return self.sums(replace(state, alignment=trusted)).information

    def log_prior(self, parameters: Parameters, log_density: Floats) -> Floats:
        arguments = parameters.allocation, self.data.cohort, log_density
        return log_prior_from(self.model.allocation, *arguments)

    def weigh(self, parameters: Parameters, alignment: Alignment) -> State:
        joint = self.log_prior(parameters, alignment.log_density) + alignment.log_density
        peak = joint.max(axis=1, keepdims=True)
        odds = np.exp(joint - peak)
        totals = odds.sum(axis=1, keepdims=True)
        log_likelihood = float(np.sum(peak + np.log(totals)))
        shares, fit = odds / totals, log_likelihood
        if self.model.hard:
            shares, fit = np.eye(joint.shape[1])[joint.argmax(axis=1)], float(peak.sum())
        objective = fit - templates.penalty(self.model, parameters.templates)
        return State(parameters, alignment, shares, log_likelihood, objective)

    def allocate(self, responsibilities: Floats, previous: Floats | None) -> Floats:
        arguments = self.data.cohort, responsibilities, previous
        return array_from(self.model.allocation, "update", None, *arguments)

    def sums(self, state: State) -> Sums:
        n_templates = len(state.parameters.templates)
        clusters = np.arange(state.responsibilities.shape[1])
        subject_scores = np.zeros((len(self.data), state.parameters.templates[0].size))

        def work(chunk: Chunk) -> list[Floats]:
            registrar = self.registrar(state.parameters, chunk, nudged=True)
            cluster, subject = np.nonzero(state.responsibilities[chunk.subjects].T > _LEAST_SHARE)
            at = (subject + chunk.subjects.start, cluster)
            shares, warps = state.responsibilities[at], state.alignment.warps[at]
            pairs = registrar.pairs(subject, cluster, warps)
            local = registrar.local(pairs, cluster, warps)
            information, scores = templates.normal_equations(
                registrar, pairs, local, shares, state.alignment.trust[at]
            )
            membership = (cluster == clusters[:, None]) * shares
            score = (membership @ scores).reshape(n_templates, -1, scores.shape[1]).sum(axis=1)
            np.add.at(subject_scores, at[0], shares[:, None] * scores)
            return [
                information,
                score,
                *variances.variance_sums(registrar, pairs, local, shares),
                *warp_prior.warp_sums(membership, warps, local.root),
            ]

        parts = self.data.each_chunk(work)
        totals: list[Any] = next(parts)
        for part in parts:
            totals = [total + more for total, more in zip(totals, part, strict=True)]
        return Sums(
            totals[0],
            totals[1],
            subject_scores,
            variances.VarianceSums(*totals[2:5]),
            warp_prior.WarpSums(*totals[5:]),
        )

    def maximise(self, state: State) -> Parameters:
        model, old, sums = self.model, state.parameters, self.sums(state)
        return Parameters(
            templates.update_templates(model, old.templates, sums.information, sums.score),
            *warp_prior.update_warp_prior(model, sums.warp, old.warp_covariances),
            variances.update_variances(model, old.variances, sums.variance),
            self.allocate(state.responsibilities, old.allocation),
        )

    def first_state(self) -> State:
        """One cluster, whose template is the mean of the curves as they lie."""
        model, n = self.model, len(self.data)
        everyone = np.ones((n, 1))
        blank = Parameters(
            np.zeros((1, self.data.values.shape[1], model.basis.size)),
            np.zeros((1, model.m)),
            warp_prior.initial_covariance(model)[None],
            variances.initial_variances(model, self.data.spread),
            self.allocate(everyone, None),
        )
        unwarped = Alignment(np.zeros((n, 1, model.m)), everyone, np.zeros((n, 1)))
        sums = self.sums(self.weigh(blank, unwarped))
        mean = templates.update_templates(model, blank.templates, sums.information, sums.score)
        parameters = replace(blank, templates=mean)
        return self.weigh(parameters, self.leap(parameters, self.align(parameters, unwarped, 3)))

    def count_parameters(self, state: State, information: Floats) -> float:
        model, n_clusters = self.model, state.responsibilities.shape[1]
        rows = state.parameters.variances[: 1 if model.shared_variances else None]
        arguments = self.data.cohort, n_clusters
        return (
            templates.effective_parameters(model, information)
            + warp_prior.count_warp_parameters(model, n_clusters)
            + rows.size
            + float(array_from(model.allocation, "n_parameters", None, *arguments).sum())
        )
