"""What can be done with a `data:` block, whether it names files or a simulation."""

import os
from pathlib import Path
from typing import Any

from srcframe._data.dataset import Dataset
from srcframe._files.dataset import read_dataset
from srcframe._runs.spec import Data, SimulatedData


def load(data: Data, folder: Path) -> Dataset:
    if isinstance(data, SimulatedData):
        from srcframe._data.simulation import simulate  # scipy's splines are slow to import

        return simulate(**data.simulation.filled())
    return read_dataset(data, folder)


def input_files(data: Data, folder: Path) -> list[Path]:
    return [] if isinstance(data, SimulatedData) else data.paths(folder)


def written_out(data: Data, folder: Path, new_folder: Path) -> dict[str, Any]:
    """The block with its defaults filled in, for a spec that stands in `new_folder`."""
    if isinstance(data, SimulatedData):
        return {"simulation": data.simulation.filled()}
    moved = {key: _relative(path, new_folder) for key, path in data.files(folder).items()}
    return data.model_dump(mode="json") | moved


def _relative(path: Path, folder: Path) -> str:
    # Folders are resolved, as `..` leads out of a link's target. The file keeps its own suffix.
    path = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # another drive
        return path.as_posix()
