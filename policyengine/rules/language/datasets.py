"""What a rule file says about the tables that each period supplies, such as approved lines."""

from typing import Self

from pydantic import Field, model_validator

from policyengine.basics.models import OneOrMore, Words
from policyengine.basics.quantities import UnitName
from policyengine.basics.text import match_key, repeated
from policyengine.rules.formulas.units import UNITS, Shape
from policyengine.rules.language.measures import Described, MeasureSettings, ShapeOf

#: A period's workbook has a sheet for each dataset, beside sheets that have these names or begin with the next ones.
_SHEETS = ("period", "facts", "fx", "reported", "guide", "lists")
_TABLE_SHEETS = ("positions", "gap", "adjustments", "curves", "ratehistory")


def unreserved_name(name: str) -> str:
    """Return a dataset's name, or raise `ValueError` if its sheet would be taken for another part of a period."""
    key = "".join(filter(str.isalnum, name.casefold()))
    if key in _SHEETS or key.startswith(_TABLE_SHEETS):
        raise ValueError(f"a period would take '{name}' for one of its own parts; begin the name with another word")
    return name


class Dataset(Described):
    """A table that each period supplies, with a row for each label."""

    by: OneOrMore[Words] = Field(min_length=1)
    """The column or columns whose labels tell the rows apart. Its figures vary by these."""
    columns: dict[Words, UnitName] = Field(min_length=1)
    """Each column of figures, with its unit."""

    @model_validator(mode="after")
    def _each_column_once(self) -> Self:
        if twice := repeated([*self.by, *self.columns], lambda name: match_key(name.replace("_", " "))):
            raise ValueError(f"names the column '{twice[0]}' twice; keep one")
        return self


class DatasetMeasure(MeasureSettings):
    """One column of a table that the period supplies."""

    dataset: Words
    column: Words


class DatasetColumn(DatasetMeasure):
    """Such a measure, with what the table's declaration says of it."""

    by: tuple[str, ...]
    unit: UnitName

    def shape(self, shape_of: ShapeOf) -> Shape:
        return Shape(UNITS[self.unit], self.by)
