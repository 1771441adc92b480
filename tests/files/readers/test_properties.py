"""Seeded tests of the readers: any curves come back, and any damage gets a message."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import formats
from srcframe import InputError, read
from srcframe._files.spec.source import DataFiles
from srcframe._input.curves.dataset import read_dataset

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")]

TEXTS = {
    "mot": formats.mot_text,
    "trc": formats.trc_text,
    "vicon": formats.vicon_text,
    "qualisys": formats.qualisys_text,
    "visual3d": formats.visual3d_text,
    "deeplabcut": formats.deeplabcut_text,
    "ts": lambda clock, curve: formats.ts_text(curve[None]),
}
STAMPED = (
    b"@timeStamps true\n@classLabel true a b\n@data\n(0,1.5),(1,2):(1,3):a\n(0,2),(3,?):(0,1):b\n"
)


@pytest.mark.parametrize("kind", TEXTS)
@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    curve=arrays(float, st.tuples(st.integers(1, 9), st.just(2)), elements=st.floats(-1e30, 1e30)),
    gaps=st.sets(st.integers(1, 8)),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    suffix=st.sampled_from([".txt", ".CSV", ""]),
)
def test_any_curve_comes_back_exactly(kind, curve, gaps, line_end, encoding, suffix):
    clock = np.arange(len(curve)) / 100
    curve[[k for k in gaps if k < len(curve)]] = np.nan
    text = re.sub("\r?\n", line_end, TEXTS[kind](clock, curve).lstrip("\ufeff"))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, f"S1{suffix}").write_bytes(text.encode(encoding))
        source = DataFiles(curves=f"S1{suffix}", truth="label" if kind == "ts" else None)
        curves = read_dataset(source, Path(folder)).curves
    seen = np.flatnonzero(~np.isnan(curve[:, 0]))
    assert curves.values[:, :2].tolist() == curve[seen].tolist()
    assert curves.times == pytest.approx(seen if kind in ("ts", "deeplabcut") else clock[seen])


def fuzz(kind, folder, count, seed=0):
    """Read damaged copies of a sample. Yield each copy that is refused, with the error."""
    sample = formats.WRITERS["ts" if kind == "stamped" else kind](folder, formats.study(4, 5))
    path = next(p for p in sorted(sample.rglob("*")) if p.is_file()) if sample.is_dir() else sample
    content, rng = STAMPED if kind == "stamped" else path.read_bytes(), np.random.default_rng(seed)
    read(sample)
    for _ in range(count):
        path.write_bytes(damaged := formats.mutated(content, rng, b"\0" not in content))
        try:
            read(sample)
        except InputError as error:
            yield damaged, error


@pytest.mark.parametrize("kind", [*TEXTS, "stamped", "ucr", "columns", "headerless folder"])
def test_damaged_text_gets_a_message_of_the_readers_own(tmp_path, kind):
    refusals = list(fuzz(kind, tmp_path, 60))
    assert refusals
    # "Damaged" is all that can be said of an exception that no one foresaw.
    assert [each for each in refusals if "is damaged, or" in str(each[1])] == []


@pytest.mark.parametrize("kind", ["npz", "npy", "c3d", "matlab", "spss", "rds", "parquet views"])
def test_damaged_binary_files_get_a_message(tmp_path, kind):
    assert list(fuzz(kind, tmp_path, 25))
