"""A filled return form, as a result holds it."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from policyengine.basics.quantities import UnitName
from policyengine.evaluation.records import Record
from policyengine.rules.language.forms import FormScale, RatioDisplay, Rounding


class FormHeading(Record):
    """A row or a column."""

    code: str
    """As the return has it. Those that are repeated for each label are numbered under it: 1.1, 1.2."""
    title: str
    scope: dict[str, str] = Field(default_factory=dict)


class FormCell(Record):
    value: float | None
    """As the formula gives it: in whole units, unrounded, with its own sign. Null where it is unknown."""
    entry: float | None
    """What goes on the return: scaled, signed and rounded. A ratio is as `ratios_as` says, so 15% is 15."""
    unit: UnitName
    ratios_as: RatioDisplay | None = None
    decimals: int
    formula: str
    reason: str | None = None
    """Why there is no value."""
    rests_on_reported: bool = False


class FilledRow(FormHeading):
    total: bool = False
    cells: tuple[FormCell | None, ...]
    """One for each column. Null where the form leaves the cell empty."""


class FilledTable(Record):
    title: str = ""
    scope: dict[str, str] = Field(default_factory=dict)
    columns: tuple[FormHeading, ...]
    rows: tuple[FilledRow, ...]


class FilledForm(Record):
    form: str
    """`edition/name`, or `board/name` for the policy's own."""
    title: str
    cite: str
    note: str | None = None
    layout_seen: bool
    """Whether its layout was seen in a primary text."""
    scale: FormScale
    rounding: Rounding
    negatives: Literal["minus", "brackets"]
    tables: tuple[FilledTable, ...]

    @property
    def name(self) -> str:
        return self.form.partition("/")[2]

    def cells(self) -> Iterator[tuple[FilledTable, FilledRow, FormHeading, FormCell]]:
        """Yield each cell that has a formula, after its table, row and column."""
        for table in self.tables:
            for row in table.rows:
                for column, cell in zip(table.columns, row.cells, strict=True):
                    if cell:
                        yield table, row, column, cell
