"""The method, from the user's arguments to a frozen `Fit`: prepare, propose, fit, judge, assess."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from srcframe._data.curves import Curves
from srcframe._fitting.partition import fit_partition
from srcframe._parallel.workers import Progress, cores
from srcframe._prepare.knowledge import Knowledge
from srcframe._prepare.prepare import prepare
from srcframe._selection.assess import assess
from srcframe._selection.count import candidates
from srcframe._selection.course import as_course
from srcframe._selection.fit import Fit, Mixture
from srcframe._selection.judge import judge
from srcframe._selection.proposal import Problem
from srcframe._selection.propose import propose
from srcframe._settings.messages import validate


def fit_pipeline(
    arguments: Mapping[str, Any],
    curves: Curves,
    covariates: Any,
    neighbours: Any,
    knowledge: Knowledge,
    progress: Progress,
) -> Fit:
    """Fit the model to a proposed partition, and let EM move the subjects if it can be trusted to.

    The partition comes from spectral clustering of curve similarities, or from the likelihood's own
    search where the model describes the curves.
    """
    prepared = prepare(validate(arguments), curves, covariates, neighbours)
    (asked, sample, classes), transform = knowledge.added_to(prepared), prepared.transform
    settings, data = as_course(asked, replace(sample.data, threads=cores(asked.n_jobs)))
    transform, sample = transform.on(data.domain), replace(sample, data=replace(data, threads=1))
    problem = Problem(settings, data, transform.standardiser.log_scales(data))
    progress("Fitting", 0, len(candidates(problem)))

    proposal = propose(problem, progress)
    count, labels = proposal.n_clusters, proposal.partition.labels
    fitted = fit_partition(proposal.settings.for_count(count), data, labels, count)
    judgement = judge(proposal, fitted.estimate)
    found = assess(problem, proposal, fitted, judgement, progress)

    outcome, estimate, mixture = found.outcome, found.outcome.estimate, found.outcome.mixture
    chosen = _differences(asked.model_dump(), found.settings.model_dump())
    return Fit(
        settings=found.settings,
        chosen={key: value for key, value in chosen.items() if not key.startswith("search")},
        transform=transform,
        sample=sample,
        classes=classes,
        route=found.judgement.route,
        evidence=found.judgement.evidence,
        model=estimate.likelihood.model,
        state=estimate.state,
        information=estimate.information_and_count[0],
        mixture=Mixture(mixture.likelihood.model, mixture.state) if mixture else None,
        landmarks=outcome.landmarks,
        view_memberships=outcome.view_memberships,
        cross_validated=outcome.cross_validated,
        separation=found.separation,
        selection=found.selection,
        starts=found.starts,
        other_memberships=found.other_memberships,
        stability=found.stability,
    )


def _differences(old: dict[str, Any], new: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The values of `new` that differ from those of `old`, by their dotted paths."""
    found: dict[str, Any] = {}
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), dict):
            found |= _differences(old[key], value, f"{prefix}{key}.")
        elif value != old.get(key):
            found[prefix + key] = value
    return found
