"""The contract of a preprocessor."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Literal

from srcframe._arrays import Floats
from srcframe.seams._plugin import Plugin

if TYPE_CHECKING:
    from srcframe._data.curves import Curves


class Preprocessor(Plugin):
    """A change to the curves before the fit, learnt once and frozen for new subjects.

    Curves come in the user's units. `time_scale` says which points of two curves correspond:
    those at the same time, or those at the same share of each one's duration.
    """

    @abstractmethod
    def learn(self, curves: "Curves", time_scale: Literal["common", "subject"]) -> Floats:
        """What to freeze, as one array of any shape."""

    @abstractmethod
    def transform(
        self, parameters: Floats, curves: "Curves", time_scale: Literal["common", "subject"]
    ) -> "Curves":
        """The same subjects in the same order, each changed without regard to the others."""
