"""Which subjects are neighbours: from positions to pairs of ids, and from pairs to a graph."""

import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Floats
from srcframe._data.limits import Limit
from srcframe._errors import InputError, listing
from srcframe._input.cells.rows import plain, require_distinct
from srcframe._input.cells.table import warn

Pair = tuple[Hashable, Hashable]

_LINKS = Limit(
    20_000_000, "links", "Ask for fewer neighbours, or part the subjects that share a position."
)


def adjacency(neighbours: Any, ids: Sequence[Hashable]) -> Any:
    """A symmetric sparse matrix of zeros and ones, in which a repeated pair counts once."""
    from scipy.sparse import csr_array

    position = {subject: i for i, subject in enumerate(ids)}
    ends = _ends(neighbours)
    if unknown := dict.fromkeys(end for end in ends if end not in position):
        raise InputError(
            f"The neighbours name ids that are not in the curves: {listing(plain(unknown))}. The "
            f"curves have {listing(ids, 3)}. Spell the ids alike, or leave out those pairs."
        )
    pairs = np.array([position[end] for end in ends], dtype=np.int64).reshape(-1, 2)
    if (loops := pairs[:, 0] == pairs[:, 1]).any():
        warn(
            f"Subjects paired with themselves: {listing(ids[i] for i in np.unique(pairs[loops]))}. "
            "Those pairs were left out of the neighbours; check them for a mistyped id."
        )
    links = np.unique(np.vstack([pairs[~loops], pairs[~loops, ::-1]]), axis=0)
    return csr_array((np.ones(len(links)), tuple(links.T)), shape=(len(ids), len(ids)))


def _ends(neighbours: Any) -> list[Hashable]:
    """The ids of all pairs, end to end."""
    remedy = "Give pairs of subject ids, as a list or as a table with two columns."
    if isinstance(neighbours, pd.DataFrame):
        neighbours = neighbours.to_numpy(dtype=object)
    if isinstance(neighbours, np.ndarray):
        neighbours = neighbours.tolist()
    is_sparse = hasattr(neighbours, "nnz")
    if is_sparse or isinstance(neighbours, str | Mapping) or not isinstance(neighbours, Iterable):
        raise InputError(f"The neighbours are of type {type(neighbours).__name__}. {remedy}")
    ends: list[Hashable] = []
    for pair in neighbours:
        both = list(pair) if pd.api.types.is_list_like(pair) else []
        if len(both) != 2 or not all(map(pd.api.types.is_hashable, both)):
            raise InputError(f"The neighbours hold {reprlib.repr(pair)}, not a pair. {remedy}")
        ends += both
    return ends


def nearest_neighbours(table: Any, k: int) -> list[Pair]:
    """Pair each subject with those nearest to it, for the `neighbours` of `SRC.fit`.

    Two subjects are paired if either is among the `k` nearest to the other. All subjects tied for
    the k-th place are taken, so the order of the rows cannot matter.

    Parameters
    ----------
    table : DataFrame or array-like of shape (N, d)
        The subjects' positions. A DataFrame is indexed by subject; an array's ids count from 0.
        Distance is Euclidean in the columns as given, so put them in one unit.
    k : int
        The number of nearest subjects to take, from 1 to N − 1.

    Returns
    -------
    list of tuple
        The pairs of ids, each pair once.

    Examples
    --------
    >>> import pandas as pd
    >>> from srcframe import nearest_neighbours
    >>> nearest_neighbours(pd.DataFrame({"km": [0, 1, 5]}, index=["a", "b", "c"]), k=1)
    [('a', 'b'), ('b', 'c')]
    """
    from scipy.spatial import KDTree

    ids, points = _positions(table)
    if isinstance(k, bool) or not isinstance(k, Integral) or not 1 <= k < len(ids):
        raise InputError(
            f"Each of {len(ids)} subjects cannot have {k!r} nearest neighbours. Ask for a whole "
            "number, at least 1 and less than the number of subjects."
        )
    tree = KDTree(points)
    # The nearest point is the subject itself. The slack keeps rounding from breaking a tie.
    reach = tree.query(points, [k + 1])[0][:, 0] * (1 + 1e-9) + 1e-14 * np.abs(points).max()
    counts = tree.query_ball_point(points, reach, return_length=True)
    _LINKS.check(int(counts.sum()), "The nearest neighbours")
    own = np.repeat(np.arange(len(ids)), counts)
    links = np.column_stack([own, np.concatenate(tree.query_ball_point(points, reach))])
    return [(ids[i], ids[j]) for i, j in np.unique(np.sort(links), axis=0).tolist() if i != j]


def _positions(table: Any) -> tuple[Sequence[Hashable], Floats]:
    remedy = "Give columns of numbers, with the ids as the index: `table.set_index('subject')`."
    try:
        frame = pd.DataFrame(table)
        points = frame.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The positions are not a table of numbers ({error}). {remedy}") from None
    if not points.size:
        raise InputError(f"The table of positions is empty. {remedy}")
    ids = plain(frame.index)
    require_distinct(ids, "The positions' ids", "Keep one row per subject.")
    if len(gaps := np.flatnonzero(~np.isfinite(points).all(axis=1))):
        raise InputError(
            f"The position is missing or infinite for {listing(ids[i] for i in gaps)}. Fill it "
            "in, or give the neighbours as pairs, in which a subject may have none."
        )
    return ids, points
