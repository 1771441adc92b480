"""One seeded data set, written in each layout and format, is read back as the same curves."""

import numpy as np
import pandas as pd
import pytest

from srcframe import read

FORMATS = {
    "csv": lambda table, path, header: table.to_csv(path, index=False, header=header),
    "tsv": lambda table, path, header: table.to_csv(path, sep="\t", index=False, header=header),
    "xlsx": lambda table, path, header: table.to_excel(path, index=False, header=header),
    "parquet": lambda table, path, header: table.to_parquet(path, index=False),
}
LAYOUTS = ["long", "shuffled", "wide", "columns", "matrix", "files"]
# Parquet cannot do without the columns' names.
CASES = [(lay, form) for lay in LAYOUTS for form in FORMATS if (lay, form) != ("matrix", "parquet")]


def data_set(rng, is_matrix):
    """A long table of smooth curves. A matrix has one coordinate, and counts its times."""
    n, m, width = rng.integers(3, 9), rng.integers(12, 30), 1 if is_matrix else rng.integers(1, 4)
    steps = rng.integers(1, 5, m) * rng.choice([1, 0.25])
    times = np.arange(m) if is_matrix else np.cumsum(steps) - steps[0]
    form = rng.choice(["S{:02}", "mouse{}", "1{:02}"])
    phases = np.linspace(0, 4, m)[:, None] + rng.uniform(0, 6, (n, 1, width))
    values = 10.0 ** rng.integers(0, 4) * (np.sin(phases) + rng.normal(0, 0.02, phases.shape))
    values[rng.integers(n), rng.integers(1, m - 1), 0] = np.nan
    names = ["value"] if width == 1 else ["hip", "knee", "ankle"][:width]
    index = pd.MultiIndex.from_product(
        [[form.format(k + 1) for k in range(n)], times], names=["subject", "time"]
    )
    return pd.DataFrame(values.reshape(-1, width).round(4), index, names)


def tables(long, layout, rng):
    """The tables of a layout by their files' names, under headers that people might choose."""
    headers = {
        "subject": rng.choice(["subject", "Patient ID", "id", "Tier"]),
        "time": rng.choice(["time", "Time (s)", "day", "agedays"]),
    }
    is_single = long.shape[1] == 1
    if layout == "files":
        by_subject = long.reset_index("time").rename(columns=headers).groupby("subject")
        return dict(iter(by_subject))
    if layout in ("long", "shuffled"):
        table = long.reset_index()
        table = table[rng.permutation(table.columns)]
        table = table.sample(frac=1, random_state=rng) if layout == "shuffled" else table
    elif layout == "columns":
        table = long.unstack("subject")
        table.columns = [who if is_single else f"{who}_{name}" for name, who in table.columns]
        table = table.reset_index()
    else:
        table = long.unstack("time")
        table.columns = [f"{t:g}" if is_single else f"{name}_{t:g}" for name, t in table.columns]
        table = table.reset_index()
    return {"all": table.rename(columns=headers)}


def assert_read_back(folder, layout, form, seed):
    rng = np.random.default_rng([seed, LAYOUTS.index(layout), list(FORMATS).index(form)])
    long = data_set(rng, layout == "matrix")
    for name, table in tables(long, layout, rng).items():
        FORMATS[form](table, path := folder / f"{name}.{form}", layout != "matrix")
    curves = read(folder if layout == "files" else path).curves
    found = curves.to_frame().set_index(["subject", "time"]).sort_index()
    expected = long.dropna(how="all").sort_index()
    assert found.index.tolist() == expected.index.tolist()
    pd.testing.assert_frame_equal(found, expected.set_axis(found.index), check_like=True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("layout", "form"), CASES)
def test_the_same_curves_come_back(tmp_path, layout, form, seed):
    assert_read_back(tmp_path, layout, form, seed)
