"""The contract of a view."""

import numpy as np

from srcframe._arrays import Floats
from srcframe.seams._plugin import Plugin


class View(Plugin):
    """Base class of views, each a way to say which curves are near each other.

    A subclass sets `name`, declares its options as pydantic fields, and defines `features`,
    `distances`, or both. Curves come standardised, without gaps, on one even grid of 4 to
    `most_points()` points. Only the order of a curve's distances matters. The hook `srcframe_views`
    offers it by name.

    Parameters
    ----------
    aligned : bool, default=False
        Whether it sees the curves after the model has aligned each to its cluster.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import View
    >>> from srcframe.testing import check_view
    >>> class Spectrum(View):
    ...     name = "spectrum"
    ...     def features(self, parameters, curves):
    ...         return np.abs(np.fft.rfft(curves))
    >>> check_view(Spectrum())
    """

    aligned: bool = False
    """Whether it sees the curves after the model has aligned each to its cluster."""

    def most_points(self) -> int:
        """Give the most points that it wants of a curve. Longer curves are averaged down.

        Returns
        -------
        int
            By default 128.
        """
        return 128

    def learn(self, curves: Floats, rng: np.random.Generator) -> Floats:
        """Learn from the fitted curves all that the other methods need. By default, nothing.

        Parameters
        ----------
        curves : ndarray of shape (N, D, n)
            N curves with D coordinates at n points.
        rng : numpy.random.Generator
            The source of any random choice.

        Returns
        -------
        ndarray
            What to freeze, as one finite array of any shape.
        """
        return np.empty(0)

    def features(self, parameters: Floats, curves: Floats) -> Floats:
        """Describe each curve, without regard to the others. By default, by its values.

        Parameters
        ----------
        parameters : ndarray
            The result of `learn`.
        curves : ndarray of shape (N, D, n)
            Fitted or new curves.

        Returns
        -------
        ndarray of shape (N, ...)
            Finite numbers, in the same shape for every curve.
        """
        return curves

    def distances(self, parameters: Floats, first: Floats, second: Floats) -> Floats:
        """Compare each of some curves with each of others. By default, by squared differences.

        Parameters
        ----------
        parameters : ndarray
            The result of `learn`.
        first : ndarray of shape (A, ...)
            The features of some curves.
        second : ndarray of shape (B, ...)
            The features of others. It may be the same object as `first`.

        Returns
        -------
        ndarray of shape (A, B)
            Symmetric distances from 0 up, which are 0 between equal curves.
        """
        centre = second.mean(axis=0)
        a, b = ((rows - centre).reshape(len(rows), -1) for rows in (first, second))
        return np.maximum(np.sum(a**2, axis=1)[:, None] + np.sum(b**2, axis=1) - 2 * a @ b.T, 0)
