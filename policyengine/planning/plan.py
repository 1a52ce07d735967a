"""What a business plan may say. A JSON Schema is generated from these models."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, Tag, model_validator

from policyengine.basics.documents import Document, read_document
from policyengine.basics.models import AnyQuantity, Day, Model, Ratio, Words, Years, either, from_text
from policyengine.basics.problems import Source
from policyengine.basics.quantities import parse_in_unit
from policyengine.basics.text import match_key, repeated
from policyengine.basics.trees import Fields, as_tree, locate
from policyengine.basics.validation import validate
from policyengine.inputs.columns import AT_MATURITY
from policyengine.inputs.layout import SCALES, Scale
from policyengine.inputs.period import Period

MOST_QUARTERS = 20
_FREQUENCIES = {"monthly": 1, "quarterly": 3, "semiannual": 6, "annual": 12, "at_maturity": AT_MATURITY}


def _quarters(text: str) -> int:
    written = re.fullmatch(r"(\d+) *(?:quarters?|q)", match_key(text))
    try:
        quarters = int(written[1]) if written else parse_in_unit(text, "years").value * 4
    except ValueError:
        quarters = 0
    if quarters != round(quarters) or not 1 <= quarters <= MOST_QUARTERS:
        raise ValueError(f"cannot be '{text}'; expected 1 to {MOST_QUARTERS} quarters, such as 4 quarters or 2y")
    return round(quarters)


def _months(text: str) -> int:
    months = parse_in_unit(text, "years").value * 12
    if abs(months - round(months)) > 1e-6 or not 1 <= round(months) <= 1200:
        raise ValueError(f"'{text}' is not a term in whole months; expected one such as 6m or 15y")
    return round(months)


def _frequency(text: str) -> int:
    if match_key(text) in _FREQUENCIES:
        return _FREQUENCIES[match_key(text)]
    if re.fullmatch(r"[1-9]\d?m", match_key(text)):
        return int(text.strip()[:-1])
    raise ValueError(f"cannot be '{text}'; expected {', '.join(_FREQUENCIES)}, or months such as 2M")


def _within(lowest: float, highest: float, expected: str) -> AfterValidator:
    def check(figure: float) -> float:
        if not lowest <= figure <= highest:
            raise ValueError(f"is out of range; expected {expected}")
        return figure

    return AfterValidator(check)


Months = Annotated[int, from_text(_months, "a term")]
Growth = Annotated[Ratio, _within(-1, 10, "a yearly growth from -100% to 1,000%")]
Move = Annotated[Ratio, _within(-0.5, 0.5, "a move such as 100bp or -0.5%")]


class NewBusiness(Model):
    """The terms on which a category is brought up to its target."""

    term: Months | None = None
    """Only a rate that is managed, or no interest at all, needs none."""
    rate: Annotated[Ratio, _within(-0.2, 2, "a rate such as 4.5%")] | None = None
    """At today's market rates; it moves with the plan's `rates`. By default the category's average."""
    rate_type: Literal["fixed", "floating", "managed", "non_interest"] = "fixed"
    frequency: Annotated[int, from_text(_frequency, "a frequency")] = 1
    """By default monthly."""
    amortisation: Literal["bullet", "annuity", "linear"] = "bullet"
    reset: Months | None = None
    """The time between resets. A floating rate's is by default the frequency."""

    @model_validator(mode="after")
    def _has_its_term(self) -> Self:
        if self.term is None and self.rate_type in ("fixed", "floating"):
            raise ValueError(f"business at a {self.rate_type} rate needs a `term`; add one, such as 5y")
        return self

    @property
    def reset_months(self) -> int:
        """The months between resets, or zero for none."""
        return self.reset or ((self.frequency or 3) if self.rate_type == "floating" else 0)


class CategoryPlan(Model):
    growth: Growth | None = None
    """A year, compounded."""
    balances: dict[Day, AnyQuantity] = Field(default_factory=dict)
    """In place of `growth`: targets by date, in the plan's `scale`. Between dates they move in a straight line."""
    run_off: bool = False
    """Nothing is replaced."""
    new: NewBusiness | None = None
    """By default, new business is like what ran off."""

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        if sum([self.growth is not None, bool(self.balances), self.run_off]) > 1:
            raise ValueError("has more than one of `growth`, `balances` and `run_off`; keep one")
        if self.run_off and self.new:
            raise ValueError("has `new` business and `run_off`, which writes none; keep one")
        if any(balance.unit != "number" or balance.value < 0 for balance in self.balances.values()):
            raise ValueError("`balances` are amounts; expected plain figures, none negative")
        return self

    @property
    def has_target(self) -> bool:
        return self.growth is not None or bool(self.balances) or self.run_off


class FactGrowth(Model):
    growth: Growth


class RateScenario(Model):
    shift: Move
    """A parallel move of every curve."""
    ramp: Years = 0.0
    """The time that it takes. By default it comes at once."""


def _dates_are_balances(written: Any) -> Any:
    """Dates straight under a category, or under its `growth`, can only be its balances."""
    if not isinstance(written, Fields):
        return written
    if isinstance(written.get("growth"), dict) and "balances" not in written:
        return {"balances" if key == "growth" else key: part for key, part in written.items()}
    dated = {key: part for key, part in written.items() if key[:1].isdigit()}
    rest = {key: part for key, part in written.items() if key not in dated}
    return rest | {"balances": dated} if dated and "balances" not in written else written


FactPath = Annotated[
    Annotated[dict[Day, AnyQuantity], Tag("[first]")] | Annotated[FactGrowth, Tag("[second]")],
    either(lambda written: not isinstance(written, dict) or not all(str(key)[:1].isdigit() for key in written)),
]


class BookPlan(Model):
    """What one institution's book and facts do."""

    funded_by: Words | None = None
    """The category that takes up the difference, so that assets less liabilities stay as they are today."""
    categories: dict[Words, Annotated[CategoryPlan, BeforeValidator(_dates_are_balances)]] = Field(default_factory=dict)
    """One that is not named keeps today's balance."""
    facts: dict[Words, FactPath] = Field(default_factory=dict)
    """A yearly `growth`, or figures by date as the period writes them. One that is not named stays as it is."""
    members: dict[Words, "BookPlan"] = Field(default_factory=dict)
    """For a group: a member's own facts, and what replaces the group's `categories` and `funded_by` for it."""

    @model_validator(mode="after")
    def _each_category_once(self) -> Self:
        if twice := repeated(self.categories, match_key):
            raise ValueError(f"the category '{twice[0]}' is named twice, as case does not count; keep one")
        return self


class PlanFile(BookPlan):
    """A business plan, over which the book is rolled forward."""

    format: Literal["1", 1]
    title: Words | None = None
    """By default the file's name."""
    horizon: Annotated[int, from_text(_quarters, "a number of quarters")]
    rates: Annotated[
        Annotated[Literal["unchanged", "forwards"], Tag("[first]")] | Annotated[RateScenario, Tag("[second]")],
        either(lambda written: isinstance(written, dict)),
    ] = "unchanged"
    """Each tenor keeps today's rate; or the curve follows its forward rates; or a scenario."""
    scale: Scale | None = None
    """That of the amounts by date, facts too. By default the period's, and in a group each member's own."""

    def scale_in(self, period: Period) -> float:
        """Return what the amounts by date are multiplied by, when the plan starts from this period."""
        return SCALES[self.scale] if self.scale else period.scale


@dataclass(frozen=True)
class Plan:
    """A plan, with the tree that says where each part was written."""

    model: PlanFile
    tree: Fields
    title: str
    sha256: str | None = None

    def source(self, *path: str) -> Source:
        return locate(self.tree, *path)


def load_plan(path: Path) -> Plan:
    """Return the plan in a file, or raise `InputError` with every fault at its line."""
    return plan_in(read_document(path), path.stem)


def plan_in(document: Document, title: str) -> Plan:
    """Return the plan in a file that has been read. `title` is for one that gives none."""
    with document.problems.gathering():
        model = validate(PlanFile, document.tree)
    document.problems.raise_if_any()
    return Plan(model, document.tree, model.title or title, document.sha256)


def plan_from(settings: Mapping[str, Any], title: str = "plan") -> Plan:
    """Return a plan given as Python values, written as a file would write them. It needs no `format`."""

    def plain(part: Any) -> Any:
        return part if isinstance(part, Mapping) else part.isoformat() if isinstance(part, date) else str(part)

    tree = as_tree({"format": 1, **_with_text_keys(settings)}, Source(title), plain)
    model = validate(PlanFile, tree)
    return Plan(model, tree, model.title or title)


def _with_text_keys(part: Any) -> Any:
    return {str(key): _with_text_keys(inner) for key, inner in part.items()} if isinstance(part, Mapping) else part
