"""The parts that a formula is made of."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from policyengine.basics.dates import add_months, quarter_end_before
from policyengine.basics.quantities import Quantity
from policyengine.basics.text import match_key

#: A table headed `profile.size` has an entry for each answer to the question `size`.
BY_PROFILE = "profile."


@dataclass(frozen=True, slots=True)
class Constant:
    quantity: Quantity


@dataclass(frozen=True, slots=True)
class Name:
    word: str


@dataclass(frozen=True, slots=True)
class Operation:
    """An operator or a function, applied scope by scope. `if` has the operands condition, then, else."""

    operator: str
    operands: tuple["Expression", ...]


@dataclass(frozen=True, slots=True)
class Across:
    """`sum(x over currency)` and its kin."""

    function: str
    operand: "Expression"
    dimensions: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Pick:
    """`pick(x, scenario = parallel_up)`."""

    operand: "Expression"
    dimension: str
    label: str


@dataclass(frozen=True, slots=True)
class Previous:
    """The value so many months earlier, or without `months` at the last quarter-end."""

    operand: "Expression"
    months: int | None

    def day_before(self, day: date, year_end: int) -> date:
        """The reporting date that it reads, when seen from this one."""
        return add_months(day, -self.months) if self.months else quarter_end_before(day, year_end)


@dataclass(frozen=True, slots=True)
class Lookup:
    """A table with an entry for each label of one dimension, or for each answer to a question of the profile."""

    dimension: str
    entries: tuple[tuple[str, "Expression"], ...]
    otherwise: "Expression | None"

    @property
    def question(self) -> str | None:
        """The question of the profile whose answers it lists, or None for a table by a dimension."""
        return self.dimension.removeprefix(BY_PROFILE) if self.dimension.startswith(BY_PROFILE) else None

    def entry(self, label: str) -> "Expression | None":
        """Return the entry for a label, or None if the table has none and no `otherwise`."""
        wanted = match_key(label)
        return next((entry for listed, entry in self.entries if match_key(listed) == wanted), self.otherwise)


Expression = Constant | Name | Operation | Across | Pick | Previous | Lookup


def parts(expression: Expression) -> Iterator[Expression]:
    """The expression and everything inside it, in reading order."""
    yield expression
    inner: tuple[Expression | None, ...] = ()
    match expression:
        case Operation(operands=operands):
            inner = operands
        case Across(operand=operand) | Pick(operand=operand) | Previous(operand=operand):
            inner = (operand,)
        case Lookup(entries=entries, otherwise=otherwise):
            inner = (*(entry for _, entry in entries), otherwise)
    for each in filter(None, inner):
        yield from parts(each)
