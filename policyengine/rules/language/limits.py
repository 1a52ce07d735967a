"""What a rule file says about limits, and about the limits that a policy must hold."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from policyengine.basics.models import Day, Model, OneOrMore, Words
from policyengine.basics.text import repeated
from policyengine.rules.formulas.formula import AnyFormula, Condition, Formula
from policyengine.rules.language.measures import Described

Force = Literal["binding", "expectation", "recommendation"]
#: A policy's own rules have no force but the board's.
RuleForce = Literal[Force, "board"]
Side = Literal["upper", "lower"]
BoundWord = Literal["at_most", "below", "at_least", "above"]

BOUND_SIDES: dict[BoundWord, Side] = {"at_most": "upper", "below": "upper", "at_least": "lower", "above": "lower"}
STRICT_BOUNDS = ("below", "above")


def _some_answer(answers: tuple[str, ...]) -> tuple[str, ...]:
    if not answers:
        raise ValueError("an empty list would apply to nobody; expected at least one answer")
    return answers


AppliesTo = dict[str, Annotated[OneOrMore[Words], AfterValidator(_some_answer)]]


class Conditional(Described):
    """A rule that may be for only some institutions."""

    applies_to: AppliesTo = Field(default_factory=dict)
    """The answers in the institution's profile for which it applies."""
    applies_when: Condition | None = None
    """A condition over the period's figures, such as a size. Where it is false the rule does not apply."""


class Dependent(Conditional):
    """A rule that may also depend on how others stand."""

    applies_while: dict[Words, Words] = Field(default_factory=dict)
    """Limits, each with `breach` or `warning`, and ratings, each with a grade. Any one at that or worse will do."""


def _one_or_two(written: Any) -> Any:
    return written if isinstance(written, list) else [written]


class Bounds(Model):
    at_most: AnyFormula | None = None
    """Equal is within."""
    below: AnyFormula | None = None
    """Equal is a breach."""
    at_least: AnyFormula | None = None
    """Equal is within."""
    above: AnyFormula | None = None
    """Equal is a breach."""
    warn_at: Annotated[tuple[AnyFormula, ...], BeforeValidator(_one_or_two, json_schema_input_type=Any)] = ()
    """Reached when equal. A range takes two levels: [lower, upper]."""

    @model_validator(mode="after")
    def _one_bound_a_side(self) -> Self:
        for inclusive, strict in (("at_most", "below"), ("at_least", "above")):
            if getattr(self, inclusive) and getattr(self, strict):
                raise ValueError(f"has both {inclusive} and {strict}; keep one")
        return self

    @property
    def bounds(self) -> dict[BoundWord, Formula]:
        return {word: getattr(self, word) for word in BOUND_SIDES if getattr(self, word)}

    @property
    def warning_levels(self) -> dict[Side, Formula]:
        return dict(zip(sorted({BOUND_SIDES[word] for word in self.bounds}), self.warn_at, strict=False))

    def with_bounds_of(self, other: "Bounds") -> Self:
        """A copy in which each side that `other` bounds is bounded its way."""
        sides = {BOUND_SIDES[word] for word in other.bounds}
        changed: dict[str, Any] = {word: getattr(other, word) for word, side in BOUND_SIDES.items() if side in sides}
        return self.model_copy(update=changed | {"warn_at": other.warn_at or self.warn_at})


class Change(Bounds):
    """Bounds that take over on a date."""

    starts: Day = Field(alias="from")


class RemedyOffer(Model):
    """A way back within a limit, offered with its corrective action."""

    title: Words
    when: Condition | None = None
    cite: Words | None = None


class Limit(Bounds, Conditional):
    value: AnyFormula | None = None
    """The figure that is limited. If it varies by band, currency or anything else, each has its own finding."""
    force: Force | None = None
    """How firmly the regulator asks. For regimes only."""
    tightens: Words | None = None
    """A regime's limit, as `edition/limit`, whose value this board limit bounds more closely."""
    only_where: Condition | None = None
    """Where this is false there is no finding."""
    unless: Condition | None = None
    """Where this is true, going beyond the bound is a warning and no breach."""
    changes: tuple[Change, ...] = ()
    covers: OneOrMore[Words] = ()
    """Kinds of risk that it limits, beyond those that its measures imply."""
    remedies: tuple[RemedyOffer, ...] = ()

    @model_validator(mode="after")
    def _one_change_a_day(self) -> Self:
        if twice := repeated(change.starts for change in self.changes):
            raise ValueError(f"has two changes from {twice[0]}; make them one")
        return self

    def on(self, day: date) -> Self:
        """The limit with the bounds that stand on this day."""
        limit = self
        for change in sorted(self.changes, key=lambda change: change.starts):
            if change.starts <= day:
                limit = limit.with_bounds_of(change)
        return limit


class Requirement(Dependent):
    """A kind of limit that the board's policy must hold."""

    title: Words
    cite: Words
    force: Force
    any_of: OneOrMore[Words]
    """It is met when the policy covers any of these kinds."""
