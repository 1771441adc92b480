"""Drafts a spec for the user's files, and proves that it works before it is shown."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from srcframe._data.curves import Curves
from srcframe._data.parsing.subjects import read_covariate
from srcframe._data.parsing.table import Table, as_text, loose, warn
from srcframe._data.parsing.trial_labels import is_trial_name, warn_of_trial_coordinates
from srcframe._data.trials import by_trial
from srcframe._errors import InputError, listing
from srcframe._files.readers.dataset import read_dataset
from srcframe._files.spec.overrides import as_flags, overridden
from srcframe._files.spec.source import DataFiles
from srcframe._prepare.prepare import prepare
from srcframe._prepare.standardiser import durations_of
from srcframe._runs.init.columns import Roles, is_named, visit_in
from srcframe._runs.init.names import is_truth
from srcframe._runs.init.roles import guess
from srcframe._runs.init.survey import Survey, survey
from srcframe._runs.init.text import Line, block
from srcframe._runs.run import noted
from srcframe._settings.settings import Settings

_HEADING = [
    "# A first spec, guessed from the data. Save it in the folder where `srcframe init` was run,",
    "# since paths are relative to it. Review it, then: srcframe run SPEC --out results",
    "version: 1",
]
_MOST_LEVELS, _MOST_COVARIATES = 10, 10


def draft(
    curves: Path, subjects: Path | None, options: Sequence[str] = (), ascii_only: bool = False
) -> tuple[str, list[str]]:
    """The spec's text, and the warnings about the data. `options` are KEY=VALUE for `data:`."""
    files = {"curves": curves.as_posix()} | ({"subjects": subjects.as_posix()} if subjects else {})
    source, stated = overridden(files, options)
    if "trial=" in options:  # the default, which is to have no trials
        stated.setdefault("trial", None)
    with noted() as notes, as_flags():
        lines = _data_lines(source, stated)
        given = {line.key: line.value for line in lines if line.active}
        data = read_dataset(overridden(given, ())[0], Path())
        settings = Settings.model_validate({"n_clusters": "auto"})
        prepare(settings, data.curves, data.covariates, data.neighbours)
    model = [
        Line(
            "n_clusters",
            "auto",
            "Chosen from the data. Or give one number, or a list to choose from.",
        ),
        _time_scale(by_trial(data.curves)[0], any("time_scale: subject" in note for note in notes)),
        *_unwrap(any("preprocess: unwrap" in note for note in notes)),
        Line("n_jobs", -1, "Use all cores. The results stay the same.", active=False),
    ]
    rows = [*_HEADING, *block("data", lines, ascii_only), *block("model", model, ascii_only)]
    return "\n".join(rows), notes


def _data_lines(source: DataFiles, stated: Mapping[str, Any]) -> list[Line]:
    paths = source.files(Path())
    found = survey(paths["curves"], source, "sheet")
    table, roles = found.table, guess(found.table, stated)
    lines = [Line("curves", source.curves), *_finding(found), *_layout(table, roles, stated)]
    if source.subjects is None:
        lines += _facts(table, roles.subject, roles.facts, chosen=False)
    else:
        same_file = paths["subjects"].resolve() == paths["curves"].resolve()
        taken = found.options.get("sheet") if same_file else None
        about = survey(paths["subjects"], source, "subjects_sheet", taken)
        subject = _id_column(about.table, _name(table, roles.subject))
        lines += [Line("subjects", source.subjects, "A row for each subject."), *_finding(about)]
        lines += _facts(about.table, subject, about.table.others([subject]), chosen=True)
    by_key = {line.key: line for line in lines}
    for key, value in stated.items():
        if key == "ignore" and key in by_key:  # adds to the columns that cannot be visits
            value = list(dict.fromkeys([*value, *by_key[key].value]))  # type: ignore[misc]
        by_key[key] = Line(key, value)
    return list(by_key.values())


def _finding(found: Survey) -> list[Line]:
    others = f"The other sheets are {listing(found.other_sheets)}." if found.other_sheets else ""
    return [Line(key, value, others) for key, value in found.options.items()]


def _layout(table: Table, roles: Roles, stated: Mapping[str, Any]) -> list[Line]:
    whose = _whose(table, roles)
    each = "subject" if roles.trial is None else "trial"
    rest = [j for j in roles.rest if table.column(j).filled.any()]
    if rest and not stated.keys() & {"values", "ignore", "covariates", "truth"}:
        warn(
            f"{table.origin}: the spec leaves out the columns {listing(_names(table, rest))}. "
            "Edit it if they hold values of the curves."
        )
    if roles.time is None:
        spare = _names(table, sorted(roles.facts + roles.rest))
        return [
            Line("layout", "wide", f"A row for each {each}, with the times in the headers."),
            *whose,
            Line(
                "values", roles.labels or ["value"], "The coordinates, as the headers label them."
            ),
            *([Line("ignore", spare, "Columns that are not visits.")] if spare else []),
        ]
    unused = f" Left out: {listing(_names(table, rest))}." if rest else ""
    if not roles.values and "values" not in stated:
        raise InputError(f"{table.origin} has no column of values. Add one, or check `values`.")
    visits = all(visit_in(table, j) for j in roles.values) and len(roles.values) > 1
    if visits and is_trial_name(table.names[roles.time]) and "time" not in stated:
        warn(
            f"{table.origin}: the column {table.names[roles.time]!r} is read as the time. If each "
            "row is a trial, with times in the headers, add `--set layout=wide`."
        )
    if roles.trial is None and "values" not in stated:
        warn_of_trial_coordinates(table, roles.values)
    return [
        Line("layout", "long", f"A row for each {each} and time."),
        *whose,
        Line("time", _name(table, roles.time), "Numbers, dates or clock times."),
        Line("values", _names(table, roles.values), f"The curves' coordinates.{unused}"),
    ]


def _whose(table: Table, roles: Roles) -> list[Line]:
    """The lines that say to which subject, and to which of its trials, a row belongs."""
    name, comment = _name(table, roles.subject), "The column of subject ids."
    owners = _names(table, (j for j in roles.facts if is_named(table, j)))
    if owners and is_trial_name(name):
        comment += (
            " Each trial is clustered by itself. For one membership for all trials of a subject, "
            f"write `subject: {owners[0]}` and `trial: {name}`."
        )
    lines = [Line("subject", name, comment)]
    if roles.trial is not None:
        why = "the id repeats" if roles.time is None else "the times start again"
        comment = (
            f"This column tells a subject's trials apart: {why} with each of its labels. Each "
            "trial gets its own warp, and the subject one membership."
        )
        lines.append(Line("trial", _name(table, roles.trial), comment))
    return lines


def _id_column(table: Table, name: str) -> int:
    if loose(name) not in map(loose, table.names):
        raise InputError(
            f"{table.origin} has no column {name!r}, which holds the ids beside the curves. Its "
            f"columns are {listing(table.names, 12)}. Give the ids one header in both files."
        )
    return table.find(name, "subject")


def _facts(table: Table, subject: int, positions: Sequence[int], chosen: bool) -> list[Line]:
    """Covariates change the model, so they take effect only where a file was given for them."""
    complete = [j for j in positions if _is_complete(table, subject, j)]
    truth = next((j for j in complete if is_truth(table.names[j])), None)
    usable = [j for j in complete if not is_truth(table.names[j]) and _explains(table, subject, j)]
    unfit = _names(table, (j for j in positions if j != truth and j not in usable))
    lines = []
    if usable or (chosen and unfit):
        comment = "What the chance of belonging to a cluster may depend on."
        if unfit:
            comment += f" Left out as incomplete, constant or too varied: {listing(unfit)}."
        active = chosen and 0 < len(usable) <= _MOST_COVARIATES
        lines.append(Line("covariates", _names(table, usable), comment, active))
    if truth is not None:
        lines.append(Line("truth", _name(table, truth), "Known groups; for scoring, not fitting."))
    return lines


def _is_complete(table: Table, subject: int, position: int) -> bool:
    ids = as_text(table.columns[subject])
    is_single = list(map(str, table.names)).count(str(table.names[position])) == 1
    return is_single and set(ids[table.column(position).filled]) >= set(ids) - {""}


def _explains(table: Table, subject: int, position: int) -> bool:
    try:
        cells = read_covariate(table.column(position))
    except InputError as error:
        warn(f"{error} The spec leaves this column out.")
        return False
    most = min(_MOST_LEVELS, as_text(table.columns[subject]).nunique() - 1)
    return cells.nunique() > 1 and (cells.dtype.kind == "f" or cells.nunique() <= most)


def _time_scale(curves: Curves, durations_differ: bool) -> Line:
    """Only the user knows whether a short curve is a quick movement or was cut short."""
    whole = "If each is one whole movement, delete the # below: each then spans its own 0 to 1."
    if durations_differ:
        comment = f"The curves differ in duration. {whole} If some were cut short, leave it."
    elif 3 * durations_of(curves).max() < np.ptp(curves.times):
        comment = f"The curves cover different stretches of time. {whole}"
    else:
        return Line("time_scale", "common", "One clock for all subjects.")
    return Line("time_scale", "subject", comment, active=False)


def _unwrap(seems_to_wrap: bool) -> list[Line]:
    """Only the user knows whether a coordinate is an angle."""
    comment = "A coordinate jumps by a whole turn. If it is an angle, delete the # below."
    return [Line("preprocess", "unwrap", comment, active=False)] if seems_to_wrap else []


def _name(table: Table, position: int) -> str:
    """Without line breaks and odd spaces, where the readers find the column all the same."""
    name = str(table.names[position])
    tidy = " ".join(name.split())
    if tidy != name and sum(loose(other) == loose(name) for other in table.names) == 1:
        return tidy
    return name


def _names(table: Table, positions: Iterable[int]) -> list[str]:
    return [_name(table, j) for j in positions]
