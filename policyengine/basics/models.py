"""The base of what users write in YAML, and the types of its fields."""

import re
from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    PlainSerializer,
    PlainValidator,
    StringConstraints,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    field_validator,
    model_validator,
)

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

    @field_validator("*", mode="wrap")
    @classmethod
    def _each_key_once(cls, written: Any, read: ValidatorFunctionWrapHandler) -> Any:
        """`12m` and `1y`, or `usd` and `USD`, are one key once read, and the later would replace the earlier."""
        entries = read(written)
        if isinstance(written, dict) and isinstance(entries, dict) and len(entries) < len(written):
            raise ValueError("two of its keys mean the same; keep one")
        return entries


def from_text(parse: Callable[[str], Any], expected: str) -> PlainValidator:
    """A validator for a field that is written as one piece of text."""

    def validate_text(written: Any) -> Any:
        if not isinstance(written, str):
            raise ValueError(f"expected {expected}, not a list or mapping")
        return parse(written)

    return PlainValidator(validate_text, json_schema_input_type=str | float)


def either(is_second: Callable[[Any], bool]) -> Discriminator:
    """Return a chooser between members tagged `[first]` and `[second]`, so that faults are told for one alone."""
    return Discriminator(lambda written: "[second]" if is_second(written) else "[first]")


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

Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Ratio = Annotated[float, _value_in("ratio")]
Number = Annotated[float, _value_in("number")]
Share = Annotated[float, from_text(_share, "a share such as 60%")]
Years = Annotated[float, from_text(_term, "a term such as 3y")]
AnyQuantity = Annotated[Quantity, from_text(parse_quantity, "a figure"), PlainSerializer(str)]
Day = Annotated[date, from_text(_day, "a date"), WithJsonSchema({"type": "string", "format": "date"})]
Currency = Annotated[str, from_text(_currency, "a currency code")]
OneOrMore = Annotated[tuple[Item, ...], BeforeValidator(_as_list, json_schema_input_type=str | list[Any])]
