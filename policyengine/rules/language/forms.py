"""What a rule file says about return forms: figures laid out as a regulator's return has them."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from policyengine.basics.models import Model, OneOrMore, Words
from policyengine.basics.problems import suggestion
from policyengine.rules.formulas.formula import AnyFormula, Condition, Formula
from policyengine.rules.language.limits import AppliesTo
from policyengine.rules.language.measures import Described

Decimals = Annotated[int, Field(ge=0, le=9)]
FormScale = Literal["units", "thousands", "lakhs", "millions", "crores", "billions"]
Rounding = Literal["nearest", "up", "down"]
RatioDisplay = Literal["percent", "basis_points", "fraction"]
Sign = Literal["as_is", "reversed"]


class FormLine(Model):
    """What rows and columns share. A cell follows its row, then its column, then its form."""

    title: Words | None = None
    value: AnyFormula | None = None
    """The formula of each of its cells."""
    at: dict[Words, Words] = Field(default_factory=dict)
    """The labels that it stands for, such as `{scenario: parallel_up}`."""
    for_each: Words | None = None
    """A dimension, such as `band`. It is repeated for each label, which is then its title."""
    sum_over: OneOrMore[Words] = ()
    """Dimensions over which its cells are added up."""
    decimals: Decimals | None = None
    ratios_as: RatioDisplay | None = None
    sign: Sign | None = None

    @model_validator(mode="after")
    def _is_titled(self) -> Self:
        if not (self.title or self.for_each):
            raise ValueError("has no `title`; give it one, or a dimension under `for_each`")
        return self

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The dimensions for which it gives its cells a label, or over which it adds them up."""
        return (*self.at, *filter(None, [self.for_each]), *self.sum_over)


class FormRow(FormLine):
    cells: dict[Words, AnyFormula] = Field(default_factory=dict)
    """In place of `value`, a formula for each column by its code. Its other cells are empty."""
    only: OneOrMore[Words] = ()
    """The codes of the columns that it fills, where the others are empty."""
    total: bool = False
    """It is printed as a total."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.cells and (self.value or self.only):
            raise ValueError("has `cells` beside `value` or `only`; keep one way")
        return self


class FormTable(Model):
    """Rows and columns, each under the code that the return gives it."""

    title: Words | None = None
    for_each: Words | None = None
    """A dimension, such as `currency`. The table is repeated for each label."""
    columns: dict[Words, FormLine] = Field(default_factory=dict)
    rows: dict[Words, FormRow] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _cells_are_clear(self) -> Self:
        for code, row in self.rows.items():
            for named in (*row.cells, *row.only):
                if named not in self.columns:
                    raise ValueError(f"row {code} names the unknown column '{named}'{suggestion(named, self.columns)}")
            for column_code in row.only or self.columns:
                if row.value and self.columns[column_code].value:
                    raise ValueError(f"row {code} and column {column_code} both have a `value`; give the row `cells`")
        return self

    def formula(self, row_code: str, column_code: str) -> Formula | None:
        """Return the formula of a cell, or None for one that the form leaves empty."""
        row = self.rows[row_code]
        if row.cells:
            return row.cells.get(column_code)
        if row.only and column_code not in row.only:
            return None
        return row.value or self.columns[column_code].value

    def cells(self) -> Iterator[tuple[str, str, Formula]]:
        """Yield the row's code, the column's code and the formula of each cell that has one."""
        for row_code in self.rows:
            for column_code in self.columns:
                if formula := self.formula(row_code, column_code):
                    yield row_code, column_code, formula


class Form(FormTable, Described):
    """A return, or a part of one. It has rows and columns of its own, or several tables under `parts`."""

    title: Words
    cite: Words
    layout_seen: bool
    """Whether its layout was seen in a primary text."""
    applies_to: AppliesTo = Field(default_factory=dict)
    applies_when: Condition | None = None
    """A condition over the period's figures. Where it is false, the form is left out."""
    scale: FormScale = "units"
    """The scale of its money."""
    decimals: Decimals = 0
    """For money. Other figures have two, unless their row or column says otherwise."""
    rounding: Rounding = "nearest"
    """`nearest` takes halves away from zero; `up` is away from zero, and `down` towards it."""
    ratios_as: RatioDisplay = "percent"
    sign: Sign = "as_is"
    """`reversed` turns the sign of every cell whose row or column does not say `as_is`."""
    negatives: Literal["minus", "brackets"] = "minus"
    parts: tuple[FormTable, ...] = ()
    # Each is typed later, by the method that it names.
    measures: dict[Words, Any] = Field(default_factory=dict)
    """Measures that only this form reads. They are not among a result's."""

    @model_validator(mode="after")
    def _has_cells(self) -> Self:
        if self.parts and (self.rows or self.columns or self.for_each):
            raise ValueError("has `parts` beside `rows`, `columns` or `for_each`; move those into a part")
        if not all(any(table.cells()) for table in self.tables):
            raise ValueError("has a table with no formula in any cell; give it `rows` and `columns`, with a `value`")
        return self

    @property
    def tables(self) -> tuple[FormTable, ...]:
        return self.parts or (self,)
