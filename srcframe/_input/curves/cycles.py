"""Cuts the recordings of a `data:` block as its key `cycles` says."""

from dataclasses import replace
from pathlib import Path

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe._data.cycles.events import read_events
from srcframe._data.cycles.following import without_coordinates
from srcframe._data.cycles.labels import groups_of_cycles
from srcframe._data.cycles.split import split_cycles
from srcframe._data.dataset import Dataset
from srcframe._files.spec.source import Cycles, DataFiles
from srcframe._input.curves.joined_labels import with_joined
from srcframe._input.curves.layouts import with_ids
from srcframe._input.tables.files import for_side_file, read_table


def events_of(source: DataFiles, folder: Path, recordings: Curves) -> list[Floats] | None:
    """Read the file of events, if the block names one. Its columns are named as the curves' are."""
    if (path := source.files(folder).get("events")) is None:
        return None
    side = for_side_file(source).model_copy(update={"layout": "long"})
    table = read_table(path, side, [*source.subject_columns, *source.time_columns])
    if all(map(table.has, source.subject_columns)):
        table = with_ids(table, side, ())
    if recordings.trials is not None:
        table = with_joined(table, source.trial_columns, "trial")
    return read_events(
        table, recordings, source.subject_name, str(source.trial_name), tuple(source.time_columns)
    )


def in_cycles(data: Dataset, wanted: Cycles, source: DataFiles, folder: Path) -> Dataset:
    """Return the data with cycles for curves, and with the uncut curves as `recordings`."""
    events = events_of(source, folder, data.curves)
    cycles = split_cycles(
        data.curves, wanted.coordinate, wanted.threshold, events, wanted.keep_irregular
    )
    if source.values is not None:
        cycles = without_coordinates(cycles, set(cycles.coordinates) - set(source.values))
    groups = None if data.groups is None else groups_of_cycles(data.groups, cycles)
    return replace(data, curves=cycles, groups=groups, recordings=data.curves)
