"""What a user should be told about the curves before they are fitted."""

from collections.abc import Iterator

import numpy as np

from srcframe._arrays import Floats, owners_of
from srcframe._data.curves import Curves
from srcframe._data.missing_codes import likely_codes
from srcframe._errors import listing
from srcframe._prepare.angles import wrapped_angle_warnings
from srcframe._prepare.cohorts import are_cut_short, is_by_calendar, is_cohort
from srcframe._prepare.standardiser import durations_of
from srcframe._prepare.start_times import start_warning

# A value is wild if it lies this many times the width of the bulk beyond it.
_WILD = 10.0


def data_warnings(curves: Curves, time_scale: str) -> Iterator[str]:
    flat = np.array([np.nanmin(column) == np.nanmax(column) for column in curves.values.T])
    if flat.any():
        names = listing(np.array(curves.coordinates)[flat].tolist())
        yield f"{names} never changes, so it says nothing of the clusters. Leave it out."
    if time_scale == "common":
        yield from filter(None, [start_warning(curves)])
        yield from _unequal_durations(curves)
    yield from _wild_values(curves)
    yield from wrapped_angle_warnings(curves)


def _unequal_durations(curves: Curves) -> Iterator[str]:
    durations, lengths = durations_of(curves), np.diff(curves.offsets)
    if is_cohort(curves) or is_by_calendar(curves) or not (lasting := durations > 0).any():
        return
    short, long = np.quantile(durations[lasting], [0.05, 0.95])
    # Visits at odd times make durations differ by a few of their gaps, on one and the same clock.
    gap = np.median(durations[lasting] / (lengths[lasting] - 1))
    starts = curves.times[curves.offsets[:-1][lasting]]
    if long > 1.5 * (short + 3 * min(gap, np.ptp(starts))) and not are_cut_short(curves):
        yield (
            f"The curves differ in duration by a factor of {long / short:.1f}, and are fitted on "
            "one clock. If each is one whole movement, set `time_scale: subject`."
        )


def _wild_values(curves: Curves) -> Iterator[str]:
    for name, column in zip(curves.coordinates, curves.values.T, strict=True):
        low, high = _bulk(column[~np.isnan(column)])
        beyond = np.nan_to_num(np.maximum(low - column, column - high))
        if high > low and (count := np.count_nonzero(beyond > _WILD * (high - low))):
            row = int(beyond.argmax())
            subject = curves.ids[owners_of(curves.offsets)[row]]
            (time,) = curves.time_format.restore(curves.times[[row]])
            codes = " and ".join(f"{code:.8g}" for code in likely_codes(column))
            yield (
                f"{count:,} of the values of {name!r} lie far beyond all others; the furthest is "
                f"{column[row]:g}, for subject {subject!r} at {time}. Even one can spoil the fit. "
                "If they are errors or codes for a missing value, leave those cells empty, or fit "
                "with `noise: robust`."
            ) + (f" {codes} is likely such a code: list it in `missing_values`." if codes else "")
        elif found := likely_codes(column):
            yield (
                f"{name!r} holds {found[0]:.8g}, far from its other values. That is likely a code "
                "for a missing value: list it in `missing_values`, or leave those cells empty."
            )


def _bulk(values: Floats) -> tuple[float, float]:
    """Return the range of the middle 98% of the values, without those beyond a wide gap."""
    low, high = np.quantile(values, [0.2, 0.8])
    if high > low:
        # Going outwards, a gap is compared with the width of all that came before it.
        upper, lower = np.sort(values[values >= low]), np.sort(values[values <= high])
        tops = upper[:-1][(np.diff(upper) > _WILD * (upper[:-1] - low)) & (upper[1:] > high)]
        ends = lower[1:][(np.diff(lower) > _WILD * (high - lower[1:])) & (lower[:-1] < low)]
        top, bottom = tops[tops > low].min(initial=np.inf), ends[ends < high].max(initial=-np.inf)
        values = values[(values >= bottom) & (values <= top)]
    low, high = np.quantile(values, [0.01, 0.99])
    return low, high
