"""Loads, rewrites and stores a `data:` block, whether it names files or a simulation."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from srcframe._data.dataset import Dataset
from srcframe._errors import InputError, listing
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.table import loose, warn
from srcframe._input.curves.dataset import read_dataset
from srcframe._runs.spec import Data, SimulatedData


def load(data: Data, folder: Path, adjust_for: Sequence[str] = ()) -> Dataset:
    """Read or simulate the data. The columns in `adjust_for` are among their covariates."""
    if isinstance(data, SimulatedData):
        from srcframe._data.simulation.simulate import (
            simulate,  # scipy's splines are slow to import
        )

        return simulate(**data.simulation.filled())
    listed = [name for name in data.covariates if loose(name) not in map(loose, adjust_for)]
    try:
        return read_dataset(data.model_copy(update={"covariates": [*listed, *adjust_for]}), folder)
    except InputError as error:
        if any(f"no column {name!r}" in str(error) for name in adjust_for):
            error.args = (str(error).replace("`covariates`", "`adjust_for`"),)
        raise


def warn_of_both_roles(data: Data, adjust_for: Sequence[str]) -> None:
    listed = [] if isinstance(data, SimulatedData) else list(map(loose, data.covariates))
    if both := [name for name in adjust_for if loose(name) in listed]:
        warn(
            f"Named for both roles, in `covariates` and in `adjust_for`: {listing(both)}. Such a "
            "column acts on the curves only, and not on the chance of belonging to a cluster. Take "
            "it out of one list. To have both, copy the column under another name, and list the "
            "copy in `covariates`."
        )


def input_files(data: Data, folder: Path) -> list[Path]:
    return [] if isinstance(data, SimulatedData) else data.paths(folder)


def written_out(data: Data, folder: Path, new_folder: Path) -> dict[str, Any]:
    """The block with its defaults filled in, for a spec that stands in `new_folder`."""
    if isinstance(data, SimulatedData):
        return {"simulation": data.simulation.filled()}
    moved: dict[str, Any]
    moved = {key: _relative(path, new_folder) for key, path in data.files(folder).items()}
    if isinstance(data.curves, list):
        moved["curves"] = [_relative(path, new_folder) for path in data.curve_paths(folder)]
    block = data.model_dump(mode="json")
    if "events" in moved:
        block["cycles"]["events"] = moved.pop("events")
    return block | moved


def source_to_save(data: Data) -> dict[str, Any] | None:
    """What a saved model keeps of the block: how the files were read, but not where they were."""
    if isinstance(data, SimulatedData):
        return None
    left_out = {*data.files(Path()), "cycles"}  # the model itself says how to cut
    return {"data": data.model_dump(mode="json", exclude=left_out, exclude_defaults=True)}


def saved_source(source: Mapping[str, Any] | None, model: Path) -> dict[str, Any]:
    """The keys that `source_to_save` kept; none for a model that was not fitted to files."""
    block = (source or {}).get("data", {})
    try:
        # Only the names of the files are lacking.
        DataFiles.model_validate(block | {"curves": "", "subjects": ""})
    except (ValidationError, TypeError):
        raise InputError(
            f"{model} says how to read its data in a way that this srcframe does not know. "
            "Upgrade srcframe, or fit the model again."
        ) from None
    return dict(block)


def _relative(path: Path, folder: Path) -> str:
    # Folders are resolved, as `..` leads out of a link's target. The file keeps its own suffix.
    path = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # another drive
        return path.as_posix()
