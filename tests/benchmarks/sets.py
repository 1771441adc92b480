"""The labelled sets of a folder: the UCR archive's files, or pairs of CSV files."""

from pathlib import Path

import numpy as np
import pandas as pd

from srcframe import Curves
from support import PUBLIC_DATA


def add_set_arguments(parser):
    parser.add_argument("folders", nargs="*", type=Path, help="by default the 45 public sets")
    parser.add_argument("--sets", nargs="+", help="only the sets of these names")
    parser.add_argument("--most", type=int, help="cut larger UCR sets to a random sample")


def chosen_sets(given):
    """The files of each set that the command line asks for."""
    folders = given.folders or [PUBLIC_DATA / "archive", PUBLIC_DATA / "field"]
    sets = {name: paths for folder in folders for name, paths in find_sets(folder).items()}
    if not sets or set(given.sets or ()) - set(sets):
        raise SystemExit(
            f"Give folders of UCR files, or of pairs of CSV files. These sets were found: {[*sets]}"
        )
    return {name: sets[name] for name in given.sets or sets}


def find_sets(folder):
    """Each set's files by its name. A UCR set is one TSV file, or a TRAIN and a TEST file."""
    found = {}
    for path in sorted(folder.glob("*.tsv")) or sorted(folder.glob("*/*.tsv")):
        found.setdefault(path.stem.removesuffix("_TRAIN").removesuffix("_TEST"), []).append(path)
    for path in sorted(folder.glob("*_curves.csv")):
        found[path.stem.removesuffix("_curves")] = [path]
    return found


def read_set(paths, most=None):
    """The curves, their labels, and the `time_scale` that the set's description asks for."""
    if paths[0].suffix == ".tsv":
        table = np.vstack([np.loadtxt(path, delimiter="\t") for path in reversed(paths)])
        if most and len(table) > most:
            table = table[np.random.default_rng(0).permutation(len(table))[:most]]
        curves, labels = Curves.from_arrays(table[:, 1:]), table[:, 0]
    else:
        curves = Curves.from_frame(pd.read_csv(paths[0]))
        subjects = paths[0].with_name(paths[0].name.replace("_curves", "_subjects"))
        labels = pd.read_csv(subjects, index_col="subject").label.loc[list(curves.ids)].to_numpy()
    # Recordings that differ in length at one sampling rate are whole movements; visits are not.
    steps = np.diff(curves.times)
    is_sampled = np.mean(np.isclose(steps, np.median(steps))) > 0.5
    ends = curves.times[curves.offsets[1:] - 1]
    return (
        curves,
        labels,
        "subject" if is_sampled and np.mean(ends < ends.max()) > 0.5 else "common",
    )
