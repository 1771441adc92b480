"""A spec's `data:` block, where it names files. Quick to import."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    field_validator,
    model_validator,
)

from srcframe._input.cells.notation import MISSING_VALUES
from srcframe._settings.settings import Strict
from srcframe.seams import Reader
from srcframe.seams._registry import describe, resolve


def _number_as_name(given: object) -> object:
    return str(given) if type(given) in (int, float) else given


def _one_as_list(given: object) -> object:
    return [given] if isinstance(given, str | int | float) else given


Name = Annotated[str, BeforeValidator(_number_as_name, json_schema_input_type=str | float)]
Names = Annotated[
    list[Name], BeforeValidator(_one_as_list, json_schema_input_type=list[Name] | Name)
]
ReaderField = Annotated[
    Reader,
    PlainValidator(
        lambda given: resolve(Reader, given), json_schema_input_type=str | dict[str, Any]
    ),
    PlainSerializer(describe),
]
FIELD = r"\{([^\W\d]\w*)\}"
"""A field of `file_names`."""


class Nearest(Strict):
    """Neighbours by position."""

    nearest: int = Field(ge=1)
    """How many of the nearest subjects are each subject's neighbours. Ties are all taken."""
    by: Names = Field(min_length=1)
    """The columns that hold the position, in the same file as covariates would be."""


class Cycles(Strict):
    """How recordings are cut into cycles. With no key, the cycles are found from the signal."""

    coordinate: Name | None = None
    """The column that shows the cycles, which need not be one of `values`. By default, all
    coordinates that repeat."""
    threshold: float | None = Field(default=None, allow_inf_nan=False)
    """A cycle starts where the coordinate rises through this value."""
    events: str | None = None
    """A file with a row for each time at which a cycle starts. Its columns of subjects, times and
    any trials are named as those of the curves are."""
    keep_irregular: bool = False
    """Whether to keep the stretches between two cuts that have an unusual duration or shape."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.threshold is not None and self.events is not None:
            raise ValueError("both threshold and events say where cycles start; give one of them")
        return self


def _switch_as_block(given: object) -> object:
    if not isinstance(given, bool | Mapping | Cycles | None):
        raise ValueError("give true, or keys such as {coordinate: force, threshold: 20}")
    return {} if given is True else None if given is False else given


class DataFiles(Strict):
    """Curves and subjects in files."""

    curves: str | Annotated[list[str], Field(min_length=1)]
    """The file of curves, relative to the spec; or a folder, a pattern such as `gait/*.mot` or a
    list of paths, with a file for each subject or trial."""
    file_names: str | None = None
    """What the files' names say, without their suffix: `"{subject}_walk{trial}"`, or
    `"{group}/{subject}"` with a folder's name. Each field becomes a column, `*` stands for any
    text, and files that do not match are left out. By default a file's name is its subject's id."""
    reader: ReaderField | None = None
    """The reader of the curves' files. By default their content decides."""
    header: bool = True
    """Whether the curves' table has a header. If not, its columns are called 1, 2 and so on; and
    subjects are counted from 1 and times from 0, unless `subject` or `time` names a column."""
    layout: Literal["long", "wide", "columns"] = "long"
    """`long`: a row per subject and time. `wide`: a row per subject, with times in the headers.
    `columns`: a row per time, with ids in the headers."""
    axes: list[Literal["subject", "time", "coordinate"]] | None = None
    """What each axis of an array counts. By default subject, time and coordinate, unless the axes'
    names, the length of a variable of times or ids, or the one smooth axis shows another order. An
    array of one curve has no `subject`."""
    subject: Name | Annotated[list[Name], Field(min_length=2)] = "subject"
    """The column of subject ids, in both files. A list joins columns, as `[site, date]` does where
    only both name a curve."""
    trial: Name | Annotated[list[Name], Field(min_length=2)] | None = None
    """The column that tells a subject's trials apart, if it has several. Each trial is a curve with
    its own warp. In the wide layout, the file then has a row per trial. A list joins columns, as
    `[condition, trial]` does where the numbers start anew under each condition."""
    time: Name | Annotated[list[Name], Field(min_length=2, max_length=4)] = "time"
    """The column of times: numbers, dates, timestamps, clock times, month names, or visits such as
    `Week 2`. A list joins a year, a month and a day, or a date and a clock time."""
    time_origin: Literal["common", "subject"] = "common"
    """`common`: times are kept as given. `subject`: each curve's time counts from its own first
    value, so that dates become durations."""
    values: Annotated[Names, Field(min_length=1)] | None = None
    """The columns of the coordinates; by default all that have no other use. In the wide layout,
    the text beside the times in the headers: `[x, y]` for `x_1`, `y_1`, `x_2`, `y_2`. In the
    `columns` layout, the text beside the ids."""
    cycles: Annotated[
        Cycles | None,
        BeforeValidator(_switch_as_block, json_schema_input_type=bool | Cycles | None),
    ] = None
    """Whether each curve is a recording of many cycles, such as strides, which are cut out and
    become its trials. The model then takes `time_scale: subject`."""
    ignore: Names = Field([])
    """Columns of the curves file that are neither coordinates nor visits."""
    exclude: Names = Field([])
    """The ids of subjects to leave out, such as a last row `Total`."""
    subjects: str | None = None
    """A file with one row per subject. Without it, `truth` is in `curves`. So is any covariate that
    it lacks."""
    covariates: Names = Field([])
    """The columns on which the chance of belonging to a cluster depends. Those in the model's
    `adjust_for` are read too, and need not be listed."""
    categorical: Names = Field([])
    """Covariates, here or in `adjust_for`, whose values are names of groups, though they look like
    numbers."""
    neighbours: str | Nearest | None = None
    """A CSV file with two columns of ids and a row for each pair; or `nearest` and `by`."""
    truth: Name | None = None
    """A column of known labels. It serves for scoring, never for fitting."""
    labels: Name | None = None
    """A column of known classes, which the fit holds fixed. A subject with an empty cell is
    clustered; if none is empty, the model is a classifier. Studies do not use it."""
    groups: Name | None = None
    """A column of groups or conditions whose curves a run compares. It may differ between a
    subject's trials, and may be the column of `trial`. It has no part in the clustering."""
    missing_covariates: Literal["error", "impute", "drop"] = "error"
    """For a subject or a trial that lacks a covariate: stop, fill in the median or the commonest
    level, or leave the subject out."""
    unmatched_subjects: Literal["error", "drop"] = "error"
    """For a subject that is in only one of the two files: stop, or leave it out."""
    missing_values: Names = Field(list(MISSING_VALUES))
    """What marks a gap, besides an empty cell, in any letter case. It never applies to ids."""
    encoding: str | None = None
    """The encoding of text files that have no byte-order mark, such as `cp1250`."""
    separator: str | None = None
    """The character between cells in text files, or `tab`. By default it is detected."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only where a number such as 1,234 can be read in two ways."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February. Needed only where the dates allow both orders."""
    date_format: str | None = None
    """The form of unusual dates in `strptime` codes, such as `"%Y%m%d"`; or `excel` for serial
    numbers such as 45292."""
    sheet: Name | None = None
    """The sheet, section or variable that holds the curves, in a file with several. By default the
    one that has the columns named here, or the largest array. `A+B` and `S*` join arrays."""
    subjects_sheet: Name | None = None
    """The workbook's sheet of subjects, likewise."""

    @field_validator("curves")
    @classmethod
    def _one_path_alone(cls, curves: str | list[str]) -> str | list[str]:
        return curves[0] if isinstance(curves, list) and len(curves) == 1 else curves

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(
                f"{encoding!r} is not a text encoding; try utf-8, cp1252 or cp1250"
            ) from None
        return encoding

    @field_validator("file_names")
    @classmethod
    def _has_fields(cls, pattern: str | None) -> str | None:
        fields = re.findall(FIELD, pattern or "{subject}")
        if not 0 < len(fields) == len(set(fields)) or re.search(
            "[{}]", re.sub(FIELD, "", pattern or "")
        ):
            raise ValueError('give each field once, in braces, as in "{subject}_walk{trial}"')
        return pattern

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator in ("tab", r"\t"):
            return "\t"
        if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
            raise ValueError('give one character other than a quote, such as ";", or the word tab')
        return separator

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.subjects_sheet is not None and self.subjects is None:
            raise ValueError("subjects_sheet needs subjects; name the workbook there too")
        if self.cycles and self.cycles.events and self.time_origin == "subject":
            raise ValueError(
                "the events are on the recordings' own clocks; leave out time_origin, which "
                "cycles do not need"
            )
        return self

    @property
    def time_columns(self) -> list[str]:
        return [self.time] if isinstance(self.time, str) else self.time

    @property
    def subject_columns(self) -> list[str]:
        return [self.subject] if isinstance(self.subject, str) else self.subject

    @property
    def subject_name(self) -> str:
        """The name of the column of ids, once any parts of it are joined."""
        return " and ".join(self.subject_columns)

    @property
    def trial_columns(self) -> list[str]:
        return [self.trial] if isinstance(self.trial, str) else self.trial or []

    @property
    def trial_name(self) -> str | None:
        """The name of the column of trials, once any parts of it are joined."""
        return None if self.trial is None else " and ".join(self.trial_columns)

    def with_values(self, names: Iterable[str]) -> Self:
        """Return a block that reads these columns as coordinates too."""
        if self.values is None:
            return self
        return self.model_copy(update={"values": list(dict.fromkeys([*self.values, *names]))})

    def files(self, folder: Path) -> dict[str, Path]:
        """The input files, by the key that names each. Of a list of curves, it is the first."""
        first = self.curves if isinstance(self.curves, str) else self.curves[0]
        names = {"curves": first, "subjects": self.subjects, "neighbours": self.neighbours}
        names["events"] = self.cycles.events if self.cycles else None
        return {key: _locate(name, folder) for key, name in names.items() if isinstance(name, str)}

    def curve_paths(self, folder: Path) -> list[Path]:
        names = [self.curves] if isinstance(self.curves, str) else self.curves
        return [_locate(name, folder) for name in names]

    def paths(self, folder: Path) -> list[Path]:
        """The input files: the curves, then any of subjects, neighbours and events."""
        return [*self.curve_paths(folder), *list(self.files(folder).values())[1:]]


def as_names(paths: Path | list[Path]) -> list[str]:
    """One path or several, as a value of `curves`."""
    return [path.as_posix() for path in (paths if isinstance(paths, list) else [paths])]


def _locate(name: str, folder: Path) -> Path:
    literal = folder / os.path.expanduser(name)
    # A spec written on Windows should work elsewhere.
    return literal if os.path.exists(literal) else folder / name.replace("\\", "/")
