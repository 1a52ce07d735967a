"""The units of a formula's parts, and how they combine."""

from dataclasses import dataclass
from typing import Literal

from policyengine.basics.quantities import UnitName


@dataclass(frozen=True, slots=True)
class Unit:
    """Powers of money and of time. `plain` tells apart the units that have neither; `zero` goes with any unit."""

    money: int = 0
    years: int = 0
    plain: Literal["ratio", "number", "condition", "zero"] = "ratio"

    @property
    def name(self) -> UnitName | None:
        """None for a unit that no result can carry, such as money times money."""
        return next((name for name, unit in UNITS.items() if unit == self), "number" if self == ZERO else None)

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        if self.plain in ("number", "zero") and other.plain in ("number", "zero"):
            return NUMBER
        return Unit(self.money + power * other.money, self.years + power * other.years)

    def __str__(self) -> str:
        if not (self.money or self.years):
            return {"ratio": "a ratio", "condition": "a condition"}.get(self.plain, "a plain number")
        powers = (("money", self.money), ("time", self.years))
        above = " times ".join(word for word, power in powers for _ in range(power)) or "a ratio"
        return above + "".join(f" over {word}" for word, power in powers for _ in range(-power))


MONEY = Unit(money=1)
YEARS = Unit(years=1)
RATIO = Unit()
NUMBER = Unit(plain="number")
CONDITION = Unit(plain="condition")
ZERO = Unit(plain="zero")
UNITS: dict[UnitName, Unit] = {"money": MONEY, "ratio": RATIO, "years": YEARS, "number": NUMBER}


@dataclass(frozen=True, slots=True)
class Shape:
    """What is known of a figure before any data is read: its unit and what it varies by."""

    unit: Unit
    dimensions: tuple[str, ...] = ()
