"""The warps among which the fit of a partition chooses."""

import numpy as np

from srcframe._prepare.data import Data
from srcframe._rules import VALUES_PER_WARP_PARAMETER
from srcframe.seams import Warp
from srcframe.seams._candidates import candidates_from
from srcframe.seams._guard import call
from srcframe.seams._registry import resolve

_ANCHORS = (24, 12, 6, 3)


def warps_to_try(asked: Warp, data: Data) -> list[tuple[Warp, Warp | None]]:
    """The candidates, the most flexible first. Beside each is its form with fixed ends, if any.

    The default warp also stands for `linear` and `shift`. Any other offers its own candidates.
    """
    pairs: list[tuple[Warp, Warp | None]]
    if asked == resolve(Warp, "hermite"):
        pairs = [(_spectral(count, "free"), _spectral(count, "fixed")) for count in _ANCHORS]
        pairs += [(resolve(Warp, name), None) for name in ("linear", "shift")]
    else:
        own = [*candidates_from(asked), *candidates_from(asked, "flexible_candidates")]
        pairs = [(warp, None) for warp in own]
    pairs.sort(key=lambda pair: -call(pair[0], "n_parameters"))
    return [pair for pair in pairs if is_affordable(pair[0], data)] or pairs[-1:]


def is_affordable(warp: Warp, data: Data) -> bool:
    """Whether the curves are long enough for this warp."""
    most = np.median(data.counts.sum(axis=1)[data.seen]) / VALUES_PER_WARP_PARAMETER
    return bool(call(warp, "n_parameters") <= most)


def _spectral(anchors: int, ends: str) -> Warp:
    return resolve(
        Warp, {"name": "hermite", "anchors": anchors, "ends": ends, "covariance": "spectral"}
    )
