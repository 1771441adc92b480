import io
import json
import os
import pickle
import runpy
from dataclasses import asdict, fields, replace
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from uuid import UUID
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

from srcframe import SRC, Curves, InputError, PluginError, SrcframeWarning, load, simulate
from srcframe._em.components import COMPONENTS
from srcframe._numerics.splines import Basis
from srcframe._prepare import transform
from srcframe._prepare.data import Data
from srcframe._storage import archive
from srcframe._storage.fields import AXES, Header
from srcframe._storage.loading import read_model
from srcframe._storage.saving import write_model
from srcframe_plugins import Matern
from support import PAPER, ROOT, as_array

SAVED = Path(__file__).parent / "saved"
MAKE = runpy.run_path(str(SAVED / "make.py"))
SMALL = simulate(1, b1=0.6, group_sizes=(7, 6), n_points=12)
QUICK = PAPER | {"n_starts": 1, "max_iter": 3}
TABLES = (*MAKE["TABLES"], "inverse_warps", "fixed_warps", "aligned", "variation", "starts")

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")


@pytest.fixture
def path(tmp_path):
    """A good file, to be spoilt."""
    path = tmp_path / "model.npz"
    path.write_bytes((SAVED / "format_1_dated.npz").read_bytes())
    return path


def rewrite(path, change, save=np.savez):
    with np.load(path) as file:
        arrays = dict(file)
    header = json.loads(arrays.pop("header").tobytes())
    change(header, arrays)
    save(path, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


@pytest.mark.parametrize("name", MAKE["MODELS"])
def test_a_loaded_model_is_the_saved_one(name, tmp_path):
    given, new = (MAKE["arguments"](MAKE["subjects"](name, seed, 7)) for seed in (2, 3))
    model = SRC(**MAKE["MODELS"][name], n_starts=1).fit(*given)
    model.save(tmp_path / "model")
    loaded = load(tmp_path / "model")
    assert loaded.settings_ == model.settings_
    assert loaded.results_.summary() == model.results_.summary()
    np.testing.assert_array_equal(loaded.labels_, model.labels_)
    np.testing.assert_array_equal(loaded.predict_proba(*new), model.predict_proba(*new))
    for table in (*TABLES, "traces", "reconstruct"):
        ours, theirs = (getattr(each.results_, table)() for each in (loaded, model))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-10, atol=1e-12)
    assert loaded._fit.transform.encoding == model._fit.transform.encoding
    assert (loaded._fit.stability is None) == (name == "dated")
    if model._fit.stability:
        np.testing.assert_equal(asdict(loaded._fit.stability), asdict(model._fit.stability))
    for own in fields(model._fit.model):  # one that the engine gains must be saved too
        assert np.all(getattr(loaded._fit.model, own.name) == getattr(model._fit.model, own.name))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(loaded)).labels_, model.labels_)


@pytest.mark.parametrize("file", sorted(SAVED.glob("format_*.npz")), ids=lambda file: file.stem)
def test_released_files_give_what_they_gave(file):
    model, expected = load(file), json.loads(file.with_suffix(".json").read_text())
    assert expected["settings"].keys() <= model.settings_.keys()
    for table, columns in expected["tables"].items():
        found = pd.DataFrame(MAKE["columns"](getattr(model.results_, table)()))
        pd.testing.assert_frame_equal(found[list(columns)], pd.DataFrame(columns), rtol=1e-8)
    # The search for a warp may change, and then stops at a slightly different point.
    found = np.log(model.predict_proba(*MAKE["arguments"](expected["new"])))
    np.testing.assert_allclose(found, expected["log_probabilities"], rtol=1e-3, atol=1e-3)


def test_the_docs_list_every_field():
    page = (ROOT / "docs" / "saving.md").read_text(encoding="utf-8")
    parameters = [name for component in COMPONENTS for name in component.axes]
    assert [
        name for name in [*Header.model_fields, *AXES, *parameters] if f"`{name}`" not in page
    ] == []


def test_no_rule_is_applied_again(monkeypatch):
    file = SAVED / "format_1_shared.npz"
    before = load(file).results_.templates()
    monkeypatch.setattr(transform, "_canonical_order", None)
    monkeypatch.setattr(Data, "spread", None)
    monkeypatch.setattr("srcframe._numerics.time_domain.Basis", None)
    monkeypatch.setattr(Basis, "roughness", property(lambda basis: np.eye(basis.size)))
    pd.testing.assert_frame_equal(load(file).results_.templates(), before, rtol=1e-9)


def test_ids_keep_their_types(tmp_path):
    stamp = pd.Timestamp("2024-03-31 03:00:00.000000001", tz="Europe/Berlin")
    ids = ["007", "Zoë\0\ud800", 7, 2**70, 2.5, True, ("a", (1, 2.0)), stamp, date(2024, 1, 2)]
    ids += [datetime(2024, 1, 1, tzinfo=UTC), time(8, 30), timedelta(1.5), Decimal("1.10"), b"\xff"]
    ids += [UUID(int=5), pd.Period("2024-03"), np.datetime64("2020-01-01"), None]
    curves = simulate(1, group_sizes=(9, 9), n_points=8).curves
    SRC(**QUICK).fit(replace(curves, ids=ids)).save(tmp_path / "model.npz")
    found = load(tmp_path / "model.npz").results_.memberships().subject.tolist()
    assert found == ids
    assert all(isinstance(ours, type(theirs)) for ours, theirs in zip(found, ids, strict=True))
    assert str(found[7].tz) == "Europe/Berlin"
    model = SRC(**QUICK).fit(replace(curves, ids=[frozenset(), *ids[1:]]))
    with pytest.raises(InputError, match="frozenset, which cannot be saved"):
        model.save(tmp_path / "model.npz")


@pytest.mark.parametrize(
    "options", [{"n_clusters": 1, "warp": "none"}, {"assignment": "hard", "kernel": "brownian"}]
)
def test_subjects_with_no_duration_of_their_own(options, tmp_path):
    values = [*as_array(SMALL), np.ones((1, 2)), np.full((1, 2), np.nan)]
    curves = Curves.from_arrays(values, [*[SMALL.grid] * 13, [7.0], [0.0]])
    model = SRC(**QUICK | options, time_scale="subject").fit(curves)
    model.save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz")
    for table in ("inverse_warps", "reconstruct"):
        found = getattr(loaded.results_, table)()
        pd.testing.assert_frame_equal(found, getattr(model.results_, table)())
        assert (found.isna().any(axis=1) == (found.subject >= 13)).all()
    np.testing.assert_array_equal(loaded.predict_proba(curves), model.predict_proba(curves))


def test_the_source_is_kept_through_a_second_save(path):
    source = {"time": "día", "values": ["x", "y"], "decimal": None}
    write_model(replace(read_model(path), source=source), path)
    load(path).save(path)
    assert read_model(path).source == source


def test_a_failed_save_leaves_the_earlier_file_and_nothing_else(path, monkeypatch):
    def fail(descriptor):
        raise OSError("no space")

    before, other = path.read_bytes(), load(SAVED / "format_1_shared.npz")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="no space"):
        other.save(path)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == before


def test_paths_that_cannot_serve(path):
    for place, message in ((path.parent, "is not a file"), (path / "no", "Cannot save")):
        with pytest.raises(InputError, match=message):
            load(path).save(place)
        with pytest.raises(InputError, match="Cannot read the model"):
            load(place)
    with pytest.raises(NotFittedError):
        SRC().save(path)


def test_foreign_files_are_named_as_such(path):
    for write in (
        lambda: path.write_bytes(b""),
        lambda: path.write_bytes(pickle.dumps(SRC())),
        lambda: np.savez(path, x=np.ones(3)),
        lambda: np.savez(path, header=np.ones(3)),
        lambda: np.savez(path, header=np.frombuffer(b"[" * 100_000, np.uint8)),
    ):
        write()
        with pytest.raises(InputError, match="is not a srcframe model"):
            load(path)


def test_a_cut_or_a_flipped_bit_is_refused_or_harmless(path):
    whole, expected = path.read_bytes(), load(path).results_.fitted()
    for length in np.linspace(2, len(whole) - 1, 20).astype(int):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="cut short"):
            load(path)
    refused = 0
    # The zip's directory, at the end, is the part that no checksum covers.
    for place in [*range(0, len(whole), 499), *range(len(whole) - 1400, len(whole), 29)]:
        spoilt = bytearray(whole)
        spoilt[place] ^= 1 << place % 8
        path.write_bytes(spoilt)
        try:
            pd.testing.assert_frame_equal(load(path).results_.fitted(), expected)
        except InputError:
            refused += 1
    assert refused > len(whole) // 499 // 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h, a: h.update(version=4), "newer srcframe, in format 4"),
        (lambda h, a: h["settings"].update(novelty=1), "Upgrade srcframe.*'novelty'"),
        (lambda h, a: h["providers"]["kernel"].update(package="acme"), "package 'acme'.*Install"),
        (lambda h, a: h.pop("scaling"), "field 'scaling'"),
        (lambda h, a: h["scaling"].update(scales=[1.0, 0.0]), "field 'scaling.scales.1'"),
        (lambda h, a: h["scaling"].update(coordinates=["x", "z"]), "do not fit together"),
        (lambda h, a: h["covariates"]["centres"].pop(), "differ in length"),
        (lambda h, a: h["fitted"].update(time_zone="Mars/Base"), "time zone"),
        (lambda h, a: h["ids"].pop(), "'offsets' has the shape"),
        (lambda h, a: h["ids"].__setitem__(0, {"pickle": ""}), "an id cannot be read"),
        (lambda h, a: h.update(knots=10**9), "'templates' has the shape"),
        (lambda h, a: h.update(selection=[]), "selects no one"),
        (lambda h, a: a.pop("preprocess_0"), "lacks the array 'preprocess_0'"),
        (lambda h, a: a.pop("neighbours"), "lacks the array 'neighbours'"),
        (lambda h, a: a.update(warps=np.array([{}])), "other than numbers"),
        (lambda h, a: a.update(offsets=a["offsets"][::-1]), "do not fit together"),
        (lambda h, a: a.update(places=a["places"] * 0), "no order"),
        (lambda h, a: a.update(neighbours=a["neighbours"] + 50), "do not fit together"),
        (lambda h, a: a.update(templates=a["templates"] * np.nan), "not finite"),
        (lambda h, a: a.update(allocation=a["allocation"][2:]), "do not fit together"),
        (lambda h, a: a.update(probabilities=a["probabilities"] / 2), "sum to 1"),
        (lambda h, a: a.update(warp_covariances=-a["warp_covariances"]), "not positive definite"),
        (lambda h, a: a.update(warps=a["warps"] + 1), "does not increase"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(path, change, message):
    rewrite(path, change)
    with pytest.raises(InputError, match=rf"model\.npz .*{message}"):
        load(path)


def test_sizes_are_checked_before_anything_is_unpacked(path, monkeypatch):
    claim = io.BytesIO()
    described = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    np.lib.format.write_array_header_1_0(claim, described)
    whole = path.read_bytes()
    for method, message in ((ZIP_DEFLATED, "not as long as its shape"), (ZIP_BZIP2, "unknown")):
        path.write_bytes(whole)
        with ZipFile(path, "a", method) as file:
            file.writestr("more.npy", claim.getvalue())
        with pytest.raises(InputError, match=message):
            load(path)

    path.write_bytes(whole)
    monkeypatch.setattr(archive, "_MOST_INFLATED_BYTES", 1000)
    load(path)  # what `save` wrote is never too large
    rewrite(path, lambda h, a: None, np.savez_compressed)
    with pytest.raises(InputError, match="limit for a compressed model"):
        load(path)


def test_a_plug_in_that_no_package_offers_is_not_swapped_for_its_namesake(tmp_path):
    class Homemade(Matern):
        pass

    model = SRC(**QUICK | {"kernel": Homemade()}).fit(SMALL.curves)
    with pytest.warns(SrcframeWarning, match="no installed package offers"):
        model.save(tmp_path / "model.npz")
    with pytest.raises(PluginError, match="needs the kernel 'matern' of the package"):
        load(tmp_path / "model.npz")
