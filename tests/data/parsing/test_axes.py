"""Arrays and tables as other libraries hold them."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from formats import long_table, study
from srcframe import SRC, Curves, InputError, SrcframeWarning, load

pytestmark = pytest.mark.filterwarnings("error")
VALUES = study(12, 30)


@pytest.mark.parametrize(
    ("given", "axes"),
    [
        (VALUES.transpose(0, 2, 1), ["subject", "coordinate", "time"]),
        ([curve.T for curve in VALUES], ["subject", "coordinate", "time"]),
        (VALUES[..., 0].T, ["time", "subject"]),
    ],
    ids=["aeon", "aeon's list", "fdasrsf"],
)
def test_another_order_of_axes_is_noticed_and_can_be_stated(given, axes):
    with pytest.warns(SrcframeWarning, match="set `axes` to") as caught:
        Curves.from_arrays(given)
    assert str(axes).replace("'", '"') in str(caught[0].message)
    values = Curves.from_arrays(given, axes=axes).values
    np.testing.assert_array_equal(values, VALUES.reshape(-1, 2)[:, : len(axes) - 1])


def test_a_row_of_lists_holds_a_curve_in_each_cell():
    cells = np.fromiter([[1, 2, 3], [4, 5]], dtype=object)[None]
    curves = Curves.from_arrays(cells)
    assert (curves.offsets.tolist(), curves.values.ravel().tolist()) == ([0, 3, 5], [1, 2, 3, 4, 5])


@pytest.mark.parametrize("convert", [pl.DataFrame, pa.table], ids=["polars", "pyarrow"])
def test_tables_of_other_libraries(convert):
    table = long_table(VALUES)
    found = Curves.from_frame(convert(table.to_dict("list")), "patient").to_frame()
    assert found.to_numpy().tolist() == table.to_numpy().tolist()
    wide = convert({"subject": ["a", "b"], "0": [1, None], "7": [3, 4]})
    assert Curves.from_wide(wide).to_frame().to_numpy().tolist() == [
        ["a", 0, 1],
        ["a", 7, 3],
        ["b", 7, 4],
    ]
    with pytest.raises(InputError, match="from_frame"):
        SRC().fit(wide)


def test_the_advice_on_a_wide_table_keeps_its_times():
    table = pd.DataFrame(VALUES[:, :4, 0], columns=[0, 1, 5, 30])
    with pytest.raises(InputError, match=r"`Curves.from_wide\(table\)`"):
        SRC().fit(table)
    assert Curves.from_wide(table).times[:4].tolist() == [0, 1, 5, 30]


@pytest.mark.slow
def test_a_bare_array_on_another_grid_gets_a_warning(tmp_path):
    SRC(1, warp="none", kernel="white", variation="none").fit(VALUES).save(tmp_path / "m.npz")
    model = load(tmp_path / "m.npz")
    with pytest.warns(SrcframeWarning, match="grid differs.* 15 points.* fitted to 30"):
        model.predict(VALUES[:, :15])
    model.predict(Curves.from_arrays(VALUES[:, :15], np.arange(15)))
