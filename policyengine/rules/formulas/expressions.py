"""The parts that a formula is made of."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from policyengine.basics.dates import add_months, quarter_end_before
from policyengine.basics.quantities import Quantity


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
    """A table with an entry for each label of one dimension."""

    dimension: str
    entries: tuple[tuple[str, "Expression"], ...]
    otherwise: "Expression | None"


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
