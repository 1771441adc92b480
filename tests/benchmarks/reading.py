"""Reading time against file size, and refusals past each limit under a memory cap.

    python tests/benchmarks/reading.py [--subjects 1000]

The memory cap needs Linux.
"""

import argparse
import io
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from openpyxl import Workbook

from srcframe import InputError, SrcframeWarning
from srcframe._data import limits
from srcframe._data.covariates import Encoding
from srcframe._files.readers.dataset import read_dataset
from srcframe._files.spec.source import DataFiles

POINTS = 100
MEMORY_CAP = 2 * 1024**3
HEADER = "subject,time,x\n"


def write_study(folder, form, subjects):
    values = np.random.default_rng(0).normal(size=(subjects, POINTS)).round(6)
    table = pd.DataFrame(values).rename_axis(index="subject", columns="time")
    if form != "wide.csv":
        table = table.stack().to_frame("x")
    table = table.reset_index()
    if form == "dates.csv":
        table["time"] = pd.to_datetime(table.index, unit="m")
    writer = {"xlsx": table.to_excel, "parquet": table.to_parquet}
    writer.get(form.split(".")[1], table.to_csv)(folder / form, index=False)
    return DataFiles(curves=form, layout="wide" if form == "wide.csv" else "long")


def seconds_to_read(source, folder):
    start = time.perf_counter()
    read_dataset(source, folder)
    return time.perf_counter() - start


def measure_scaling(folder, subjects):
    print("| File | Points | Seconds | Ten times the points | Ratio |\n|---|---|---|---|---|")
    for form in ("long.csv", "dates.csv", "wide.csv", "long.parquet", "long.xlsx"):
        count = max(subjects // 10, 1) if form == "long.xlsx" else subjects
        sources = (write_study(folder, form, size) for size in (count, 10 * count))
        small, large = (min(seconds_to_read(s, folder) for _ in range(2)) for s in sources)
        print(f"| {form} | {count * POINTS:,} | {small:.2f} | {large:.2f} | {large / small:.1f} |")


def past(limit):
    return range(limit.most + 1)


def write_sparse_file(path):
    with path.open("wb") as file:
        file.truncate(limits.FILE_BYTES.most + 1)


def write_packed_workbook(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as part,
    ):
        for _ in range(limits.UNPACKED_BYTES.most // 10**7 + 1):
            part.write(b" " * 10**7)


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
    "unpacked size, xlsx": write_packed_workbook,
    "unpacked size, Parquet": write_packed_text,
    "sheet rows": write_tall_workbook,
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
            read_dataset(DataFiles(curves="oversized"), folder)
    except (InputError, MemoryError) as error:
        outcome = "refused" if "but the limit is" in str(error) else repr(error)
    return outcome, time.perf_counter() - start


def measure_refusals(folder):
    print(f"\n| Limit | Outcome under {MEMORY_CAP // 1024**3} GiB | Seconds |\n|---|---|---|")
    outcomes, context = [], multiprocessing.get_context("spawn")
    for case, write in OVERSIZED.items():
        if write is not None:
            write(folder / "oversized")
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
