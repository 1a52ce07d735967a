"""Compares bounds whose values are known without any data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from policyengine.basics.text import match_key
from policyengine.rules.formulas.expressions import Constant, Expression, Lookup, Name
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.limits import Side
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.rulebook import Answers, Measure


@dataclass(frozen=True)
class Level:
    """One figure of a bound. `labels` is empty unless the bound is a table."""

    labels: Mapping[str, str]
    value: float
    text: str
    currency: str | None
    excluded: frozenset[tuple[str, str]] = frozenset()
    """For a table's `otherwise` row, the labels that have rows of their own."""

    def meets(self, other: "Level") -> bool:
        """Whether some finding could be held against both."""
        return (
            all(other.labels.get(dimension, label) == label for dimension, label in self.labels.items())
            and self.excluded.isdisjoint(other.labels.items())
            and other.excluded.isdisjoint(self.labels.items())
            and (self.currency == other.currency or None in (self.currency, other.currency))
        )

    def slack_over(self, other: "Level", side: Side) -> float:
        """Positive where this level allows more than the other."""
        return (self.value - other.value) * (1 if side == "upper" else -1)


def levels(
    formula: Formula,
    meanings: Mapping[Formula, Mapping[str, str]],
    measures: Mapping[str, Measure],
    answers: Answers | None = None,
) -> list[Level]:
    """The fixed figures of a bound. Parts that depend on a period's data are left out.

    With `answers`, a table by profile gives only the institution's own entry; without, it gives every entry.
    """

    def walk(
        expression: Expression, within: Formula, labels: dict[str, str], excluded: frozenset[tuple[str, str]]
    ) -> Iterator[Level]:
        match expression:
            case Constant(quantity):
                yield Level(labels, quantity.value, quantity.text, quantity.currency, excluded)
            case Name(word):
                measure = measures.get(meanings[within][word])
                if measure and isinstance(measure.settings, FormulaMeasure):
                    yield from walk(measure.settings.formula.expression, measure.settings.formula, labels, excluded)
            case Lookup(question=str(question)) if answers is not None:
                answer = answers[within][question]
                own = expression.entry(answer) if answer else None
                if own:
                    yield from walk(own, within, labels, excluded)
            case Lookup(dimension, entries, otherwise):
                for label, entry in entries:
                    yield from walk(entry, within, labels | {dimension: match_key(label)}, excluded)
                if otherwise:
                    listed = {(dimension, match_key(label)) for label, _ in entries}
                    yield from walk(otherwise, within, labels, excluded | listed)

    return list(walk(formula.expression, formula, {}, frozenset()))
