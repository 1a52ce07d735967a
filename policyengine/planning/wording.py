"""What a plan says, in a director's words."""

import calendar
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

from policyengine.basics.dates import long_date
from policyengine.basics.display import show
from policyengine.basics.quantities import Quantity
from policyengine.basics.text import capitalised, counted, in_words, match_key
from policyengine.evaluation.evaluator import CheckInput
from policyengine.inputs.columns import AT_MATURITY
from policyengine.inputs.period import Period
from policyengine.planning.plan import BookPlan, CategoryPlan, FactGrowth, NewBusiness, PlanFile, RateScenario

_RATE_TYPES = {
    "fixed": "at a fixed rate",
    "floating": "at a floating rate",
    "managed": "at a managed rate",
    "non_interest": "with no interest",
}
_REPAYMENTS = {
    "bullet": "repaid at the end",
    "annuity": "repaid by level payments",
    "linear": "repaid in equal parts of principal",
}


def month_of(day: date) -> str:
    """Return words such as `June 2027`."""
    return f"{calendar.month_name[day.month]} {day.year}"


def plan_in_words(plan: PlanFile, given: CheckInput, end: date) -> list[str]:
    """Return a sentence for each thing that a plan says. `end` is its last date."""
    opening = f"It runs for {counted(plan.horizon, 'quarter')}, to {long_date(end)}."
    unnamed = ["Every other category keeps today's balance, but a derivative that matures is not replaced."]
    if not (plan.categories or plan.members):
        unnamed = [unnamed[0].replace("other ", "")]
    has_book = given.period.rows is not None
    return [opening, _rates(plan), *_book(plan, given, plan), *(unnamed if has_book else ())]


def _rates(plan: PlanFile) -> str:
    if isinstance(plan.rates, RateScenario):
        size = show(abs(plan.rates.shift) * 100, "number", "")
        when = f"evenly over {_term(plan.rates.ramp * 12)}" if plan.rates.ramp else "at once"
        points = "percentage point" if size == "1" else "percentage points"
        return f"Market rates {'fall' if plan.rates.shift < 0 else 'rise'} by {size} {points}, {when}."
    if plan.rates == "forwards":
        return "Market rates follow the forward rates of today's curve."
    return "Market rates stay as they are today."


def _book(plan: BookPlan, given: CheckInput, whole: PlanFile) -> Iterator[str]:
    period = replace(given.period, scale=whole.scale_in(given.period))
    for name, category in plan.categories.items():
        new = f"; new business is {_new_business(category.new)}" if category.new else ""
        is_funding = match_key(name) == match_key(plan.funded_by or "")
        yield f"{capitalised(name)}: {'as needed' if is_funding else _target(category, period)}{new}."
    if plan.funded_by:
        yield f"The difference is taken up by {plan.funded_by}."
    for name, path in plan.facts.items():
        is_money = given.rulebook.facts[name].unit == "money"
        course = _growth(path.growth) if isinstance(path, FactGrowth) else _by_date(path, period, is_money=is_money)
        yield f"{capitalised(given.rulebook.title_of(name))}: {course}."
    members = {match_key(name): member for name, member in given.members.items()}
    for name, own in plan.members.items():
        member = members[match_key(name)]
        yield from (f"At {member.rulebook.policy.institution.name}. {line}" for line in _book(own, member, whole))


def _target(category: CategoryPlan, period: Period) -> str:
    if category.run_off:
        return "left to run off"
    if category.balances:
        return _by_date(category.balances, period, is_money=True)
    return _growth(category.growth or 0.0)


def _growth(growth: float) -> str:
    size = show(abs(growth), "ratio", "")
    return f"{'up' if growth > 0 else 'down'} {size} a year" if growth else "kept as it is today"


def _by_date(figures: Mapping[date, Quantity], period: Period, *, is_money: bool) -> str:
    def shown(figure: Quantity) -> str:
        if is_money:
            return show(figure.value * period.scale, "money", period.currency)
        return show(figure.value, figure.unit, period.currency)

    return in_words(f"{shown(figures[day])} at {long_date(day)}" for day in sorted(figures))


def _new_business(new: NewBusiness) -> str:
    rate = _RATE_TYPES[new.rate_type]
    if new.rate is not None and new.rate_type != "non_interest":
        rate += f" of {show(new.rate, 'ratio', '')}"
    if new.reset_months:
        rate += f", reset every {_term(new.reset_months).removeprefix('1 ')}"
    if new.term is None:
        return f"{rate}, with no term"
    payments = "one payment" if new.frequency == AT_MATURITY else f"payments every {_term(new.frequency)}"
    return (
        f"for {_term(new.term)} {rate}, {_REPAYMENTS[new.amortisation]}, with {payments.replace('every 1 ', 'every ')}"
    )


def _term(months: float) -> str:
    if months % 12 == 0:
        return counted(int(months // 12), "year")
    return "1 month" if months == 1 else f"{round(months, 1):g} months"
