"""Makes the automatic choices that must come before any partition, by pilot fits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from srcframe._arrays import Ints
from srcframe._fitting.models import with_extensions_of, with_knots, with_variation
from srcframe._fitting.warps import is_affordable
from srcframe._mixture.parameters import State
from srcframe._parallel.threads import in_threads
from srcframe._prepare.data import Data
from srcframe._rules import (
    LEAST_FLOOR_FOR_SHIFT,
    LEAST_PILOT_SUBJECTS,
    LEAST_REDUCTION,
    MOST_OFFSETS,
    MOST_PILOT_SUBJECTS,
    SAMPLE_POINTS,
)
from srcframe._selection.noise_floor import noise_floor
from srcframe._selection.pilots import Pilot
from srcframe._settings.settings import NO_VARIATION, Search, Settings
from srcframe.seams._candidates import candidates_from
from srcframe.seams._guard import call

_POINTS_PER_KNOT = 2.5
# The clusters may have detail that their mean lacks, so BIC may not go below the first number.
_FEWEST_KNOTS, _MOST_KNOTS = 16, 40


@dataclass(frozen=True, eq=False)
class Pilots:
    """The pilot fits of one cohort. Each is made only when a choice needs it."""

    asked: Settings
    data: Data

    def within(self, labels: Ints, n_clusters: int) -> Pilot:
        """A pilot of these clusters, without a noise floor. Curves labelled −1 are left out."""
        labelled = replace(self.data, held=labels).take(np.flatnonzero(labels >= 0))
        return Pilot.fit(
            _changed(self._first, noise_floor=0.0), _sample(labelled, self.asked), n_clusters
        )

    def lacks_shift(self, pilot: Pilot) -> bool:
        """Whether BIC wants a free shift within the clusters of a pilot that has none.

        A short motif in much noise explains too little of one cluster for `_first` to take it.
        """
        if not self._may_shift or pilot.settings.variation.shift or not pilot.fits_everyone:
            return False
        shifted = with_variation(pilot.settings, shift=True)
        rival = Pilot.fit(shifted, pilot.fitted.data, pilot.run.state.n_clusters, may_bin=False)
        return rival.bic < pilot.bic and not rival.has_grouped_shifts

    @cached_property
    def for_search(self) -> Settings:
        """The model of the likelihood's search, with every choice made but modes and spreads."""
        asked, settings = self.asked.for_search(), self._with_flexible_warp()
        options: dict[str, list[Any]] = {
            "template": [with_knots(settings, knots).template for knots in self._knots],
            "kernel": candidates_from(asked.kernel),
            "warp": self._warps if settings.warp == self._first.warp else [],
        }
        if asked.noise_floor != "auto" and all(len(each) < 2 for each in options.values()):
            return settings
        pilot = Pilot.fit(_changed(settings, noise_floor=0.0), _sample(self.data, asked))
        automatic = 0.0 if pilot.fits_everyone else self._floor
        floor = automatic if asked.noise_floor == "auto" else asked.noise_floor
        return _changed(_most_likely(pilot, options), noise_floor=floor)

    def for_final_fit(self, chosen: Settings | None = None) -> Settings:
        """The user's settings, with the kernel and the shift of `chosen`, or else the safest.

        The warp, the knots, the modes and the spread stay open, to be chosen within the clusters.
        An automatic noise floor is off, since it would shrink the warps.
        """
        asked, shift, chosen = self.asked, self.asked.variation.shift, chosen or self._first
        settings = self._with_sizes(asked, chosen.variation.shift if shift == "auto" else shift)
        floor = 0.0 if asked.noise_floor == "auto" else asked.noise_floor
        return _changed(settings, kernel=chosen.kernel, noise_floor=floor)

    def after_search(self, states: list[State]) -> Settings:
        """The settings of the final fit, with a record of the search's model and `states`."""
        own = with_extensions_of(self.for_search, states)
        record = Search(
            warp=own.warp,
            knots=own.template.knots,
            variation=own.variation,
            noise_floor=own.noise_floor,
            decides=len(own.cluster_counts()) > 1 or (own.search or Search()).decides,
        )
        return _changed(self.for_final_fit(own), search=record)

    def for_one_cluster(self) -> Settings:
        """The settings of the final fit, with the kernel that BIC prefers."""
        if len(kernels := candidates_from(self.asked.kernel)) == 1:
            return self.for_final_fit()
        pilot = self.within(np.zeros(len(self.data), dtype=np.int64), 1)
        return self.for_final_fit(_most_likely(pilot, {"kernel": kernels}))

    @cached_property
    def _first(self) -> Settings:
        """The first and safest candidate of each part, and a shift if that explains far more."""
        if self._may_shift:
            both = self._plain, with_variation(self._plain, shift=True)
            plain, shifted = in_threads(self._floored, both, self.data.threads)
            if not shifted.has_grouped_shifts and _is_far_better(shifted, plain):
                return with_variation(self._plain, shift=True)
        return self._plain

    @cached_property
    def _plain(self) -> Settings:
        asked = self.asked.for_search()
        warp, kernel = candidates_from(asked.warp)[0], candidates_from(asked.kernel)[0]
        settings = with_knots(_changed(asked, warp=warp, kernel=kernel), self._knots[0])
        return self._with_sizes(settings, asked.variation.shift is True)

    @cached_property
    def _may_shift(self) -> bool:
        """Whether the shift is open, and the curves as they lie resemble no neighbour."""
        asked, warp = self.asked.for_search(), self._plain.warp
        return (
            asked.variation.shift == "auto"
            and not (asked.periodic or asked.template.shared or asked.adjust_for)
            and call(warp, "n_parameters") > 0
            and is_affordable(warp, self.data)
            and noise_floor(self.data, asked.random_state, has_offsets=False)
            >= LEAST_FLOOR_FOR_SHIFT
        )

    def _with_sizes(self, settings: Settings, shift: bool | str) -> Settings:
        """Switch on an automatic gain and offsets, or the warps would imitate them."""
        offset, is_narrow = settings.variation.offset, self.data.values.shape[1] <= MOST_OFFSETS
        return with_variation(
            settings,
            gain=settings.variation.gain is not False,
            offset=is_narrow if offset == "auto" else offset,
            shift=shift,
        )

    def _with_flexible_warp(self) -> Settings:
        """Take the best of the warp's flexible candidates, if it explains far more."""
        warps = candidates_from(self.asked.for_search().warp, "flexible_candidates")
        warps = [warp for warp in warps if is_affordable(warp, self.data)]
        if not warps or self._first.variation == NO_VARIATION:  # the paper's warp has few anchors
            return self._first
        stiff = self._floored(self._first)
        pilots = [self._floored(_changed(self._first, warp=warp)) for warp in warps]
        best = min(pilots, key=lambda pilot: pilot.unexplained)
        return _changed(
            self._first, warp=(best if _is_far_better(best, stiff) else stiff).settings.warp
        )

    def _floored(self, settings: Settings) -> Pilot:
        """A pilot under the floor. Without one, the kernel would take up what warps explain."""
        few = self.data.take(self.data.some(LEAST_PILOT_SUBJECTS, settings.random_state))
        return Pilot.fit(_changed(settings, noise_floor=self._floor), few)

    @cached_property
    def _knots(self) -> list[int]:
        """The candidate numbers of knots: as many as the curves allow, then half and a quarter."""
        if not isinstance(given := self.asked.for_search().template.knots, str):
            return [given]
        points = np.median(self.data.counts[self.data.counts > 0]) * min(self.data.domain.period, 1)
        most = int(np.clip(points / _POINTS_PER_KNOT, 4, _MOST_KNOTS))
        # Without a gain, a template cannot shrink to evade the heavy penalty of few knots.
        fewest = _FEWEST_KNOTS if self.asked.variation.gain is not False else _FEWEST_KNOTS // 2
        return list(dict.fromkeys(max(most // part, min(most, fewest)) for part in (1, 2, 4)))

    @property
    def _warps(self) -> list[Any]:
        first, *others = candidates_from(self.asked.for_search().warp)
        others = [warp for warp in others if is_affordable(warp, self.data)]
        # One cluster's kernel hides a warp that is slightly too stiff, which makes false clusters.
        least = 0 if self._first.variation == NO_VARIATION else 3
        return [first, *([w for w in others if call(w, "n_parameters") >= least] or others)]

    @cached_property
    def _floor(self) -> float:
        has_offsets = self._with_sizes(self.asked.for_search(), False).variation.offset is True
        return noise_floor(self.data, self.asked.random_state, has_offsets)


def _sample(data: Data, settings: Settings) -> Data:
    affordable = SAMPLE_POINTS * len(data.seen) // len(data.times)
    size = min(max(affordable, LEAST_PILOT_SUBJECTS), MOST_PILOT_SUBJECTS)
    return data.take(data.some(size, settings.random_state))


def _most_likely(pilot: Pilot, options: dict[str, list[Any]]) -> Settings:
    """The candidate with the best BIC, for one part of the model after another.

    BIC can be trusted only if the model fits. Otherwise the first candidates stay.
    """
    best, bins = pilot, pilot.fitted.data  # all are scored on the same bins
    for key, values in options.items() if pilot.fits_everyone else ():
        trials = [_changed(best.settings, **{key: value}) for value in values[1:]]
        rivals = in_threads(
            lambda trial: Pilot.fit(trial, bins, may_bin=False), trials, bins.threads
        )
        best = min([best, *rivals], key=lambda each: each.bic)
    return best.settings


def _changed(settings: Settings, **changes: Any) -> Settings:
    return settings.model_copy(update=changes)


def _is_far_better(pilot: Pilot, other: Pilot) -> bool:
    is_likelier = pilot.run.state.log_likelihood > other.run.state.log_likelihood
    return is_likelier and pilot.unexplained < LEAST_REDUCTION * other.unexplained
