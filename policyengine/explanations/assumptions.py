"""A policy's assumptions with some of them changed."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError

from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.text import match_key
from policyengine.basics.trees import as_tree
from policyengine.basics.validation import validate
from policyengine.evaluation.evaluator import CheckInput
from policyengine.rules.language.assumptions import OTHERWISE, Assumptions, CategoryAssumptions
from policyengine.rules.rulebook import Rulebook

_SOURCE = Source("assumptions")


def with_assumptions(check_input: CheckInput, changes: Mapping[str, str]) -> Rulebook:
    """Each key is a path under the policy's `assumptions`, joined by dots. Values are as a policy writes them."""
    problems = Problems()
    entries: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for path, text in changes.items():
        with problems.gathering():
            kind, name, setting = _split(path)
            entries[kind, name and _known_name(check_input, kind, name)][setting] = str(text)
    rulebook = check_input.rulebook
    assumptions = rulebook.policy.assumptions
    for (kind, name), settings in entries.items():
        with problems.gathering():
            changed = _changed(kind, name, settings, getattr(assumptions, kind))
            assumptions = assumptions.model_copy(update={kind: changed})
    try:
        Assumptions.model_validate(assumptions)
    except ValidationError as error:
        problems.add(_SOURCE, _message(error))
    problems.raise_if_any()
    return replace(rulebook, policy=rulebook.policy.model_copy(update={"assumptions": assumptions}))


def _split(path: str) -> tuple[str, str, str]:
    """The kind; the category or currency, which may hold dots itself; and the setting, if the kind has several."""
    kind, _, name = (part.strip() for part in path.partition("."))
    if (field := Assumptions.model_fields.get(kind)) is None:
        raise InputError.at(_SOURCE, f"no assumption is called '{kind}'{suggestion(kind, Assumptions.model_fields)}")
    is_table, setting = get_origin(field.annotation) is dict, ""
    if name and not is_table:
        raise InputError.at(_SOURCE, f"{kind} is one figure for the whole book; write {kind} alone")
    entry = get_args(field.annotation)[1] if is_table else None
    if isinstance(entry, type) and issubclass(entry, BaseModel):
        name, _, setting = (part.strip() for part in name.rpartition("."))
        if not name or setting not in entry.model_fields:
            ending = suggestion(setting, entry.model_fields)
            raise InputError.at(_SOURCE, f"'{path}' does not end in a name and then a setting{ending}")
    if not name and kind in CategoryAssumptions.model_fields:
        raise InputError.at(_SOURCE, f"'{path}' names no category; expected a path such as {kind}.mortgages")
    return kind, name, setting


def _known_name(check_input: CheckInput, kind: str, name: str) -> str:
    """As the policy spells it, or else as the book does."""
    column, rows = "category" if kind in CategoryAssumptions.model_fields else "currency", check_input.period.rows
    present = [] if rows is None else list(map(str, rows[column].unique()))
    if column == "currency" and name == OTHERWISE:
        return name
    if match_key(name) not in map(match_key, present):
        raise InputError.at(_SOURCE, f"no row has the {column} '{name}'{suggestion(name, present)}")
    spellings = [*getattr(check_input.rulebook.policy.assumptions, kind), *present]
    return str(next(each for each in spellings if match_key(each) == match_key(name)))


def _changed(kind: str, name: str, settings: Mapping[str, str], present: Any) -> Any:
    """All of one kind of assumption, with the change made."""
    source = Source(".".join(filter(None, ["assumptions", kind, name])))
    if not name:
        return getattr(validate(Assumptions, as_tree({kind: settings[""]}, source)), kind)
    if not isinstance(entry := present.get(name), BaseModel):
        tree = as_tree({kind: {name: settings.get("", settings)}}, source)
        return present | getattr(validate(Assumptions, tree), kind)
    typed, problems = dict[str, Any](), Problems()
    for setting, text in settings.items():
        field = type(entry).model_fields[setting]
        form: Any = Annotated[field.annotation, field]
        try:
            typed[setting] = TypeAdapter(form).validate_python(text)
        except ValidationError as error:
            problems.add(source, f"{setting}: {_message(error)}")
    problems.raise_if_any()
    return present | {name: entry.model_copy(update=typed)}


def _message(error: ValidationError) -> str:
    return error.errors()[0]["msg"].removeprefix("Value error, ")
