import json
import re

from srcframe._runs.schema import spec_schema
from srcframe.seams._registry import installed


def test_every_reference_is_defined():
    schema = spec_schema()
    used = set(re.findall(r'"#/\$defs/([^"]+)"', json.dumps(schema, allow_nan=False)))
    assert used == set(schema["$defs"])
    assert schema["anyOf"] == [{"$ref": "#/$defs/Spec"}, {"$ref": "#/$defs/Study"}]
    for kind, keys in (("Spec", ["data"]), ("Study", ["methods", "datasets"])):
        root = schema["$defs"][kind]
        assert (root["required"], root["additionalProperties"]) == (keys, False)


def test_every_plugin_is_offered_by_name_and_with_its_options():
    definitions = spec_schema()["$defs"]
    settings = definitions["Settings"]["properties"]
    fields = settings | {
        "method": definitions["Study"]["properties"]["methods"]["additionalProperties"],
        "preprocessor": settings["preprocess"],
        "reader": definitions["DataFiles"]["properties"]["reader"],
        "view": settings["views"]["anyOf"][-1]["items"],
    }
    for entry in installed().entries:
        forms = fields[entry.seam.__name__.lower()]["anyOf"]
        mapping = definitions[entry.plugin.__name__]
        assert {"$ref": f"#/$defs/{entry.plugin.__name__}"} in forms
        assert mapping["properties"]["name"] in forms
        assert entry.plugin.name in mapping["properties"]["name"]["enum"]
        assert set(mapping["properties"]) == {"name", *entry.plugin.model_fields}
        assert (mapping["required"], mapping["additionalProperties"]) == (["name"], False)
    assert {"type": "null"} in settings["allocation"]["anyOf"]
    assert {"type": "null"} not in settings["warp"]["anyOf"]
    *single, several, nothing = settings["preprocess"]["anyOf"]
    assert (several["items"]["anyOf"], nothing) == (single, {"type": "null"})
