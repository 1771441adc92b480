"""Awkward data, followed all the way from a file to the tables of a run."""

import numpy as np
import pandas as pd
import pytest

from srcframe import InputError, simulate
from srcframe._runs.run import check, run

MODEL = {"n_clusters": 2, "warp": "shift", "kernel": "matern", "n_starts": 2}
GROUPS = [0] * 8 + [1] * 6
STEPS = np.tile(np.arange(20), 14)


@pytest.fixture
def table():
    curves = simulate(b1=1.0, group_sizes=(8, 6), n_points=20).curves
    return curves.to_frame().assign(time=STEPS).set_axis(["subject", "time", "x", "y"], axis=1)


@pytest.fixture
def spec_for(tmp_path):
    def spec_for(table, model=None, **data):
        table.to_csv(tmp_path / "c.csv", index=False)
        spec = {"data": {"curves": "c.csv", **data}, "model": MODEL | (model or {})}
        (tmp_path / "spec.yaml").write_text(str(spec))
        return tmp_path / "spec.yaml"

    return spec_for


@pytest.fixture
def results(spec_for, tmp_path):
    """Runs, and gives the memberships by subject, the aligned values and the warnings."""

    def results(*arguments, **data):
        warnings = run(spec_for(*arguments, **data), tmp_path / "out")["warnings"]
        memberships = pd.read_csv(tmp_path / "out" / "memberships.csv", index_col="subject")
        aligned = pd.read_csv(tmp_path / "out" / "aligned.csv", float_precision="round_trip")
        return memberships.sort_index(), aligned, " ".join(warnings)

    return results


@pytest.mark.slow
def test_gaps_replicates_and_curves_cut_short_come_back_as_they_were(table, results):
    cut = table["subject"].isin([0, 9]) & (table["time"] < 5)
    cut |= table["subject"].isin([1, 10]) & (table["time"] > 14)
    table.loc[::7, "y"] = np.nan
    table = pd.concat([table[~cut], table.loc[[50]].assign(x=lambda row: row["x"] + 0.01)])
    memberships, aligned, warnings = results(table, {"time_scale": "common"})
    assert memberships["cluster"].tolist() == GROUPS
    assert "a time given twice: '2'" in warnings
    given = table.melt(["subject", "time"], var_name="coordinate").dropna()
    assert sorted(aligned[given.columns].to_numpy().tolist()) == sorted(given.to_numpy().tolist())


def test_subjects_with_one_point_or_none_are_in_the_output(table, results):
    more = pd.DataFrame({"subject": [14, 15], "time": 0, "x": [table["x"][0], np.nan]})
    memberships, _, warnings = results(pd.concat([table, more]))
    assert memberships.index.tolist() == list(range(16))
    assert memberships.loc[15, "p_0"] == pytest.approx(8 / 14, abs=0.1)
    assert "no values: '15'" in warnings


def test_order_and_units_in_the_file_change_no_cluster(table, results):
    table = table.assign(x=1e-9 * table["x"], y=1e9 * table["y"] + 1e12, time=1.7e9 + STEPS)
    shuffled = table.sample(frac=1, random_state=0)[["y", "time", "x", "subject"]]
    assert results(shuffled)[0]["cluster"].tolist() == GROUPS


@pytest.mark.parametrize(
    ("form", "first"),
    [
        ("2024-01-{:02d}", "2024-01-01"),
        ("{:02d}.01.2024 14:30", "2024-01-01 14:30:00"),
        ("2024-01-31T09:{:02d}:00+01:00", "2024-01-31 09:01:00+01:00"),
        ("9:{:02d}", "09:01:00"),
        ("24603{:02d}.5", 2460301.5),
    ],
)
@pytest.mark.slow
def test_times_are_written_in_their_own_kind(table, results, form, first):
    _, aligned, _ = results(table.assign(time=[form.format(step + 1) for step in STEPS]))
    assert (aligned["time"][0], aligned["time"].nunique()) == (first, 20)


def test_odd_covariates_and_a_constant_coordinate_are_named_and_finite(table, results):
    group = np.repeat(GROUPS, 20)
    table = table.assign(z=5.0, ill=np.where(group, "Yes", "no"), twin=2 * group, same=1)
    memberships, _, warnings = results(table, covariates=["ill", "twin", "same"])
    assert np.isfinite(memberships.to_numpy(float)).all()
    assert memberships["cluster"].tolist() == GROUPS
    for text in ("'z' never changes", "constant: 'same'", "'twin' repeats 'ill[yes]'", "separat"):
        assert text in warnings


def test_check_warns_of_unequal_durations(table, spec_for):
    spec = spec_for(table.assign(time=STEPS * (1 + table["subject"])), {"time_scale": "common"})
    assert "`time_scale: subject`" in check(spec)[1][0]


def test_check_refuses_a_dense_kernel_on_long_curves_and_too_many_clusters(spec_for):
    table = pd.DataFrame({"subject": np.repeat([0, 1], 2500), "time": np.tile(np.arange(2500), 2)})
    table["x"] = np.sin(table.index)
    with pytest.raises(InputError, match=r"`matern` with smoothness .* linear time"):
        check(spec_for(table, {"kernel": {"name": "matern", "smoothness": 0.8}}))
    with pytest.raises(InputError, match="at most 200"):
        check(spec_for(table, {"n_clusters": 10**9}))
