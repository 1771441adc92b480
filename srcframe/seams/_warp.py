"""The contract of a warp family."""

from abc import abstractmethod
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from srcframe._arrays import Bools, Floats, Ints
from srcframe.seams._plugin import Plugin


class Warp(Plugin):
    """Increasing maps from a subject's clock to the template's. Both clocks run from 0 to 1.

    A warp has m parameters. Zeros give the identity, and 0.1 is a clearly visible warp.
    Methods work on batches: `parameters` is (P, m), and its row p applies to
    `times[offsets[p]:offsets[p + 1]]`.
    """

    covariance: Literal["unstructured", "brownian-bridge", "brownian-motion"] = "unstructured"
    """The form of the covariance of the random warp's parameters."""
    pooled: bool = True
    """One covariance for all clusters, or one for each."""

    @abstractmethod
    def n_parameters(self) -> int:
        """m, the number of parameters of one warp."""

    @abstractmethod
    def apply(self, parameters: Floats, times: Floats, offsets: Ints) -> Floats:
        """The warped times, (T,)."""

    @abstractmethod
    def admissible(self, parameters: Floats) -> Bools:
        """Which rows give a strictly increasing warp, (P,)."""

    def linearise(self, parameters: Floats, times: Floats, offsets: Ints) -> tuple[Floats, Floats]:
        """The warped times (T,) and their Jacobian (T, m); by central differences here."""
        step = 1e-6
        jacobian = np.empty((len(times), self.n_parameters()))
        for column, nudge in enumerate(step * np.eye(self.n_parameters())):
            above = self.apply(parameters + nudge, times, offsets)
            below = self.apply(parameters - nudge, times, offsets)
            jacobian[:, column] = (above - below) / (2 * step)
        return self.apply(parameters, times, offsets), jacobian

    def anchor_times(self) -> Floats | None:
        """Where the parameters are displacements, their times (m,). Brownian forms need these."""
        return None

    def candidates(self) -> list[Self]:
        """Copies with every `auto` option made concrete: the safest first.

        Where the model suits the data, the BIC of pilot fits chooses; else the first is taken.
        """
        return [self]

    @model_validator(mode="after")
    def _brownian_forms_need_anchors(self) -> Self:
        if self.covariance != "unstructured" and self.anchor_times() is None:
            raise ValueError(
                f"the warp {self.name!r} has no anchors for a {self.covariance} covariance "
                "to be observed at; use covariance: unstructured"
            )
        return self
