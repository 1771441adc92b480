"""A study from Python objects, or from a spec."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from srcframe._data.dataset import Dataset
from srcframe._errors import InputError
from srcframe._files.output.folder import OutputFolder
from srcframe._files.output.writers import write_csv
from srcframe._parallel.dask_scheduler import on_dask_scheduler
from srcframe._prepare.prepare import prepare
from srcframe._runs.data import input_files
from srcframe._runs.run import Progress, noted
from srcframe._runs.spec import Data
from srcframe._runs.study import checkpoint
from srcframe._runs.study.comparison import Comparison
from srcframe._runs.study.method_entries import MethodEntry, method_entry
from srcframe._runs.study.replicates import Source, for_method, from_block, from_memory, is_block
from srcframe._runs.study.spec import Design, Study, read_study
from srcframe._settings.messages import as_spec_values, explain
from srcframe.seams import Method

M = TypeVar("M", bound=BaseModel)

FILES = ("fits.csv", "summary.csv", "summary.png")


class _Blocks(BaseModel):
    datasets: dict[str, Data]


def compare(
    methods: Mapping[str, Any] | Sequence[str],
    datasets: Mapping[str, Any],
    *,
    model: Any = None,
    replications: int = 1,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
) -> Comparison:
    """Fit every method to every replicate of every data set, and score the results.

    A fit that fails is recorded, and does not end the study. The fits go through joblib, so
    `joblib.parallel_config` can send them to a Dask cluster.

    Parameters
    ----------
    methods : mapping or list of str
        From labels to methods: what a study spec holds, `Method` objects, `SRC` objects, or
        clusterers in scikit-learn's style. A list of plug-ins' names also serves.
    datasets : mapping
        From labels to data: what a spec's `data:` block holds; a result of `simulate`; a mapping
        with `curves` and optionally `covariates`, `truth` and `neighbours`; or a function from
        the replication, counted from 0, to either of the last two.
    model : SRC or mapping, default=None
        The arguments of `SRC` that the methods start from. Without `n_clusters`, each data set's
        true number of groups is used, or 2 where it has no `truth`.
    replications : int, default=1
        How often to fit each method to each data set. Replication r adds r to the seeds.
    out : str or path, default=None
        A folder for the results and for a checkpoint, from which an interrupted study resumes.
        None writes nothing.
    n_jobs : int, default=None
        The number of fits to run at once, each on one core; -1 for all cores. None means one,
        unless `joblib.parallel_config` says otherwise.

    Returns
    -------
    Comparison
        The DataFrames `fits` and `summary`, and the method `plot`.

    Examples
    --------
    >>> from srcframe import compare
    >>> easy = {"simulation": {"b2": 2.0, "n_points": 20}}
    >>> found = compare(["kmeans-s"], {"easy": easy}, replications=2)
    >>> found
    <Comparison: 2 fits, 0 failed; methods 'kmeans-s'; data sets 'easy'>
    >>> found.fits["rand_index"].tolist()
    [1.0, 1.0]
    """
    if isinstance(methods, list | tuple) and all(isinstance(name, str) for name in methods):
        methods = {name: name for name in methods}
    if not isinstance(methods, Mapping):
        raise InputError("Give `methods` as a mapping from labels to methods, or a list of names.")
    if not (isinstance(datasets, Mapping) and datasets and set(map(type, datasets)) == {str}):
        raise InputError("Give `datasets` as a mapping from labels to data, as {'mine': data}.")
    if not isinstance(n_jobs, int | None) or n_jobs == 0:
        raise InputError(f"n_jobs is {n_jobs!r}. Give a positive number of cores, or -1 for all.")
    entries = {label: _entry(given) for label, given in methods.items()}
    design = _valid(Design, methods=entries, model=_arguments(model), replications=replications)
    given = {label: data for label, data in datasets.items() if is_block(data)}
    blocks = _valid(_Blocks, datasets=given).datasets
    inputs = [path for block in blocks.values() for path in input_files(block, Path())]
    folder = None if out is None else _claimed(Path(out), inputs)
    sources = {
        label: from_block(blocks[label], Path(), _adjustments(design))
        if label in blocks
        else from_memory(label, data)
        for label, data in datasets.items()
    }
    return _conduct(design, sources, folder, n_jobs, None)


def compare_spec(
    path: Path,
    out: Path,
    n_jobs: int | None = None,
    replications: int | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
) -> tuple[Comparison, list[str]]:
    """Run a study spec and write its results. Gives them, and the warnings about the data."""
    with noted() as notes:
        study = read_study(path)
        if replications is not None:
            study = study.model_copy(update={"replications": replications})
        blocks = study.datasets.values()
        inputs = [file for block in blocks for file in input_files(block, path.parent)]
        folder = _claimed(out, [path, *inputs])
        sources = _sources(study, path.parent)
        with on_dask_scheduler(scheduler or study.scheduler):
            comparison = _conduct(study, sources, folder, n_jobs, progress)
    return comparison, notes


def check_study(path: Path) -> tuple[Study, list[str]]:
    """Build every method, and hold its model against the first replicate of every data set."""
    with noted() as notes:
        study = read_study(path)
        entries = _entries(study)
        for dataset, source in _sources(study, path.parent).items():
            data = source(0)
            for method, general in entries.items():
                try:
                    _check(general.on(data, 0), for_method(data, general.settings.adjust_for))
                except InputError as error:
                    raise InputError(f"{path}: {method!r} on {dataset!r}: {error}") from None
    return study, notes


def _check(entry: MethodEntry, data: Dataset) -> None:
    if isinstance(entry.method, Method):
        prepare(entry.settings, data.curves, data.covariates, data.neighbours)


def _conduct(
    design: Design,
    sources: Mapping[str, Source],
    folder: OutputFolder | None,
    n_jobs: int | None,
    progress: Progress | None,
) -> Comparison:
    # Only now, so that bad input is refused before scikit-learn has loaded.
    from srcframe._runs.study.schedule import run_fits

    store = None if folder is None else folder.path / checkpoint.NAME
    report = progress or (lambda *_: None)
    found = Comparison._of(
        run_fits(_entries(design), sources, design.replications, store, n_jobs, report)
    )
    if folder is not None:
        tables = partial(write_csv, found.fits), partial(write_csv, found.summary)
        folder.write(dict(zip(FILES, [*tables, found.plot().savefig], strict=True)))
    return found


def _claimed(out: Path, inputs: list[Path]) -> OutputFolder:
    folder = OutputFolder(out, "compare", inputs)
    folder.check(FILES)
    return folder


def _entries(design: Design) -> dict[str, MethodEntry]:
    return {
        label: method_entry(label, entry, design.model) for label, entry in design.methods.items()
    }


def _sources(study: Study, folder: Path) -> dict[str, Source]:
    wanted = _adjustments(study)
    return {label: from_block(block, folder, wanted) for label, block in study.datasets.items()}


def _adjustments(design: Design) -> list[list[str]]:
    return [entry.settings.adjust_for for entry in _entries(design).values()]


def _entry(given: Any) -> Any:
    """An object as the mapping that would stand for it in a spec."""
    from srcframe._estimators.src import SRC

    if isinstance(given, SRC):
        return {"model": _arguments(given)}
    if isinstance(given, Mapping) and "model" in given and "name" not in given:
        return {**given, "model": _arguments(given["model"])}
    return given if isinstance(given, str | Mapping | Method) else {"clusterer": given}


def _arguments(model: Any) -> Any:
    from srcframe._estimators.src import SRC

    return as_spec_values(model.get_params(deep=False) if isinstance(model, SRC) else model)


def _valid(kind: type[M], **given: Any) -> M:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        raise InputError(explain(error, kind, given)) from None
