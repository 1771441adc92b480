"""What all plug-ins share."""

from typing import ClassVar

from pydantic import BaseModel, ConfigDict


class Plugin(BaseModel):
    """A named, immutable set of options with methods. Its fields are its options in a spec.

    A plug-in keeps no state: what it learns, it returns as arrays, and gets back as arguments.
    That is what lets a fit be saved without pickling, and shared among workers.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )

    name: ClassVar[str]
