"""Finds the time and the coordinate that each header of a wide table names."""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from srcframe._errors import InputError, listing
from srcframe._input.cells.notation import number_in
from srcframe._input.cells.respelling import respelt
from srcframe._input.cells.table import Table, loose
from srcframe._input.cells.time_units import (
    BASELINE,
    MONTHS,
    axis_label,
    common_unit,
    is_time_word,
)
from srcframe._input.cells.trial_labels import is_trial_name

Visits = dict[str, dict[int, object]]
"""For each label, the position of each of its columns and the time in the header."""

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_BARE_TIME = re.compile(
    rf"(?:{_MONTH}[a-z]*\W+(?=.*\d{{4}}))?[-+.]?\d"
    rf"(?:[-+\d.,:/ ]|{_MONTH}[a-z]*|[te](?=[-+\d])|z$|[ap]m$)*",
    re.IGNORECASE,
)
_LABELLED_TIME = re.compile(r"(.*?)(-?\d(?:[\d.,:/-]*\d)?)(\D*)", re.DOTALL)
_NAMED_TIME = re.compile(
    rf"(?:(.*?)[\W_]+)??({BASELINE}|{'|'.join(MONTHS)})(?:[\W_]+(.*))?", re.IGNORECASE | re.DOTALL
)
_HYPHENATED = re.compile(r"[^\W\d_]-\d")
_EDGES = " _.()[]"
_LONGEST_HEADER = 100


class Header(NamedTuple):
    label: str
    """All the text beside the time: `weight_week` in `weight_week_2`."""
    time: object
    stem: str = ""
    """The label without the word for the time: `weight`."""
    word: str = ""
    """That word: `week`. It is `baseline` or `month name` where the time has no digits."""


def header_of(name: Hashable) -> Header | None:
    """The parts of a header, or None if it holds no time."""
    if isinstance(name, tuple) and len(name) == 2:
        stem, inner = str(name[0]), header_of(name[1])
        if inner is None or not inner.word:
            return Header(stem, name[1], stem)
        return inner._replace(label=stem, stem=stem)
    if not isinstance(name, str) or _BARE_TIME.fullmatch(name[:_LONGEST_HEADER].strip()):
        return Header("", name)
    if len(name) > _LONGEST_HEADER:
        return None
    if found := _LABELLED_TIME.fullmatch(name):
        before, time, after = (part.strip(_EDGES) for part in found.groups())
        after = after.lstrip("-")
        return Header(_joined(before, after), time, *_stem_and_word(before, after))
    if found := _NAMED_TIME.fullmatch(name.strip()):
        stem = _joined(*((found[k] or "").strip(_EDGES) for k in (1, 3)))
        month = MONTHS.get(found[2].casefold())
        return Header(stem, month or 0, stem, "month name" if month else "baseline")
    return None


def _joined(*parts: str) -> str:
    return "_".join(filter(None, parts))


def _singular(label: str) -> str:
    """What the labels of `1 week` and `2 Weeks` share."""
    return loose(label).removesuffix("s")


def _stem_and_word(before: str, after: str) -> tuple[str, str]:
    first, rest = [*re.split(r"[\W_]+", after, maxsplit=1), ""][:2]
    if is_time_word(first):
        return _joined("" if is_time_word(before) else before, rest), first
    last = re.split(r"[\W_]+", before)[-1]
    if is_time_word(last) or last.casefold() in MONTHS:
        return _joined(before.removesuffix(last).rstrip(_EDGES + "-"), after), last
    return _joined(before, after), ""


def find_visits(
    table: Table, positions: Sequence[int], values: Sequence[Hashable] | None = None
) -> tuple[Visits, str]:
    """Group the columns by coordinate, and name the time axis. Each must be a visit."""
    visits, label = group_visits(table, positions, values)
    if strays := sorted(set(positions).difference(*visits.values())):
        name = str(table.names[strays[0]])
        trials = " If it labels each subject's trials, name it in `trial`."
        raise InputError(
            f"{table.origin}: the header {name[:_LONGEST_HEADER]!r} holds no time. If it is a "
            "visit, rename it like the others, such as 0 or week_0. If not, list it in `ignore`."
            + (trials if is_trial_name(name) else "")
        )
    if not visits:
        raise InputError(f"{table.origin} has no column of values. Add one for each visit.")
    for key, group in visits.items():
        if key and all(_HYPHENATED.search(str(table.names[j])) for j in group):
            _refuse_falling(table, group)
    return visits, label


def group_visits(
    table: Table, positions: Sequence[int], values: Sequence[Hashable] | None = None
) -> tuple[Visits, str]:
    """Group those columns that are visits by coordinate, and name the time axis."""
    texts = [j for j in positions if isinstance(table.names[j], str)]
    names = dict(zip(texts, respelt([str(table.names[j]) for j in texts]), strict=True))
    headers = {j: found for j in positions if (found := header_of(names.get(j, table.names[j])))}
    baselines = {j: headers.pop(j) for j in list(headers) if headers[j].word == "baseline"}
    headers = _with_months(_without_hyphens(table, headers))
    words = {header.word for header in headers.values()}
    label = "month" if words == {"month name"} else "time"
    if len({_singular(word) for word in words}) == 1 and label == "time":
        label = axis_label(min(words))
    labels = {loose(header.label) for header in headers.values()}
    # `values` may choose among the labels as they stand, units included.
    if not (values and labels.issuperset(map(loose, values))) or len(labels) == 1:
        headers, label = _in_one_unit(headers, label)

    visits: Visits = {}
    spelt: dict[str, str] = {}
    stems: dict[str, set[str]] = {}
    for j, header in headers.items():
        key = spelt.setdefault(_singular(header.label), header.label)
        visits.setdefault(key, {})[j] = header.time
        for stem in (header.stem, header.label):
            stems.setdefault(loose(stem), set()).add(key)
    for j, header in baselines.items():
        owners = stems.get(loose(header.stem), set() if header.stem else set(visits))
        if len(owners) == 1:
            key = min(owners)
            visits[key] = dict(sorted({**visits[key], j: 0}.items()))
    return visits, label


def _without_hyphens(table: Table, headers: dict[int, Header]) -> dict[int, Header]:
    """Strip the hyphen from the times of a label that always has one, as in `day-1`, `day-2`."""
    bare = (header for j, header in headers.items() if not _HYPHENATED.search(str(table.names[j])))
    plain = {_singular(header.label) for header in bare}
    return {
        j: header
        if not header.label or _singular(header.label) in plain
        else header._replace(time=str(header.time).removeprefix("-"))
        for j, header in headers.items()
    }


def _refuse_falling(table: Table, group: dict[int, object]) -> None:
    """Refuse falling numbers such as `t-2`, `t-1`, in which the hyphen may be a minus sign."""
    times = list(map(str, group.values()))
    first, last = times[0], times[-1]
    if first.isdecimal() and last.isdecimal() and int(first) > int(last):
        raise InputError(
            f"{table.origin}: the hyphen in {listing(table.names[j] for j in group)} may be a "
            "minus sign. Write the headers as t_-1 or t_1."
        )


def _with_months(headers: dict[int, Header]) -> dict[int, Header]:
    """Count months on past December, where they stand in the order of a year such as Oct to Sep."""
    by_stem: dict[str, list[int]] = {}
    for j, header in headers.items():
        if header.word == "month name":
            by_stem.setdefault(loose(header.stem), []).append(j)
    headers = dict(headers)
    for columns in by_stem.values():
        months = [int(str(headers[j].time)) for j in columns]
        if len(columns) == 1:  # a word such as `may` or `dec` in a column of another kind
            del headers[columns[0]]
        elif sum((month - months[k]) % 12 for k, month in enumerate(months[1:])) < 12:
            for j, month in zip(columns, months, strict=True):
                headers[j] = headers[j]._replace(time=month + 12 * (month < months[0]))
    return headers


def _in_one_unit(headers: dict[int, Header], label: str) -> tuple[dict[int, Header], str]:
    """Convert times in several units to the shortest. A bare 0 goes with any unit."""
    amounts = {
        j: number
        for j, header in headers.items()
        if (number := number_in(str(header.time))) is not None and (header.word or number == 0)
    }
    units: dict[str, dict[str, set[float]]] = {}
    for j, number in amounts.items():
        words = units.setdefault(loose(headers[j].stem), {})
        words.setdefault(headers[j].word.casefold(), set()).add(number)
    mixed = {stem: words for stem, words in units.items() if _are_units(words)}
    common = common_unit(word for words in mixed.values() for word in words if word)
    if common is None:
        return headers, label
    unit, sizes = common
    converted = dict(headers)
    for j, number in amounts.items():
        if loose((header := headers[j]).stem) in mixed:
            size = sizes.get(header.word.casefold(), 1.0)
            converted[j] = header._replace(label=header.stem, time=number * size)
    return converted, f"time ({unit.symbol})"


def _are_units(times: dict[str, set[float]]) -> bool:
    """Whether several words are units of time, as `h` and `w` in h_1, w_1, h_2, w_2 are not."""
    distinct = {word.removesuffix("s") or word for word in times}
    if len(distinct) < 2 or common_unit(filter(None, times)) is None:
        return False
    letters = [numbers for word, numbers in times.items() if len(word) == 1]
    shared = set.intersection(*letters) if len(letters) == len(times) else set()
    return 2 * len(shared) <= max(map(len, times.values()))
