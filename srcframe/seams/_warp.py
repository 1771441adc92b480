"""The contract of a warp family."""

from abc import abstractmethod
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from srcframe._arrays import Bools, Floats, Ints
from srcframe.seams._plugin import Plugin


class Warp(Plugin):
    """Base class of warp families: increasing maps from a subject's time to the template's.

    A subclass sets `name`, declares its options as pydantic fields, and defines `n_parameters`,
    `apply` and `admissible`. Both times run from 0 to 1. A warp has m parameters: zeros give the
    identity, and 0.1 is a clearly visible warp. The hook `srcframe_warps` offers it by name.

    Parameters
    ----------
    covariance : str, default="unstructured"
        The form of the covariance of the random warp's parameters. The other forms need
        `anchor_times`: `brownian-bridge`, `brownian-motion`, and `spectral`, which has a variance
        for each sine wave between the ends.
    pooled : bool, default=True
        Whether all clusters have one covariance, or each has its own.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import Warp
    >>> from srcframe.testing import check_warp
    >>> class Bend(Warp):
    ...     name = "bend"
    ...     def n_parameters(self):
    ...         return 1
    ...     def apply(self, parameters, times, offsets):
    ...         bend = np.repeat(parameters[:, 0], np.diff(offsets))
    ...         return times + bend * np.sin(np.pi * times)
    ...     def admissible(self, parameters):
    ...         return np.abs(parameters[:, 0]) < 1 / np.pi
    >>> Bend().apply(np.array([[0.1]]), np.array([0.0, 0.5, 1.0]), np.array([0, 3]))
    array([0. , 0.6, 1. ])
    >>> check_warp(Bend())
    """

    covariance: Literal["unstructured", "brownian-bridge", "brownian-motion", "spectral"] = (
        "unstructured"
    )
    """The form of the covariance of the random warp's parameters. `spectral` gives each sine wave
    between the ends its own variance."""
    pooled: bool = True
    """One covariance for all clusters, or one for each."""

    @abstractmethod
    def n_parameters(self) -> int:
        """Count the parameters of one warp.

        Returns
        -------
        int
            m, which is 0 or more.
        """

    @abstractmethod
    def apply(self, parameters: Floats, times: Floats, offsets: Ints) -> Floats:
        """Map subjects' times to template times, for a batch of warps.

        Parameters
        ----------
        parameters : ndarray of shape (P, m)
            One row for each of P warps.
        times : ndarray of shape (T,)
            The times of all warps, end to end. A new subject's may lie outside [0, 1].
        offsets : ndarray of shape (P + 1,)
            Row p applies to `times[offsets[p]:offsets[p + 1]]`, which may be empty.

        Returns
        -------
        ndarray of shape (T,)
            The warped times.
        """

    @abstractmethod
    def admissible(self, parameters: Floats) -> Bools:
        """Tell which parameters give a strictly increasing warp. Those near zero must.

        Parameters
        ----------
        parameters : ndarray of shape (P, m)
            One row for each of P warps.

        Returns
        -------
        ndarray of bool, of shape (P,)
            True for the rows that the engine may use.
        """

    def linearise(self, parameters: Floats, times: Floats, offsets: Ints) -> tuple[Floats, Floats]:
        """Compute the warped times and their derivatives with respect to the parameters.

        This version uses central differences. Override it where the exact Jacobian is known.

        Parameters
        ----------
        parameters : ndarray of shape (P, m)
            One row for each of P warps.
        times : ndarray of shape (T,)
            The times of all warps, end to end. A new subject's may lie outside [0, 1].
        offsets : ndarray of shape (P + 1,)
            Row p applies to `times[offsets[p]:offsets[p + 1]]`, which may be empty.

        Returns
        -------
        warped : ndarray of shape (T,)
            The result of `apply`.
        jacobian : ndarray of shape (T, m)
            The derivative of each warped time by each parameter of its own warp.
        """
        step = 1e-6
        jacobian = np.empty((len(times), self.n_parameters()))
        for column, nudge in enumerate(step * np.eye(self.n_parameters())):
            above = self.apply(parameters + nudge, times, offsets)
            below = self.apply(parameters - nudge, times, offsets)
            jacobian[:, column] = (above - below) / (2 * step)
        return self.apply(parameters, times, offsets), jacobian

    def anchor_times(self) -> Floats | None:
        """Return the times that the parameters displace, which Brownian covariances need.

        Returns
        -------
        ndarray of shape (m,), or None
            Increasing times within [0, 1]. None, as here, if the parameters are not displacements.
        """
        return None

    def anchor_spline(self) -> tuple[Floats, Floats, Floats] | None:
        """Describe the family by arrays if it is a monotone spline, so that it runs compiled.

        The warp takes `knots` to the images `knots + moves @ parameters`. Between them it is the
        cubic with the slopes `slopes @ images`, which Hyman's filter limits to between 0 and three
        times the secant on either side. Beyond the ends its slope is 1, except that two knots give
        one straight line. It is admissible if every secant is above 0.02. `apply` and `admissible`
        must agree with this, and `check_warp` checks that they do. A subclass does not inherit the
        description, since it may change the warp: it must define this method again.

        Returns
        -------
        tuple of three ndarrays, or None
            The `knots` (k,), which increase from 0 to 1, the `moves` (k, m) and the `slopes`
            (k, k). None, as here, for any other family: the engine then calls `linearise` and
            `admissible` at every step.
        """
        return None

    def candidates(self) -> list[Self]:
        """Return the settings among which this plug-in's `auto` options are chosen.

        The search for clusters takes the first, or where the model suits the data, the best by
        BIC. The final fit chooses again, within the clusters.

        Returns
        -------
        list of Warp
            Copies with every `auto` option made concrete, the safest first; here the warp itself.
        """
        return [self]

    def flexible_candidates(self) -> list[Self]:
        """Give concrete copies with many more parameters, for features that move apart.

        The search takes one only if it halves what a pilot fit leaves unexplained. The final fit
        treats them like `candidates`.

        Returns
        -------
        list of Warp
            The copies, the least flexible first. There are none by default.
        """
        return []

    @model_validator(mode="after")
    def _brownian_forms_need_anchors(self) -> Self:
        if self.covariance != "unstructured" and self.anchor_times() is None:
            raise ValueError(
                f"the warp {self.name!r} has no anchors for a {self.covariance} covariance "
                "to be observed at; use covariance: unstructured"
            )
        return self
