"""Decides whether a cohort's few visits are fragments of one longer course."""

from dataclasses import replace

import numpy as np

from srcframe._arrays import owners_of
from srcframe._fitting.models import with_knots, with_variation
from srcframe._fitting.warps import is_affordable
from srcframe._numerics.time_domain import INTERVAL, Course
from srcframe._prepare.data import Data
from srcframe._prepare.stages import stages_of
from srcframe._rules import CLEAR_GAIN, LEAST_FOR_STAGES, MOST_VISITS
from srcframe._selection.auto import Pilots
from srcframe._settings.settings import DEFAULTS, NO_VARIATION, Settings
from srcframe._views.grid import overlap
from srcframe.seams import Warp
from srcframe.seams._registry import resolve

# The templates reach this many standard deviations of the stages beyond the time domain.
_REACH_IN_SDS = 3.0
# A few visits cannot link stages that lie further from the middle than so many time domains.
_MOST_REACH = 4.0
# Spans between knots along the whole course. The estimated penalty sets the smoothness.
_SPANS = 36


def as_course(asked: Settings, data: Data) -> tuple[Settings, Data]:
    """The settings and the data of a staged cohort, or both as they are if this is none.

    Subjects who are seen at different ages are staged. Those on one clock are staged if their
    stages lie far apart, and a pilot fit is the better for it.
    """
    is_default = asked.warp == resolve(Warp, DEFAULTS["warp"])
    linear, shift = (resolve(Warp, name) for name in ("linear", "shift"))
    if (
        not (is_default or asked.warp in (linear, shift))
        or asked.variation == NO_VARIATION
        or asked.periodic
        or asked.variation.shift is True
        or len(data.seen) < LEAST_FOR_STAGES
        or np.median(np.diff(data.offsets)[data.seen]) > MOST_VISITS
        or (stages := stages_of(data)) is None
    ):
        return asked, data
    reach = float(np.clip(_REACH_IN_SDS * stages[data.seen].std(), INTERVAL.reach, _MOST_REACH))
    staged = replace(data, stages=stages.clip(-reach, reach), domain=Course(reach))
    settings = with_variation(asked, shift=False)
    if asked.template.knots == "auto":
        settings = with_knots(settings, round(_SPANS / (1 + 2 * reach)))
    if overlap(data) and not _is_better_staged(settings.model_copy(update={"warp": shift}), staged):
        return asked, data
    if is_default:
        warp = linear if is_affordable(linear, data) else shift
        settings = settings.model_copy(update={"warp": warp})
    return settings, staged


def _is_better_staged(settings: Settings, staged: Data) -> bool:
    assert staged.stages is not None
    times = staged.times + staged.stages[owners_of(staged.offsets)]
    if np.quantile(np.abs(times - 0.5), 0.9) < 0.5 + INTERVAL.reach:
        return False
    # The same model, which only starts from the curves as they lie.
    plain, one = replace(staged, stages=None), np.zeros(len(staged), dtype=np.int64)
    before, after = (Pilots(settings, each).within(one, 1).bic for each in (plain, staged))
    return after < before - CLEAR_GAIN
