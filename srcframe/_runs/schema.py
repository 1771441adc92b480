"""The JSON Schema of a run's or a study's spec, with the options of the plug-ins installed here."""

from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from srcframe._files.spec.source import DataFiles
from srcframe._runs.spec import Spec
from srcframe._runs.study.spec import ClustererEntry, ModelEntry, Study
from srcframe._settings.settings import Settings
from srcframe.seams import Method, Reader, View
from srcframe.seams._registry import HOOKS, Entry, installed

Schema = dict[str, Any]


def spec_schema() -> Schema:
    entries = installed().entries
    models: list[type[BaseModel]] = [Spec, Study, Settings, ModelEntry, ClustererEntry]
    models += [entry.plugin for entry in entries]
    references, whole = models_json_schema([(model, "validation") for model in models])
    definitions = whole["$defs"]
    titles = {model: ref["$ref"].rpartition("/")[2] for (model, _), ref in references.items()}

    forms: dict[type, list[Schema]] = {seam: [] for seam in HOOKS}
    for entry in entries:
        options = definitions[titles[entry.plugin]]
        name = {"enum": _names(entry)}
        if not options.get("required"):
            forms[entry.seam].append(name)
        options["properties"] = {"name": name, **options["properties"]}
        options["required"] = ["name", *options.get("required", [])]
        forms[entry.seam].append(references[entry.plugin, "validation"])

    settings = definitions[titles[Settings]]["properties"]
    for key, field in Settings.model_fields.items():
        for seam in HOOKS:
            if seam is View and _mentions(field.annotation, seam):  # a word, or a list of them
                settings[key]["anyOf"][-1]["items"] = {"anyOf": forms[seam]}
            elif _mentions(field.annotation, seam):
                is_list = get_origin(field.annotation) is list
                is_optional = is_list or _mentions(field.annotation, type(None))
                several = [{"type": "array", "items": {"anyOf": forms[seam]}}] * is_list
                settings[key]["anyOf"] = forms[seam] + several + [{"type": "null"}] * is_optional

    reader = definitions[DataFiles.__name__]["properties"]["reader"]
    reader["anyOf"] = [*forms[Reader], {"type": "null"}]

    others = [references[model, "validation"] for model in (ModelEntry, ClustererEntry)]
    methods = definitions[titles[Study]]["properties"]["methods"]
    methods["additionalProperties"] = {"anyOf": forms[Method] + others}

    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "anyOf": [references[model, "validation"] for model in (Spec, Study)],
        "$defs": definitions,
    }


def _names(entry: Entry) -> list[str]:
    return [entry.plugin.name, f"{entry.package}:{entry.plugin.name}"]


def _mentions(annotation: object, kind: type) -> bool:
    return annotation is kind or any(_mentions(part, kind) for part in get_args(annotation))
