"""The seam of readers: the contract check, a lab's own reader, and readers that fail."""

import os
import time
from pathlib import Path

import pandas as pd
import pytest

from formats import WRITERS, long_table, study
from srcframe import InputError, PluginError, read
from srcframe._input.tables import isolation
from srcframe._runs.init.draft import draft
from srcframe._runs.run import check
from srcframe.seams import Reader, Sheet, hookimpl
from srcframe.seams._registry import installed, readers, resolve
from srcframe.testing import check_reader

SAMPLES = {"opensim": "mot", "r": "rds", "numpy": "npz", "parquet": "parquet views"}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("S1.gon").write_text("GON1\n4.5\n5.5\n")


@pytest.fixture
def install(monkeypatch):
    def install(kind):
        monkeypatch.setattr(installed(), "entries", list(installed().entries))
        module = type("Lab", (), {"srcframe_readers": staticmethod(hookimpl(lambda: [kind]))})
        installed().add(module, "lab")

    return install


class Goniometer(Reader):
    name = "goniometer"
    suffixes = (".gon",)
    rate: float = 100.0

    def recognises(self, head, suffix):
        return head.startswith(b"GON1")

    def read(self, file):
        angles = list(map(float, file.text().split()[1:]))
        times = [k / self.rate for k in range(len(angles))]
        return [Sheet(pd.DataFrame({"time": times, "angle": angles}), time_unit="s")]


@pytest.mark.slow
@pytest.mark.parametrize("name", [kind.name for kind in readers() if kind.name != "delimited"])
def test_the_built_in_readers_keep_the_contract(name):
    if name == "xlsx":
        long_table(study()).to_excel(path := Path("c.xlsx"))
    else:
        path = WRITERS[SAMPLES.get(name, name)](Path(), study())
    check_reader(resolve(Reader, name), next(path.iterdir()) if path.is_dir() else path)


def test_a_labs_reader_serves_folders_and_specs(install):
    check_reader(Goniometer(), "S1.gon")
    install(Goniometer)
    Path("S2.gon").write_text("GON1\n1.5\n3.5\n")
    Path("spec.yaml").write_text(draft(Path(), None)[0], encoding="utf-8")
    rows = [["S1", 0, 4.5], ["S1", 0.01, 5.5], ["S2", 0, 1.5], ["S2", 0.01, 3.5]]
    assert check(Path("spec.yaml"))[0].curves.to_frame().to_numpy().tolist() == rows
    assert read("S1.gon", reader={"name": "goniometer", "rate": 2}).curves.times.tolist() == [
        0,
        0.5,
    ]


def spoilt(**methods):
    return type("Spoilt", (Goniometer,), {"__module__": __name__, **methods})


def rewriting(self, file):
    file.path.write_text(file.text() + "1\n")
    return Goniometer.read(self, file)


@pytest.mark.parametrize(
    ("methods", "advice"),
    [
        ({"suffixes": ("GON",)}, "endings in lower case"),
        ({"recognises": lambda self, head, suffix: False}, "refuses S1.gon"),
        ({"recognises": lambda self, head, suffix: head[3] == 49}, "raised IndexError"),
        ({"read": lambda self, file: pd.DataFrame()}, "not a list of one or more `Sheet`"),
        ({"read": lambda self, file: [Sheet(3)]}, "forms that its cells may take"),
        ({"read": lambda self, file: [Sheet({"x": [time.perf_counter()]})]}, "two results"),
        ({"read": rewriting}, "changed the file"),
        ({"may_crash": True, "read": lambda self, file: [Sheet(iter([]))]}, "rows as a list"),
    ],
)
def test_the_check_says_what_to_mend(methods, advice):
    with pytest.raises(AssertionError, match=advice):
        check_reader(spoilt(**methods)(), "S1.gon")


def test_a_faulty_reader_is_named_and_spares_other_formats(install):
    install(spoilt(recognises=lambda self, head, suffix: 1 / 0))
    Path("c.csv").write_text("subject,time,x\na,0,1\na,1,3\n")
    assert read("c.csv").curves.values.tolist() == [[1], [3]]
    with pytest.raises(PluginError, match=r"'goniometer' of the package 'lab'.*ZeroDivisionError"):
        read("S1.gon")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fail", "message"),
    [
        (lambda self, file: os._exit(1), "its reader crashed"),
        (lambda self, file: time.sleep(60), "had not finished after 5 s"),
    ],
)
def test_a_library_that_crashes_or_hangs_gives_a_message(monkeypatch, fail, message):
    class Fragile(Reader):
        name = "fragile"
        may_crash = True
        read = fail

        def recognises(self, head, suffix):
            return True

    monkeypatch.setattr(isolation, "_SECONDS", 5)
    with pytest.raises(InputError, match=f"S1.gon is damaged.*{message}"):
        read("S1.gon", reader=Fragile())
    assert len(read(WRITERS["spss"](Path(), study())).curves) == 8
