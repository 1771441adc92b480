"""The labels of cycles, which keep that of their recording."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from srcframe._data.curves import Curves
from srcframe._data.trials import by_trial

Key = tuple[Hashable, str | None]
"""A recording's subject, and its trial as text if it has one."""
_JOINT = " cycle "


def cycle_label(recording: str | None, number: int) -> Hashable:
    return number if recording is None else f"{recording}{_JOINT}{number}"


def recording_keys(recordings: Curves) -> list[Key]:
    """Return the key of each entry of `by_trial(recordings)`."""
    if recordings.trials is None:
        return [(subject, None) for subject in recordings.ids]
    pairs: Any = by_trial(recordings)[0].ids
    return [(subject, None if trial is None else str(trial)) for subject, trial in pairs]


def recording_of(cycle: Any) -> Key:
    """Return the key of the recording from which a cycle, given as (subject, trial), was cut."""
    subject, label = cycle
    return subject, str(label).rpartition(_JOINT)[0] or None


def groups_of_cycles(groups: pd.Series, cycles: Curves) -> pd.Series:
    """Give each cycle the group of its recording. Groups of whole subjects stay as they are."""
    if groups.index.nlevels == 1:
        return groups
    pairs: Any = groups.index
    known: dict[Key, Any] = {
        (subject, str(k)): group for (subject, k), group in zip(pairs, groups, strict=True)
    }
    ids: Any = [pair for pair in by_trial(cycles)[0].ids if recording_of(pair) in known]
    index = pd.MultiIndex.from_tuples(ids, names=groups.index.names)
    return pd.Series([known[recording_of(pair)] for pair in ids], index, object, groups.name)


def name_of(key: Key) -> Hashable:
    """Return a recording as a message names it."""
    return key[0] if key[1] is None else key
