"""Chooses the columns that name a long table's curves, and its column of times, by evidence."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srcframe._errors import InputError, listed, listing
from srcframe._input.cells.column_names import (
    UNKNOWN,
    has_word,
    is_time_name,
    may_count_visits,
    trial_rank,
)
from srcframe._input.cells.table import Table
from srcframe._input.roles.columns import (
    FEW_REPEATS,
    Keys,
    Roles,
    filled,
    holds_times,
    in_blocks,
    is_factor,
    is_named,
    is_numeric,
    is_timed,
    is_whole,
    levels,
    names_of,
    repeated_share,
    repeats,
    steps_of,
    times_of,
    turns,
    varies,
)

_NAMED = "its name is a word for time"
_APART = "it tells a curve's rows apart"
_ORDERED = "each curve's rows are in its order"
_REGULAR = "its steps are even or its values are shared by the curves"
_LABELS = "it holds labels"
_BLOCKS = "the rows of each id stand together"
# A name outweighs any one other sign. A measurement may rise steadily, but seldom by even steps.
_WEIGHTS = {_NAMED: 3, _APART: 2, _ORDERED: 2, _REGULAR: 1, _LABELS: 1, _BLOCKS: 1}
# Where ids start anew under these, they belong to different subjects.
_COHORTS = ("group", "arm", "site", "cohort", "centre", "center", "sex")


class Reading(NamedTuple):
    ids: Keys
    more: Keys
    """The further columns that are needed to tell the curves apart."""
    time: int
    signs: list[str]
    score: float


def choose_axes(
    table: Table,
    subjects: list[Keys],
    trials: list[Keys],
    times: list[int],
    spare: list[int],
    stated: set[str],
) -> Roles:
    """Choose among the candidates. A `spare` column may name curves, whatever it is called."""
    if "subject" not in stated:
        subjects = [ids for ids in subjects if repeats(table, ids[0])] or subjects[:1]
        # With nothing named like ids, each day or year may be a curve.
        dated = [j for j in times if j in spare and _is_dated(table, j)]
        days = [(j,) for j in dated if repeated_share(table, j) >= 0.5]
        meant = [ids for ids in subjects if is_named(table, ids[0])]
        # `trial` is a word for ids, but not where its numbers start anew.
        is_open = all(ids in trials and not in_blocks(table, *ids) for ids in meant)
        subjects = subjects + days if is_open else meant
    named = [j for j in times if is_timed(table, j)]
    unnamed = [j for j in times if j not in named]
    found: list[Reading] = []
    # Each stage costs more than the last, so a clear reading ends the search.
    for some, is_last in ((named, False), (unnamed, False), (times, True)):
        for ids in subjects:
            keys = _other_keys(table, ids, spare) if is_last else trials
            found += _readings(table, ids, keys, some, "trial" in stated)
        found.sort(key=lambda reading: -reading.score)
        if found and {_APART, _ORDERED} <= set(found[0].signs):
            break
    if not found or not (stated & {"subject", "time"} or _is_credible(table, found[0])):
        raise InputError(
            f"{table.origin}: cannot tell which of {listing(table.names, 12)} hold the subjects "
            "and the times. Name them in `subject` and `time`. With a column per visit, set "
            "`layout` to wide; if each column is one series, set `layout` to columns. A table of "
            "facts about subjects holds no curves, and belongs in `subjects`."
        )
    return _explained(table, found, trials, stated)


def _is_dated(table: Table, position: int) -> bool:
    is_words = not is_numeric(table, position)
    return is_timed(table, position) or (is_words and holds_times(table, position))


def _other_keys(table: Table, ids: Keys, spare: list[int]) -> list[Keys]:
    """Columns of labels, dates or blocks of whole numbers, which split the subjects' rows."""
    splitting = [j for j in spare if filled(table, j).all() and varies(table, j, *ids)]
    return [
        (j,)
        for j in splitting
        if _holds_labels(table, j) or (in_blocks(table, *ids, j) and is_whole(table, j))
    ]


def _holds_labels(table: Table, position: int) -> bool:
    return is_factor(table, position) or not is_numeric(table, position)


def _readings(
    table: Table, ids: Keys, keys: list[Keys], times: list[int], are_stated: bool
) -> Iterator[Reading]:
    for more in keys:
        for time in (j for j in times if j not in (*ids, *more)):
            is_curve = varies(table, time, *ids, *more) or repeats(table, *ids)
            if is_curve and (are_stated or not more or _tells_curves_apart(table, ids, more, time)):
                yield _scored(table, ids, more, time)


def _tells_curves_apart(table: Table, ids: Keys, more: Keys, time: int) -> bool:
    """Whether a new curve starts with each label of `more`."""
    before, after = (repeated_share(table, *ids, time, *own) for own in ((), more))
    curves = levels(table, *ids, *more)
    added, points = curves - levels(table, *ids), len(table.rows) / curves
    if not added or points < 2 or after >= FEW_REPEATS:
        return False
    # A counter of strides may run along one clock. So may a treatment's cycles, with fewer points.
    least = 20 if may_count_visits(table.names[more[-1]]) else 5
    if _is_counter(table, more[-1]) and points >= least:
        return True
    # Trials on uneven grids share no time exactly, but time goes back where each begins.
    back, inside = (turns(steps_of(table, time, *ids, *own)) for own in ((), more))
    return after < before / 2 or (back - inside > 0.9 * added and inside < len(table.rows) / 100)


def _is_counter(table: Table, position: int) -> bool:
    return trial_rank(table.names[position]) < UNKNOWN


def _scored(table: Table, ids: Keys, more: Keys, time: int) -> Reading:
    steps, is_plain = steps_of(table, time, *ids, *more), not is_named(table, ids[0])
    is_apart = repeated_share(table, *ids, *more, time) < FEW_REPEATS
    is_even = len(steps) > 1 and np.isclose(steps, np.median(steps), rtol=0.01).mean() > 0.9
    is_shared = repeated_share(table, time) >= max(0.5, 1 - 2 / levels(table, *ids, *more))
    tests = {
        _NAMED: is_timed(table, time),
        _APART: is_apart,
        # Times that cannot be read yet are given the benefit of the doubt.
        _ORDERED: not turns(steps) and (steps.any() or is_timed(table, time)),
        _REGULAR: not is_timed(table, time) and is_apart and (is_even or is_shared),
        _LABELS: is_plain and _holds_labels(table, ids[0]),
        _BLOCKS: is_plain and in_blocks(table, *ids),
    }
    signs = [sign for sign, holds in tests.items() if holds]
    score: float = sum(_WEIGHTS[sign] for sign in signs)
    score -= 0.25 * (tests[_NAMED] and not is_time_name(table.names[time]))  # `reaction time`
    score += 0.5 * (0 < turns(steps) < len(steps) / 10)
    score -= 10 * (not varies(table, time, *ids, *more))
    if is_plain:  # a measurement has more values than ids have, and a constant names nobody
        score += 0.2 * repeated_share(table, *ids) - 3 * (levels(table, *ids) == 1)
        score -= 2 + 2 * _is_dated(table, ids[0])
    if more and _is_counter(table, more[-1]):
        score += 0.5 if repeated_share(table, *ids, time) < FEW_REPEATS else -0.1
    elif more:
        score -= 0.75 if _holds_labels(table, more[0]) else 1.25
    if any(_is_dated(table, j) for j in (*ids, *more)):
        # A date that names the curves is accounted for, as it would be if it were the time. Of a
        # date and a count of hours, the time is the one that runs from or to zero.
        score += 2 * (not tests[_NAMED]) + 0.5 * bool((times_of(table, time) == 0).any())
    return Reading(ids, more, time, signs, score)


def _is_credible(table: Table, reading: Reading) -> bool:
    """Whether the table looks like curves at all. Some pair of columns is always the best."""
    signs = set(reading.signs)
    if is_named(table, reading.ids[0]):
        return True
    if signs & {_LABELS, _BLOCKS}:
        return bool(signs & {_NAMED, _APART, _ORDERED})
    has_points = len(table.rows) >= 3 * levels(table, *reading.ids)
    return has_points and _APART in signs and bool(signs & {_NAMED, _ORDERED, _REGULAR})


def _explained(table: Table, found: list[Reading], trials: list[Keys], stated: set[str]) -> Roles:
    """The roles in the best reading, with its evidence and its doubts."""
    ids, more, time, signs, score = found[0]
    who, when, doubts = table.names[ids[0]], table.names[time], {}
    for_ids = [sign for sign in signs if sign in (_LABELS, _BLOCKS)]
    reasons = {"time": listed([sign for sign in signs if sign not in for_ids] or ["it is left"])}
    reasons["subject"] = listed(for_ids or ["its values repeat"])
    if is_named(table, ids[0]):
        reasons["subject"] = "its name is a word for subjects"
    elif _is_dated(table, ids[0]) or not for_ids:
        doubts["subject"] = (
            f"No column is named like ids, so each value of {who!r} was taken for a subject. If "
            "another column holds the ids, name it in `subject`."
        )
    close = [each.time for each in found[1:] if each[:2] == (ids, more) and each.score > score - 1]
    if not {_NAMED, _ORDERED} <= set(signs) and (close or not {_NAMED, _ORDERED} & set(signs)):
        rivals = f", such as {listing(names_of(table, close), 3)}" if close else ""
        doubts["time"] = (
            f"The column {when!r} was taken for the time on weak evidence. If the times are in "
            f"another{rivals}, name it in `time`."
        )
    if more in trials:
        return Roles(ids, time, more, reasons=reasons, doubts=doubts)
    what = table.names[more[0]]
    lead = f"The times in {when!r} start anew with each value of {what!r}, so"
    is_owner = is_named(table, ids[0]) and not has_word(what, _COHORTS)
    if is_owner or "subject" in stated:
        doubts["trial"] = (
            f"{lead} these were taken for a subject's trials. If each curve is a subject of its "
            f"own, list both {who!r} and {what!r} in `subject`. If they are different quantities, "
            "give each a column."
        )
        return Roles(ids, time, more, reasons=reasons, doubts=doubts)
    doubts["subject"] = (
        f"{lead} {who!r} and {what!r} name a subject together. For one subject with several "
        f"trials, name {who!r} in `subject` and {what!r} in `trial`."
    )
    reasons["subject"] = "only together do they tell the curves apart"
    return Roles((*ids, *more), time, reasons=reasons, doubts=doubts)
