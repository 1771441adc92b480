"""Writes one study in each kind of input, through the format's own library where it has one.

A writer takes a folder and the values (N, n, 2) at `times(n)`. It returns the path to read.
"""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def study(n_subjects=8, n_points=12, seed=0):
    """Two groups of shifted waves, with three decimals. Odd subjects are in the second."""
    rng = np.random.default_rng(seed)
    phase = np.linspace(0, 2.5, n_points) + rng.normal(0, 0.1, (n_subjects, 1))
    sign = 1 - 2 * (np.arange(n_subjects)[:, None] % 2)
    values = np.stack([sign * np.sin(phase), np.cos(phase) + sign * phase / 3], axis=-1)
    return (20 * values + rng.normal(0, 0.5, values.shape)).round(3)


def ids(values):
    return [f"S{k + 1:02d}" for k in range(len(values))]


def times(values):
    return np.arange(values.shape[1]) / 100


def labels(values):
    return np.arange(len(values)) % 2 + 1


def long_table(values):
    table = pd.DataFrame({"patient": np.repeat(ids(values), values.shape[1])})
    table["time"] = np.tile(times(values), len(values))
    table[["hip", "knee"]] = values.reshape(-1, 2)
    return table


def cells(row, separator, gap="nan"):
    return separator.join(gap if np.isnan(cell) else repr(float(cell)) for cell in row)


def mot_text(clock, columns, names=("hip", "knee")):
    head = ["Coordinates", "version=1", f"nRows={len(clock)}", f"nColumns={len(names) + 1}"]
    rows = [cells([time, *row], "\t  ") for time, row in zip(clock, columns, strict=True)]
    return "\n".join([*head, "inDegrees=yes", "endheader", "\t".join(["time", *names]), *rows, ""])


def with_height(curve):
    """A marker's three coordinates, of which the last never changes."""
    return np.column_stack([curve, np.where(np.isnan(curve[:, 0]), np.nan, 1.0)])


def trc_text(clock, curve):
    head = [
        "PathFileType\t4\t(X/Y/Z)\twalk.trc",
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits",
        f"100\t100\t{len(clock)}\t1\tmm",
        "Frame#\tTime\tLKNE\t\t",
        "\t\tX1\tY1\tZ1",
        "",
    ]
    rows = np.column_stack([clock, with_height(curve)])
    return "\n".join([*head, *(f"{k}\t" + cells(row, "\t", "") for k, row in enumerate(rows, 1))])


def vicon_text(clock, curve):
    devices = [
        "Devices",
        "200",
        ",,Plate - Force",
        "Frame,Sub Frame,Fz",
        ",,N",
        "1,0,5",
        "1,1,6",
        "",
    ]
    head = ["Trajectories", "100", ",,Anna:LKNE,,", "Frame,Sub Frame,X,Y,Z", ",,mm,mm,mm"]
    rows = [f"{k},0," + cells(row, ",", "") for k, row in enumerate(with_height(curve), 1)]
    return "\ufeff" + "\r\n".join([*devices, *head, *rows, ""])


def qualisys_text(clock, curve):
    head = [f"NO_OF_FRAMES\t{len(clock)}", "FREQUENCY\t100", "MARKER_NAMES\tLKNE"]
    return "\n".join([*head, *(cells(row, "\t", "NULL") for row in with_height(curve)), ""])


def visual3d_text(clock, curve):
    head = ["\twalk.c3d" * 3, "\tTIME\tLKNE\tLKNE", "\tFRAME_NUMBERS\tTARGET\tTARGET"]
    rows = [f"{k}\t" + cells(row, "\t", "") for k, row in enumerate(np.c_[clock, curve], 1)]
    return "\n".join([*head, "\tORIGINAL" * 3, "ITEM\t0\tX\tY", *rows, ""])


def deeplabcut_text(clock, curve):
    """As DeepLabCut writes it, through pandas. A gap is a wild point with a low likelihood."""
    levels = [["DLC_resnet50"], ["nose"], ["x", "y", "likelihood"]]
    columns = pd.MultiIndex.from_product(levels, names=["scorer", "bodyparts", "coords"])
    likelihood = np.where(np.isnan(curve).any(axis=1), 0.01, 0.99)
    return pd.DataFrame(np.c_[np.nan_to_num(curve, nan=512), likelihood], columns=columns).to_csv()


def csv_text(clock, curve):
    return pd.DataFrame({"time": clock, "hip": curve[:, 0], "knee": curve[:, 1]}).to_csv(
        index=False
    )


def ts_text(values):
    head = ["# A study", "@problemName gait", "@univariate false", "@classLabel true 1 2", "@data"]
    series = (":".join(cells(channel, ",", "?") for channel in curve.T) for curve in values)
    rows = (f"{line}:{label}" for line, label in zip(series, labels(values), strict=True))
    return "\n".join([*head, *rows, ""])


def write_c3d(path, curve):
    import c3d

    writer = c3d.Writer(point_rate=100.0)
    writer.set_point_labels(["LKNE"])
    for point in with_height(curve):
        residual = -1.0 if np.isnan(point).any() else 0.5
        frame = np.array([[*np.nan_to_num(point), residual, 0]], dtype=np.float32)
        writer.add_frames([(frame, np.zeros((0, 0)))])
    with path.open("wb") as file, warnings.catch_warnings(action="ignore"):
        writer.write(file)


def each_in_a_file(suffix, text=None, write=None):
    def write_folder(folder, values):
        (folder / "gait").mkdir()
        for name, curve in zip(ids(values), values, strict=True):
            path = folder / "gait" / f"{name}{suffix}"
            if write:
                write(path, curve)
            else:
                path.write_bytes(text(times(values), curve).encode())
        return folder / "gait"

    return write_folder


def in_one_file(name, write):
    def write_file(folder, values):
        write(str(folder / name), values)
        return folder / name

    return write_file


def statistical(function):
    def write(path, values):
        import pyreadstat

        getattr(pyreadstat, function)(long_table(values), path)

    return write


def matlab_variables(values):
    names = np.array(ids(values), dtype=object)
    return {"hip": values[..., 0], "knee": values[..., 1], "t": times(values), "subject": names}


def write_matlab(path, values):
    from scipy.io import savemat

    savemat(path, matlab_variables(values), do_compression=True)


def write_matlab_73(path, values):
    import hdf5storage

    hdf5storage.savemat(path, matlab_variables(values), store_python_metadata=False)


def write_rds(path, values):
    import rdata

    rdata.write_rds(path, long_table(values).astype({"patient": object}))


def write_text(text):
    def write(path, values):
        with open(path, "w", encoding="utf-8", newline="") as file:
            file.write(text(values))

    return write


def write_parquet_with(kind):
    def write(path, values):
        table = pa.Table.from_pandas(long_table(values)).replace_schema_metadata()
        names = table["patient"].to_pylist()
        pq.write_table(table.set_column(0, "patient", pa.array(names, kind)), path)

    return write


def columns_text(values):
    headers = [f"{name}_{joint}" for name in ids(values) for joint in ("hip", "knee")]
    cells = values.transpose(1, 0, 2).reshape(values.shape[1], -1)
    return pd.DataFrame(cells, pd.Index(times(values), name="time"), headers).to_csv()


def ucr_text(values):
    rows = zip(labels(values), values[..., 0], strict=True)
    return "".join(f"{label}\t" + cells(row, "\t", "NaN") + "\n" for label, row in rows)


WRITERS = {
    "mot": each_in_a_file(".mot", mot_text),
    "trc": each_in_a_file(".trc", trc_text),
    "c3d": each_in_a_file(".c3d", write=write_c3d),
    "vicon": each_in_a_file(".csv", vicon_text),
    "qualisys": each_in_a_file(".tsv", qualisys_text),
    "visual3d": each_in_a_file(".txt", visual3d_text),
    "deeplabcut": each_in_a_file(".csv", deeplabcut_text),
    "csv folder": each_in_a_file(".csv", csv_text),
    "npy folder": each_in_a_file(".npy", write=np.save),
    "headerless folder": each_in_a_file(".txt", write=np.savetxt),
    "ts": in_one_file("gait.ts", write_text(ts_text)),
    "ucr": in_one_file("Gait_TRAIN.tsv", write_text(ucr_text)),
    "matrix": in_one_file("gait.txt", lambda path, values: np.savetxt(path, values[..., 0])),
    "columns": in_one_file("gait.csv", write_text(columns_text)),
    "spss": in_one_file("gait.sav", statistical("write_sav")),
    "stata": in_one_file("gait.dta", statistical("write_dta")),
    "sas": in_one_file("gait.xpt", statistical("write_xport")),
    "matlab": in_one_file("gait.mat", write_matlab),
    "matlab 7.3": in_one_file("gait.mat", write_matlab_73),
    "rds": in_one_file("gait.rds", write_rds),
    "npy": in_one_file("gait.npy", np.save),
    "npy, time last": in_one_file("gait.npy", lambda path, v: np.save(path, v.transpose(0, 2, 1))),
    "npz": in_one_file(
        "gait.npz", lambda path, v: np.savez_compressed(path, X=v, y=labels(v), time=times(v))
    ),
    "parquet views": in_one_file("gait.parquet", write_parquet_with(pa.string_view())),
    "parquet bytes": in_one_file("gait.parquet", write_parquet_with(pa.binary())),
    "parquet folder": in_one_file(
        "gait", lambda path, values: long_table(values).to_parquet(path, partition_cols=["patient"])
    ),
}


PIECES = [b"", b"\n", b"\r", b"\t", b",", b";", b":", b'"', b" ", b"(", b")", b"?", b"\0", b"\xff"]
PIECES += [b"nan", b"1e999", b"-1", b"0", b"9" * 30, b"@data", b"endheader", b"Frame", "é".encode()]


def mutated(content, rng, is_text):
    """The content with a few pieces cut, doubled or replaced."""
    for _ in range(rng.integers(1, 4)):
        start = rng.integers(len(content) + 1)
        stop = start + rng.choice(
            [0, 1, 1, 3, 20, len(content)], p=[0.3, 0.2, 0.2, 0.15, 0.1, 0.05]
        )
        if not is_text and rng.uniform() < 0.9:  # a shift would be noticed at once
            stop = start + rng.integers(1, 5)
            piece = rng.choice([rng.bytes(stop - start), b"\x7f" * (stop - start)])
        else:
            piece = (
                content[start:stop] * 2
                if rng.uniform() < 0.2
                else PIECES[rng.integers(len(PIECES))]
            )
        content = content[:start] + piece + content[stop:]
    return content
