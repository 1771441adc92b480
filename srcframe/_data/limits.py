"""The largest inputs that are accepted."""

from dataclasses import dataclass

from srcframe._errors import InputError


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str
    remedy: str

    def check(self, count: int, owner: str) -> None:
        if count > self.most:
            raise InputError(
                f"{owner}: {count:,} {self.unit}, but the limit is {self.most:,}. {self.remedy}"
            )


_THIN = "Keep fewer subjects, times or columns."

SUBJECTS = Limit(1_000_000, "subjects", "Fit a sample of them, and predict the rest in parts.")
POINTS = Limit(5_000_000, "points in one curve", "Thin the curve, or average neighbouring points.")
FITTED_POINTS = Limit(
    100_000,
    "points in one curve",
    "Thin the curve. If it is a recording of many cycles, cut it with `cycles: true` under `data` "
    "in the spec, or with `Curves.split_cycles`.",
)
COORDINATES = Limit(
    200,
    "coordinates",
    "Choose some with `values`. A table with a column per visit needs the wide layout.",
)
TERMS = Limit(200, "covariate terms", "Use fewer covariates, or merge rare levels.")
CELLS = Limit(100_000_000, "cells", _THIN)
COLUMNS = Limit(200_000, "columns", "Use the long layout, with one row per subject and time.")
FILES = Limit(100_000, "files or more", "Choose fewer with a pattern, such as gait/*.mot.")
FILE_BYTES = Limit(1_000_000_000, "bytes", _THIN)
UNPACKED_BYTES = Limit(1_000_000_000, "bytes when unpacked", _THIN)
LINE_LENGTH = Limit(10_000_000, "characters or more in a line", "Check that the file is a table.")
SHEET_ROWS = Limit(1_048_576, "rows or more", "Save the table as CSV or Parquet.")
