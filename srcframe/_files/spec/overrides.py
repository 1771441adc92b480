"""Keys of a `data:` block given on the command line, as `--set KEY=VALUE`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from pydantic import ValidationError

from srcframe._errors import InputError
from srcframe._files.spec.source import DataFiles
from srcframe._settings.messages import explain

_LISTS = ("values", "ignore", "covariates", "categorical", "missing_values", "exclude", "axes")
_TRUTH_VALUES = {"true": True, "false": False}


def overridden(
    block: Mapping[str, Any], options: Sequence[str]
) -> tuple[DataFiles, dict[str, Any]]:
    """Return the block with the options put in, and the keys that the options state.

    A list takes its key once for each item. An empty value restores the default. A key within
    `cycles` is written as `cycles.threshold`.
    """
    stated: dict[str, Any] = {}
    for option in options:
        key, equals, value = option.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, such as day_first=true, not {option!r}.")
        if key in ("curves", "subjects"):
            raise InputError(f"--set cannot name the {key}. Give the file as `--help` shows.")
        if not value and key != "subject" and key in DataFiles.model_fields:  # ids may be nameless
            block = {own: kept for own, kept in block.items() if own != key}
        elif key.startswith("cycles."):
            earlier = stated.get("cycles")
            inner = {key.removeprefix("cycles."): _inner_value(key, value)}
            stated["cycles"] = earlier | inner if isinstance(earlier, dict) else inner
        elif key in _LISTS:
            stated.setdefault(key, []).append(value)
        elif key in ("time", "trial") and key in stated:
            earlier = stated[key]
            stated[key] = [*([earlier] if isinstance(earlier, str) else earlier), value]
        elif key in stated:
            raise InputError(f"--set has {key!r} twice. Keep one.")
        else:
            is_switch = key in ("day_first", "header", "cycles")
            stated[key] = _TRUTH_VALUES.get(value.lower(), value) if is_switch else value
    return validated({**block, **stated}, "--set"), stated


def _inner_value(key: str, text: str) -> object:
    if key == "cycles.threshold":
        with suppress(ValueError):
            return float(text)
    return _TRUTH_VALUES.get(text.lower(), text) if key == "cycles.keep_irregular" else text


def validated(block: Mapping[str, Any], place: str) -> DataFiles:
    """The keys as a `data:` block. A message about them begins with `place`."""
    try:
        return DataFiles.model_validate(block)
    except ValidationError as error:
        raise InputError(explain(error, DataFiles, block, lambda _: place)) from None


@contextmanager
def as_flags() -> Iterator[None]:
    """Add to the readers' errors how to give a spec's keys with `--set`, for lack of a spec."""
    try:
        yield
    except InputError as error:
        message = str(error).removesuffix(" Paths in a spec are relative to the spec.")
        keys = [key for key in re.findall(r"`(\w+)[`:]", message) if key in DataFiles.model_fields]
        if keys:
            message += f" On the command line, write `--set {keys[0]}=VALUE`."
        elif message.startswith("There is no file"):
            message += " Check the path."
        raise type(error)(message) from None
