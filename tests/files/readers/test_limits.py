from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from srcframe import Curves, InputError
from srcframe._data import limits
from srcframe._data.covariates import Encoding
from srcframe._files.spec.source import DataFiles
from srcframe._input.curves.dataset import read_dataset

TABLE = pd.DataFrame({"subject": list("aaabbc"), "time": range(6), "x": 1.0, "y": 2.0})
WRITERS = {"csv": "to_csv", "xlsx": "to_excel", "parquet": "to_parquet"}


def read(table, kind, folder):
    getattr(table, WRITERS[kind])(folder / f"c.{kind}", index=False)
    return read_dataset(DataFiles(curves=f"c.{kind}"), folder)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *[(name, "csv") for name in ("SUBJECTS", "POINTS", "COORDINATES", "LINE_LENGTH")],
        *[(name, kind) for name in ("FILE_BYTES", "CELLS", "COLUMNS") for kind in WRITERS],
        ("UNPACKED_BYTES", "xlsx"),
        ("UNPACKED_BYTES", "parquet"),
        ("SHEET_ROWS", "xlsx"),
    ],
)
def test_each_limit_is_enforced(tmp_path, monkeypatch, name, kind):
    limit = getattr(limits, name)
    monkeypatch.setattr(limits, name, replace(limit, most=1))
    with pytest.raises(InputError, match=f"{limit.unit}, but the limit is 1"):
        read(TABLE, kind, tmp_path)


def test_a_text_stored_once_counts_in_every_row(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", replace(limits.UNPACKED_BYTES, most=30_000))
    with pytest.raises(InputError, match="60,000 bytes when unpacked"):
        read(TABLE.assign(subject="a" * 10_000), "parquet", tmp_path)


@pytest.mark.parametrize(
    ("shape", "unit"),
    [
        ((10**7, 10**4), "subjects"),
        ((10, 10**10), "points in one curve"),
        ((10, 10, 10**9), "coordinates"),
        ((10**4, 10**5, 100), "cells"),
    ],
)
def test_huge_arrays_are_refused_before_they_are_copied(shape, unit):
    with pytest.raises(InputError, match=f"{unit}, but the limit"):
        Curves.from_arrays(np.broadcast_to(1.0, shape))


def test_an_id_used_as_a_covariate_is_refused():
    with pytest.raises(InputError, match="999 covariate terms"):
        Encoding.learn([f"s{i}" for i in range(1000)], range(1000))


@pytest.mark.parametrize("shape", [(10_000, 100), (1000, 1000)])
def test_large_studies_are_accepted(shape):
    assert len(Curves.from_arrays(np.ones(shape)).times) == 1_000_000


def test_a_file_of_several_chunks_is_read_whole(tmp_path):
    steps = np.arange(60_000)
    table = pd.DataFrame({"subject": steps // 100, "time": steps, "x": steps / 7, "y": -steps})
    assert np.array_equal(read(table, "csv", tmp_path).curves.values, table[["x", "y"]])
