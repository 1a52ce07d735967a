"""Limits, assumptions and escalation in a director's words, with no formula and no id."""

import re
from typing import Any

from policyengine.authoring.bounds import Bound, is_fixed
from policyengine.authoring.wording import spoken
from policyengine.basics.text import in_words
from policyengine.rules.formulas.expressions import Constant, Expression, Lookup, Name, Operation, parts
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.files import BOARD
from policyengine.rules.language.limits import Bounds
from policyengine.rules.rulebook import LimitRule, RatingRule, Rulebook

OCCASIONS = {
    "breach": "A limit is breached",
    "warning": "A warning level is reached",
    "not_evaluated": "A limit cannot be checked",
    "likely_to_exceed": "A limit is likely to be exceeded",
    "overdue": "An action or a duty is overdue",
    "unacknowledged": "A notice is not acknowledged in time",
}
ASSUMPTIONS = {
    "deposits": "Deposits with no maturity",
    "prepayment": "Loans repaid early, each year",
    "refinancing": "Loans repaid early as refinancing comes to pay",
    "early_redemption": "Term deposits withdrawn early",
    "pass_through": "Share of a move in market rates that is passed on",
    "lag": "Delay before a move is passed on",
    "rate_floor": "Lowest rate",
    "shock_sizes": "Sizes of the rate shocks",
    "volatility": "Volatility of rates, for options",
    "equity_term": "Term for which equity is invested",
}
_OPERATORS = {
    "+": "{} plus {}",
    "-": "{} less {}",
    "*": "{} times {}",
    "/": "{} divided by {}",
    "<": "{} is below {}",
    "<=": "{} is at most {}",
    ">": "{} is above {}",
    ">=": "{} is at least {}",
    "==": "{} is {}",
    "!=": "{} is not {}",
    "and": "{} and {}",
    "or": "{} or {}",
    "min": "the lower of {} and {}",
    "max": "the higher of {} and {}",
}


def limit_title(rule: LimitRule) -> str:
    """Return the limit's title, saying whose it is unless it is the board's."""
    return rule.title if rule.owner == BOARD else f"{rule.title} (the regulator's limit)"


def limit_words(bounds: Bounds, rulebook: Rulebook) -> str:
    """Return words such as `at least 2% and at most 15%`. They are empty for a limit that only warns."""
    worded = [f"{spoken(word)} {level_words(formula, rulebook)}" for word, formula in bounds.bounds.items()]
    return " and ".join(reversed(worded))


def grade_words(rule: RatingRule, rulebook: Rulebook) -> list[str]:
    """Return phrases that say how a rating's grades are earned, and which warn or breach."""
    titles = in_words(f"“{part.title}”" for part in rule.parts)
    if rule.matrix:
        words = [f"{grade} when {row} with {column}" for (row, column), grade in rule.matrix.items()]
        words.insert(0, f"from {titles}")
    elif rule.parts:
        words = [f"the worst of {titles}"]
    else:
        words = []
        for name, grade in rule.rating.grades.items():
            tests = [f"{spoken(word)} {level_words(bound, rulebook)}" for word, bound in reversed(grade.bounds.items())]
            tests += [f"under a condition: {formula_words(grade.when, rulebook)}"] if grade.when else []
            words.append(f"{name} {' and '.join(tests) or 'otherwise'}")
    levels = {"a warning": rule.warn_at, "a breach": rule.breach_at}
    return words + [f"{what} from {grade}" for what, grade in levels.items() if grade]


def warning_words(bounds: Bounds, rulebook: Rulebook) -> str:
    """Return the warning levels, such as `12%`, or nothing if there are none."""
    return in_words((level_words(formula, rulebook) for formula in bounds.warn_at), "or")


def level_words(formula: Formula, rulebook: Rulebook) -> str:
    """Return a fixed level as its figure or table, and any other by the titles of the figures that it rests on."""
    if isinstance(formula.expression, Constant):
        return with_years(formula.text)
    if is_fixed(formula, rulebook):
        levels = Bound("at_most", formula, rulebook).levels
        rows = (f"{level.text} for {_labels(dict(level.labels)) or 'any other'}" for level in levels)
        return with_years(in_words(rows) if len(levels) > 1 or levels[0].labels else levels[0].text)
    words = formula_words(formula, rulebook)
    return f"a level {words}" if words.startswith("worked out") else words


def plain_level(worded: str | None, bounds: Bounds, rulebook: Rulebook) -> str | None:
    """Return a bound as a comparison words it, such as `at most 15% * capital`, with words in place of any formula."""
    for formula in (*bounds.bounds.values(), *bounds.warn_at):
        if worded and (worded == formula.text or worded.endswith(f" {formula.text}")):
            return worded.removesuffix(formula.text) + level_words(formula, rulebook)
    return worded


def refinancing_words(assumed: dict[str, Any]) -> str:
    """Return, in sentences, what a policy's file assumes of the refinancing of one category of loans."""
    speeds = in_words(f"{speed} at {incentive}" for incentive, speed in assumed["prepayment"].items())
    return with_years(
        f"A new loan costs {assumed['margin']} over the market rate for {assumed['term']}. "
        f"Repaid early each year, by what refinancing would save: {speeds}."
    )


def deposit_words(assumed: dict[str, str]) -> str:
    """Return, in sentences, what a policy's file assumes of one category of deposits."""
    evenly = ", and runs off evenly" if assumed.get("run_off") == "even" else ""
    segment = f" It counts as {spoken(assumed['segment'])}." if "segment" in assumed else ""
    if "core" not in assumed:
        return f"How long it stays is as the rules prescribe.{segment}"
    stay = with_years(assumed["maturity"])
    return f"{assumed['core']} is stable. That part stays for {stay} on average{evenly}.{segment}"


def assumption_words(kind: str, assumed: Any) -> str | None:
    """Return in sentences an assumption by category that has several settings, or None if it is one figure."""
    worded = {"deposits": deposit_words, "refinancing": refinancing_words}.get(kind)
    return worded(assumed) if worded else None


def with_years(text: str) -> str:
    """Return the text with each time such as `4.5y` written as `4.5 years`."""
    return re.sub(r"\b([\d.]+)y\b", lambda time: f"{time[1]} {'year' if time[1] == '1' else 'years'}", text)


def _labels(labels: dict[str, str]) -> str:
    # Levels hold labels in lower case.
    return ", ".join(label.upper() if name == "currency" else spoken(label) for name, label in labels.items())


def _excepted_labels(condition: Expression) -> str | None:
    """Return words for a condition such as `{scenario: {down: 0, otherwise: 1}} == 1`, or None for any other."""
    if not (isinstance(condition, Operation) and condition.operator == "=="):
        return None
    table, wanted = condition.operands
    if not (isinstance(table, Lookup) and isinstance(wanted, Constant) and table.otherwise == wanted):
        return None
    if not all(isinstance(row, Constant) and row.quantity.value != wanted.quantity.value for _, row in table.entries):
        return None
    labels = in_words((_labels({table.dimension: label}) for label, _ in table.entries), "or")
    return f"the {spoken(table.dimension)} is not {labels}"


def formula_words(formula: Formula, rulebook: Rulebook) -> str:
    """Return a formula of one step in words, and a longer one by the titles of the figures that it reads."""
    titles = {word: f"“{rulebook.title_of(figure)}”" for word, figure in rulebook.meanings[formula].items()}

    def simple(part: Expression) -> str | None:
        return (
            part.quantity.text if isinstance(part, Constant) else titles[part.word] if isinstance(part, Name) else None
        )

    expression = formula.expression
    if alone := simple(expression):
        return alone
    if excepted := _excepted_labels(expression):
        return excepted
    if isinstance(expression, Operation) and expression.operator in _OPERATORS and len(expression.operands) == 2:
        first, second = map(simple, expression.operands)
        if first and second:
            is_share = expression.operator == "*" and first.endswith("%")
            return f"{first} of {second}" if is_share else _OPERATORS[expression.operator].format(first, second)
    constants = [part.quantity.text for part in parts(expression) if isinstance(part, Constant) and part.quantity.value]
    return f"worked out from {in_words(dict.fromkeys([*titles.values(), *constants]))}"
