"""Checks the residuals of a fit, and decides from them what gives the memberships."""

from typing import NamedTuple

from srcframe._em.estimate import Estimate
from srcframe._selection.fit import Route
from srcframe._selection.proposal import Proposal
from srcframe._selection.residuals import is_adequate
from srcframe._settings.settings import Search


class Judgement(NamedTuple):
    route: Route
    evidence: str
    """The route and its reason, for the summary."""


def judge(proposal: Proposal, fitted: Estimate) -> Judgement:
    """Decide whether EM may move the subjects, or whether the proposed memberships stay.

    It may if the search needed no noise floor, and the final fit passes the residual check.
    Otherwise it would sort the curves by their fine texture. A search that chose the number of
    clusters also keeps its fit, since that is the one which the criterion compared.
    """
    search, because = proposal.partition.search, f"because {proposal.reason}"
    if list(proposal.partitions) == [1]:
        return Judgement("likelihood", "One cluster holds all subjects.")
    if fitted.likelihood.data.is_all_held:
        return _by_labels(proposal)
    if search is None:
        text = f"Clusters come from spectral clustering of curve similarities, {because}."
        return Judgement("views", f"{text} The model then aligned each cluster.")
    needed_floor = search.likelihood.model.noise_floor > fitted.likelihood.model.noise_floor
    is_kept = needed_floor.any() or (proposal.settings.search or Search()).decides
    route: Route = "search" if is_kept or not is_adequate(fitted) else "likelihood"
    return Judgement(route, f"Clusters come from the mixture model's likelihood, {because}.")


def _by_labels(proposal: Proposal) -> Judgement:
    sources = ["the model's likelihood"] * (proposal.partition.search is not None)
    sources += ["their similarity to the labelled curves"] * (proposal.consensus is not None)
    text = f"Every subject has a label. New subjects are classified by {' and by '.join(sources)}."
    return Judgement("labels", text)
