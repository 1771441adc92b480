"""CPU time of reading against the size of files and folders, and refusals past each limit.

    python tests/benchmarks/reading.py [--subjects 1000]

The refusals run under a memory cap, which needs Linux.
"""

import argparse
import bz2
import gzip
import io
import lzma
import multiprocessing
import resource
import struct
import sys
import tempfile
import time
import warnings
import zipfile
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
from openpyxl import Workbook

from srcframe import InputError, SrcframeWarning
from srcframe._data import limits
from srcframe._data.covariates import Encoding
from srcframe._files.spec.source import DataFiles
from srcframe._input.curves.dataset import read_dataset

POINTS = 100
MEMORY_CAP = 2 * 1024**3
HEADER = "subject,time,x\n"
# The share of the subjects that each form gets. A folder has a file for each.
SHARES = {"long.csv": 1, "dates.csv": 1, "wide.csv": 1, "long.parquet": 1, "long.xlsx": 0.1}
SHARES |= {"folder.csv": 0.5, "folder.mot": 0.5}


def write_study(folder, form, subjects):
    folder.mkdir(exist_ok=True)
    values = np.random.default_rng(0).normal(size=(subjects, POINTS)).round(6)
    if form.startswith("folder"):
        return write_folder(folder / form, values)
    table = pd.DataFrame(values).rename_axis(index="subject", columns="time")
    if form != "wide.csv":
        table = table.stack().to_frame("x")
    table = table.reset_index()
    if form == "dates.csv":
        table["time"] = pd.to_datetime(table.index, unit="m")
    writer = {"xlsx": table.to_excel, "parquet": table.to_parquet}
    writer.get(form.split(".")[1], table.to_csv)(folder / form, index=False)
    return DataFiles(curves=form, layout="wide" if form == "wide.csv" else "long")


def write_folder(folder, values):
    folder.mkdir()
    head, separator = ("", ",") if folder.suffix == ".csv" else ("endheader\n", "\t")
    for k, curve in enumerate(values):
        rows = [("time", "x"), *zip(np.arange(POINTS) / 100, curve, strict=True)]
        text = "".join(f"{when}{separator}{value}\n" for when, value in rows)
        (folder / f"S{k}{folder.suffix}").write_text(head + text)
    return DataFiles(curves=folder.name)


def seconds_to_read(source, folder, repeats):
    start = time.process_time()
    for _ in range(repeats):
        read_dataset(source, folder)
    return (time.process_time() - start) / repeats


def measure_scaling(folder, subjects):
    print("| File | Points | CPU seconds | Ten times the points | Ratio |\n|---|---|---|---|---|")
    for form, share in SHARES.items():
        count = max(int(subjects * share), 1)
        smaller, larger = (write_study(folder / str(k), form, k * count) for k in (1, 10))
        # Equal work in turns, so that a busy machine slows both alike.
        turns = [
            (seconds_to_read(smaller, folder / "1", 10), seconds_to_read(larger, folder / "10", 1))
            for _ in range(2)
        ]
        small, large = np.min(turns, axis=0)
        print(f"| {form} | {count * POINTS:,} | {small:.2f} | {large:.2f} | {large / small:.1f} |")


def past(limit):
    return range(limit.most + 1)


def write_sparse_file(path):
    with path.open("wb") as file:
        file.truncate(limits.FILE_BYTES.most + 1)


def too_many_zeros():
    return [bytes(10**7)] * (limits.UNPACKED_BYTES.most // 10**7 + 1)


def write_packed_archive(member, path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(member, "w") as part,
    ):
        part.writelines(too_many_zeros())


def write_packed_r(packer, path):
    zeros = too_many_zeros()
    # These formats allow several streams in a row.
    path.write_bytes(packer.compress(b"X\n\0\0\0\3") + packer.compress(zeros[0]) * len(zeros))


def write_packed_matlab(path):
    packer = zlib.compressobj(1)
    packed = b"".join(map(packer.compress, too_many_zeros())) + packer.flush()
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
    path.write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)


def write_packed_hdf5(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("x", (10**5, 10**5), "f8", chunks=(100, 100), compression="gzip")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def write_packed_spss(path):
    table = pd.DataFrame(
        {"subject": ["a" * 30_000, *[""] * (limits.UNPACKED_BYTES.most // 30_000)]}
    )
    pyreadstat.write_sav(table, path, compress=True)


def write_many_files(path):
    path.mkdir()
    for k in past(limits.FILES):
        (path / f"{k}.csv").touch()


def write_tall_workbook(path):
    book = Workbook()
    book.active.append(["subject", "time", "x"])
    book.active.append(["a", 0, 1])
    book.save(saved := io.BytesIO())
    # openpyxl will not write so high a row number itself.
    too_high = f'<row r="{limits.SHEET_ROWS.most + 1}"'.encode()
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<row r="2"', too_high))


def write_packed_text(path):
    rows = limits.UNPACKED_BYTES.most // 10**5 + 1
    ids = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["a" * 10**5])
    pq.write_table(pa.table({"subject": ids}), path)


def write_packed_cells(path):
    block = pa.table({"x": pa.nulls(10**6, pa.int8())})
    with pq.ParquetWriter(path, block.schema) as writer:
        for _ in range(limits.CELLS.most // 10**6 + 1):
            writer.write_table(block)


def text(content):
    return lambda path: path.write_text(content())


def columns(names, rows=1):
    return "subject,time," + ",".join(f"x{j}" for j in names) + "\n" + "a,0,1\n" * rows


OVERSIZED = {
    "subjects": text(lambda: HEADER + "".join(f"{i},0,1\n" for i in past(limits.SUBJECTS))),
    "points": text(lambda: HEADER + "".join(f"a,{i},1\n" for i in past(limits.POINTS))),
    "coordinates": text(lambda: columns(past(limits.COORDINATES))),
    "columns": text(lambda: columns(past(limits.COLUMNS))),
    "cells, CSV": text(lambda: columns(range(1000), limits.CELLS.most // 1000)),
    "cells, Parquet": write_packed_cells,
    "line length": text(lambda: HEADER + "a" * (limits.LINE_LENGTH.most + 1)),
    "file size": write_sparse_file,
    "unpacked size, xlsx": partial(write_packed_archive, "xl/sharedStrings.xml"),
    "unpacked size, npz": partial(write_packed_archive, "x.npy"),
    "unpacked size, R with gzip": partial(write_packed_r, gzip),
    "unpacked size, R with bzip2": partial(write_packed_r, bz2),
    "unpacked size, R with xz": partial(write_packed_r, lzma),
    "unpacked size, MATLAB": write_packed_matlab,
    "cells, MATLAB v7.3": write_packed_hdf5,
    "unpacked size, SPSS": write_packed_spss,
    "unpacked size, Parquet": write_packed_text,
    "sheet rows": write_tall_workbook,
    "files": write_many_files,
    "covariate terms": None,
}


def refuse(folder, case):
    """Runs in a process of its own, so that the cap holds for this case alone."""
    warnings.simplefilter("ignore", SrcframeWarning)
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    start, outcome = time.perf_counter(), "accepted"
    try:
        if OVERSIZED[case] is None:
            Encoding.learn([f"s{i}" for i in range(100_000)], range(100_000))
        else:
            read_dataset(DataFiles(curves=case), folder)
    except (InputError, MemoryError) as error:
        outcome = "refused" if "but the limit is" in str(error) else repr(error)
    return outcome, time.perf_counter() - start


def measure_refusals(folder):
    print(f"\n| Limit | Outcome under {MEMORY_CAP // 1024**3} GiB | Seconds |\n|---|---|---|")
    outcomes, context = [], multiprocessing.get_context("spawn")
    for case, write in OVERSIZED.items():
        if write is not None:
            write(folder / case)
        with ProcessPoolExecutor(1, context) as pool:
            outcome, seconds = pool.submit(refuse, folder, case).result()
        print(f"| {case} | {outcome} | {seconds:.2f} |")
        outcomes.append(outcome)
    return set(outcomes) == {"refused"}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=1000, help="in the smaller file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure_scaling(Path(scratch), arguments.subjects)
        sys.exit(0 if measure_refusals(Path(scratch)) else 1)
