"""The landmarks that a spec asks for, which its saved model remembers for new subjects."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import ValidationError

from srcframe._arrays import Floats
from srcframe._errors import InputError, SrcframeWarning
from srcframe._files.output.folder import Writer
from srcframe._files.output.writers import write_csv
from srcframe._runs.spec import Landmark

if TYPE_CHECKING:
    from srcframe._charts.catalogue import Entry
    from srcframe._charts.view import View
    from srcframe._results.results import Results
    from srcframe._results.subjects import SubjectTables

LANDMARKS = "landmarks.csv"
DERIVATIVES = "template_derivatives.csv"


@dataclass(frozen=True, eq=False)
class Found:
    place: int
    """That of the entry in the spec, from 0."""
    entry: Landmark
    times: Floats
    """The standardised times (N, D) of the table's rows."""
    table: pd.DataFrame

    def chart(self, view: "View") -> "Entry":
        from srcframe._charts.landmarks import landmark_entry

        asked = self.place, self.entry.kind, self.entry.derivative
        return landmark_entry(view, *asked, self.times, self.table["value"].to_numpy())


def landmark_files(entries: Sequence[Landmark]) -> list[str]:
    return [LANDMARKS] * bool(entries) + [DERIVATIVES] * any(each.derivative for each in entries)


def find_landmarks(tables: "SubjectTables", entries: Sequence[Landmark]) -> list[Found]:
    """A window that does not suit the data's times is a warning, as it must not cost the fit."""
    from srcframe._results.subjects import landmarks_of

    found = []
    for place, entry in enumerate(entries):
        try:
            own = landmarks_of(tables, entry.kind, entry.within, entry.derivative)
        except InputError as error:
            text = f"Entry {place} of `landmarks` was left out. {error}"
            warnings.warn(text, SrcframeWarning, stacklevel=2)
        else:
            found.append(Found(place, entry, *own))
    return found


def landmark_writers(found: Sequence[Found], results: "Results | None" = None) -> dict[str, Writer]:
    """The landmarks in one table, and with `results` the templates' derivatives in another."""
    tables: dict[str, list[pd.DataFrame]] = {LANDMARKS: [], DERIVATIVES: []}
    for each in found:
        keys = each.entry.model_dump(exclude={"within"})
        tables[LANDMARKS].append(_with_keys(each.table, landmark=each.place, **keys))
    if results is not None:
        for order in sorted({each.entry.derivative for each in found} - {0}):
            own = results.templates(derivative=order)
            tables[DERIVATIVES].append(_with_keys(own, derivative=order))
    return {name: partial(write_csv, pd.concat(parts)) for name, parts in tables.items() if parts}


def _with_keys(table: pd.DataFrame, **keys: Any) -> pd.DataFrame:
    return table.assign(**keys)[[*keys, *table.columns]]


def with_landmarks(source: dict[str, Any] | None, found: Sequence[Found]) -> dict[str, Any] | None:
    """What a saved model keeps of the spec, together with the entries that could be used."""
    entries = [each.entry.model_dump() for each in found]
    return (source or {}) | {"landmarks": entries} if entries else source


def saved_landmarks(source: dict[str, Any] | None, model: Path) -> list[Landmark]:
    try:
        return [Landmark.model_validate(each) for each in (source or {}).get("landmarks", ())]
    except (ValidationError, TypeError):
        raise InputError(
            f"{model} asks for landmarks in a way that this srcframe does not know. Upgrade "
            "srcframe, or fit the model again."
        ) from None
