"""Divides the covariates between the allocation and the curves, which `adjust_for` names."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd

from srcframe._arrays import Floats, Ints
from srcframe._data.covariates import Encoding, as_table
from srcframe._data.curves import Curves
from srcframe._data.cycles.labels import recording_of
from srcframe._data.trials import by_trial
from srcframe._errors import InputError, did_you_mean, listing
from srcframe._input.cells.rows import plain, require_distinct
from srcframe._input.cells.table import warn


@dataclass(frozen=True)
class CovariateRoles:
    """The frozen encodings of the covariates in each of their two roles."""

    allocation: Encoding
    curves: Encoding

    @classmethod
    def learn(cls, covariates: Any, subjects: Curves, adjust_for: Sequence[str]) -> Self:
        if covariates is None and adjust_for:
            raise InputError(
                f"`adjust_for` names {listing(adjust_for)}, but there are no covariates. Give a "
                "table with these columns as `covariates`."
            )
        if not adjust_for and not is_by_trial(covariates, subjects):
            return cls(Encoding.learn(covariates, subjects.ids), Encoding())
        curves, owner = by_trial(subjects)
        table = _by_curve(covariates, subjects, (), spare_rows=False)
        _require_columns(table, adjust_for, "`adjust_for` names")
        others = _by_subject(table.drop(columns=list(adjust_for)), subjects.ids, owner)
        learnt = cls(
            Encoding.learn(others, subjects.ids),
            Encoding.learn(table[list(adjust_for)], curves.ids, _refuse),
        )
        learnt._warn_of_both_roles(*learnt.encode(covariates, subjects), owner)
        return learnt

    @property
    def typical(self) -> dict[str, float | str]:
        """Every covariate's median or commonest level, with those of the allocation first."""
        both = self.allocation, self.curves
        return {name: x for own in both for name, x in zip(own.names, own.typical, strict=True)}

    def encode(self, covariates: Any, subjects: Curves) -> tuple[Floats, Floats]:
        """The allocation's terms for each subject (S, p), and the others for each curve (N, e)."""
        (curves, owner), names = by_trial(subjects), [*self.allocation.names, *self.curves.names]
        if not self.curves.names and not (names and is_by_trial(covariates, subjects)):
            return self.allocation.encode(covariates, subjects.ids), np.zeros((len(curves), 0))
        if covariates is None:
            raise InputError(f"The model needs the covariates {listing(names)}. Give them.")
        is_mixed = bool(self.allocation.names and self.curves.names)  # their order is not kept
        table = _by_curve(covariates, subjects, () if is_mixed else names, spare_rows=True)
        _require_columns(table, names, "The model needs")
        others = _by_subject(table[list(self.allocation.names)], subjects.ids, owner)
        own = table[list(self.curves.names)]
        return self.allocation.encode(others, subjects.ids), self.curves.encode(own, curves.ids)

    def _warn_of_both_roles(self, of_subjects: Floats, of_curves: Floats, owner: Ints) -> None:
        repeated = of_subjects[owner] - of_subjects[owner].mean(axis=0)
        norms = np.outer(*(np.linalg.norm(each, axis=0) for each in (of_curves, repeated)))
        for i, j in np.argwhere(np.abs(of_curves.T @ repeated) > (1 - 1e-9) * norms):
            warn(
                f"{self.curves.terms[i]!r} in `adjust_for` repeats {self.allocation.terms[j]!r}, "
                "which acts on the allocation. A difference that goes with it can then be taken "
                "for an effect on the curves or for a cluster. Keep one role, unless you mean both."
            )


def _refuse(fault: str) -> NoReturn:
    raise InputError(f"`adjust_for` cannot be used as it is. {fault}")


def _require_columns(table: pd.DataFrame, names: Sequence[str], lead: str) -> None:
    if absent := [name for name in names if name not in table]:
        raise InputError(
            f"{lead} {listing(absent)}, but the covariates are {listing(table.columns)}."
            f"{did_you_mean(absent[0], table.columns)} Give a DataFrame with these columns."
        )


def is_by_trial(covariates: Any, subjects: Curves) -> bool:
    """Whether the rows are keyed by (subject, trial), and not by ids that happen to be pairs."""
    if subjects.trials is None or not isinstance(covariates, pd.DataFrame | pd.Series):
        return False
    keys = plain(covariates.index)
    are_pairs = all(isinstance(key, tuple) and len(key) == 2 for key in keys)
    return are_pairs and set(keys).isdisjoint(subjects.ids)


def _by_curve(
    covariates: Any, subjects: Curves, names: Sequence[str], spare_rows: bool
) -> pd.DataFrame:
    """A row for each curve. A cycle without a row of its own takes that of its recording."""
    curves, owner = by_trial(subjects)
    if not is_by_trial(covariates, subjects):
        table = as_table(covariates, subjects.ids, spare_rows, names).iloc[owner]
    else:
        keys: Any = plain(covariates.index)
        require_distinct(keys, "The covariates' trials", "Keep one row for each.")
        # A subject without values has no trial, and takes any row of its own.
        rows: dict[Any, int] = {(subject, None): i for i, (subject, _) in enumerate(keys)}
        rows |= {(subject, str(trial)): i for i, (subject, trial) in enumerate(keys)}
        found = [rows.get(_key(pair, rows, subjects), -1) for pair in curves.ids]
        if lacking := [pair for pair, row in zip(curves.ids, found, strict=True) if row < 0]:
            raise InputError(
                f"The covariates have no row for the trial {listing(lacking, 3)}. Give one for "
                "each pair of subject and trial, or index them by subject alone."
            )
        numbered = covariates.iloc[found].reset_index(drop=True)
        table = as_table(numbered, range(len(found)), False, names)
    return table.set_axis(pd.Index(curves.ids, tupleize_cols=False))


def _key(curve: Any, rows: dict[Any, int], subjects: Curves) -> Any:
    subject, trial = curve
    own = subject, None if trial is None else str(trial)
    if own in rows or subjects.time_format.cycles is None:
        return own
    return recording if (recording := recording_of(curve))[1] is not None else own


def _by_subject(table: pd.DataFrame, ids: Sequence[Hashable], owner: Ints) -> pd.DataFrame:
    for name, counts in table.groupby(owner).nunique().items():
        if varying := [ids[i] for i in np.flatnonzero(counts > 1).tolist()]:
            raise InputError(
                f"The covariate {name!r} differs between the trials of {listing(varying)}, so it "
                "cannot predict a subject's cluster. Name it in `adjust_for`, or leave it out."
            )
    return table.groupby(owner).first().set_axis(pd.Index(ids, tupleize_cols=False))
