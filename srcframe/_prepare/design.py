"""Reads the design of a test of groups: which curves it compares, and whether they are paired."""

import math
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Floats, Ints
from srcframe._data.curves import Curves
from srcframe._data.cycles.labels import groups_of_cycles
from srcframe._data.trials import by_trial
from srcframe._errors import InputError, SrcframeWarning, listing
from srcframe._input.cells.rows import plain
from srcframe._prepare.knowledge import read_labels

# So many subjects have enough permutations in any design, which spares huge factorials.
_PLENTY = 30


@dataclass(frozen=True, eq=False)
class Design:
    """The group of each curve. A *unit* is one subject's curves in one group, which are averaged.

    Units are in the order of the subjects, and then of the groups. In a paired design each tested
    subject has a unit in every group, and otherwise in one.
    """

    ids: tuple[Hashable, ...]
    names: tuple[Hashable, ...]
    """The groups, sorted."""
    owner: Ints
    """Each curve's subject."""
    codes: Ints
    """Each curve's group, or −1 if it is not tested."""
    is_paired: bool

    def __post_init__(self) -> None:
        small = [name for name, size in zip(self.names, self.sizes, strict=True) if size < 2]
        if len(self.names) < 2 or small:
            raise InputError(
                f"The groups are {listing(self.names)}. Give two or more, each with two or more "
                "subjects that have values."
                + f" There are fewer in {listing(small, 3)}."
                * bool(small)
            )
        has = self._counts > 0
        lacks = has.any(axis=1, keepdims=True) & ~has
        if self.is_paired and lacks.any():
            group = int(lacks.any(axis=0).argmax())
            subjects = listing(self.ids[i] for i in np.flatnonzero(lacks[:, group]))
            raise InputError(
                "The groups vary within subjects, so each subject needs a trial in every one, but "
                f"there is no trial of {self.names[group]!r} with values for {subjects}. Add those "
                "trials, or leave out those subjects (in a spec, list them in `data.exclude`)."
            )

    @cached_property
    def tested(self) -> Ints:
        """The curves that have a group."""
        return np.flatnonzero(self.codes >= 0)

    @cached_property
    def _counts(self) -> Ints:
        counts = np.zeros((len(self.ids), len(self.names)), dtype=np.int64)
        np.add.at(counts, (self.owner[self.tested], self.codes[self.tested]), 1)
        return counts

    @cached_property
    def unit_of(self) -> Ints:
        """The unit of each of the `tested` curves."""
        cells = (self.owner * len(self.names) + self.codes)[self.tested]
        return np.unique(cells, return_inverse=True)[1]

    @property
    def groups(self) -> Ints:
        """Each unit's group."""
        return np.nonzero(self._counts)[1]

    @property
    def trials(self) -> Ints:
        """The number of each unit's curves."""
        return self._counts[self._counts > 0]

    @property
    def is_balanced(self) -> bool:
        """Whether all units have the same number of curves."""
        return bool(self.trials.min() == self.trials.max())

    @property
    def sizes(self) -> Ints:
        """The number of each group's subjects."""
        return np.count_nonzero(self._counts, axis=0)

    @property
    def n_subjects(self) -> int:
        return int(self._counts.any(axis=1).sum())

    @property
    def pairs(self) -> Ints:
        """Each pair of groups (P, 2), as a later group and then its reference."""
        return np.transpose(np.tril_indices(len(self.names), -1))

    def unit_means(self, rows: Floats) -> Floats:
        """Average a row for each curve to a row for each unit."""
        totals = np.zeros((len(self.trials), rows.shape[1]))
        np.add.at(totals, self.unit_of, rows[self.tested])
        return totals / self.trials[:, None]

    def group_means(self, rows: Floats) -> Floats:
        """Average a row for each curve to a row for each group, in which subjects count alike."""
        means = self.unit_means(rows)
        return np.array([means[self.groups == k].mean(axis=0) for k in range(len(self.names))])


def read_design(curves: Curves, groups: Any) -> Design:
    """Read a group for each subject or each trial. Refuse a design that cannot be tested."""
    trials, owner = by_trial(curves)
    if _names_trials(groups, curves):
        if curves.time_format.cycles is not None:
            groups = _by_cycle(groups, curves, trials)
        codes, names = _read_by_trial(groups, curves, trials)
    else:
        is_list = isinstance(groups, list | tuple) or (
            isinstance(groups, np.ndarray) and groups.ndim
        )
        if is_list and len(groups) == len(trials) > len(curves):
            raise InputError(
                f"`groups` has an entry for each of the {len(trials)} trials, but does not say "
                "which is whose. Give a Series or mapping by (subject, trial)."
            )
        codes, names = read_labels(groups, curves.ids, "groups")
        codes = codes[owner]
    distinct = np.unique(np.c_[owner, codes][codes >= 0], axis=0)
    is_paired = len(distinct) > len(np.unique(distinct[:, 0]))
    codes[np.diff(trials.offsets) == 0] = -1
    design = Design(curves.ids, names, owner, codes, is_paired)
    _warn_if_too_few(design)
    return design


def _names_trials(groups: Any, curves: Curves) -> bool:
    """Whether the keys are (subject, trial), and not ids that happen to be pairs."""
    keys = list(groups.keys()) if isinstance(groups, Mapping | pd.Series) else []
    are_pairs = all(isinstance(key, tuple) and len(key) == 2 for key in keys)
    return bool(keys) and are_pairs and set(keys).isdisjoint(curves.ids)


def _by_cycle(groups: Any, curves: Curves, cycles: Curves) -> Any:
    """Give each cycle its recording's group, unless `groups` names the cycles themselves."""
    if not set(groups.keys()).isdisjoint(cycles.ids):
        return groups
    inherited = groups_of_cycles(pd.Series(groups), curves)
    return inherited if len(inherited) else groups


def _read_by_trial(
    groups: Any, curves: Curves, trials: Curves
) -> tuple[Ints, tuple[Hashable, ...]]:
    if curves.trials is None:
        raise InputError(
            "`groups` is indexed by (subject, trial), but the curves have no trials. Build them "
            "with `trial`, or index `groups` by subject."
        )
    keys = pd.Series([plain(key) for key, _ in groups.items()], dtype=object)
    if keys.duplicated().any():
        raise InputError(
            f"`groups` names the trial {listing(keys[keys.duplicated()].unique(), 3)} more than "
            "once. Give one entry for each, as `table.groupby([subject, trial])[column].first()` "
            "does."
        )
    known = set(trials.ids)
    if unknown := [key for key in keys if key not in known]:
        raise InputError(
            f"`groups` names {listing(unknown, 3)}, but the curves have no such trial. Theirs are "
            f"{listing(trials.ids, 3)}. Use those pairs of subject and trial, in that order."
        )
    return read_labels(groups, trials.ids, "groups")


def _warn_if_too_few(design: Design) -> None:
    """Warn if even the clearest difference would have a p-value of 0.05 or more."""
    if design.n_subjects > _PLENTY:
        return
    # Permutations that only exchange the names of like groups give the same statistic.
    if design.is_paired:
        count = math.factorial(len(design.names)) ** (design.n_subjects - 1)
        remedy = "Add subjects: two conditions need six. Further trials do not help."
    else:
        equal = np.unique(design.sizes, return_counts=True)[1]
        count = math.factorial(design.n_subjects)
        count //= math.prod(map(math.factorial, [*design.sizes, *equal]))
        remedy = "Add subjects: two groups of four are enough."
    if count <= 20:
        warnings.warn(
            f"{design.n_subjects} subjects are too few to show a difference between the groups at "
            f"the 5% level, since they can be permuted in only {count} distinct ways. {remedy}",
            SrcframeWarning,
            stacklevel=4,
        )
