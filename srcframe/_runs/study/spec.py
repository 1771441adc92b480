"""The spec of a study. Quick to import."""

import re
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    Tag,
    field_validator,
)

from srcframe._errors import InputError, did_you_mean
from srcframe._files.spec.document import Document
from srcframe._runs.spec import Data, Versioned, is_study
from srcframe._settings.settings import Settings, Strict
from srcframe.seams import Method
from srcframe.seams._registry import describe, resolve

MAX_REPLICATIONS = 100_000
Form = Literal["flat", "series", "channels", "padded"]

# Public names only: importing a package's `__main__` would run it.
_IMPORT_PATH = re.compile(r"[^\W\d_]\w*(\.[^\W\d_]\w*)+")
_CLUSTERER_METHODS = ("fit", "fit_predict", "get_params", "set_params")


def _clusterer(given: object) -> object:
    found = _imported(given) if isinstance(given, str) else given
    if isinstance(given, str) and not isinstance(found, type):
        raise ValueError(f"{given!r} is not a class; name one, such as sklearn.cluster.KMeans")
    if lacks := [name for name in _CLUSTERER_METHODS if not callable(getattr(found, name, None))]:
        raise ValueError(
            f"{given!r} lacks {', '.join(lacks)}; give a clusterer in scikit-learn's style"
        )
    if getattr(found, "__module__", "").partition(".")[0] == "srcframe":
        raise ValueError("an SRC takes curves, not an array; give its arguments under `model`")
    return found


def _imported(path: str) -> object:
    if not _IMPORT_PATH.fullmatch(path):
        raise ValueError(f"write a public import path such as sklearn.cluster.KMeans, not {path!r}")
    home, _, name = path.rpartition(".")
    try:
        module = import_module(home)
    except (Exception, SystemExit) as error:  # anyone's code
        raise ValueError(
            f"cannot import {home} ({error}); check the spelling, or install its package"
        ) from None
    if not hasattr(module, name):
        raise ValueError(f"{home} has no {name!r}.{did_you_mean(name, dir(module))}")
    return getattr(module, name)


class ClustererEntry(Strict):
    """A clusterer in scikit-learn's style. It sees the curves alone."""

    clusterer: Annotated[
        Any, PlainValidator(_clusterer, json_schema_input_type=str), PlainSerializer(repr)
    ]
    """The import path of its class, such as `sklearn.cluster.KMeans`."""
    options: dict[str, Any] = Field({})
    """The arguments of the class."""
    form: Form | None = None
    """The array that it takes: `flat` (N, n·D), `series` (N, n, D) or `channels` (N, D, n) on a
    common grid, or `padded` (N, n, D) with each curve's own points. By default its package's."""


class ModelEntry(Strict):
    """The study's model with some arguments replaced."""

    model: Settings
    """The arguments of `SRC` to replace."""


def _kind_of_entry(given: object) -> str:
    keys = given if isinstance(given, Mapping) else getattr(type(given), "model_fields", ())
    if isinstance(given, Method) or "name" in keys:
        return "Method"
    return (
        "ClustererEntry" if "clusterer" in keys else "ModelEntry" if "model" in keys else "Method"
    )


def _method(given: object) -> Method:
    if isinstance(given, Mapping) and "name" not in given:
        raise ValueError("a method needs one of the keys `name`, `model` or `clusterer`; add it")
    return resolve(Method, given)


MethodField = Annotated[
    Method,
    PlainValidator(_method, json_schema_input_type=str | dict[str, Any]),
    PlainSerializer(describe),
]
Entry = Annotated[
    Annotated[MethodField, Tag("Method")]
    | Annotated[ModelEntry, Tag("ModelEntry")]
    | Annotated[ClustererEntry, Tag("ClustererEntry")],
    Discriminator(_kind_of_entry),
]


class Design(Strict):
    """All of a study but its data, which from Python need not be files."""

    methods: dict[str, Entry] = Field(min_length=1)
    """Under a label of your choice: a method plug-in, a `model` or a `clusterer`."""
    model: Settings = Field({})  # type: ignore[assignment]
    """The arguments of `SRC` that methods start from. Without `n_clusters`, each data set's true
    number of groups is used."""
    replications: int = Field(1, ge=1, le=MAX_REPLICATIONS)
    """Replication r adds r to every seed."""

    @field_validator("model", mode="before")
    @classmethod
    def _may_be_empty(cls, model: object) -> object:
        return {} if model is None else model


class Study(Design, Versioned):
    """A comparison of methods."""

    datasets: dict[str, Data] = Field(min_length=1)
    """Under a label of your choice: what a run's `data:` block holds."""


def read_study(path: Path) -> Study:
    document = Document(path)
    if not is_study(document) and isinstance(document.value, dict) and "data" in document.value:
        raise InputError(
            f"{path} describes one run. Give it to `srcframe run`, or make it a study with "
            "`methods` and `datasets`."
        )
    return document.validate(Study)
