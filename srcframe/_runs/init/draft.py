"""Drafts a spec for the user's files, and proves that it works before it is shown."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from srcframe._data.cycles.split import NoCyclesError
from srcframe._files.spec.overrides import as_flags, overridden
from srcframe._files.spec.source import Cycles, as_names
from srcframe._input.curves.cycles import in_cycles
from srcframe._input.roles.data_block import data_block
from srcframe._input.roles.text import block
from srcframe._prepare.cohorts import is_cohort
from srcframe._prepare.prepare import prepare
from srcframe._runs.init.cohort import cohort_lines
from srcframe._runs.init.cycles import cycle_lines
from srcframe._runs.init.model_block import model_lines
from srcframe._runs.run import noted
from srcframe._settings.settings import Settings

_HEADING = [
    "# A first spec, guessed from the data. Save it in the folder where `srcframe init` was run,",
    "# since paths are relative to it. Review it, then: srcframe run SPEC --out results",
    "version: 1",
]


def draft(
    curves: Path | list[Path],
    subjects: Path | None,
    options: Sequence[str] = (),
    ascii_only: bool = False,
) -> tuple[str, list[str]]:
    """The spec's text, and the warnings about the data. `options` are KEY=VALUE for `data:`."""
    files: dict[str, object] = {"curves": as_names(curves)}
    files |= {"subjects": subjects.as_posix()} if subjects else {}
    source, stated = overridden(files, options)
    # An empty value asks for the default, in place of a guess.
    for key in ("trial", "file_names", "date_format", "truth", "groups", "cycles"):
        if f"{key}=" in options:
            stated.setdefault(key, None)
    if "exclude=" in options:
        stated.setdefault("exclude", [])
    with noted() as notes, as_flags():
        lines, data, are_recordings = data_block(source, stated)
        if "cycles" not in stated and (proposed := cycle_lines(data.curves)):
            with suppress(NoCyclesError):  # the sample of curves may have misled
                data = in_cycles(data, Cycles(), source, Path()) if proposed[0].active else data
                lines = lines + proposed
        settings = Settings.model_validate({"n_clusters": "auto"})
        _, transform, sample = prepare(settings, data.curves, data.covariates, data.neighbours)
    are_visits = is_cohort(sample.curves) and not are_recordings
    for_cohort = list(cohort_lines(sample.curves, transform, lines)) if are_visits else []
    model = model_lines(data.curves, notes, are_recordings, for_cohort)
    if any(line.active and line.value == "subject" for line in model):
        notes = [note for note in notes if "time_scale: subject" not in note]
    lines[0] = replace(lines[0], comment=f"Read as {data}.")
    rows = [*_HEADING, *block("data", lines, ascii_only), *block("model", model, ascii_only)]
    return "\n".join(rows), notes
