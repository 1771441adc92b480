"""One curve per subject, each on its own grid."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from srcframe._arrays import Floats, Ints, offsets_of


@dataclass(frozen=True, eq=False)
class Curves:
    """Ragged curves. Subject i owns rows `offsets[i]:offsets[i + 1]`, sorted by time."""

    ids: tuple[Hashable, ...]
    times: Floats  # (T,)
    values: Floats  # (T, D), NaN for gaps
    offsets: Ints  # (N + 1,)
    coordinates: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def from_arrays(cls, values: Any, times: Any = None, ids: Any = None) -> "Curves":
        rows = [np.asarray(v, dtype=float).reshape(len(v), -1) for v in values]
        if times is None:
            times = [np.arange(len(v)) for v in rows]
        elif np.ndim(times[0]) == 0:
            times = [times] * len(rows)
        return cls(
            tuple(range(len(rows)) if ids is None else ids),
            np.concatenate(times).astype(float),
            np.concatenate(rows),
            offsets_of(np.array([len(v) for v in rows])),
            tuple(f"x{a}" for a in range(rows[0].shape[1])),
        )
