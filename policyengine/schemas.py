"""JSON Schemas of the files that we read and write, generated from the models.

`python -m policyengine.schemas` rewrites the published ones.
"""

import ast
import inspect
import json
from itertools import pairwise
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from policyengine.basics.shipped import shipped_folder
from policyengine.evaluation.result import Result
from policyengine.inputs.period_file import PeriodFile
from policyengine.metrics.registry import built_in_methods
from policyengine.planning.plan import PlanFile
from policyengine.rule_tests.file import RuleTestsFile
from policyengine.rules.language.datasets import DatasetMeasure
from policyengine.rules.language.files import PolicyFile, RegimeFile
from policyengine.rules.language.measures import FormulaMeasure

Schema = dict[str, Any]

_DIALECT = {"$schema": GenerateJsonSchema.schema_dialect}
_TABLE: Schema = {"type": "object", "required": ["table"], "properties": {"table": {"type": "string"}}}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> Schema:
        generated = super().model_schema(schema)
        for name, description in _field_docstrings(schema["cls"]).items():
            if (key := schema["cls"].model_fields[name].alias or name) in generated["properties"]:
                generated["properties"][key]["description"] = description
        return generated

    def default_schema(self, schema: Any) -> Schema:
        # A default is a typed value, which is not how anyone would write it in YAML.
        return self.generate_inner(schema["schema"])

    def nullable_schema(self, schema: Any) -> Schema:
        return (
            super().nullable_schema(schema) if self.mode == "serialization" else self.generate_inner(schema["schema"])
        )


def _field_docstrings(model: type[BaseModel]) -> dict[str, str]:
    """Pydantic can read these itself, but only as each class is made, which would slow every command's start."""
    found = {}
    for each in reversed(model.__mro__):
        if each.__module__.startswith("policyengine."):
            for field, after in pairwise(ast.parse(inspect.getsource(each)).body[0].body):  # type: ignore[attr-defined]
                match field, after:
                    case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                        found[name] = inspect.cleandoc(text)
    return {name: text for name, text in found.items() if name in model.model_fields}


def generated_schemas() -> dict[str, Schema]:
    """By file name."""
    return {
        "policy.schema.json": _rule_file_schema(PolicyFile),
        "regime.schema.json": _rule_file_schema(RegimeFile),
        "period.schema.json": _DIALECT | PeriodFile.model_json_schema(schema_generator=_Generator),
        "plan.schema.json": _DIALECT | PlanFile.model_json_schema(schema_generator=_Generator),
        "rule-tests.schema.json": _DIALECT | RuleTestsFile.model_json_schema(schema_generator=_Generator),
        "result.schema.json": _DIALECT | Result.model_json_schema(mode="serialization", schema_generator=_Generator),
    }


def _rule_file_schema(model: type[BaseModel]) -> Schema:
    methods = built_in_methods()
    models: list[type[BaseModel]] = [model, FormulaMeasure, DatasetMeasure, *methods.values()]
    references, whole = models_json_schema([(each, "validation") for each in models], schema_generator=_Generator)
    definitions = whole["$defs"]
    root: Schema = definitions.pop(model.__name__)
    for name, definition in definitions.items():
        if any(references[each, "validation"]["$ref"].endswith(f"/{name}") for each in models[1:]):
            _allow_tables_and_inheritance(definition)
    choices = [
        {
            "if": {"required": ["method"], "properties": {"method": {"const": name}}},
            "then": references[each, "validation"],
        }
        for name, each in methods.items()
    ]
    choices.append({"if": {"required": ["formula"]}, "then": references[FormulaMeasure, "validation"]})
    choices.append({"if": {"required": ["dataset"]}, "then": references[DatasetMeasure, "validation"]})
    own_keys = {"method": {"enum": list(methods)}, "like": {"type": "string"}, "formula": {}}
    root["properties"]["measures"]["additionalProperties"] = {
        "type": "object",
        "properties": own_keys,
        "allOf": choices,
    }
    definitions["Form"]["properties"]["table"] = _TABLE["properties"]["table"]
    definitions["Form"]["properties"]["measures"] |= root["properties"]["measures"]
    if model is RegimeFile:
        # An heir gives only the keys that it changes.
        for section in root["properties"].values():
            if isinstance(entry := section.get("additionalProperties"), dict) and "$ref" in entry:
                definitions[entry["$ref"].rpartition("/")[2]].pop("required", None)
    return _DIALECT | root | {"$defs": definitions}


def _allow_tables_and_inheritance(measure: Schema) -> None:
    measure.pop("required", None)
    for key, setting in measure["properties"].items():
        if setting.get("type") not in ("string", "boolean"):
            described = {"description": setting.pop("description")} if "description" in setting else {}
            measure["properties"][key] = described | {"anyOf": [setting, _TABLE]}
    measure["properties"]["like"] = {
        "type": "string",
        "description": "Another measure, whose settings this one copies.",
    }


def as_text(schema: Schema) -> str:
    return json.dumps(schema, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    for file_name, generated in generated_schemas().items():
        (shipped_folder("schemas") / file_name).write_text(as_text(generated), encoding="utf-8")
