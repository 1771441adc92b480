"""Writers of the result formats. Each takes its content, then the path."""

import csv
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from srcframe._files.spec.yaml_syntax import to_yaml

# Leading apostrophes count too, so that the ids =a and '=a stay distinct.
_FORMULA = re.compile(r"'*([\t\r]|\s*[-+=@＝＋－＠])")
_NUMBER = re.compile(r"[-+]?(\.\d+|\d+(\.\d*)?)([eE][-+]?\d+)?")
# A spreadsheet may start a new cell at these, and the csv module would not quote them.
_OTHER_SEPARATORS = re.compile(r"[;\t\r]")
_ROWS_AT_A_TIME = 100_000


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table's columns, with an apostrophe before text that a spreadsheet would evaluate."""
    table = table.rename(columns=_as_text)
    texts = list(table.columns)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            column = table.iloc[:, position].astype(object)
            distinct = column.unique()
            texts.extend(distinct)
            if any(_as_text(cell) is not cell for cell in distinct):
                table.isetitem(position, column.map(_as_text))
    quote_all_text = any(_OTHER_SEPARATORS.search(str(text)) for text in texts)
    quoting = csv.QUOTE_NONNUMERIC if quote_all_text else csv.QUOTE_MINIMAL
    with path.open("w", encoding="utf-8", newline="") as file:
        for start in range(0, max(len(table), 1), _ROWS_AT_A_TIME):
            rows = table.iloc[start : start + _ROWS_AT_A_TIME]
            rows = rows if quote_all_text else _with_floats_written(rows)
            rows.to_csv(file, index=False, header=not start, lineterminator="\n", quoting=quoting)


def _with_floats_written(table: pd.DataFrame) -> pd.DataFrame:
    """Write each distinct float once. That is most of the work, and times repeat very often."""
    table = table.copy(deep=False)
    for position in np.flatnonzero(table.dtypes == np.float64):
        # By their bits, so that -0.0 stays apart from 0.0.
        codes, bits = pd.factorize(table.iloc[:, position].to_numpy().view(np.int64))
        texts = ["" if math.isnan(each) else repr(each) for each in bits.view(float).tolist()]
        column = np.array(texts, dtype=object)[codes]
        table.isetitem(position, pd.Series(column, table.index, dtype=object))
    return table


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def write_json(content: object, path: Path) -> None:
    """Write strict JSON, in which a number that is not finite is null."""
    text = json.dumps(_plain(content), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def write_yaml(content: object, path: Path) -> None:
    path.write_text(to_yaml(_plain(content)), encoding="utf-8")


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
