"""Lists the public surface: every name that a user's program or file could depend on, under the place where it stands.

Places are paths, such as `Result.findings.inputs`, so classes may be renamed or moved freely.
`python -m tests.release.surface` adds what is new to surface.txt.
"""

import dataclasses
import inspect
import tempfile
import typing
from collections import defaultdict
from pathlib import Path

import click
from pydantic import BaseModel

import policyengine
from policyengine.authoring.differences.comparing import Differences
from policyengine.authoring.linting.remarks import LintReport
from policyengine.authoring.listing import Editions
from policyengine.authoring.showing.outline import Outline
from policyengine.cli.root import policyengine as root_command
from policyengine.explanations.what_if import WhatIf
from policyengine.impact.outputs import COLUMNS as IMPACT_COLUMNS
from policyengine.impact.report import Impact
from policyengine.planning.estimates.records import Estimates
from policyengine.planning.forecast import Forecast
from policyengine.reports.sections.listings import ACTION_COLUMNS, NOTICE_COLUMNS
from policyengine.rule_tests.running import RuleTestsOutcome
from policyengine.rules.reading.catalogue import shipped_editions, shipped_families, shipped_tables
from policyengine.rules.reading.loading import load_regime
from policyengine.schemas import generated_schemas
from policyengine.web.accounts import Accounts
from policyengine.web.app import create_app
from policyengine.web.state import Settings, Workbench

PINNED = Path(__file__).with_name("surface.txt")

# The other commands print what the Python function or method of the same name returns.
RULES_JSON = {
    "list": Editions,
    "show": Outline,
    "lint": LintReport,
    "test": RuleTestsOutcome,
    "diff": Differences,
    "impact": Impact,
}
CSV_COLUMNS = {"impact.csv": IMPACT_COLUMNS, "notices.csv": NOTICE_COLUMNS, "actions.csv": ACTION_COLUMNS}
PRIVATE_FIELDS = {"Result": {"background"}}
REGIME_SECTIONS = ("limits", "requirements", "duties", "measures", "parameters", "facts", "classes", "profile", "roles")


def surface():
    """Pairs of a place and a name."""
    return {*_python(), *_outputs(), *_commands(root_command, "policyengine"), *_files(), *_regimes(), *_routes()}


def pinned():
    lines = PINNED.read_text(encoding="utf-8").splitlines() if PINNED.exists() else []
    return {(place, name) for place, _, names in (line.partition(": ") for line in lines) for name in names.split()}


def _python():
    for name in policyengine.__all__:
        yield "python", name
        member = getattr(policyengine, name)
        if inspect.isfunction(member):
            yield from _function(name, member)
        elif inspect.isclass(member):
            for method_name, method in vars(member).items():
                if inspect.isfunction(method) and (method_name == "__init__" or not method_name.startswith("_")):
                    yield f"python {name}", method_name
                    yield from _function(f"{name}.{method_name}", method)
    yield from _fields("record Result", policyengine.Result)
    for name in Forecast.model_fields.keys() - policyengine.Result.model_fields.keys():
        yield "record forecast()", name
        yield from _held(f"record forecast().{name}", Forecast.model_fields[name].annotation)
    yield from _fields("record estimate()", Estimates)
    yield from _fields("record InputError.problems", type(policyengine.InputError.at(None, "").problems[0]))


def _function(path, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, each in enumerate(parameters):
        name = {each.KEYWORD_ONLY: each.name, each.VAR_POSITIONAL: f"{position}:*"}.get(each.kind)
        yield f"python {path}()", name or f"{position}:{each.name}"
    yield from _held(f"record {path}()", function.__annotations__.get("return"))


def _held(place, annotation):
    """The fields of every record that a value of this type may hold."""
    for inner in typing.get_args(annotation):
        yield from _held(place, inner)
    if annotation is policyengine.Result:
        yield place, "=Result"
    elif annotation is WhatIf and place.endswith(".members"):
        yield place, "=WhatIf"
    elif inspect.isclass(annotation) and annotation.__module__.startswith("policyengine"):
        yield from _fields(place, annotation)


def _fields(place, record):
    if issubclass(record, BaseModel):
        fields = {name: field.annotation for name, field in record.model_fields.items() if not field.exclude}
    else:
        fields = {field.name: field.type for field in dataclasses.fields(record)}
    for name in fields.keys() - PRIVATE_FIELDS.get(record.__name__, set()):
        yield place, name
        yield from ((place, f"{name}={word}") for word in _words(fields[name]))
        yield from _held(f"{place}.{name}", fields[name])


def _words(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return typing.get_args(annotation)
    return [word for inner in typing.get_args(annotation) for word in _words(inner)]


def _outputs():
    for command, record in RULES_JSON.items():
        yield from _fields(f"record rules {command}", record)
    for file_name, columns in CSV_COLUMNS.items():
        yield from ((f"columns {file_name}", column) for column in columns)


def _commands(command, path):
    place = f"command {path}"
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    yield from ((place, f"{position}:{argument.name.upper()}") for position, argument in enumerate(arguments))
    for option in (each for each in command.params if isinstance(each, click.Option)):
        for flag in (*option.opts, *option.secondary_opts):
            choices = getattr(option.type, "choices", ())
            yield from ((place, name) for name in [f"{flag}={choice}" for choice in choices] or [flag])
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield place, name
            yield from _commands(command.get_command(context, name), f"{path} {name}")


def _files():
    # A result's fields are among the records.
    schemas = {name.partition(".")[0]: schema for name, schema in generated_schemas().items() if "result" not in name}
    for kind, schema in schemas.items():
        yield from _keys(f"yaml {kind}", schema, schema["$defs"])
    for choice in schemas["policy"]["properties"]["measures"]["additionalProperties"]["allOf"]:
        method = choice["if"].get("properties", {}).get("method", {}).get("const", "formula")
        yield from _keys(f"yaml measure {method}", choice["then"], schemas["policy"]["$defs"])


def _keys(place, schema, definitions):
    for form in _forms(schema, definitions):
        for key, setting in form.get("properties", {}).items():
            if key != "table":  # it may stand for any of a measure's settings
                yield place, key
                for inner in _forms(setting, definitions):
                    yield from ((place, f"{key}={word}") for word in inner.get("enum", [inner.get("const")]) if word)
                if not (key == "members" and place.endswith(".members")):  # groups nest without end
                    yield from _keys(f"{place}.{key}", setting, definitions)


def _forms(schema, definitions):
    """The schema, with what it refers to, its alternatives, and those of its entries."""
    if isinstance(schema, dict):
        yield schema
        inner = [schema.get("items"), schema.get("additionalProperties"), *schema.get("anyOf", ())]
        inner += [*schema.get("oneOf", ()), *schema.get("patternProperties", {}).values()]
        for each in (*inner, definitions.get(schema.get("$ref", "").rpartition("/")[2])):
            yield from _forms(each, definitions)


def _regimes():
    yield from (("shipped regimes", name) for name in [*shipped_editions(), *shipped_families()])
    yield from (("shipped tables", name) for name in shipped_tables())
    for edition in shipped_editions():
        regime = load_regime(edition).model
        for section in REGIME_SECTIONS:
            yield from ((f"shipped {edition} {section}", name) for name in getattr(regime, section))


def _routes():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        settings = Settings(folder, str(folder / "ledger.db"), "http://localhost", "")
        app = create_app(Workbench(settings, Accounts(folder)))
    for rule in app.url_map.iter_rules():
        yield from ((f"route {rule.rule}", method) for method in rule.methods - {"HEAD", "OPTIONS"})


if __name__ == "__main__":
    by_place = defaultdict(list)
    for place, name in sorted(pinned() | surface()):
        by_place[place].append(name)
    PINNED.write_text("".join(f"{place}: {' '.join(names)}\n" for place, names in by_place.items()), encoding="utf-8")
