"""Kernels without parameters."""

from typing import Literal

import numpy as np

from srcframe.seams import Kernel
from srcframe_plugins._types import Floats


class Brownian(Kernel):
    """Curves that agree at the start and drift apart; a bridge also agrees at the end."""

    name = "brownian"
    kind: Literal["motion", "bridge"] = "motion"
    """`motion` has covariance min(s, t), and `bridge` min(s, t) − st."""

    def covariance(self, parameters: Floats, s: Floats, t: Floats) -> Floats:
        # New subjects may be seen outside the fitted clock; the process is held there.
        s, t = self._inside(s), self._inside(t)
        return np.minimum.outer(s, t) - (np.outer(s, t) if self.kind == "bridge" else 0.0)

    def state_space(
        self, parameters: Floats, previous: Floats, times: Floats
    ) -> tuple[Floats, Floats]:
        previous, times = self._inside(previous), self._inside(times)
        kept = np.ones(len(times))
        if self.kind == "bridge":
            np.divide(1 - times, 1 - previous, out=kept, where=previous < 1)
        return kept[:, None, None], (kept * (times - previous))[:, None, None]

    def _inside(self, times: Floats) -> Floats:
        return np.clip(times, 0.0, 1.0 if self.kind == "bridge" else np.inf)


class White(Kernel):
    """Independent noise and nothing else: a subject is its warped template."""

    name = "white"
    has_amplitude = False

    def covariance(self, parameters: Floats, s: Floats, t: Floats) -> Floats:
        return np.zeros((len(s), len(t)))

    def state_space(
        self, parameters: Floats, previous: Floats, times: Floats
    ) -> tuple[Floats, Floats]:
        return np.zeros((len(times), 1, 1)), np.zeros((len(times), 1, 1))
