"""Writes spec.md from the models that validate a spec: python docs/make_spec.py"""

import inspect
import json
from pathlib import Path
from typing import get_args, get_origin

from srcframe._data.simulation.scenarios import Scenario
from srcframe._files.spec.source import Cycles, DataFiles, Nearest
from srcframe._runs.spec import Effects, Landmark, SimulatedData, Spec
from srcframe._runs.study.spec import ClustererEntry, ModelEntry, Study
from srcframe._settings.settings import Search, Settings, Template, Variation
from srcframe.seams import (
    Allocation,
    Criterion,
    Kernel,
    Method,
    Noise,
    Preprocessor,
    Reader,
    View,
    Warp,
)
from srcframe.seams._registry import installed

PAGE = Path(__file__).with_name("spec.md")

INTRODUCTION = """\
<!-- Written by `python docs/make_spec.py`. To change it, change the docstrings. -->

# Spec reference

Every key of a spec, and every option of the built-in plug-ins.
[Writing a spec](running.md#writing-a-spec)
and [Comparing](comparing.md#the-spec) have examples, and [Choosing a model](choosing.md) has
advice. `srcframe plugins` and `srcframe schema` also cover other packages' plug-ins.

Give a plug-in by its name (`kernel: matern`), or as a mapping with `name` and its options
(`kernel: {name: matern, smoothness: 1.5}`). A default of `null` means that the key is not set."""

BLOCKS = {
    Spec: "Run",
    DataFiles: "Data files",
    Cycles: "Cycles",
    Nearest: "Nearest neighbours",
    SimulatedData: "Simulated data",
    Scenario: "Simulation",
    Settings: "Model",
    Template: "Template",
    Variation: "Variation",
    Search: "Search",
    Effects: "Effects",
    Landmark: "Landmark",
    Study: "Study",
    ModelEntry: "Model as a method",
    ClustererEntry: "Clusterer as a method",
}
SEAMS = {
    Warp: "Warps",
    Kernel: "Kernels",
    Noise: "Noise models",
    View: "Views",
    Allocation: "Allocations",
    Criterion: "Criteria",
    Preprocessor: "Preprocessors",
    Method: "Methods",
    Reader: "Readers",
}
NOUNS = {
    "boolean": "`true` or `false`",
    "integer": "whole number",
    "number": "number",
    "string": "text",
}
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def page():
    parts = [INTRODUCTION]
    for model, title in BLOCKS.items():
        parts += section(f"## {title}", model)
    for seam, title in SEAMS.items():
        parts.append(f"## {title}")
        for entry in installed().entries:
            if entry.seam is seam and entry.package == "srcframe":
                parts += section(f"### `{entry.plugin.name}`", entry.plugin)
    return "\n\n".join(parts) + "\n"


def section(heading, model):
    properties, rows = model.model_json_schema()["properties"], []
    for key, field in model.model_fields.items():
        if not field.description:
            raise ValueError(f"Give {model.__name__}.{key} a docstring.")
        takes = values(properties[key], next(seams_in(field.annotation), None))
        if get_origin(field.annotation) is list and any(seams_in(field.annotation)):
            takes += ", or a list of them"
        default = "Required" if field.is_required() else code(field.default)
        cells = [f"`{key}`", takes, default, field.description]
        rows.append(f"| {' | '.join(one_line(cell).replace('|', '&#124;') for cell in cells)} |")
    table = "\n".join(["| Key | Takes | Default | Meaning |", "|---|---|---|---|", *rows])
    text, _, notes = inspect.getdoc(model).partition("\n\nNotes\n-----\n")
    summary = one_line(text.split("\n\n")[0])
    parts = [heading, summary, table] if rows else [heading, f"{summary} It has no options."]
    return [*parts, notes] if notes else parts


def seams_in(annotation):
    yield from (seam for seam in SEAMS if annotation is seam)
    for part in get_args(annotation):
        yield from seams_in(part)


def values(schema, seam=None):
    """In words, what a JSON Schema allows. A plug-in's is only "text or mapping", hence `seam`."""
    if seam is View:
        words = [single(each) for each in alternatives(schema) if "const" in each]
        return f"{', '.join(words)} or a list of {link(SEAMS[seam], 'views')}"
    if seam and schema.get("type") != "object":
        blocks = [each for each in alternatives(schema) if "$ref" in each and seam is Method]
        return " or ".join([link(SEAMS[seam], seam.__name__.lower()), *map(single, blocks)])
    if seam:
        return f"mapping from labels to {values(schema['additionalProperties'], seam)}"
    *others, last = dict.fromkeys(single(each) for each in alternatives(schema))
    text = f"{', '.join(others)} or {last}" if others else last
    # The schema lets a column's name look like a number.
    return text.replace(", text or number", " or name").replace("text or number", "name")


def alternatives(schema):
    choices = schema.get("anyOf") or schema.get("oneOf") or schema.get("allOf")
    if choices:
        return [each for choice in choices for each in alternatives(choice)]
    if "enum" in schema:
        return [{"const": each} for each in schema["enum"]]
    return [] if schema.get("type") == "null" else [schema]


def single(schema):
    if "$ref" in schema:
        titles = {model.__name__: title for model, title in BLOCKS.items()}
        title = titles[schema["$ref"].rpartition("/")[2]]
        return link(title, title.lower())
    if "const" in schema:
        return code(schema["const"])
    if schema["type"] == "array":
        fixed = "maxItems" in schema and schema["maxItems"] == schema.get("minItems")
        length = f" of {schema['maxItems']}" if fixed else ""
        return f"list{length} ({values(schema['items'])})"
    if schema["type"] == "object":
        inner = schema.get("additionalProperties")
        return f"mapping from labels to {values(inner)}" if isinstance(inner, dict) else "mapping"
    if "minimum" in schema and "maximum" in schema:
        return f"{NOUNS[schema['type']]} from {schema['minimum']:,g} to {schema['maximum']:,g}"
    bounds = [f"{sign} {schema[key]:,g}" for key, sign in BOUNDS.items() if key in schema]
    return f"{NOUNS[schema['type']]} {' and '.join(bounds)}".strip()


def link(title, text):
    return f"[{text}](#{title.lower().replace(' ', '-')})"


def code(value):
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def one_line(text):
    return " ".join(text.split())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
