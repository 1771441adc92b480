"""Split-and-merge moves, which merge two clusters and give the freed one to another group."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.components import outliers
from srcframe._em.components.templates import penalised
from srcframe._em.e_step import squared_mahalanobis
from srcframe._em.initialisation import from_responsibilities
from srcframe._em.loop import EMRun, run_em
from srcframe._em.m_step import template_scores
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._numerics.k_means import k_means
from srcframe._rules import FORECAST_MARGIN, LEAST_GROUP, SHORT_RUN
from srcframe._search.starts import whiten

_TRIES = 2
# In median absolute deviations: about five standard deviations.
_FAR_OUT = 7.5


def split_and_merge(
    likelihood: Likelihood, run: EMRun, rng: np.random.Generator, max_iter: int
) -> list[EMRun]:
    """Try moves, and return those that raised the objective, each going on from the one before."""
    n_clusters = run.state.n_clusters
    accepted: list[EMRun] = []
    # Under a shared template the clusters differ in ways that the forecasts do not see.
    while n_clusters > 2 and len(accepted) < n_clusters and not likelihood.model.shared_template:
        state = (accepted[-1] if accepted else run).state
        for parents, labels in islice(_moves(likelihood, state, rng), _TRIES):
            trial = _try("split and merge", likelihood, state, parents, labels, max_iter)
            same = np.count_nonzero(np.bincount(n_clusters * state.labels + trial.state.labels))
            if trial.state.objective > state.objective and same > len(np.unique(state.labels)):
                accepted.append(trial)
                break
        else:
            break
    return accepted


def gather_outliers(likelihood: Likelihood, state: State, max_iter: int) -> list[EMRun]:
    """Merge the closest clusters and give one to the worst misfits, if that raises the objective.

    This finds a group too rare for k-means to notice, or for a subsample to hold.
    """
    data, n_clusters = likelihood.data, state.n_clusters
    seen = data.seen_subjects
    most = int(outliers.BOUNDS[1] * len(seen))  # as many as can hide in the heavy tail
    if n_clusters == 1 or most < LEAST_GROUP or likelihood.model.shared_template:
        return []
    counts = data.sum_by_subject(1.0 * data.counts.sum(axis=1))[seen]
    misfits = data.sum_by_subject(squared_mahalanobis(likelihood, state))[seen]
    excess = misfits - counts * np.median(misfits / counts)
    scores = excess / np.sqrt(counts)
    worst = np.argsort(-scores, kind="stable")[:most]
    worst = worst[scores[worst] > _FAR_OUT * np.median(np.abs(scores))]
    losses = _merge_losses(state)
    if len(worst) < LEAST_GROUP or FORECAST_MARGIN * excess[worst].sum() / 2 < losses.min():
        return []
    kept, freed = divmod(int(losses.argmin()), n_clusters)
    parents, labels = np.arange(n_clusters), np.where(state.labels == freed, kept, state.labels)
    parents[freed] = state.labels[data.first_curves[seen[worst[0]]]]
    labels[np.isin(data.subject_of, seen[worst])] = freed
    trial = _try("outliers", likelihood, state, parents, labels, max_iter)
    # The old state gets as many iterations, since on new subjects it has had none.
    rival = run_em(likelihood, EMRun("", state), min(SHORT_RUN // 2, max_iter))
    return [trial] if trial.state.objective > rival.state.objective else []


def _try(
    name: str, likelihood: Likelihood, state: State, parents: Ints, labels: Ints, max_iter: int
) -> EMRun:
    moved = from_responsibilities(likelihood, state, parents, np.eye(len(parents))[labels])
    return run_em(likelihood, EMRun(name, moved), min(SHORT_RUN // 2, max_iter))


def _moves(
    likelihood: Likelihood, state: State, rng: np.random.Generator
) -> Iterator[tuple[Ints, Ints]]:
    """Each cluster's parent and each subject's label after a move; the most promising first."""
    labels, n_clusters = state.labels, state.n_clusters
    losses, (gains, halves) = _merge_losses(state), _split_gains(likelihood, state, rng)
    forecasts = []
    for split in range(n_clusters):
        others = losses.copy()
        others[split] = others[:, split] = np.inf
        kept, freed = divmod(int(others.argmin()), n_clusters)
        if FORECAST_MARGIN * gains[split] > others.min():
            forecasts.append((others.min() - gains[split], split, kept, freed))
    for _, split, kept, freed in sorted(forecasts):
        parents, moved = np.arange(n_clusters), np.where(labels == freed, kept, labels)
        parents[freed], moved[(labels == split) & (halves == 1)] = split, freed
        yield parents, moved


def _merge_losses(state: State) -> Floats:
    """What each merger would cost, (K, K), by Ward's formula on the gaps in log density."""
    density, labels = state.alignment.log_density, state.labels
    members = np.eye(density.shape[1])[labels]
    sizes = members.sum(axis=0)
    gaps = members.T @ (density[np.arange(len(labels)), labels, None] - density)
    losses = gaps * sizes / np.maximum(sizes[:, None] + sizes, 1.0)
    return (losses + losses.T) / 2 + np.diag(np.full(len(sizes), np.inf))


def _split_gains(
    likelihood: Likelihood, state: State, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """What a second template would gain in each cluster, and the half that each subject joins."""
    data, (informations, scores) = likelihood.data, template_scores(likelihood, state)
    scores, labels = data.sum_by_subject(scores), state.labels[data.first_curves]
    gains, halves = np.zeros(len(informations)), np.zeros(len(labels), dtype=np.int64)
    for k, information in enumerate(penalised(likelihood.model, state.parameters, informations)):
        members = np.flatnonzero(labels == k)
        if len(members) < 4:
            continue
        whitened = whiten(scores[members], information / len(members))
        whitened -= whitened.mean(axis=0)
        halves[members] = k_means(whitened, 2, 1, rng)
        for half in np.unique(halves[members]):
            rows = whitened[halves[members] == half]
            gains[k] += len(rows) * np.sum(rows.mean(axis=0) ** 2) / 2
    return gains, halves[data.subject_of]
