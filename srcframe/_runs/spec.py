"""The spec of a run: which data, and which model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag, field_validator

from srcframe._data.scenarios import Scenario
from srcframe._errors import InputError
from srcframe._files.document import Document
from srcframe._files.source import DataFiles
from srcframe._model.settings import Settings, Strict
from srcframe._runs.cluster import valid_address


class SimulatedData(Strict):
    """Data drawn from the paper's simulation, in place of files."""

    simulation: Scenario
    """The scenario, the seed, and any changes to the scenario."""


def _kind_of_data(given: object) -> str:
    is_simulated = isinstance(given, Mapping) and "simulation" in given
    return "SimulatedData" if is_simulated or isinstance(given, SimulatedData) else "DataFiles"


Data = Annotated[
    Annotated[DataFiles, Tag("DataFiles")] | Annotated[SimulatedData, Tag("SimulatedData")],
    Discriminator(_kind_of_data),
]


class Versioned(Strict):
    """What the specs of runs and of studies share."""

    version: Literal[1] = 1
    """The version of the spec format."""
    scheduler: Annotated[str, AfterValidator(valid_address)] | None = None
    """The address of a Dask scheduler whose workers do the fitting, such as `tcp://host:8786`."""

    @field_validator("version", mode="before")
    @classmethod
    def _not_newer(cls, version: object) -> object:
        if isinstance(version, int) and version > 1:
            raise ValueError(f"this srcframe reads version 1, not {version}; upgrade srcframe")
        return version


class Spec(Versioned):
    """A run of srcframe."""

    data: Data
    """Files, with paths relative to the spec; or a simulation."""
    model: Settings = Field({})  # type: ignore[assignment]
    """The arguments of `SRC`."""

    @field_validator("model", mode="before")
    @classmethod
    def _may_be_empty(cls, model: object) -> object:
        return {} if model is None else model


def is_study(document: Document) -> bool:
    keys = document.value.keys() if isinstance(document.value, dict) else set()
    return "data" not in keys and bool(keys & {"methods", "datasets"})


def read_spec(path: Path) -> Spec:
    document = Document(path)
    if is_study(document):
        raise InputError(f"{path} describes a study. Give it to `srcframe compare`.")
    return document.validate(Spec)
