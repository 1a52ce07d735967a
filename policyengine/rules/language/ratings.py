"""What a rule file says about ratings, which give a grade where a limit would give a verdict."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from policyengine.basics.models import Model, OneOrMore, Words
from policyengine.basics.text import in_words, match_key, repeated
from policyengine.rules.formulas.formula import AnyFormula, Condition, Formula
from policyengine.rules.language.limits import BOUND_SIDES, BoundWord, Conditional, Force

_SOURCES = ("value", "worst_of", "matrix_of")


class Grade(Model):
    """What earns a grade. One with no test, written `otherwise`, fits whatever the better grades do not."""

    at_most: AnyFormula | None = None
    below: AnyFormula | None = None
    at_least: AnyFormula | None = None
    above: AnyFormula | None = None
    when: Condition | None = None
    """A condition that must hold, beside any bounds on the rating's value."""

    @model_validator(mode="after")
    def _one_bound_a_side(self) -> Self:
        if twice := repeated(self.bounds, BOUND_SIDES.__getitem__):
            raise ValueError(f"has two {BOUND_SIDES[twice[0]]} bounds; keep one")
        return self

    @property
    def bounds(self) -> dict[BoundWord, Formula]:
        return {word: getattr(self, word) for word in BOUND_SIDES if getattr(self, word)}

    @property
    def fits_all(self) -> bool:
        return not self.bounds and not self.when

    def __str__(self) -> str:
        tests = [f"{word.replace('_', ' ')} {bound}" for word, bound in reversed(self.bounds.items())]
        return " and ".join([*tests, *([f"when {self.when}"] if self.when else [])]) or "otherwise"


def _grade(written: Any) -> Any:
    if written == "otherwise":
        return {}
    if not written or not isinstance(written, dict):
        raise ValueError("is not a test; expected a bound such as {at_least: 4%}, {when: a condition}, or otherwise")
    return written


def _grades(written: Any) -> Any:
    """A rating that is made of others only lists its grades."""
    if not isinstance(written, list):
        return written
    if not all(isinstance(name, str) for name in written) or repeated(written):
        raise ValueError("expected each grade once, best first, such as [low, moderate, high]")
    return dict.fromkeys(written, "otherwise")


WrittenGrade = Annotated[Grade, BeforeValidator(_grade, json_schema_input_type=Grade | str)]


class Rating(Conditional):
    """A grade for a figure, for conditions, or for other ratings taken together."""

    value: AnyFormula | None = None
    """The figure that is graded. If it varies by currency or anything else, each has its own grade."""
    grades: Annotated[
        dict[Words, WrittenGrade], BeforeValidator(_grades, json_schema_input_type=dict[str, WrittenGrade] | list[str])
    ] = Field(default_factory=dict)
    """Best first. The first that fits is given."""
    worst_of: OneOrMore[Words] = ()
    """Other ratings, of whose grades it takes the worst."""
    over: OneOrMore[Words] = ()
    """With `worst_of`, dimensions over which the worst is taken too."""
    matrix_of: tuple[Words, ...] = ()
    """Two other ratings: that of the matrix's rows, and that of its columns."""
    matrix: dict[Words, dict[Words, Words]] = Field(default_factory=dict)
    """The grade for each grade of the first of those, and each of the second."""
    warn_at: Words | None = None
    """The best grade that is a warning."""
    breach_at: Words | None = None
    """The best grade that is a breach."""
    force: Force | None = None
    """How firmly the regulator asks, by default as an expectation. For regimes only."""
    only_where: Condition | None = None
    """Where this is false there is no grade."""

    @property
    def made_of(self) -> tuple[str, ...]:
        """The other ratings that it reads, as they are written."""
        return self.worst_of or self.matrix_of

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [key for key in _SOURCES if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"has {in_words(given)}; keep one")
        if self.over and not self.worst_of:
            raise ValueError("`over` goes with `worst_of`; to grade a total, write sum(… over …) in the value")
        if (self.matrix or self.matrix_of) and not (self.matrix and len(self.matrix_of) == 2):
            raise ValueError("a matrix needs `matrix_of`, with two ratings, and `matrix`, with a grade for each pair")
        return self

    @model_validator(mode="after")
    def _grades_can_be_given(self) -> Self:
        if twice := repeated(self.grades, match_key):
            raise ValueError(f"has the grade '{twice[0]}' twice; keep one")
        if len(self.grades) < 2 and (self.grades or not self.worst_of):
            example = "[low, high]" if self.made_of else "{low: {below: 5%}, high: otherwise}"
            raise ValueError(f"needs at least two `grades`, best first, such as {example}")
        if self.made_of:
            if not all(grade.fits_all for grade in self.grades.values()):
                raise ValueError("its grades come from other ratings; only list them, such as [low, moderate, high]")
            return self
        for name, grade in list(self.grades.items())[:-1]:
            if grade.fits_all:
                raise ValueError(f"'{name}' has no test, so no later grade could be given; give it a bound or `when`")
        if not self.value and any(grade.bounds for grade in self.grades.values()):
            raise ValueError("its grades have bounds, and it has no figure to hold against them; give it a `value`")
        return self
