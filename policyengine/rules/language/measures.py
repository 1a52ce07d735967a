"""What a rule file says about figures: facts, parameters and measures."""

from collections.abc import Callable, Mapping
from enum import StrEnum

from policyengine.basics.models import Model, Words
from policyengine.basics.quantities import UnitName
from policyengine.rules.formulas.formula import AnyFormula, Formula
from policyengine.rules.formulas.units import Shape

ShapeOf = Callable[[Formula], Shape]


class Described(Model):
    title: Words | None = None
    """What readers see."""
    cite: Words | None = None
    """The publication and paragraph that it comes from."""
    note: Words | None = None
    """An interpretation, or where a figure was found."""


#: The keys that describe an entry, and change nothing that is checked.
DESCRIPTION = tuple(Described.model_fields)


class FactDeclaration(Described):
    """A figure that each period supplies."""

    unit: UnitName


class Parameter(Described):
    """A figure that the regime leaves to each policy."""

    default: AnyFormula


class Need(StrEnum):
    """What a period must hold for a measure. Each value is in the user's words."""

    BOOK = "positions or a gap schedule"
    POSITIONS = "positions"
    DERIVATIVES = "positions, if there are any derivatives"
    SCHEDULE = "a gap schedule"
    CURVES = "a curve for each currency"
    CURVES_FOR_OPTIONS = "a curve for each currency that has options, if there are any"
    RATE_HISTORY = "a rate history for each currency"


class MeasureSettings(Described):
    """Base of formulas and of the built-in methods, which the metrics layer supplies."""

    def shape(self, shape_of: ShapeOf) -> Shape:
        """Its unit and dimensions. Raises `ValueError` for settings that do not fit together."""
        raise NotImplementedError

    def covers(self) -> tuple[str, ...]:
        """The kinds of risk that a limit on it limits, which is how a regime's requirements are met."""
        return ()


class FormulaMeasure(MeasureSettings):
    """A measure worked out from other figures."""

    formula: AnyFormula

    def shape(self, shape_of: ShapeOf) -> Shape:
        return shape_of(self.formula)


Methods = Mapping[str, type[MeasureSettings]]
