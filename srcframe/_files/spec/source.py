"""A spec's `data:` block, where it names files. Quick to import."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from srcframe._data.parsing.notation import MISSING_VALUES
from srcframe._settings.settings import Strict


def _number_as_name(given: object) -> object:
    return str(given) if type(given) in (int, float) else given


def _one_as_list(given: object) -> object:
    return [given] if isinstance(given, str | int | float) else given


Name = Annotated[str, BeforeValidator(_number_as_name, json_schema_input_type=str | float)]
Names = Annotated[
    list[Name], BeforeValidator(_one_as_list, json_schema_input_type=list[Name] | Name)
]


class Nearest(Strict):
    """Neighbours by position."""

    nearest: int = Field(ge=1)
    """How many of the nearest subjects are each subject's neighbours. Ties are all taken."""
    by: Names = Field(min_length=1)
    """The columns that hold the position, in the same file as covariates would be."""


class DataFiles(Strict):
    """Curves and subjects in CSV, TSV, xlsx or Parquet files."""

    curves: str
    """The file of curves, relative to the spec."""
    layout: Literal["long", "wide"] = "long"
    """`long`: a row per subject and time. `wide`: a row per subject, with times in the headers."""
    subject: Name = "subject"
    """The column of subject ids, in both files."""
    trial: Name | None = None
    """The column that tells a subject's trials apart, if it has several. Each trial is a curve with
    its own warp. In the wide layout, the file then has a row per trial."""
    time: Name = "time"
    """The column of times in the long layout: numbers, dates, timestamps or clock times."""
    values: Annotated[Names, Field(min_length=1)] | None = None
    """The columns of the coordinates; by default all that have no other use. In the wide layout,
    the text beside the times in the headers: `[x, y]` for `x_1`, `y_1`, `x_2`, `y_2`."""
    ignore: Names = Field([])
    """Columns of the curves file that are neither coordinates nor visits."""
    subjects: str | None = None
    """A file with one row per subject. Without it, `covariates` and `truth` are in `curves`."""
    covariates: Names = Field([])
    """The columns on which the chance of belonging to a cluster depends."""
    categorical: Names = Field([])
    """Covariates whose values are names of groups, though they look like numbers."""
    neighbours: str | Nearest | None = None
    """A CSV file with two columns of ids and a row for each pair; or `nearest` and `by`."""
    truth: Name | None = None
    """A column of known labels. It serves for scoring, never for fitting."""
    labels: Name | None = None
    """A column of known classes, which the fit holds fixed. A subject with an empty cell is
    clustered; if none is empty, the model is a classifier. Studies do not use it."""
    missing_covariates: Literal["error", "impute", "drop"] = "error"
    """For a subject that lacks a covariate: stop, fill in the median or the commonest level, or
    leave the subject out."""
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
    """The form of unusual dates in `strptime` codes, such as `"%Y%m%d"`."""
    sheet: Name | None = None
    """The workbook's sheet of curves. By default the one that has the columns named here."""
    subjects_sheet: Name | None = None
    """The workbook's sheet of subjects, likewise."""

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
        if strays := [name for name in self.categorical if name not in self.covariates]:
            raise ValueError(f"{strays[0]!r} is under categorical; list it under covariates too")
        if self.subjects_sheet is not None and self.subjects is None:
            raise ValueError("subjects_sheet needs subjects; name the workbook there too")
        return self

    def files(self, folder: Path) -> dict[str, Path]:
        """The input files, by the key that names each."""
        names = {"curves": self.curves, "subjects": self.subjects, "neighbours": self.neighbours}
        return {key: _locate(name, folder) for key, name in names.items() if isinstance(name, str)}

    def paths(self, folder: Path) -> list[Path]:
        """The input files: the curves, then the subjects and the neighbours if there are any."""
        return list(self.files(folder).values())


def _locate(name: str, folder: Path) -> Path:
    literal = folder / os.path.expanduser(name)
    # A spec written on Windows should work elsewhere.
    return literal if os.path.exists(literal) else folder / name.replace("\\", "/")
