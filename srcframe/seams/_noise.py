"""The contract of a noise model."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Literal

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe.seams._plugin import Plugin

if TYPE_CHECKING:
    from srcframe._data.curves import Curves


class Noise(Plugin):
    """Base class of noise models, which say what values are wild and what limits a scale has.

    Wild values are left out, and the others have Gaussian noise. A subclass sets `name`, declares
    its options as pydantic fields, and defines `learn` and `wild`. Curves come in the user's units,
    before any preprocessor, with unequal grids and NaN for gaps. The hook `srcframe_noises` offers
    it by name.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import Noise
    >>> from srcframe.testing import check_noise
    >>> class Fences(Noise):
    ...     name = "fences"
    ...     def learn(self, curves, time_scale):
    ...         return np.nanquantile(curves.values, [0.25, 0.75], axis=0)
    ...     def wild(self, parameters, curves, time_scale):
    ...         low, high = parameters
    ...         return np.abs(curves.values - (low + high) / 2) > 5 * (high - low)
    >>> check_noise(Fences())
    """

    @abstractmethod
    def learn(self, curves: "Curves", time_scale: Literal["common", "subject"]) -> Floats:
        """Learn from the fitted subjects all that `wild` and `bounds` will need.

        Parameters
        ----------
        curves : Curves
            The curves of the fit.
        time_scale : {"common", "subject"}
            Which points of two curves correspond: those at the same time, or those at the same
            fraction of each one's duration.

        Returns
        -------
        ndarray
            What to freeze, as one finite array of any shape.
        """

    @abstractmethod
    def wild(
        self, parameters: Floats, curves: "Curves", time_scale: Literal["common", "subject"]
    ) -> Bools:
        """Mark each subject's wild values, without regard to the other subjects.

        Parameters
        ----------
        parameters : ndarray
            The result of `learn`.
        curves : Curves
            The curves of the fit, or new ones with the same coordinates in the same order.
        time_scale : {"common", "subject"}
            Which points of two curves correspond: those at the same time, or those at the same
            fraction of each one's duration.

        Returns
        -------
        ndarray of bool of shape (T, D)
            True for each of `curves.values` to leave out. A mark on a gap has no effect.
        """

    def bounds(self, parameters: Floats, n_coordinates: int) -> Floats:
        """Return each coordinate's floor and ceiling. By default there are none.

        Parameters
        ----------
        parameters : ndarray
            The result of `learn`.
        n_coordinates : int
            D, the number of coordinates.

        Returns
        -------
        ndarray of shape (D, 2)
            Each floor and the ceiling above it, with -inf and inf where there is none.
        """
        return np.tile([-np.inf, np.inf], (n_coordinates, 1))
