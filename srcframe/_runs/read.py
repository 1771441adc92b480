"""Reads a path in Python, with the guesses that `srcframe init` would make."""

import os
from collections.abc import Sequence
from typing import Any

from srcframe._data.dataset import Dataset
from srcframe._errors import InputError
from srcframe._files.spec.overrides import validated
from srcframe._input.roles.data_block import data_block


def read(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    subjects: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Dataset:
    r"""Read curves from a file, a folder or a pattern, in any format that has a reader.

    What the options leave open is guessed as `srcframe init` guesses it. A guess that changes the
    data, such as a code for missing values, gets a warning.

    Parameters
    ----------
    path : str, path or list of them
        A file; or a folder, a pattern such as `gait/*.mot` or a list of paths, with a file per
        subject or trial.
    subjects : str or path, default=None
        A table with a row for each subject, which gives the covariates.
    options : keyword arguments
        Any other keys of a spec's `data:` block, such as `values=["knee"]` or `layout="wide"`.

    Returns
    -------
    Dataset
        The `curves`, and whatever else the files hold, such as `covariates`, `truth`, `groups`,
        `neighbours` and `labels`. Printed, it says in one line what was understood.

    Examples
    --------
    >>> from pathlib import Path
    >>> import srcframe
    >>> _ = Path("visits.csv").write_text("id,Baseline,Week 2\na,5.1,4.0\nb,6.2,5.5\n")
    >>> srcframe.read("visits.csv").curves.to_frame()
      subject  time  value
    0       a   0.0    5.1
    1       a   2.0    4.0
    2       b   0.0    6.2
    3       b   2.0    5.5
    """
    paths = path if isinstance(path, list | tuple) and path else [path]
    if not all(isinstance(each, str | os.PathLike) for each in paths) or "curves" in options:
        raise InputError(
            "`read` takes the path of the curves as its first argument. For a table or an array "
            "in memory, use `Curves.from_frame`, `from_wide` or `from_arrays`."
        )
    given = {"curves": path, "subjects": subjects} | options
    block = {key: _as_in_a_spec(value) for key, value in given.items()}
    source = validated(block, "The options of `read`")
    try:
        return data_block(source, {key: getattr(source, key) for key in options}).data
    except InputError as error:
        error.args = (str(error).replace(" Paths in a spec are relative to the spec.", ""),)
        raise


def _as_in_a_spec(value: object) -> object:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return list(map(_as_in_a_spec, value)) if isinstance(value, list | tuple) else value
