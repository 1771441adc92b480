"""The contract of an amplitude kernel."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple, Self

from srcframe._arrays import Floats
from srcframe.seams._plugin import Plugin


class Parameter(NamedTuple):
    """A positive number of a kernel that the engine estimates, on a log scale and within bounds.

    Parameters
    ----------
    name : str
        Its name in the table of variances.
    initial : float
        The value to start from.
    lower, upper : float
        The bounds, with 0 < lower <= initial <= upper < infinity.
    is_duration : bool, default=False
        Whether it is a length of time. The kernel then gets it as a fraction of the time domain,
        and the results give it in the user's unit.

    Examples
    --------
    >>> from srcframe.seams import Parameter
    >>> Parameter("range", 0.2, lower=0.01, upper=10.0, is_duration=True).initial
    0.2
    """

    name: str
    initial: float
    lower: float
    upper: float
    is_duration: bool = False


class Kernel(Plugin):
    """Base class of kernels: the covariance of a subject's departure from its template.

    A subclass sets `name`, declares its options as pydantic fields, and defines `covariance`.
    Times run from 0 to 1. Keep the covariance of order 1: the engine estimates its amplitude, and
    adds white noise. The hook `srcframe_kernels` offers it by name.

    Attributes
    ----------
    has_amplitude : bool
        True by default. False for a covariance of zero, which leaves no amplitude to estimate.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import Kernel, Parameter
    >>> from srcframe.testing import check_kernel
    >>> class Gaussian(Kernel):
    ...     name = "gaussian"
    ...     def parameters(self):
    ...         return [Parameter("range", 0.2, 0.01, 10.0, is_duration=True)]
    ...     def covariance(self, parameters, s, t):
    ...         return np.exp(-((np.subtract.outer(s, t) / parameters[0]) ** 2))
    >>> check_kernel(Gaussian())
    """

    has_amplitude: ClassVar[bool] = True

    def parameters(self) -> list[Parameter]:
        """Declare the numbers that the engine is to estimate. This is optional.

        Returns
        -------
        list of Parameter
            The h parameters; here none. The other methods get their values in this order.
        """
        return []

    @abstractmethod
    def covariance(self, parameters: Floats, s: Floats, t: Floats) -> Floats:
        """Compute the covariances between two sets of times.

        Parameters
        ----------
        parameters : ndarray of shape (h,)
            The current values of the declared parameters.
        s : ndarray of shape (a,)
            The times of the rows.
        t : ndarray of shape (b,)
            The times of the columns.

        Returns
        -------
        ndarray of shape (a, b)
            The matrix. Where s is t, it is positive semi-definite for all values within bounds.
        """

    def candidates(self) -> list[Self]:
        """Return the settings among which this plug-in's `auto` options are chosen.

        Where the model suits the data, the BIC of pilot fits chooses; else the first is taken.

        Returns
        -------
        list of Kernel
            Copies with every `auto` option made concrete, the safest first; here the kernel
            itself. Either all have a `state_space`, or none.
        """
        return [self]

    def state_space(
        self, parameters: Floats, previous: Floats, times: Floats
    ) -> tuple[Floats, Floats] | None:
        """Give a Markov kernel's state-space form, with which a curve costs O(n) and not O(n³).

        This is optional. The state has d entries, and the process is the first.

        Parameters
        ----------
        parameters : ndarray of shape (h,)
            The current values of the declared parameters.
        previous : ndarray of shape (T,)
            The time at which each step starts. At a curve's first point it is −inf.
        times : ndarray of shape (T,)
            The time at which each step ends.

        Returns
        -------
        tuple of two ndarrays of shape (T, d, d), or None
            Each step's transition and added covariance; at a curve's first point, the added
            covariance is that of the state itself. None, as here, if there is no such form.
        """
        return None
