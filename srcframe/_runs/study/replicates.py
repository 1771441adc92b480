"""A study's data sets, each as a function from the replication to its data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srcframe._data.curves import Curves
from srcframe._data.dataset import Dataset
from srcframe._data.neighbours import adjacency
from srcframe._errors import InputError, did_you_mean
from srcframe._input.cells.table import loose
from srcframe._prepare.roles import is_by_trial
from srcframe._runs.data import load, warn_of_both_roles
from srcframe._runs.spec import Data, SimulatedData

Source = Callable[[int], Dataset]


@dataclass(frozen=True, eq=False)
class _SharedFiles(Dataset):
    """Files that are read once for all methods, so that all have the same subjects."""

    unlisted: tuple[str, ...] = ()
    """The covariates that were read only because some method has them in `adjust_for`."""


def for_method(data: Dataset, adjust_for: Sequence[str]) -> Dataset:
    """The data without the covariates that only other methods asked for."""
    unlisted = data.unlisted if isinstance(data, _SharedFiles) else ()
    if data.covariates is None or not (spare := set(unlisted) - set(adjust_for)):
        return data
    kept = data.covariates.drop(columns=list(spare))
    by_subject = kept.groupby(level="subject", sort=False)
    if kept.empty or by_subject.nunique().to_numpy().max() == 1:
        return replace(data, covariates=None if kept.empty else by_subject.first())
    return replace(data, covariates=kept)


def from_block(block: Data, folder: Path, adjustments: Sequence[Sequence[str]]) -> Source:
    """`adjustments` holds each method's `adjust_for`."""
    if not isinstance(block, SimulatedData):
        names = list(dict.fromkeys(name for own in adjustments for name in own))
        # To compare a covariate's two roles, some methods adjust for it and others do not.
        warn_of_both_roles(block, [n for n in names if all(n in own for own in adjustments)])
        unlisted = tuple(n for n in names if loose(n) not in map(loose, block.covariates))
        data = _SharedFiles(**vars(load(block, folder, names)), unlisted=unlisted)
        return lambda replication: data

    def draw(replication: int) -> Dataset:
        scenario = block.simulation.model_copy(update={"seed": block.simulation.seed + replication})
        return load(SimulatedData(simulation=scenario), folder)

    return draw


def is_block(given: object) -> bool:
    """Whether this is what a spec would hold, as against data in memory."""
    return isinstance(given, Mapping) and isinstance(given.get("curves", ""), str)


def from_memory(label: str, given: Any) -> Source:
    if callable(given):
        return lambda replication: _dataset(label, given(replication))
    data = _dataset(label, given)
    return lambda replication: data


def _dataset(label: str, given: object) -> Dataset:
    if isinstance(given, Dataset):
        return given
    parts: dict[str, Any] = dict(given) if isinstance(given, Mapping) else {"curves": given}
    keys = [field.name for field in fields(Dataset)]
    if strays := [key for key in parts if key not in keys]:
        raise InputError(
            f"The data set {label!r} has the unknown key {strays[0]!r}."
            f"{did_you_mean(str(strays[0]), keys)} Valid keys: {', '.join(keys)}."
        )
    if not isinstance(curves := parts.get("curves"), Curves):
        raise InputError(
            f"The data set {label!r} has no `Curves`. Make them with `Curves.from_arrays` or "
            "`Curves.from_frame`; for a file, give {'curves': 'its path as text'}."
        )
    if is_by_trial(covariates := parts.get("covariates"), curves):
        covariates = pd.DataFrame(covariates)
    else:
        covariates = _by_subject(covariates, curves, f"`covariates` of {label!r}")
    truth = _by_subject(parts.get("truth"), curves, f"`truth` of {label!r}")
    if truth is not None and truth.shape[1] != 1:
        raise InputError(f"`truth` of {label!r} has several columns. Give one label per subject.")
    if (pairs := parts.get("neighbours")) is not None:
        links = zip(*adjacency(pairs, curves.ids).nonzero(), strict=True)
        pairs = [(curves.ids[i], curves.ids[j]) for i, j in links if i < j]
    return Dataset(curves, covariates, None if truth is None else truth.iloc[:, 0], pairs)


def _by_subject(given: Any, curves: Curves, what: str) -> pd.DataFrame | None:
    """A table in the curves' order, from one indexed by id or from an array in that order."""
    if given is None:
        return None
    ids = pd.Index(list(curves.ids), tupleize_cols=False)
    if isinstance(given, pd.DataFrame | pd.Series):
        table = pd.DataFrame(given).reindex(ids) if given.index.is_unique else None
    else:
        fits = np.ndim(given) in (1, 2) and len(given) == len(ids)
        table = pd.DataFrame(given).set_axis(ids) if fits else None
    if table is None or table.isna().any(axis=None):
        raise InputError(
            f"{what} must have one full row for each of the {len(ids)} subjects. Give a table "
            "indexed by the curves' ids, or an array in their order."
        )
    return table
