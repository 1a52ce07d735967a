"""Formulas as fields of a rule file: a line of text, or a table of them by some dimension."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, PlainSerializer, PlainValidator

from policyengine.basics.problems import Source
from policyengine.basics.text import match_key, repeated
from policyengine.rules.formulas.expressions import Expression, Lookup, Name, parts
from policyengine.rules.formulas.parser import parse_expression
from policyengine.rules.formulas.units import CONDITION, NUMBER, RATIO, YEARS, Unit


@dataclass(frozen=True, eq=False)
class Formula:
    """Compared by identity: the same words mean different things in different files."""

    text: str
    expression: Expression
    source: Source
    expected: Unit | None = None

    @property
    def words(self) -> list[str]:
        """The names that it reads, in order."""
        return list(dict.fromkeys(part.word for part in parts(self.expression) if isinstance(part, Name)))

    @property
    def tables_by_profile(self) -> list[tuple[str, Lookup]]:
        """Each of its tables that lists answers to a question of the profile, after that question."""
        return [(part.question, part) for part in parts(self.expression) if isinstance(part, Lookup) and part.question]

    def __str__(self) -> str:
        return self.text


def read_formula(written: Any, expected: Unit | None = None) -> Formula:
    text, expression = _read(written)
    return Formula(text, expression, getattr(written, "source", Source("formula")), expected)


def _read(written: Any) -> tuple[str, Expression]:
    if isinstance(written, str):
        return " ".join(written.split()), parse_expression(written)
    if isinstance(written, dict) and len(written) == 1:
        ((dimension, table),) = written.items()
        if isinstance(table, dict) and table:
            if twice := repeated(table, match_key):
                raise ValueError(f"'{twice[0]}' is in the table twice, as case and padding do not count; keep one")
            entries = {str(label): _read(entry) for label, entry in table.items()}
            text = ", ".join(f"{label} {entry_text}" for label, (entry_text, _) in entries.items())
            _, otherwise = entries.pop("otherwise", ("", None))
            rows = tuple((label, expression) for label, (_, expression) in entries.items())
            lookup = Lookup(str(dimension), rows, otherwise)
            heading = f"the profile's {lookup.question}" if lookup.question else dimension
            return f"by {heading}: {text}", lookup
    raise ValueError("expected a figure, a formula, or a table such as {currency: {EUR: 10%, otherwise: 5%}}")


def _formula_in(unit: Unit | None) -> PlainValidator:
    written_as = str | float | dict[str, dict[str, Any]]
    return PlainValidator(lambda written: read_formula(written, unit), json_schema_input_type=written_as)


AnyFormula = Annotated[Formula, _formula_in(None), PlainSerializer(str)]
RatioFormula = Annotated[Formula, _formula_in(RATIO), PlainSerializer(str)]
YearsFormula = Annotated[Formula, _formula_in(YEARS), PlainSerializer(str)]
NumberFormula = Annotated[Formula, _formula_in(NUMBER), PlainSerializer(str)]
Condition = Annotated[Formula, _formula_in(CONDITION), PlainSerializer(str)]


def formulas_in(settings: object) -> Iterator[Formula]:
    """Every formula among a model's settings, however deep."""
    if isinstance(settings, Formula):
        yield settings
    elif isinstance(settings, BaseModel):
        yield from formulas_in(settings.__dict__)
    elif isinstance(settings, dict | tuple | list):
        for each in settings.values() if isinstance(settings, dict) else settings:
            yield from formulas_in(each)
