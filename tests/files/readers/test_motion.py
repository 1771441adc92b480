"""Motion and statistics files as their programs write them, and the units that they state."""

import struct
import warnings
from dataclasses import replace

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest

import formats
import srcframe
from srcframe import SRC, InputError, SrcframeWarning, plots, read
from srcframe._data.units import factor, symbol

pytestmark = pytest.mark.filterwarnings("error::srcframe.SrcframeWarning")

CLOCK = np.arange(12) / 100
XYZ = ("LKNE_X", "LKNE_Y", "LKNE_Z")
PER_MM = {"mm": 1, "cm": 0.1, "m": 0.001}


def markers(n_subjects=3, seed=0):
    """Positions (N, 12, 3) in mm."""
    waves = formats.study(n_subjects, seed=seed)
    return 500 + 10 * np.dstack([waves, waves.sum(axis=2)])


def write(path, rows, separator="\t"):
    path.write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
    return path


def mot(path, names, values, header=("Coordinates", "inDegrees=yes"), separator="\t"):
    above = [[line] for line in (*header, "endheader")]
    return write(path, [*above, ["time", *names], *np.c_[CLOCK, values]], separator)


def trc(path, values, unit, separator="\t"):
    header = [
        ["PathFileType", 4, "(X/Y/Z)", "walk.trc"],
        ["DataRate", "CameraRate", "NumFrames", "NumMarkers", "Units", "OrigDataRate"],
        [100, 100, 12, 1, unit, 100],
        ["Frame#", "Time", "LKNE", "", ""],
        ["", "", "X1", "Y1", "Z1"],
        [""] * 5,
    ]
    write(path, [*header, *np.c_[1:13, CLOCK, values]], separator)


def vicon_rows(values, unit):
    header = [["Trajectories"], [100], ["", "", "Anna:LKNE"], ["Frame", "Sub Frame", *"XYZ"]]
    return [*header, ["", "", *[unit] * 3], *np.c_[1:13, [0] * 12, values].tolist()]


def vicon_xlsx(path, values, unit):
    book = openpyxl.Workbook()
    for row in vicon_rows(values, unit):
        book.active.append([None if cell == "" else cell for cell in row])
    book.save(path)


def c3d(path, values, unit, label="LKNE", **parameters):
    import ezc3d

    content = ezc3d.c3d()
    point = content["parameters"]["POINT"]
    point["RATE"]["value"], point["LABELS"]["value"] = [100], [label]
    point["UNITS"]["value"] = [unit]
    for name, value in parameters.items():
        content.add_parameter("POINT", name, value)
    content["data"]["points"] = np.c_[values, np.ones(12)].T[:, None]
    content.write(str(path))


def vec3(path, values, unit):
    rows = [[time, ",".join(map(str, row))] for time, row in zip(CLOCK, values, strict=True)]
    write(path, [["DataType=Vec3"], [f"Units={unit}"], ["endheader"], ["time", "LKNE"], *rows])


def qualisys(path, values, titles=(), is_timed=False):
    header = [["NO_OF_FRAMES", 12], ["FREQUENCY", 100], ["EVENT", "Strike", 3, 0.02]]
    header += [["MARKER_NAMES", "LKNE"], ["TRAJECTORY_TYPES", "Measured"], titles]
    return write(path, [*header, *(np.c_[1:13, CLOCK, values] if is_timed else values)])


def visual3d(path, columns):
    """`columns` has the file, the signal, its folder, the component and the values of each."""
    cells = [[c3d, signal, "TARGET", *rest, *values] for c3d, signal, *rest, values in columns]
    table = pd.DataFrame([[*[""] * 4, "ITEM", *range(1, 13)], *cells], dtype=object).T
    return write(path, table.where(table.notna(), "").to_numpy())


WITH_UNITS = {
    "tabs.trc": trc,
    "commas.trc": lambda *given: trc(*given, ","),
    "semicolons.trc": lambda *given: trc(*given, ";"),
    "vicon.csv": lambda path, *given: write(path, vicon_rows(*given), ","),
    "vicon.xlsx": vicon_xlsx,
    "vec3.sto": vec3,
    "points.c3d": c3d,
}


def check_markers(folder, kind, values, units):
    for k, (own, unit) in enumerate(zip(values, units, strict=True)):
        WITH_UNITS[kind](folder / f"S{k}.{kind.partition('.')[2]}", own * PER_MM[unit], unit)
    with warnings.catch_warnings(record=True, action="always") as caught:
        curves = read(folder).curves
    unit = curves.units["LKNE_X"]
    assert units.count(unit) == max(map(units.count, units))
    assert curves.units == dict.fromkeys(XYZ, unit)
    assert curves.ids == tuple(f"S{k}" for k in range(len(values)))
    assert curves.times == pytest.approx(np.tile(CLOCK, len(values)))
    assert curves.values == pytest.approx(np.vstack(values) * PER_MM[unit], rel=1e-6)
    notes = [str(each.message) for each in caught]
    assert len(notes) == len(set(units)) - 1
    assert all(note.endswith(f"converted to the other files' {unit}.") for note in notes)


def test_metres_are_converted_to_the_millimetres_of_most_files(tmp_path):
    check_markers(tmp_path, "commas.trc", markers(), ["m", "mm", "mm"])


@pytest.mark.slow
@pytest.mark.parametrize("kind", WITH_UNITS)
@pytest.mark.parametrize("seed", range(3))
def test_markers_come_back_from_any_format_and_mixture_of_units(tmp_path, kind, seed):
    units = np.random.default_rng([seed, len(kind)]).choice(list(PER_MM), 4).tolist()
    check_markers(tmp_path, kind, markers(4, seed), units)


@pytest.mark.parametrize("separator", ["\t", pytest.param(",", marks=pytest.mark.slow)])
def test_only_the_angles_of_a_motion_are_converted(tmp_path, separator):
    values = np.dstack([markers() / 10, markers()[..., :1]])
    names = ["knee_angle_r", "L5_x", "pelvis_tx", "soleus_r"]
    for name, own in zip("ab", values, strict=False):
        mot(tmp_path / f"{name}.mot", names, own, separator=separator)
    radians = values[2] * [np.pi / 180, np.pi / 180, 1, 1]
    mot(tmp_path / "c.mot", names, radians, ["Coordinates", "inDegrees=no"], separator)
    with pytest.warns(SrcframeWarning, match="'knee_angle_r', 'L5_x' are in rad in 'c.mot', and"):
        curves = read(tmp_path).curves
    assert curves.values == pytest.approx(np.vstack(values))
    assert curves.units == {"knee_angle_r": "deg", "pelvis_tx": "m"}


@pytest.mark.parametrize(
    ("title", "name", "unit"),
    [
        ("Speeds", "hip_flexion_r", "deg/s"),
        ("states", "/jointset/knee_r/knee_angle_r/speed", "deg/s"),
        ("Coordinates", "knee_angle_r_beta", None),
        ("ID", "knee_angle_r_moment", None),
        ("ActuatorForces", "knee_angle_r", None),
    ],
)
def test_a_joint_s_name_does_not_make_an_angle(tmp_path, title, name, unit):
    path = mot(tmp_path / "a.sto", [name], markers()[0, :, 0], [title, "inDegrees=yes"])
    assert read(path).curves.units.get(name) == unit


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "note", "ratio"),
    [
        ("", "are in no stated unit in 'c.trc'.* not converted", 1),
        ("px", "are in px in 'c.trc'.* not converted", 1),
        ("Meters", "sizes less alike, so check the units", 1000),
    ],
)
def test_doubtful_units_are_warned_of(tmp_path, unit, note, ratio):
    for name, own, stated in zip("abc", markers(), ["mm", "mm", unit], strict=True):
        trc(tmp_path / f"{name}.trc", own, stated)
    with pytest.warns(SrcframeWarning, match=note):
        curves = read(tmp_path).curves
    assert curves.values[-12:] == pytest.approx(markers()[2] * ratio)
    assert bool(curves.units) == (ratio != 1)


def test_factors_between_spellings():
    pairs = [("N.m", "Nmm"), ("Radians/s", "°/s"), ("volts", "mV"), ("mm/s", "m"), ("nm", "Nmm")]
    factors = [factor(symbol(old), symbol(new)) for old, new in pairs]
    assert factors == [1000, 180 / np.pi, 1000, None, None]


@pytest.mark.slow
def test_units_label_the_axes_and_new_curves_take_those_of_the_model(tmp_path):
    for k, own in enumerate(markers(6)):
        trc(tmp_path / f"S{k}.trc", own, "mm")
    curves = read(tmp_path).curves
    with warnings.catch_warnings(action="ignore"):
        SRC(n_clusters=1, warp="none", views="none").fit(curves).save(tmp_path / "model")
    model = srcframe.load(tmp_path / "model")
    assert plots.templates(model).axes[0].get_ylabel() == "LKNE_X (mm)"
    in_metres = replace(curves, values=curves.values / 1000, units=dict.fromkeys(XYZ, "m"))
    with pytest.warns(SrcframeWarning, match="in m, but the model was fitted in mm. They were c"):
        converted = model.apply(in_metres).reconstruct()
    pd.testing.assert_frame_equal(converted, model.apply(curves).reconstruct())


def test_a_repeated_name_is_numbered(tmp_path):
    values = markers()[0]
    curves = read(mot(tmp_path / "a.mot", ["force", "force", "force_2"], values)).curves
    assert curves.coordinates == ("force", "force_3", "force_2")
    assert curves.values == pytest.approx(values)


@pytest.mark.parametrize("kind", ["vec3.sto", "vicon.xlsx"])
def test_markers_in_vectors_and_workbooks(tmp_path, kind):
    check_markers(tmp_path, kind, markers(1), ["mm"])


@pytest.mark.parametrize(
    ("titles", "is_timed"), [((), False), ((), True), (("Frame", "Time", *XYZ, ""), True)]
)
def test_qualisys_with_or_without_titles_and_times(tmp_path, titles, is_timed):
    values = markers()[0]
    values[4] = 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*'Frame'")
        curves = read(qualisys(tmp_path / "a.tsv", values, titles, is_timed)).curves
    assert (curves.coordinates, curves.units) == (XYZ, dict.fromkeys(XYZ, "mm"))
    assert curves.times == pytest.approx(np.delete(CLOCK, 4))
    assert curves.values == pytest.approx(np.delete(values, 4, axis=0))


def test_qualisys_columns_without_names_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.tsv, line 7 has columns that its header does not"):
        read(qualisys(tmp_path / "a.tsv", np.hstack(markers())))


def test_each_file_and_range_in_a_visual3d_export_is_a_trial(tmp_path):
    values = [own[:length, :2] for own, length in zip(markers(), (12, 9, 12), strict=True)]
    columns = [
        (f"C:\\gait\\{name}.c3d", "LKNE", "ORIGINAL", axis, column)
        for name, own in zip(("fast", "fast", "slow"), values, strict=True)
        for axis, column in zip("XY", own.T, strict=True)
    ]
    curves = read(visual3d(tmp_path / "Anna.txt", columns)).curves
    assert (curves.ids, curves.coordinates) == (("Anna",), XYZ[:2])
    assert curves.trials.tolist() == ["fast"] * 12 + ["fast_2"] * 9 + ["slow"] * 12
    assert curves.values == pytest.approx(np.vstack(values))


def test_visual3d_s_time_and_folders(tmp_path):
    values = markers()[0, :, :2]
    signals = [
        ("TIME", "ORIGINAL", CLOCK),
        ("LKNE", "A", values[:, 0]),
        ("LKNE", "B", values[:, 1]),
    ]
    columns = [("walk.c3d", name, folder, "X", own) for name, folder, own in signals]
    curves = read(visual3d(tmp_path / "Anna.txt", columns)).curves
    assert curves.coordinates == ("LKNE_TARGET_A_X", "LKNE_TARGET_B_X")
    assert np.c_[curves.times, curves.values] == pytest.approx(np.c_[CLOCK, values])


@pytest.mark.slow
def test_a_model_s_angles_in_a_c3d_file_have_their_own_unit(tmp_path):
    c3d(tmp_path / "a.c3d", markers()[0], "mm", "LKnee", ANGLES=["LKnee"], ANGLE_UNITS=["deg"])
    assert set(read(tmp_path / "a.c3d").curves.units.values()) == {"deg"}


@pytest.mark.slow
def test_a_force_plate_alone_has_the_analog_rate(tmp_path):
    import ezc3d

    content, force, path = ezc3d.c3d(), markers()[0, :, 0], tmp_path / "a.c3d"
    content["parameters"]["POINT"]["RATE"]["value"] = [25]
    for name, value in {"RATE": 100, "LABELS": "Fz", "UNITS": "N"}.items():
        content["parameters"]["ANALOG"][name]["value"] = [value]
    content["data"]["points"], content["data"]["analogs"] = np.ones((4, 0, 3)), force[None, None]
    content.write(str(path))
    header, parameters = path.read_bytes()[:512], path.read_bytes()[512:]
    path.write_bytes(header + parameters.replace(struct.pack("<f", 25), bytes(4), 1))
    curves = read(path).curves
    assert curves.units == {"Fz": "N"}
    assert np.c_[curves.times, curves.values] == pytest.approx(np.c_[CLOCK, force])


def test_deeplabcut_s_hdf5_file_gets_a_remedy(tmp_path):
    with h5py.File(tmp_path / "videoDLC.h5", "w") as file:
        file["df_with_missing/table"] = markers()[0]
    with pytest.raises(InputError, match=r"videoDLC\.h5 is DeepLabCut's.*save_as_csv=True"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("series", "truth", "width"),
    [(["1,2,4:0", "2,1,3:1"], ["0", "1"], 1), (["1,2,4:3,2,2", "2,1,3:5,1,2"], None, 2)],
)
def test_a_ts_file_has_labels_without_saying_so(tmp_path, series, truth, width):
    data = read(write(tmp_path / "a.ts", [["@problemName p"], ["@data"], *zip(series)]))
    assert data.curves.values.shape == (6, width)
    assert (None if data.truth is None else list(map(str, data.truth))) == truth


def statistical(path, times, form):
    import pyreadstat

    table = pd.DataFrame({"id": np.repeat(["a", "b"], 12), "time": np.resize(times, 24)})
    table["y"] = markers(2)[..., 0].ravel()
    writer = {".sav": "write_sav", ".xpt": "write_xport", ".dta": "write_dta"}[path.suffix]
    getattr(pyreadstat, writer)(table, str(path), variable_format={"time": form})
    return table["y"].to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "form", "step", "kind", "first"),
    [
        ("a.sav", "TIME8", 5 * 3600, "duration", pd.Timedelta(0)),
        ("a.sav", "DTIME11", 5 * 3600, "duration", pd.Timedelta(0)),
        ("a.xpt", "TIME8.", 5 * 3600, "duration", pd.Timedelta(0)),
        ("a.xpt", "HHMM5.", 3600, "clock", "00:00:00"),
        ("a.xpt", "DATETIME20.", 3600, "date", pd.Timestamp("1960-01-01")),
        ("a.xpt", "YYMMDD10.", 1, "date", pd.Timestamp("1960-01-01")),
        ("a.dta", "%td", 1, "date", pd.Timestamp("1960-01-01")),
    ],
)
def test_times_of_the_statistics_packages(tmp_path, name, form, step, kind, first):
    values = statistical(tmp_path / name, np.arange(12.0) * step, form)
    curves = read(tmp_path / name).curves
    assert (curves.time_format.kind, curves.to_frame()["time"][0]) == (kind, first)
    assert np.diff(curves.times[:12]).tolist() == [86_400 if step == 1 else step] * 11
    assert curves.values[:, 0] == pytest.approx(values)


@pytest.mark.slow
def test_a_timestamp_that_is_shown_as_a_time_of_day_keeps_its_date(tmp_path):
    stamps = pd.date_range("2024-01-31 20:00", periods=12, freq="h")
    statistical(
        tmp_path / "a.dta", (stamps - pd.Timestamp("1960")).total_seconds() * 1e3, "%tcHH:MM"
    )
    assert read(tmp_path / "a.dta").curves.to_frame()["time"].tolist() == [*stamps, *stamps]


@pytest.mark.slow
def test_files_within_and_beyond_a_day_share_a_clock(tmp_path):
    for name, hours in (("a.sav", 1), ("b.sav", 5)):
        statistical(tmp_path / name, np.arange(12.0) * hours * 3600, "TIME8")
    with warnings.catch_warnings(action="ignore"):
        times = read(tmp_path).curves.times
    assert set(times / 3600) == {*range(12), *range(0, 60, 5)}


@pytest.mark.slow
@pytest.mark.parametrize("wild", [1e15, -1e300, 0])
def test_a_date_out_of_range_is_a_gap(tmp_path, wild):
    days = np.arange("2024-01-01", "2024-01-13", dtype="datetime64[D]")
    seconds = np.tile((days - np.datetime64("1582-10-14")).astype(float) * 86_400, 2)
    seconds[3] = wild
    values = statistical(tmp_path / "a.sav", seconds, "DATE11")
    with pytest.warns(SrcframeWarning, match=r"a\.sav, row 4, column 'time'"):
        table = read(tmp_path / "a.sav").curves.to_frame()
    assert table["time"].tolist() == pd.to_datetime(np.delete(np.tile(days, 2), 3)).tolist()
    assert table["y"].tolist() == pytest.approx(np.delete(values, 3))


SAMPLES = {
    **{
        kind: lambda path, write=write: write(path, markers()[0], "m")
        for kind, write in WITH_UNITS.items()
    },
    "angles.mot": lambda path: mot(path, ["knee_angle_r", "L5", "L5"], markers()[0], separator=","),
    "qualisys.tsv": lambda path: qualisys(path, markers()[0]),
    "visual3d.txt": lambda path: visual3d(
        path, [("a.c3d", name, "A", "X", CLOCK) for name in ("TIME", "LKNE", "TIME", "LKNE")]
    ),
    "bare.ts": lambda path: write(path, [["@problemName p"], ["@data"], ["1,2,4:0"], ["2,1,3:1"]]),
    "dates.sav": lambda path: statistical(path, 1.39e10 + CLOCK * 1e7, "DATE11"),
    "spans.xpt": lambda path: statistical(path, CLOCK * 1e6, "TIME8."),
}


def refusals(kind, folder, count, seed=0):
    """Read a folder in which one of three files is damaged, and return the messages."""
    paths = [folder / f"{name}_{kind}" for name in "abc"]
    for path in paths:
        SAMPLES[kind](path)
    content, rng, messages = paths[0].read_bytes(), np.random.default_rng(seed), []
    for k in range(count):
        paths[0].write_bytes(formats.mutated(content, rng, b"\0" not in content))
        try:
            with warnings.catch_warnings(action="error"):
                warnings.simplefilter("ignore", SrcframeWarning)
                read(folder if k % 2 else paths[0])
        except InputError as error:
            messages.append(str(error))
    return messages


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind for kind in SAMPLES if kind[-3:] not in "c3d sav xpt lsx"])
def test_damaged_text_gives_curves_or_a_message_of_its_own(tmp_path, kind):
    messages = refusals(kind, tmp_path, 12)
    assert not [message for message in messages if "is damaged, or" in message]
