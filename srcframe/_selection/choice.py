"""Searches each number of clusters that the settings ask for, and chooses one and its evidence."""

from dataclasses import dataclass, replace
from functools import cache

from srcframe._arrays import Floats
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._parallel.threads import meanwhile
from srcframe._parallel.workers import Progress, collect, share_out
from srcframe._prepare.data import Data
from srcframe._search.exploration import PooledFits, SearchOptions
from srcframe._search.search import SearchResult, search
from srcframe._selection import count
from srcframe._selection.criterion import select, selection_row
from srcframe._selection.evidence import (
    CLEARLY_APART,
    consensus_for,
    lie_clearly_apart,
    why_likelihood_suffices,
)
from srcframe._selection.fit import Row
from srcframe._settings.settings import Settings
from srcframe._views.consensus import Consensus

_ONE_CLUSTER = "One cluster was chosen, since no fit gave good evidence of more."


@dataclass(frozen=True, eq=False)
class Choice:
    results: list[SearchResult]
    """The model's own fits, by rising number of clusters."""
    selection: list[Row]
    consensus: Consensus | None
    """The views, if they are to decide."""
    evidence: str

    @property
    def best(self) -> SearchResult:
        chosen = next(row["n_clusters"] for row in self.selection if row["selected"])
        return next(result for result in self.results if result.state.n_clusters == chosen)

    def other_memberships(self, likelihood: Likelihood) -> dict[int, Floats]:
        """Each subject's probabilities under each number that was tried and not selected."""
        data, states = likelihood.data, {each.state.n_clusters: each.state for each in self.results}
        others = [row["n_clusters"] for row in self.selection if not row["selected"]]
        found = {k: states[k].responsibilities[data.first_curves] for k in others if k in states}
        if self.consensus is None or not (several := [k for k in others if k > 1]):
            return found
        supports = self.consensus.supports(self.best.state, several)
        return found | dict(zip(several, supports, strict=True))


def choose(
    likelihood: Likelihood, settings: Settings, log_scales: Floats, progress: Progress
) -> Choice:
    if settings.n_clusters == "auto":
        choice = _automatically(likelihood, settings, log_scales, progress)
    else:
        choice = _among_given(likelihood, settings, log_scales, progress)
    if choice.best.state.n_clusters == 1 and len(choice.selection) > 1:
        return replace(choice, consensus=None, evidence=_ONE_CLUSTER)
    return choice


def only_choice(settings: Settings, data: Data, result: SearchResult, log_scales: Floats) -> Choice:
    """The choice where one cluster was asked for."""
    _, selection = select(settings.criterion, [result], data, log_scales)
    return Choice([result], selection, None, "One cluster holds all subjects.")


def search_options(settings: Settings) -> SearchOptions:
    return SearchOptions(settings.n_starts, settings.max_iter, settings.init, settings.random_state)


def search_for(
    likelihood: Likelihood, settings: Settings, n_clusters: int, has_views: bool, shared: PooledFits
) -> SearchResult:
    model = replace(likelihood.model, variation=settings.for_count(n_clusters).variation)
    likelihood = replace(likelihood, model=model)

    def needs_views(state: State) -> bool:
        return why_likelihood_suffices(likelihood, state) is None

    # A classifier keeps this fit, which must then be thorough.
    may_guide, options = has_views and not likelihood.data.is_all_held, search_options(settings)
    return search(likelihood, options, n_clusters, needs_views if may_guide else None, shared)


def _among_given(
    likelihood: Likelihood, settings: Settings, log_scales: Floats, progress: Progress
) -> Choice:
    counts = settings.cluster_counts()
    consensus, evidence = consensus_for(settings, likelihood, counts[-1])
    shared: PooledFits = {}

    def searched(counts: list[int], has_views: bool) -> list[SearchResult]:
        tasks = [(settings, k, has_views, shared) for k in counts]
        found = share_out(search_for, likelihood, tasks, settings.n_jobs)
        return collect(found, "Fitting", len(counts), progress)

    # Under a floor the views nearly always speak, so a spare core may as well begin on them.
    threads = likelihood.data.threads if likelihood.model.noise_floor.any() else 1
    with meanwhile(lambda: consensus and consensus.distances(), threads):
        results = searched(counts, consensus is not None)
    choice = _judged(likelihood, settings, log_scales, results, consensus, evidence)
    rough = [each.state.n_clusters for each in results if each.is_guide]
    # A rough fit must not lose to a thorough one that then decides.
    if rough and (choice.consensus is None or choice.best.state.n_clusters == 1):
        again = dict(zip(rough, searched(rough, False), strict=True))
        results = [again.get(each.state.n_clusters, each) for each in results]
        return _judged(likelihood, settings, log_scales, results, consensus, evidence)
    return choice


def _judged(
    likelihood: Likelihood,
    settings: Settings,
    log_scales: Floats,
    results: list[SearchResult],
    consensus: Consensus | None,
    evidence: str,
) -> Choice:
    """Select one of the results, and see whether it needs the views."""
    best, selection = select(settings.criterion, results, likelihood.data, log_scales)
    if likelihood.data.is_all_held and settings.cluster_counts() != [1]:
        others = " and by comparisons with the labelled curves" if consensus else ""
        evidence = (
            f"Every subject has a label. New ones are classified by the likelihood{others}, as "
            "weighed by cross-validation."
        )
        return Choice(results, selection, consensus, evidence)
    is_open = consensus is not None and settings.views == "auto"
    if is_open and (why := why_likelihood_suffices(likelihood, best.state)):
        consensus, evidence = None, why
    return Choice(results, selection, consensus, evidence)


def _automatically(
    likelihood: Likelihood, settings: Settings, log_scales: Floats, progress: Progress
) -> Choice:
    most = count.most_clusters(len(likelihood.data.seen_subjects))
    consensus, evidence = consensus_for(settings, likelihood, most)
    fitted: dict[int, SearchResult] = {}
    shared: PooledFits = {}

    @cache
    def fit(n_clusters: int) -> tuple[SearchResult, Row]:
        result = search_for(likelihood, settings, n_clusters, consensus is not None, shared)
        fitted[n_clusters] = result
        progress("Fitting", len(fitted), most)
        return result, selection_row(settings.criterion, likelihood.data, result, log_scales)

    def choice(rows: list[Row], views: Consensus | None, why: str) -> Choice:
        return Choice([fitted[k] for k in sorted(fitted)], rows, views, why)

    is_open = consensus is not None and settings.views == "auto"
    if consensus is None or (is_open and not likelihood.model.noise_floor.any()):
        own = choice(count.by_criterion(fit, most, 1, lambda _: True), None, evidence)
        if consensus is None:
            return own
        if why := why_likelihood_suffices(likelihood, own.best.state):
            return replace(own, evidence=why)
    if rows := count.by_eigengap(fit, consensus, most, not is_open):
        return choice(rows, consensus, evidence)
    # Where the model is only roughly true, a criterion alone goes on splitting real groups.
    rows = count.by_criterion(
        fit, most, max(fitted), lambda each: lie_clearly_apart(likelihood, each.state)
    )
    return choice(rows, None, CLEARLY_APART) if is_open else choice(rows, consensus, evidence)
