"""The lists and structures in which users of R, MATLAB and NumPy keep their curves."""

import re
import struct
import warnings

import hdf5storage
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from r_files import frame, r, write
from srcframe import InputError, SrcframeWarning, read
from srcframe._files.spec.source import DataFiles
from srcframe._input.curves.dataset import read_dataset

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")]
AGES = np.array([1, 1.25, 1.5, 2, 3, 4, 6, 8, 10, 14, 18, 19])


def waves(n_subjects, n_points=12, n_coordinates=1, seed=0):
    """Smooth curves (N, n, D) at levels that differ between subjects."""
    rng = np.random.default_rng(seed)
    phase, level = rng.uniform(0, 6, (2, n_subjects, 1, n_coordinates))
    return np.sin(np.linspace(0, 3, n_points)[:, None] + phase) + level


def rds(path, value):
    return write(path / "data.rds", value)


def mat(path, **variables):
    savemat(path / "data.mat", variables)
    return path / "data.mat"


def mat_73(path, **variables):
    hdf5storage.savemat(str(path / "data.mat"), variables, store_python_metadata=False)
    return path / "data.mat"


def npz(path, **variables):
    np.savez(path / "data.npz", **variables)
    return path / "data.npz"


def cells(items):
    return np.fromiter(items, dtype=object)


def names(ids, times):
    return [ids, tuple(map(repr, times.tolist()))]


def structs(y, ids, t):
    fields = [("id", object), ("time", object), ("angles", object)]
    return np.array([(i, t, curve) for i, curve in zip(ids, y, strict=True)], fields)


def by_id(y, ids, t):
    return {i: {"angles": curve, "time": t} for i, curve in zip(ids, y, strict=True)}


def long_frame(curve, t):
    return frame(len(t), time=t, **{f"y{d}": column for d, column in enumerate(curve.T)})


# Each writes values (N, n, D) with their ids and times. Those called "one" hold one coordinate.
LAYOUTS = {
    "one, dimnames": lambda p, y, ids, t: rds(p, r(y[..., 0], dimnames=names(ids, t))),
    "one, dimnames in a list": lambda p, y, ids, t: rds(
        p, {"height": r(y[..., 0].T, dimnames=names(ids, t)[::-1]), "note": "cm"}
    ),
    "one, suffixed time": lambda p, y, ids, t: rds(
        p, {"force": y[..., 0].T, "forcetime": t, "id": ids}
    ),
    "one, fdata": lambda p, y, ids, t: rds(
        p, r({"data": r(y[..., 0], dimnames=[ids, None]), "argvals": t}, "fdata")
    ),
    "one, fds": lambda p, y, ids, t: rds(
        p, r({"x": t, "y": r(y[..., 0].T, dimnames=[None, ids])}, "fds")
    ),
    "one, Ly and Lt": lambda p, y, ids, t: rds(
        p, {"Ly": list(y[..., 0]), "Lt": [t] * len(y), "id": ids}
    ),
    "one, matrix in a frame": lambda p, y, ids, t: rds(
        p, frame(len(y), id=ids, nir=r(y[..., 0], dimnames=[None, tuple(f"{k} nm" for k in t)]))
    ),
    "array with dimnames": lambda p, y, ids, t: rds(
        p, r(y.transpose(1, 0, 2), dimnames=[*names(ids, t)[::-1], None])
    ),
    "list for each subject": lambda p, y, ids, t: rds(p, by_id(y, ids, t)),
    "frame for each subject": lambda p, y, ids, t: rds(
        p, {i: long_frame(curve, t) for i, curve in zip(ids, y, strict=True)}
    ),
    "struct for each subject": lambda p, y, ids, t: mat(p, data=by_id(y, ids, t)),
    "struct for each subject, v7.3": lambda p, y, ids, t: mat_73(p, data=by_id(y, ids, t)),
    "array of structs": lambda p, y, ids, t: mat(p, data=structs(y, ids, t)),
    "array of structs, v7.3": lambda p, y, ids, t: mat_73(p, data=structs(y, ids, t)),
    "cells": lambda p, y, ids, t: mat(p, y=cells(y), t=cells([t] * len(y)), id=cells(ids)),
    "subjects last": lambda p, y, ids, t: mat(p, Y=y.transpose(1, 2, 0), t=t, id=cells(ids)),
    "array for each subject": lambda p, y, ids, t: npz(p, time=t, **dict(zip(ids, y, strict=True))),
    "time last": lambda p, y, ids, t: npz(p, X=y.transpose(0, 2, 1), time=t, subject=ids),
}


def study(layout, seed):
    rng = np.random.default_rng(seed)
    n_subjects, n_points = rng.integers(4, 10), rng.integers(10, 40)
    values = waves(
        n_subjects, n_points, 1 if layout.startswith("one") else rng.integers(1, 4), seed
    )
    ids = tuple(f"S{k + 1:02d}" for k in range(n_subjects))
    return values, ids, rng.integers(1, 9, n_points).cumsum() / 4


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_curves(tmp_path_factory, layout):
    for seed in range(2):
        values, ids, times = study(layout, seed)
        curves = read(LAYOUTS[layout](tmp_path_factory.mktemp("study"), values, ids, times)).curves
        assert curves.ids == ids
        assert curves.times.tolist() == times.tolist() * len(ids)
        np.testing.assert_array_equal(curves.values, values.reshape(-1, values.shape[2]))


def test_a_named_list_of_vectors_has_a_subject_in_each(tmp_path):
    vectors = {f"S{k}": waves(1, n, seed=k).ravel() for k, n in enumerate([40, 35, 40, 28, 31, 37])}
    with pytest.warns(SrcframeWarning, match="read as different subjects.*`sheet`"):
        curves = read(path := rds(tmp_path, vectors)).curves
    assert curves.ids == tuple(vectors)
    assert curves.values.ravel().tolist() == np.concatenate([*vectors.values()]).tolist()
    assert read(path, sheet="S3").curves.values.ravel().tolist() == vectors["S3"].tolist()


@pytest.mark.parametrize("language", ["R", "MATLAB"])
def test_a_matrix_for_each_subject_does_not_become_coordinates(tmp_path, language):
    matrices = {f"S{k:02d}": matrix for k, matrix in enumerate(waves(6, 40, 3))}
    nested = {name: {"angles": matrix} for name, matrix in matrices.items()}
    curves = read(rds(tmp_path, matrices) if language == "R" else mat(tmp_path, data=nested)).curves
    assert curves.ids == tuple(matrices)
    np.testing.assert_array_equal(curves.values.reshape(6, 40, 3), waves(6, 40, 3))


def test_the_other_readings_that_warnings_name_can_be_chosen(tmp_path):
    first, second = waves(2)[..., 0]
    curves = read(npz(tmp_path, p1=first, p2=second), values=["p1", "p2"]).curves
    np.testing.assert_array_equal(curves.values, np.column_stack([first, second]))
    path = npz(tmp_path, anna=first, ben=second[:9])
    with pytest.warns(SrcframeWarning, match=r'set `sheet` to "\*"'):
        read(path)
    curves = read(path, sheet="*").curves
    assert (curves.ids, curves.values.ravel().tolist()) == (("anna", "ben"), [*first, *second[:9]])


def test_single_values_are_no_curves(tmp_path):
    with pytest.raises(InputError, match="no array of real numbers"):
        read(npz(tmp_path, rate=100, note="left"))


def test_two_groups_of_one_size_get_a_warning_that_names_the_other_reading(tmp_path):
    first, second = waves(16, 40).reshape(2, 8, 40)
    path = mat(tmp_path, YA=first, YB=second)
    with pytest.warns(SrcframeWarning, match=r'set `sheet` to "YA\+YB"'):
        assert read(path).curves.coordinates == ("YA", "YB")
    data = read(path, sheet="YA+YB")
    np.testing.assert_array_equal(data.curves.values, waves(16, 40).reshape(-1, 1))
    assert data.truth.tolist() == ["YA"] * 8 + ["YB"] * 8


def test_groups_of_different_sizes_are_joined(tmp_path):
    boys, girls = np.split(waves(9)[..., 0].T, [4], axis=1)
    data = read(rds(tmp_path, {"hgtm": boys, "hgtf": girls, "age": AGES}))
    np.testing.assert_array_equal(data.curves.values, waves(9).reshape(-1, 1))
    assert data.curves.times.tolist() == AGES.tolist() * 9
    assert data.truth.tolist() == ["hgtm"] * 4 + ["hgtf"] * 5


def fdata(n_subjects):
    return r({"data": waves(n_subjects)[..., 0], "argvals": AGES}, "fdata")


def test_each_of_two_fdata_has_its_times(tmp_path):
    path = rds(tmp_path, {"learn": fdata(8), "other": fdata(7)})
    with pytest.warns(SrcframeWarning, match=r"not from 'other\.data'"):
        assert read(path).curves.times.tolist() == AGES.tolist() * 8
    for sheet, count in {"other.data": 7, "learn.data+other.data": 15}.items():
        assert read(path, sheet=sheet).curves.times.tolist() == AGES.tolist() * count


def test_a_table_beside_the_curves_is_offered_as_subjects(tmp_path):
    load = np.array([3.5, 1, 4, 1.5, 9, 2, 6, 5])
    path = rds(tmp_path, {"nox": fdata(8), "df": frame(8, load=load, holiday=np.arange(8) % 2)})
    with pytest.warns(SrcframeWarning, match="'df' has a row for each curve.*`subjects`"):
        np.testing.assert_array_equal(read(path).curves.values, waves(8).reshape(-1, 1))
    assert read(path, subjects=path, covariates=["load"]).covariates["load"].tolist() == [*load]
    spec = DataFiles(curves=path.name, subjects=path.name, covariates=["load"])
    assert read_dataset(spec, tmp_path).covariates["load"].tolist() == [*load]


def test_the_rows_of_a_matrix_in_a_frame_are_trials_and_the_table_can_still_be_read(tmp_path):
    profiles, visits = waves(8)[..., 0], np.tile([1, 2], 4)
    path = rds(tmp_path, frame(8, ID=np.arange(4).repeat(2), visit=visits, cca=profiles))
    curves = read(path).curves
    assert (len(curves), curves.coordinates, len(set(curves.trials))) == (4, ("cca",), 2)
    assert sorted(curves.values.ravel()) == sorted(profiles.ravel())
    spec = DataFiles(curves=path.name, subject="ID", time="visit", values=["cca_2"])
    assert read_dataset(spec, tmp_path).curves.values.ravel().tolist() == [*profiles[:, 1]]


@pytest.mark.parametrize(("step", "form"), [("D", "%b%d"), ("MS", "%b")])
def test_days_and_months_in_dimnames_are_times(tmp_path, step, form):
    labels = tuple(pd.date_range("2001-01-01", "2001-12-31", freq=step).strftime(form))
    noise = np.random.default_rng(0).normal(size=(len(labels), 3))
    curves = read(rds(tmp_path, {"y": r(noise, dimnames=[labels, ("a", "b", "c")]), "n": 1})).curves
    assert curves.ids == ("a", "b", "c")
    assert curves.times.tolist() == [*range(1, len(labels) + 1)] * 3


def with_times(path, times):
    return rds(path, frame(12, id=np.repeat(["a", "b", "c"], 4), time=times, y=waves(1).ravel()))


def test_64_bit_integers_are_times(tmp_path):
    stamps = 1_700_000_000_000 + 500 * np.tile(np.arange(4), 3)
    curves = read(with_times(tmp_path, r(stamps.view(float), "integer64"))).curves
    assert curves.times.tolist() == stamps.tolist()


def test_times_keep_their_zone(tmp_path):
    start = pd.Timestamp("2024-01-31 08:00", tz="America/New_York")
    seconds = start.timestamp() + 3600 * np.tile(np.arange(4), 3)
    path = with_times(tmp_path, r(seconds, ("POSIXct", "POSIXt"), tzone="America/New_York"))
    first = read(path).curves.to_frame()["time"].iloc[0]
    assert (first, first.hour) == (start, 8)


def test_the_missing_value_of_r_is_a_gap_at_which_numpy_does_not_warn(tmp_path):
    values = waves(4, 12, 2)
    values.view(np.int64)[0, 3, 0] = 0x7FF00000000007A2
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        assert np.isnan(read(rds(tmp_path, values)).curves.values).sum() == 1


def test_the_parts_of_an_mfdata_are_coordinates(tmp_path):
    values = waves(5, 12, 3)
    parts = [r({"t0": 0, "tP": 22, "P": 12, "values": values[..., d]}, "fData") for d in range(3)]
    curves = read(rds(tmp_path, r({"fDList": parts}, "mfData"))).curves
    np.testing.assert_array_equal(curves.values, values.reshape(-1, 3))
    assert curves.times.tolist() == [*range(0, 24, 2)] * 5


def test_the_coefficients_of_a_basis_are_not_taken_for_curves(tmp_path):
    with pytest.raises(InputError, match=re.escape("`eval.fd`")):
        read(rds(tmp_path, r({"coefs": waves(5)[..., 0].T}, "fd")))


def test_a_matlab_object_is_passed_over(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def flags(kind):
        return element(6, struct.pack("<II", kind, 0))

    reference = element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    inner = element(
        14, flags(13) + element(5, struct.pack("<2i", 6, 1)) + element(1, b"") + reference
    )
    words = b"".join(element(1, word) for word in (b"note", b"MCOS", b"string"))
    path = mat(tmp_path, Y=waves(8)[..., 0])
    path.write_bytes(path.read_bytes() + element(14, flags(17) + words + inner))
    with pytest.warns(SrcframeWarning, match="passed over 'a MATLAB object'"):
        np.testing.assert_array_equal(read(path).curves.values, waves(8).reshape(-1, 1))


def any_value(rng, depth=0):
    """A random nest of lists and arrays, under names that have a meaning to the reader."""
    kind = rng.integers(0 if depth else 6, 9 if depth < 3 else 6)
    if kind < 4:
        shape = rng.choice([0, 1, 2, 3, 9, 12], rng.integers(4), p=[0.04, 0.1, 0.1, 0.2, 0.3, 0.26])
        return rng.uniform(size=shape).cumsum().reshape(shape) * rng.choice([1, 1, 1, 0, np.nan])
    if kind < 6:
        words = rng.choice(["a", "b", "1", "jan", ""], rng.choice([1, 3, 9]))
        return words if kind == 4 else np.arange(rng.choice([3, 9, 12]))
    count, seed = rng.integers(1, 5), rng.integers(1000)
    are_alike = rng.uniform() < 0.5
    items = [
        any_value(np.random.default_rng(seed) if are_alike else rng, depth + 1)
        for _ in range(count)
    ]
    known = ["time", "id", "label", "y", "YA", "YB", "data", "argvals", "trial", "age"]
    keys = ["S1", "S2", "S3", "S4"] if kind == 7 else rng.permutation(known).tolist()
    return items if kind == 6 else dict(zip(keys, items, strict=False))


def unforeseen(folder, seeds):
    """The seeds of sound files that are called damaged, which is said of any unforeseen error."""
    for seed in seeds:
        value = any_value(np.random.default_rng(seed))
        try:
            read(rds(folder, value) if seed % 2 else mat(folder, data=as_matlab(value)))
        except InputError as error:
            if "is damaged, or" in str(error):
                yield seed, error


def as_matlab(value):
    if isinstance(value, dict):
        return {name: as_matlab(inner) for name, inner in value.items()}
    return cells(map(as_matlab, value)) if isinstance(value, list) else value


def test_any_nest_is_read_or_gets_a_message_of_the_readers_own(tmp_path):
    assert list(unforeseen(tmp_path, range(30))) == []
