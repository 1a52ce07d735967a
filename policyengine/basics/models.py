"""Types a YAML tree with a pydantic model, and words the faults for someone who does not program."""

import re
from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    StringConstraints,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails

from policyengine.basics.documents import locate
from policyengine.basics.problems import InputError, Problem, suggestion
from policyengine.basics.quantities import Quantity, UnitName, parse_in_unit, parse_quantity


class Model(BaseModel):
    """Base of everything that users write in YAML. Unknown keys are errors."""

    # Deferred, so that a command pays only for the models that it uses.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _remember_keys(cls, written: Any, info: ValidationInfo) -> Any:
        if info.context is not None and isinstance(written, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            info.context.update({getattr(key, "source", None) and (key.source, key): known for key in written})
        return written


def from_text(parse: Callable[[str], Any], expected: str) -> PlainValidator:
    """A validator for a field that is written as one piece of text."""

    def validate_text(written: Any) -> Any:
        if not isinstance(written, str):
            raise ValueError(f"expected {expected}, not a list or mapping")
        return parse(written)

    return PlainValidator(validate_text, json_schema_input_type=str | float)


def _value_in(unit: UnitName) -> PlainValidator:
    return from_text(lambda text: parse_in_unit(text, unit).value, "a figure")


def _share(text: str) -> float:
    share = parse_in_unit(text, "ratio").value
    if not 0 <= share <= 1:
        raise ValueError(f"'{text}' is not a share; expected 0% to 100%")
    return share


def _term(text: str) -> float:
    years = parse_in_unit(text, "years").value
    if not 0 <= years <= 200:
        raise ValueError(f"'{text}' is not a term; expected 0 to 200 years")
    return years


def _day(text: str) -> date:
    try:
        if parts := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ]00:00(?::00)?Z?)?", text.strip()):
            day = date(*map(int, parts.groups()))
            if 1900 <= day.year <= 2200:
                return day
    except ValueError:
        pass
    raise ValueError(f"cannot read '{text}' as a date; expected year, month, day, such as 2026-09-30")


def _currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text.strip()):
        raise ValueError(f"'{text}' is not a currency; expected a three-letter code such as EUR")
    return text.strip().upper()


def _as_list(written: Any) -> Any:
    return [written] if isinstance(written, str) and written else written


Item = TypeVar("Item")
ModelType = TypeVar("ModelType", bound=BaseModel)

Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Ratio = Annotated[float, _value_in("ratio")]
Number = Annotated[float, _value_in("number")]
Share = Annotated[float, from_text(_share, "a share such as 60%")]
Years = Annotated[float, from_text(_term, "a term such as 3y")]
AnyQuantity = Annotated[Quantity, from_text(parse_quantity, "a figure"), PlainSerializer(str)]
Day = Annotated[date, from_text(_day, "a date"), WithJsonSchema({"type": "string", "format": "date"})]
Currency = Annotated[str, from_text(_currency, "a currency code")]
OneOrMore = Annotated[tuple[Item, ...], BeforeValidator(_as_list, json_schema_input_type=str | list[Any])]

_EXPECTED = {
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "dict_type": "settings of the form `key: value`",
    "model_type": "settings of the form `key: value`",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "list_type": "a list such as [a, b]",
    "tuple_type": "a list such as [a, b]",
    "string_too_short": "some text",
    "string_type": "text (quote it if it holds brackets or ': ')",
    "too_short": "at least one entry",
}
_FOR_NONE = {
    **dict.fromkeys(("list_type", "tuple_type"), ", or [] for none"),
    "dict_type": ", indented below it, or {} for none",
}


def validate(model: type[ModelType], tree: Any) -> ModelType:
    """The tree as a model, or `InputError` with every fault at its line."""
    known_keys: dict[Any, list[str]] = {}
    try:
        return model.model_validate(tree, context=known_keys)
    except ValidationError as error:
        raise InputError(_problem(details, tree, known_keys) for details in error.errors()) from error


def _as_found(written: Any, kind: str) -> str:
    expected = f"expected {_EXPECTED[kind]}"
    if written == "":
        # A section left blank may be one whose lines were indented wrongly, so none is taken for empty.
        return f"is blank; {expected}{_FOR_NONE.get(kind, '')}"
    return f"is '{written}'; {expected}" if isinstance(written, str) else f"has the wrong form; {expected}"


def _problem(details: ErrorDetails, tree: Any, known_keys: dict[Any, list[str]]) -> Problem:
    path, kind, written = details["loc"], details["type"], details["input"]
    source = locate(tree, *path)
    # Steps in brackets are pydantic's own, and tags of unions.
    key = next((step for step in reversed(path) if isinstance(step, str) and not step.startswith("[")), "")
    if kind == "extra_forbidden":
        if written == "":
            return Problem(source, f"unknown key '{key}'; if it is part of the text before it, put that text in quotes")
        return Problem(source, f"unknown key '{key}'{suggestion(key, known_keys.get((source, key), []))}")
    if kind == "missing":
        return Problem(source, f"'{key}' is missing; add it")
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", details["ctx"]["expected"])
        return Problem(source, f"{key} cannot be '{written}'{suggestion(str(written), choices)}")
    if kind in _EXPECTED:
        return Problem(source, f"{key or 'this'} {_as_found(written, kind)}")
    if kind == "greater_than_equal":
        return Problem(source, f"{key} is too low; expected {details['ctx']['ge']} or more")
    message = str(details["ctx"]["error"]) if kind == "value_error" else details["msg"]
    if written == "" and key:
        expected = message.partition("; expected ")[2]
        return Problem(source, f"{key} is blank; {f'expected {expected}' if expected else 'fill it in'}")
    return Problem(source, f"{key}: {message}" if key else message)
