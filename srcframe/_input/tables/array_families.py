"""Joins arrays that hold other subjects, such as S01, S02 or two groups, into one array."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from srcframe._errors import InputError, listing
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.axes import smooth_axis
from srcframe._input.cells.column_names import is_subject_name, is_time_name, is_truth
from srcframe._input.tables.array_axes import Arrays, Labels, axis_order, is_time

_MOST_COORDINATES = 6


def labels_of(name: str, arrays: Arrays) -> Labels:
    """The labels along an array's axes, which a reader gives as `name@0`, `name@1` and so on."""
    shape = arrays[name].shape
    found = {axis: arrays.get(f"{name}@{axis}", ()) for axis in range(len(shape))}
    return {axis: each for axis, each in found.items() if np.shape(each) == (shape[axis],)}


def is_label(name: str) -> bool:
    return bool(re.search("@[0-9]$", name))


def _signals(arrays: Arrays, source: DataFiles) -> list[str]:
    """The arrays of numbers whose names give them no other role."""
    names = [n for n, a in arrays.items() if a.dtype.kind in "biuf" and not is_label(n)]
    has_role = (is_subject_name, is_time_name, is_truth, lambda name: is_time(name, source))
    return [n for n in names if not any(test(n.rpartition(".")[2]) for test in has_role)]


def matching(wanted: str, arrays: Arrays, source: DataFiles) -> list[str]:
    """The arrays that a `sheet` such as `YA+YB` or `S*` names."""
    patterns = [part.strip() for part in wanted.split("+")]
    found = [[n for n in _signals(arrays, source) if fnmatchcase(n, p)] for p in patterns]
    return list(dict.fromkeys(name for each in found for name in each)) if all(found) else []


def likely_family(arrays: Arrays, source: DataFiles) -> list[str]:
    """The arrays whose names and shapes suggest that each holds other subjects."""
    names = _signals(arrays, source)
    if len(names) < 2 or any(a.dtype == object and np.ndim(a.flat[0]) for a in arrays.values()):
        return []
    main = max(names, key=lambda name: arrays[name].size)
    peers = [name for name in names if arrays[name].ndim == arrays[main].ndim]
    numbered = [n for n in peers if re.sub("[0-9]+", "0", n) == re.sub("[0-9]+", "0", main)]
    fields = [n for n in peers if n.rpartition(".")[2] == main.rpartition(".")[2]]
    lettered = [n for n in peers if n[:-1] == main[:-1] != ""]

    def is_ragged(family: list[str]) -> bool:
        shapes = np.array([arrays[name].shape for name in family])
        return len(family) > 1 and np.count_nonzero(np.ptp(shapes, axis=0)) == 1

    if len(numbered) > 1 and _names_subjects(_keys(numbered)[1]):
        return numbered
    has_roles = any(is_subject_name(name) or is_time(name, source) for name in arrays)
    is_list = len(peers) > 2 and not has_roles and is_ragged(peers) and _are_curves(peers, arrays)
    if is_list and (len({arrays[n].shape for n in peers}) > 2 or peers == numbered):
        return peers
    if len(fields) > 2 and (is_ragged(fields) or fields == numbered):
        return fields
    return next((f for f in (numbered, lettered) if is_ragged(f) and arrays[main].ndim > 1), [])


def _names_subjects(keys: list[str]) -> bool:
    stem = re.split("[0-9]", keys[0])[0].strip("_ ").lower()
    return stem in ("", "s", "p", "sub", "pat", "pp") or is_subject_name(stem)


def _shared(sequences: Sequence[Sequence[str]]) -> int:
    """The length of the start that all have in common."""
    alike = [len(set(items)) == 1 for items in zip(*sequences, strict=False)]
    return [*alike, False].index(False)


def _keys(family: list[str]) -> tuple[str, list[str], str]:
    """The path before the parts by which the names differ, these parts, and the path after."""
    paths = [name.split(".") for name in family]
    start = min(_shared(paths), len(paths[0]) - 1)
    end = _shared([path[:start:-1] for path in paths])
    keys = [".".join(path[start : len(path) - end]) for path in paths]
    before = "".join(f"{part}." for part in paths[0][:start])
    return before, keys, family[0][len(before) + len(keys[0]) :]


def _are_curves(family: list[str], arrays: Arrays) -> bool:
    """Whether each array is one curve, and not a group of curves."""
    largest = max((arrays[name] for name in family), key=np.size)
    if largest.ndim != 2:
        return largest.ndim == 1
    varying = np.flatnonzero(np.ptp([arrays[name].shape for name in family], axis=0))
    if len(varying) != 1:
        return min(largest.shape) <= _MOST_COORDINATES
    smooth = smooth_axis(largest)
    is_narrow = largest.shape[1 - varying[0]] <= _MOST_COORDINATES
    return bool(is_narrow if smooth is None else smooth == varying[0])


def joined(family: list[str], arrays: Arrays, source: DataFiles, origin: str) -> tuple[Arrays, str]:
    """The arrays with the family as one, whose name is given too."""
    before, keys, after = _keys(family)
    first = arrays[family[0]]
    vectors = {n: a for n, a in arrays.items() if a.ndim == 1 and not is_label(n)}
    main = after[1:] or ("" if _names_subjects(keys) else keys[0][: _shared(keys)].rstrip("._"))
    # Where each subject has a structure of its own, its other fields are joined too.
    start = f"{before}{keys[0]}."
    fields = {n[len(start) :]: n[len(start) - 1 :] for n in arrays if after and n.startswith(start)}
    found = {
        field: [before + key + end for key in keys]
        for field, end in (fields | {main: after}).items()
        if not is_label(field) and all(before + key + end in arrays for key in keys)
    }
    taken = {name for names in found.values() for name in names}
    rest = {name: array for name, array in arrays.items() if name.split("@")[0] not in taken}
    are_curves = len(source.axes) > first.ndim if source.axes else _are_curves(family, arrays)
    if are_curves:
        for field, names in found.items():
            items = [arrays[name] for name in names]
            is_fact = all(item.size == 1 for item in items)
            rest[field] = np.hstack(items) if is_fact else np.fromiter(items, dtype=object)
        if (names_of_columns := labels_of(family[0], arrays).get(1)) is not None:
            rest[f"{main}@2"] = names_of_columns
        return rest | {source.subject_name: np.array(keys)}, main
    labels = [labels_of(name, arrays) for name in family]
    varying = [
        k for k in range(first.ndim) if len({arrays[n].shape[k : k + 1] for n in family}) > 1
    ]
    order = source.axes or axis_order(first, labels[0], vectors, source, False, None)[0]
    axis = varying[0] if varying else [*order, "subject"].index("subject")
    rest = {name: array for name, array in arrays.items() if name.split("@")[0] not in family}
    grids = [arrays[n] for field in found if is_time(field, source) for n in found[field]]
    shapes = {(*arrays[n].shape[:axis], *arrays[n].shape[axis + 1 :]) for n in family}
    if len(shapes) > 1 or any(not np.array_equal(grid, grids[0]) for grid in grids):
        raise InputError(
            f"{origin}: the arrays {listing(family)} differ in their times or coordinates, so "
            "they cannot be joined. Name one of them in `sheet`."
        )
    rest[main] = np.concatenate([arrays[name] for name in family], axis)
    rest |= {f"{main}@{k}": each for k, each in labels[0].items() if k != axis}
    if all(axis in each for each in labels):
        rest[f"{main}@{axis}"] = np.concatenate([each[axis] for each in labels])
    sizes = [arrays[name].shape[axis] for name in family]
    role = source.subject_name if _names_subjects(keys) else "label"
    return {role: np.repeat(keys, sizes)} | rest, main
