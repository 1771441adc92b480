"""The contract of a preprocessor."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Literal

from srcframe._arrays import Floats
from srcframe.seams._plugin import Plugin

if TYPE_CHECKING:
    from srcframe._data.curves import Curves


class Preprocessor(Plugin):
    """Base class of preprocessors: changes to the curves, learnt at fit and frozen for new ones.

    A subclass sets `name`, declares its options as pydantic fields, and defines `learn` and
    `transform`. Curves come in the user's units, with unequal grids and NaN for gaps. The hook
    `srcframe_preprocessors` offers it by name.

    Examples
    --------
    >>> from dataclasses import replace
    >>> import numpy as np
    >>> from srcframe.seams import Preprocessor
    >>> from srcframe.testing import check_preprocessor
    >>> class Centre(Preprocessor):
    ...     name = "centre"
    ...     def learn(self, curves, time_scale):
    ...         return np.nanmean(curves.values, axis=0)
    ...     def transform(self, parameters, curves, time_scale):
    ...         return replace(curves, values=curves.values - parameters)
    >>> check_preprocessor(Centre())
    """

    @abstractmethod
    def learn(self, curves: "Curves", time_scale: Literal["common", "subject"]) -> Floats:
        """Learn from the fitted subjects all that `transform` will need.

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
            What to freeze, as one array of any shape.
        """

    @abstractmethod
    def transform(
        self, parameters: Floats, curves: "Curves", time_scale: Literal["common", "subject"]
    ) -> "Curves":
        """Change each subject's curve, without regard to the other subjects.

        Parameters
        ----------
        parameters : ndarray
            The result of `learn`.
        curves : Curves
            The curves of the fit, or new ones.
        time_scale : {"common", "subject"}
            Which points of two curves correspond: those at the same time, or those at the same
            fraction of each one's duration.

        Returns
        -------
        Curves
            The same subjects in the same order.
        """
