"""A subject's trials as curves of their own."""

from dataclasses import replace

import numpy as np

from srcframe._arrays import Ints, offsets_of, owners_of
from srcframe._data.curves import Curves
from srcframe._input.cells.rows import curve_starts


def by_trial(curves: Curves) -> tuple[Curves, Ints]:
    """Return curves with an entry for each trial, and the position of each entry's subject.

    The ids are `(subject, trial)`, and the rows keep their order. A subject without values keeps
    one empty entry, whose trial is None. Curves without trials come back as they are.
    """
    if curves.trials is None:
        return curves, np.arange(len(curves))
    subjects = owners_of(curves.offsets)
    starts = np.flatnonzero(curve_starts(subjects, curves.trials))
    counts = np.bincount(subjects[starts], minlength=len(curves))
    owner = np.repeat(np.arange(len(curves)), np.maximum(counts, 1))
    filled = counts[owner] > 0
    labels, lengths = np.full(len(owner), None), np.zeros(len(owner), dtype=np.int64)
    labels[filled], lengths[filled] = curves.trials[starts], np.diff(starts, append=len(subjects))
    ids = tuple((curves.ids[i], label) for i, label in zip(owner, labels, strict=True))
    return replace(curves, ids=ids, offsets=offsets_of(lengths), trials=None), owner
