"""The M-step: one pass over the curves for the sufficient statistics, then each component's."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.components import COMPONENTS, MIXING_WEIGHTS, TEMPLATES
from srcframe._em.components.component import Arrays, Component
from srcframe._em.components.expectations import Expectations
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import LEAST_RESPONSIBILITY, Covariance, Parameters, State
from srcframe._prepare.data import Chunk


def m_step(
    likelihood: Likelihood, state: State, components: Sequence[Component] = COMPONENTS
) -> Parameters:
    """The parameters after these components have each taken their step."""
    statistics = sufficient_statistics(likelihood, state, components, holds_subjects=True)
    arrays: Arrays = {}
    for component in components:
        arrays |= component.m_step(likelihood, state, statistics[component])
    return state.parameters.replace(**arrays)


def sufficient_statistics(
    likelihood: Likelihood,
    state: State,
    components: Sequence[Component],
    holds_subjects: bool = False,
) -> dict[Component, Any]:
    """Each component's statistics, summed over the chunks."""
    further = [each for part in components for each in part.further_covariances(state.parameters)]

    def work(chunk: Chunk) -> list[Any]:
        expected = expectations_of(likelihood, state, chunk, further, holds_subjects)
        asked = ((component, component.request(expected)) for component in components)
        expected.take_sums({component: request for component, request in asked if request})
        return [component.sufficient_statistics(expected) for component in components]

    def added(totals: list[Any], more: list[Any]) -> list[Any]:
        pairs = zip(totals, more, strict=True)
        return [total and total._make(map(add, total, part)) for total, part in pairs]

    return dict(zip(components, reduce(added, likelihood.data.each_chunk(work)), strict=True))


def expectations_of(
    likelihood: Likelihood,
    state: State,
    chunk: Chunk,
    further: Sequence[Covariance] = (),
    holds_subjects: bool = False,
) -> Expectations:
    """What the E-step found for one chunk: at the modes, or at the nodes of a quadrature."""
    expected = _at_modes(likelihood, state, chunk, further, holds_subjects)
    return expected.at_nodes() if likelihood.model.integrates_warps else expected


def _at_modes(
    likelihood: Likelihood,
    state: State,
    chunk: Chunk,
    further: Sequence[Covariance],
    holds_subjects: bool,
) -> Expectations:
    local = likelihood.on_chunk(state.parameters, chunk, further)
    cluster, subject = np.nonzero(state.responsibilities[chunk.subjects].T > LEAST_RESPONSIBILITY)
    at = (subject + chunk.subjects.start, cluster)
    latent = state.alignment.latent(*at)
    return Expectations(
        local,
        subject,
        cluster,
        state.responsibilities[at] * likelihood.data.weights[likelihood.data.subject_of[at[0]]],
        latent,
        state.alignment.step_size[at],
        local.evaluate(subject, cluster, latent),
        holds_subjects,
    )


def template_scores(
    likelihood: Likelihood, state: State, holds_subjects: bool = False
) -> tuple[Floats, Floats]:
    """Each template's information (G, Dq, Dq), and each subject's part of the score (N, Dq)."""
    by_subject = np.zeros((len(likelihood.data), state.parameters.templates[0].size))

    def work(chunk: Chunk) -> Floats:
        expected = _at_modes(likelihood, state, chunk, (), holds_subjects)
        expected.take_sums({TEMPLATES: TEMPLATES.request(expected)._replace(warp_roots=None)})
        information, scores = TEMPLATES.normal_equations(expected)
        curve = expected.subject + chunk.subjects.start
        np.add.at(by_subject, curve, state.responsibilities[curve, expected.cluster, None] * scores)
        return information.matrices

    return reduce(add, likelihood.data.each_chunk(work)), by_subject


def information_and_count(likelihood: Likelihood, state: State) -> tuple[Floats, float]:
    """The templates' information, and the number of the model's free parameters.

    Both are taken with full steps: EM's own statistics treat a warp as known where its steps
    have been short.
    """
    state = replace(state, alignment=state.alignment.with_full_steps())
    statistics = sufficient_statistics(likelihood, state, COMPONENTS)
    count = sum(part.n_parameters(likelihood, state, statistics[part]) for part in COMPONENTS)
    return statistics[TEMPLATES].information.matrices, count


def select_clusters(
    likelihood: Likelihood, parameters: Parameters, clusters: Ints, responsibilities: Floats
) -> Parameters:
    """The parameters of these clusters in this order, with mixing weights fitted afresh."""
    model, arrays = likelihood.model, MIXING_WEIGHTS.fit(likelihood, responsibilities, None)
    rows = {"K": clusters, "G": model.template_of(clusters[: model.n_templates(len(clusters))])}
    for component in COMPONENTS:
        for name, axes in component.axes.items():
            if axes and axes[0] in rows:
                arrays[name] = parameters.arrays[name][rows[axes[0]]]
    return parameters.replace(**arrays)
