"""Makes the choices that the settings leave at `auto`, from the curves alone.

They rest on one-cluster pilot fits, so that every number of clusters gets the same model. Modes
and spreads are left to the search, since they describe the clusters.
"""

from typing import Any

import numpy as np

from srcframe._fitting.models import with_variation
from srcframe._fitting.warps import is_affordable
from srcframe._parallel.threads import in_threads
from srcframe._prepare.data import Data
from srcframe._selection.choice import Choice
from srcframe._selection.noise_floor import noise_floor
from srcframe._selection.pilots import Pilot
from srcframe._settings.settings import NO_VARIATION, Search, Settings
from srcframe.seams import Warp
from srcframe.seams._candidates import candidates_from
from srcframe.seams._guard import call

_PILOT_SUBJECTS = (50, 200)
_PILOT_POINTS = 10_000
_POINTS_PER_KNOT = 2.5
_KNOTS = (4, 40)
_FEWEST_KNOTS = 8
# On few knots the penalty is heavy, and a template would shrink from it as its gains grew.
_FEWEST_KNOTS_WITH_GAIN = 16
_VALUES_PER_WARP_PARAMETER = 2
_FEWEST_WARP_PARAMETERS = 3
# Subjects' misfits may vary this many times more than the model says, and it still counts as true.
_MOST_DISPERSION = 3.0
# A pilot that is this far out half way does not come back; likewise for a reduction below.
_HOPELESS_DISPERSION = 10 * _MOST_DISPERSION
# Each offset costs as much time as a warp parameter. With more, the kernel stands in for them.
_MOST_OFFSETS = 3
# In one cluster, any freedom also absorbs some of what parts the groups, and BIC would always
# take it. So a freer warp must halve what is unexplained, and a gain must double the
# likelihood of a typical subject.
_LEAST_REDUCTION = 0.5
_FURTHER_REDUCTION = 0.7
_PROMISING_REDUCTION = 0.85
_HOPELESS_REDUCTION = 0.95
_LEAST_FLOOR_FOR_SHIFT = 0.6
_LEAST_EVENNESS = 0.5
_LEAST_GAIN = np.log(2)


def resolve_auto(settings: Settings, data: Data) -> Settings:
    """The settings with the choices made."""
    options, seed, asked = _options(settings, data), settings.random_state, settings.variation
    resolved = with_variation(
        settings.model_copy(update={key: values[0] for key, values in options.items()}),
        gain=asked.gain is not False,
        offset=data.values.shape[1] <= _MOST_OFFSETS if asked.offset == "auto" else asked.offset,
        shift=asked.shift is True,
    )
    if settings.cluster_counts() == [1]:
        # With no clusters to search for, only the kernel and the shift matter to the final fit.
        settings = with_variation(resolved, shift=asked.shift, modes=0, spread=False)
        resolved = with_variation(settings, shift=asked.shift is True)
        options, asked = {"kernel": options["kernel"]}, settings.variation
    affordable = np.clip(_PILOT_POINTS * len(data.seen) / len(data.times), *_PILOT_SUBJECTS)
    few = data.take(data.some(int(affordable), seed))
    floor = noise_floor(data, seed, resolved.variation.offset is True)

    floored = None
    flexible = _affordable(candidates_from(settings.warp, "flexible_candidates"), data)
    flexible = [] if asked == NO_VARIATION else flexible  # the paper's model stays as it is
    may_shift = asked.shift == "auto" and not settings.periodic and not settings.template.shared
    fewer = data.take(data.some(_PILOT_SUBJECTS[0], seed))
    may_shift = may_shift and _may_need_shift(resolved, fewer)
    if flexible or may_shift or "auto" in (asked.gain, asked.offset):
        # Without a floor the kernel would take up what the warps and the gain are to explain.
        floored = Pilot.fit(resolved.model_copy(update={"noise_floor": floor}), fewer)
        floored = _with_freer_warps(floored, may_shift, flexible)
        if floored.settings.warp is not resolved.warp:
            options["warp"] = [floored.settings.warp]
        resolved = floored.settings.model_copy(update={"noise_floor": settings.noise_floor})

    is_floor_open = settings.noise_floor == "auto"
    if is_floor_open or any(len(values) > 1 for values in options.values()):
        pilot = Pilot.fit(
            resolved.model_copy(update={"noise_floor": 0.0}),
            few,
            is_hopeless=lambda half: half.dispersion > _HOPELESS_DISPERSION,
        )
        if pilot.dispersion < _MOST_DISPERSION:
            resolved, floor = _most_likely(pilot, options), 0.0
        elif floored:
            resolved = _without_needless_size(floored, settings)
        floor = floor if is_floor_open else float(settings.noise_floor)
        resolved = resolved.model_copy(update={"noise_floor": floor})
    return resolved


def with_search_choices(settings: Settings, choice: Choice) -> Settings:
    """Fill in the views, the modes and the spread, and an automatic number of clusters.

    Modes and spread become lists where the search chose differently for the numbers of a list.
    """
    views = choice.consensus.views if choice.consensus else "none"
    settings, states = (
        settings.model_copy(update={"views": views}),
        [each.state for each in choice.results],
    )
    if settings.n_clusters == "auto":
        states = [choice.best.state]
        settings = settings.model_copy(update={"n_clusters": states[0].n_clusters})
    modes = [state.parameters.modes.shape[1] for state in states]
    spread = [state.parameters.log_spreads.size > 0 for state in states]
    if states[0].n_clusters == 1:  # it has no spreads, whatever is asked
        spread[0] = spread[1] if len(spread) > 1 else settings.variation.spread is True
    choices: dict[str, list[Any]] = {"modes": modes, "spread": spread}
    return with_variation(
        settings, **{key: each if len(set(each)) > 1 else each[0] for key, each in choices.items()}
    )


def for_final_fit(asked: Settings, searched: Settings, data: Data) -> Settings:
    """The settings of the fit to the search's clusters, with a record of the search's own model.

    The warp, the knots, the modes and the spread are as they were asked for, since that fit
    chooses them again. An automatic gain or offset is on, lest the warps stand in for size.
    An automatic noise floor is off, lest it shrink the warps.
    """
    offset, shift = asked.variation.offset, asked.variation.shift
    settings = with_variation(
        asked,
        gain=asked.variation.gain is not False,
        offset=data.values.shape[1] <= _MOST_OFFSETS if offset == "auto" else offset,
        shift=searched.variation.shift if shift == "auto" else shift,
    )
    search = Search(
        warp=searched.warp,
        knots=searched.template.knots,
        variation=searched.variation,
        noise_floor=searched.noise_floor,
    )
    changes = {key: getattr(searched, key) for key in ("n_clusters", "kernel", "views")}
    floor = 0.0 if asked.noise_floor == "auto" else asked.noise_floor
    return settings.model_copy(update=changes | {"noise_floor": floor, "search": search})


def _options(settings: Settings, data: Data) -> dict[str, list[Any]]:
    """For each part of the model its candidates, of which the first is the safest."""
    templates = [settings.template]
    if settings.template.knots == "auto":
        seen = data.counts[data.counts > 0]
        points = np.median(seen) * min(data.domain.period, 1.0)
        most = int(np.clip(points / _POINTS_PER_KNOT, *_KNOTS))
        # No further than a quarter: the clusters may have detail that their mean lacks.
        least = _FEWEST_KNOTS if settings.variation.gain is False else _FEWEST_KNOTS_WITH_GAIN
        counts = dict.fromkeys(max(most // part, min(most, least)) for part in (1, 2, 4))
        templates = [settings.template.model_copy(update={"knots": knots}) for knots in counts]
    first, *others = candidates_from(settings.warp)
    others = _affordable(others, data)
    if settings.variation != NO_VARIATION:
        # One cluster's kernel hides a warp that is slightly too stiff, which makes false clusters.
        sizes = [call(warp, "n_parameters") for warp in others]
        least = min(_FEWEST_WARP_PARAMETERS, max(sizes, default=0))
        others = [warp for warp, size in zip(others, sizes, strict=True) if size >= least]
    warps = [first, *others]
    return {"template": templates, "kernel": candidates_from(settings.kernel), "warp": warps}


def _affordable(warps: list[Warp], data: Data) -> list[Warp]:
    return [warp for warp in warps if is_affordable(warp, data)]


def _may_need_shift(settings: Settings, data: Data) -> bool:
    """Whether the curves are long enough for one, and as they lie resemble no neighbour."""
    m, values = call(settings.warp, "n_parameters"), np.median(data.counts.sum(axis=1))
    if not m or values < _VALUES_PER_WARP_PARAMETER * (m + 1):
        return False
    return noise_floor(data, settings.random_state, has_offsets=False) >= _LEAST_FLOOR_FOR_SHIFT


def _with_freer_warps(pilot: Pilot, may_shift: bool, flexible: list[Warp]) -> Pilot:
    """Add a free shift, and then more flexible warps, where they explain far more."""

    def is_far_better(trial: Pilot, than: Pilot, reduction: float = _LEAST_REDUCTION) -> bool:
        is_likelier = trial.state.log_likelihood > than.state.log_likelihood
        return is_likelier and trial.unexplained < reduction * than.unexplained

    def is_no_better(trial: Pilot) -> bool:
        return trial.unexplained > _HOPELESS_REDUCTION * pilot.unexplained

    data = pilot.likelihood.data
    if may_shift:
        shifted = Pilot.fit(with_variation(pilot.settings, shift=True), data)
        # Where groups differ in timing, a free shift explains much, but would erase them.
        is_even = shifted.evenness_of_shifts() > _LEAST_EVENNESS
        pilot = shifted if is_even and is_far_better(shifted, pilot) else pilot
    last = pilot
    for warp in flexible:
        trial = Pilot.fit(
            pilot.settings.model_copy(update={"warp": warp}), data, is_hopeless=is_no_better
        )
        # Once the features are known to move apart, too stiff a warp is the greater danger.
        reduction = _FURTHER_REDUCTION if pilot.settings.warp in flexible else _LEAST_REDUCTION
        pilot = trial if is_far_better(trial, pilot, reduction) else pilot
        if trial.unexplained > _PROMISING_REDUCTION * last.unexplained:
            break
        last = trial
    return pilot


def _without_needless_size(pilot: Pilot, asked: Settings) -> Settings:
    """Drop an automatic gain that explains little, and then an offset that BIC does not want."""
    data = pilot.likelihood.data
    if asked.variation.gain == "auto":
        without = Pilot.fit(with_variation(pilot.settings, gain=False), data)
        if pilot.mean_log_likelihood() - without.mean_log_likelihood() < _LEAST_GAIN:
            pilot = without
    if asked.variation.offset == "auto" and pilot.settings.variation.offset:
        without = Pilot.fit(with_variation(pilot.settings, offset=False), data)
        pilot = min(pilot, without, key=Pilot.bic)
    return pilot.settings


def _most_likely(pilot: Pilot, options: dict[str, list[Any]]) -> Settings:
    """The candidate with the best BIC, for one part of the model after another."""
    best, score = pilot.settings, pilot.bic()
    data = pilot.fitted.data  # all are scored on the same bins

    def bic(trial: Settings) -> float:
        return Pilot.fit(trial, data, may_bin=False).bic()

    for key, values in options.items():
        trials = [best.model_copy(update={key: value}) for value in values[1:]]
        for trial, reached in zip(trials, in_threads(bic, trials, data.threads), strict=True):
            if reached < score:
                best, score = trial, reached
    return best


def differences(old: dict[str, Any], new: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The values of `new` that differ from those of `old`, by their dotted paths."""
    found: dict[str, Any] = {}
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), dict):
            found |= differences(old[key], value, f"{prefix}{key}.")
        elif value != old.get(key):
            found[prefix + key] = value
    return found
