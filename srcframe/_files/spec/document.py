"""A YAML file as plain values that remember their lines, so that messages can point at them."""

import re
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from srcframe._errors import InputError
from srcframe._files.spec.yaml_syntax import MAX_DEPTH, QUOTE_PATHS, SCALARS, TAG, compose
from srcframe._settings.messages import KeyPath, explain

M = TypeVar("M", bound=BaseModel)

MAX_VALUES = 50_000
_FILE_SUFFIX = re.compile(r"\.[A-Za-z]\w{1,7}\Z")


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[KeyPath, int] = {}
        self._as_typed: dict[KeyPath, str] = {}
        self._n_values = 0
        self.value = self._convert(compose(path), ())

    def place(self, keys: KeyPath) -> str:
        """The file and the line of a key, or of the nearest block around it."""
        while keys and keys not in self._lines:
            keys = keys[:-1]
        return f"{self.path}, line {self._lines[keys]}" if keys else str(self.path)

    def validate(self, model: type[M]) -> M:
        """Return the document as a `model`. Where text is wanted, `007` stays as typed."""
        while True:
            try:
                valid = model.model_validate(self.value)
            except ValidationError as error:
                faults = (fault for fault in error.errors() if fault["type"] == "string_type")
                if not self._restore({self._keys_in(fault["loc"]) for fault in faults}):
                    raise InputError(explain(error, model, self.value, self.place)) from None
            else:
                dump = valid.model_dump()
                if not self._restore({keys for keys in self._as_typed if _is_text(dump, keys)}):
                    return valid

    def _keys_in(self, location: KeyPath) -> KeyPath:
        keys: KeyPath = ()
        for step in location:
            keys = (*keys, step) if (*keys, step) in self._lines else keys
        return keys

    def _restore(self, names: set[KeyPath]) -> bool:
        """Put back the text of these scalars, and tell whether that changed anything."""
        changed = names & self._as_typed.keys()
        for keys in changed:
            reduce(getitem, keys[:-1], self.value)[keys[-1]] = self._as_typed.pop(keys)
        return bool(changed)

    def _convert(self, node: yaml.Node, keys: KeyPath) -> Any:
        self._count(node, len(keys))
        if isinstance(node, yaml.MappingNode) and node.tag == TAG + "map":
            children = self._entries(node, len(keys))
            self._lines |= {(*keys, name): _line(key) for name, (key, _) in children.items()}
            return {name: self._convert(v, (*keys, name)) for name, (_, v) in children.items()}
        if isinstance(node, yaml.SequenceNode) and node.tag == TAG + "seq":
            self._lines |= {(*keys, i): _line(item) for i, item in enumerate(node.value)}
            return [self._convert(item, (*keys, i)) for i, item in enumerate(node.value)]
        kind = node.tag.removeprefix(TAG)
        if isinstance(node, yaml.ScalarNode) and kind in ("str", "merge"):
            # "data\new.csv" is valid YAML, with a line break in it.
            if (
                node.style == '"'
                and not node.value.isprintable()
                and _FILE_SUFFIX.search(node.value)
            ):
                raise self._refusal(node, f"A backslash was read as an escape. {QUOTE_PATHS}")
            return node.value
        if (
            isinstance(node, yaml.ScalarNode)
            and kind in SCALARS
            and SCALARS[kind].match(node.value)
        ):
            if node.value and keys:
                self._as_typed[keys] = node.value
            return _scalar(kind, node.value)
        raise self._refusal(node, f"A spec cannot use the tag {kind!r} here. Remove it.")

    def _entries(self, node: yaml.Node, depth: int) -> dict[str, tuple[yaml.Node, yaml.Node]]:
        """A mapping's keys and values by name, with those that `<<` brings in."""
        if not isinstance(node, yaml.MappingNode):
            raise self._refusal(node, "`<<` takes a mapping, or a list of mappings.")
        own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for key, value in node.value:
            self._count(key, depth)
            if not isinstance(key, yaml.ScalarNode):
                raise self._refusal(key, "A key must be a name. Remove the brackets around it.")
            if key.value in own:
                first = _line(own[key.value][0])
                raise self._refusal(key, f"{key.value!r} is also given on line {first}. Keep one.")
            own[key.value] = key, value
        if "<<" in own:
            _, merged = own.pop("<<")
            for source in merged.value if isinstance(merged, yaml.SequenceNode) else [merged]:
                self._count(source, depth)
                own = self._entries(source, depth + 1) | own
        return own

    def _count(self, node: yaml.Node, depth: int) -> None:
        """Count one more value and refuse too many, as aliases can make a short file endless."""
        self._n_values += 1
        if self._n_values > MAX_VALUES or depth > MAX_DEPTH:
            raise self._refusal(
                node,
                f"With its aliases written out, the spec is past the limit of {MAX_VALUES:,} "
                f"keys and values or of {MAX_DEPTH} levels. Use fewer aliases.",
            )

    def _refusal(self, node: yaml.Node, reason: str) -> InputError:
        return InputError(f"{self.path}, line {_line(node)}: {reason}")


def _is_text(dump: Any, keys: KeyPath) -> bool:
    """Whether a scalar came out of validation as a name, or as a list of one name."""
    try:
        value = reduce(getitem, keys, dump)
    except (LookupError, TypeError):
        return False
    return isinstance(value[0] if isinstance(value, list) and value else value, str)


def _line(node: yaml.Node) -> int:
    return node.start_mark.line + 1


def _scalar(kind: str, text: str) -> bool | int | float | None:
    if kind == "null":
        return None
    if kind == "bool":
        return text.lower() == "true"
    if kind == "int":
        return int(text)
    number = float(text.replace(".inf", "inf").replace(".nan", "nan"))
    # `1e3` may stand where a count is wanted.
    return (
        int(number) if "." not in text and number.is_integer() and abs(number) < 2**53 else number
    )
