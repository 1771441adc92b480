"""Runs every fit of a study that its checkpoint lacks."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from itertools import product
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from srcframe._data.dataset import Dataset
from srcframe._errors import FitError
from srcframe._runs.study import checkpoint, fingerprint
from srcframe._runs.study.method_entries import MethodEntry
from srcframe._runs.study.replicates import Source, for_method
from srcframe._runs.study.trial import Outcome, trial

Cell = tuple[str, str, int]  # data set, method, replication

_OTHER_CODE = (
    "A worker ran other code for this method than this process has loaded, as happens after an "
    "edit. Restart Python, and any Dask workers, and run the study again."
)


def run_fits(
    entries: Mapping[str, MethodEntry],
    sources: Mapping[str, Source],
    replications: int,
    store: Path | None,
    n_jobs: int | None,
    progress: Callable[[str, int, int], None],
) -> list[dict[str, Any]]:
    """A row for each data set, method and replication, in that order."""
    kept = checkpoint.read(store) if store else {}
    outcomes: dict[Cell, Outcome] = {}
    expected_code: dict[Cell, str] = {}
    total = len(sources) * len(entries) * replications

    def jobs() -> Iterator[Any]:
        # Drawn as workers come free, so that few replicates are in memory at a time.
        for replication, (dataset, source) in product(range(replications), sources.items()):
            shared = source(replication)
            common = fingerprint.of_data(shared) if store else ""
            for method, general in entries.items():
                data = for_method(shared, general.settings.adjust_for)
                digest = fingerprint.of_data(data) if store and data is not shared else common
                cell, entry = (dataset, method, replication), general.on(data, replication)
                key = fingerprint.of_fit(entry, digest) if store else ""
                code = fingerprint.of_loaded_code(entry) if store else ""
                # The first release's keys have no part for the loaded code.
                if found := kept.get(f"{key}-{code}") or kept.get(key):
                    outcomes[cell] = found
                else:
                    expected_code[cell] = code
                    yield delayed(_labelled_trial)(cell, key, entry, data)

    progress("Fitting", 0, total)
    # In a batch, a finished fit would wait unsaved for the others.
    parallel = Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    try:
        for cell, key, code, outcome in parallel(jobs()):
            outcomes[cell] = outcome
            # A failure may be of the moment, as when memory runs out, so it is tried again.
            if store and "error" not in outcome:
                checkpoint.append(store, f"{key}-{code}", outcome)
            if code != expected_code.pop(cell):
                outcome["warnings"] = f"{_OTHER_CODE} {outcome.get('warnings') or ''}".rstrip()
            progress("Fitting", len(outcomes), total)
    except BrokenExecutor as error:
        raise FitError(
            "A worker process died, most likely for lack of memory. Run the study again with "
            "fewer cores; given the same folder for results, it resumes."
        ) from error
    return [
        dict(zip(("dataset", "method", "replication"), cell, strict=True)) | outcomes[cell]
        for cell in product(sources, entries, range(replications))
    ]


def _labelled_trial(
    cell: Cell, key: str, entry: MethodEntry, data: Dataset
) -> tuple[Cell, str, str, Outcome]:
    """Return the cell, its key, a digest of the code that ran, and the outcome.

    The digest is taken here, since a worker imports the method for itself.
    """
    code = fingerprint.of_loaded_code(entry) if key else ""
    return cell, key, code, trial(entry, data)
