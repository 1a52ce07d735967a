"""Checks every limit at each quarter-end of a plan, and says when each first warns or breaks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise, takewhile
from typing import Any, Literal, TypeVar

import numpy as np

from policyengine.basics.display import show
from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.quantities import UnitName
from policyengine.basics.text import counted, in_words, match_key
from policyengine.cashflows.days import day_number
from policyengine.cashflows.derivatives import is_option, with_legs
from policyengine.evaluation.controls.judging import blocked
from policyengine.evaluation.evaluator import CheckInput, measure
from policyengine.evaluation.findings import severity
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding, Result
from policyengine.evaluation.status import WORST_FIRST, Status, worst
from policyengine.groups.results import with_members
from policyengine.planning.patterns import days_in
from policyengine.planning.plan import BookPlan, CategoryPlan, Plan
from policyengine.planning.projection import Projection, plan_dates
from policyengine.planning.rates import years_from
from policyengine.planning.wording import month_of, plan_in_words
from policyengine.rules.language.limits import BoundWord, RuleForce

#: The fastest growth is sought between these yearly rates, to this precision.
_SLOWEST, _FASTEST, _PRECISION = -0.5, 2.0, 0.001
#: A year's interest under these day counts, as a multiple of the rate.
_YEAR_FACTORS = {"act/360": 365 / 360, "30/365": 360 / 365}

_Part = TypeVar("_Part", bound=BookPlan)


class LimitPoint(Record):
    """A limit's worst finding on one date."""

    as_of: date
    status: Status
    value: float | None
    scope: dict[str, str]
    bounds: dict[BoundWord, float]
    warn_at: tuple[float, ...]
    headroom: float | None = None
    grade: str | None = None
    """For a rating."""
    reason: str | None = None
    """Why it was not evaluated, or does not apply."""


class LimitPath(Record):
    """One limit or rating from today to the end of a plan."""

    rule: str
    """Its id under the last edition that the plan reaches."""
    title: str
    member: str | None = None
    """In a group, the institution whose limit it is. Null for the group's own."""
    force: RuleForce
    kind: Literal["limit", "requirement", "duty", "rating"] = "limit"
    lineage: str
    """The same under every plan and edition."""
    unit: UnitName | None
    basis_points: bool = False
    points: tuple[LimitPoint, ...]
    """Today's first."""
    warns_on: date | None
    breaks_on: date | None
    not_evaluated_on: date | None
    """Like the two before it, the first date on which it has that status, which may be today."""
    cured_on: date | None = None
    """For one that breaks, the date from which it stays inside its bounds to the end of the plan."""

    @property
    def early_warning_on(self) -> date | None:
        """The date of its first warning, unless that comes only on its way back from a breach."""
        return self.warns_on if self.warns_on and self.warns_on < (self.breaks_on or date.max) else None


class ProjectedBalance(Record):
    side: str
    category: str
    balances: tuple[float, ...]
    """Today's, then one for each of the plan's dates."""


class ProjectedIncome(Record):
    """A quarter's interest, at the average of what the book yields at its start and at its end."""

    as_of: date
    interest_income: float
    """With derivatives' net interest."""
    interest_expense: float
    net_interest: float


class FastestGrowth(Record):
    categories: tuple[str, ...]
    growth: float | None
    """The fastest yearly growth that stays within every limit, to a tenth of a point. Null if none does."""
    limited_by: str | None
    """The title of a limit that faster growth would break, or why the plan could go no further."""
    sentence: str


class Outlook(Record):
    """What a plan does to the limits."""

    plan: str
    status: Status
    sentence: str
    premises: tuple[str, ...]
    """What the plan says, a sentence for each part."""
    dates: tuple[date, ...]
    """Today's, then the plan's."""
    limits: tuple[LimitPath, ...]
    """Those that break first come first."""
    balance_sheet: tuple[ProjectedBalance, ...]
    income: tuple[ProjectedIncome, ...]
    """Empty unless every book lists its contracts."""
    notes: tuple[str, ...]
    """What was assumed where the plan is silent."""
    cautions: tuple[str, ...] = ()
    """The assumptions that may make it seem better than it is."""
    fastest_growth: FastestGrowth | None = None


class Forecast(Result):
    """Today's result, with a result for each date of a plan. Its status is the worst of them all, under every plan."""

    outlook: Outlook
    periods: tuple[Result, ...]
    """They have findings and figures, and no notices, actions or duties. Their controls are today's."""
    other_plans: tuple[Outlook, ...] = ()

    @property
    def outlooks(self) -> tuple[Outlook, ...]:
        """That of each plan, in the order given."""
        return (self.outlook, *self.other_plans)

    def _private_fields(self) -> dict[str, Any]:
        periods = {place: period._private_fields() for place, period in enumerate(self.periods)}
        return super()._private_fields() | {"periods": periods}


def forecast_of(
    given: CheckInput,
    today: Result,
    history: Sequence[Result],
    plans: Sequence[Plan],
    fastest_growth: bool | str = False,
) -> Forecast:
    """Return the forecast under the first plan, with the outlook under each other. `today` is the result for `given`.

    `fastest_growth` is a category, or True for those that each plan grows.
    """
    outlooks, first_periods = [], None
    for plan in plans:
        run = _Run(given, today, history, plan)
        outlook = run.outlook()
        if fastest_growth:
            found = _fastest_growth(given, today, history, plan, fastest_growth)
            outlook = outlook.model_copy(update={"fastest_growth": found})
        outlooks.append(outlook)
        first_periods = first_periods or run.periods
    files = {plan.tree.source.file: plan.sha256 for plan in plans if plan.sha256}
    fields = dict(today) | {
        "status": worst(outlook.status for outlook in outlooks),
        "provenance": today.provenance.model_copy(update={"files": today.provenance.files | files}),
        "notes": (*today.notes, *outlooks[0].cautions, *outlooks[0].notes),
    }
    return Forecast(**fields, outlook=outlooks[0], periods=tuple(first_periods or ()), other_plans=tuple(outlooks[1:]))


class _Run:
    """One plan, taken to its end, or with `until_breach` only as far as the first date that is not clear."""

    def __init__(
        self, given: CheckInput, today: Result, history: Sequence[Result], plan: Plan, *, until_breach: bool = False
    ) -> None:
        self.given, self.today, self.plan, self.periods = given, today, plan, list[Result]()
        self.projection, self.income = Projection.of(given, plan), list[ProjectedIncome]()
        self.balances = [_balances(given)]
        opening, opened_on = _yearly_interest(given), today.as_of
        for day in plan_dates(today.as_of, given.rulebook.policy.institution.year_end, plan.model.horizon):
            projected = self.projection.advance(day)
            self.periods.append(_checked(projected, today, [*history, today, *self.periods]))
            self.balances.append(_balances(projected))
            closing = _yearly_interest(projected)
            if opening and closing:
                years = years_from(opened_on, day)
                earned, paid = ((first + last) / 2 * years for first, last in zip(opening, closing, strict=True))
                self.income.append(
                    ProjectedIncome(
                        as_of=day, interest_income=earned, interest_expense=paid, net_interest=earned - paid
                    )
                )
            opening, opened_on = closing, day
            if until_breach and _obstacle(self.periods[-1]):
                break

    def outlook(self) -> Outlook:
        results = [self.today, *self.periods]
        limits = sorted(_limit_paths(results), key=_urgency)
        portfolios = dict.fromkeys(portfolio for balances in self.balances for portfolio in balances)
        return Outlook(
            plan=self.plan.title,
            status=worst(result.status for result in results),
            sentence=_sentence(limits, self.today, results[-1].as_of),
            premises=tuple(plan_in_words(self.plan.model, self.given, results[-1].as_of)),
            dates=tuple(result.as_of for result in results),
            limits=tuple(limits),
            balance_sheet=tuple(
                ProjectedBalance(
                    side=side,
                    category=category,
                    balances=tuple(balances.get((side, category), 0.0) for balances in self.balances),
                )
                for side, category in portfolios
            ),
            income=tuple(self.income),
            cautions=tuple(self.projection.cautions()),
            notes=tuple(dict.fromkeys([*self.projection.notes(), *_new_editions(results)])),
        )


def _checked(projected: CheckInput, today: Result, history: Sequence[Result]) -> Result:
    """Return a projected date's result. The controls judge the data as it was supplied, so it takes today's."""
    members = {
        name: _checked(member, today.members[name], [past.members[name] for past in history if name in past.members])
        for name, member in projected.members.items()
    }
    result = measure(projected.rulebook, projected.period, today.checked_on, history)
    findings = sorted(
        (blocked(finding, today.judgement) for finding in result.findings),
        key=lambda finding: WORST_FIRST.index(finding.status),
    )
    judged = {
        "findings": tuple(findings),
        "status": worst(finding.status for finding in findings),
        "provisional": today.provisional,
        "controls": today.controls,
        "cautions": today.judgement.cautions,
        "commentary": None,
        "opinion": None,
    }
    return with_members(result.model_copy(update=judged), members)


def _balances(given: CheckInput) -> dict[tuple[str, str], float]:
    if (rows := given.period.rows) is None:
        return {}
    totals = rows.groupby(["side", "category"], observed=True)["balance"].sum()
    return {(str(side), str(category)): float(total) for side, category, total in totals.reset_index().to_numpy()}


def _yearly_interest(given: CheckInput) -> tuple[float, float] | None:
    """Return what the book earns and pays in a year at its present rates, or None unless it lists every contract."""
    period = given.period
    if period.positions is None or (period.consolidation and period.consolidation.scheduled):
        return None
    legs = with_legs(period.positions)
    has_begun = days_in(legs, "start") <= day_number(period.as_of)
    yearly = legs["balance"] * legs["rate"] * ((legs["rate_type"] != "non_interest") & ~is_option(legs) & has_begun)
    if "day_count" in legs:
        yearly *= np.select([legs["day_count"] == name for name in _YEAR_FACTORS], list(_YEAR_FACTORS.values()), 1.0)
    by_side = yearly.groupby(legs["side"], observed=False).sum()
    return float(by_side["asset"] + by_side["receive"] - by_side["pay"]), float(by_side["liability"])


def _limit_paths(results: Sequence[Result], member: str | None = None) -> Iterator[LimitPath]:
    """Yield the path of each limit, which is followed from one edition to the next, and then of each member's."""
    worst_findings: dict[str, dict[date, Finding]] = {}
    for result in results:
        for finding in sorted(result.findings, key=severity):
            if finding.kind != "duty":
                worst_findings.setdefault(finding.lineage, {}).setdefault(result.as_of, finding)
    for findings in worst_findings.values():
        *_, last = findings.values()
        statuses = {finding.status for finding in findings.values()}
        # A requirement has no figure, so it is of interest only if it comes to be unmet.
        if statuses == {"not_applicable"} or (last.kind == "requirement" and statuses <= {"within", "not_applicable"}):
            continue
        first_on = {finding.status: day for day, finding in reversed(findings.items())}
        clear = list(takewhile(lambda dated: dated[1].status in ("within", "warning"), reversed(findings.items())))
        yield LimitPath(
            rule=last.rule,
            title=last.title,
            member=member,
            force=last.force,
            kind=last.kind,
            lineage=last.lineage,
            unit=next((found.unit for found in reversed(findings.values()) if found.unit), None),
            basis_points=last.basis_points,
            points=tuple(
                LimitPoint(as_of=day, bounds=found.bounds, **found.model_dump(include=set(LimitPoint.model_fields)))
                for day, found in findings.items()
            ),
            warns_on=first_on.get("warning"),
            breaks_on=first_on.get("breach"),
            not_evaluated_on=first_on.get("not_evaluated"),
            cured_on=clear[-1][0] if clear and "breach" in statuses else None,
        )
    for name, first in results[0].members.items():
        yield from _limit_paths([result.members[name] for result in results], first.institution_name)


def _new_editions(results: Sequence[Result]) -> Iterator[str]:
    """Yield a note for each edition that comes into force during the plan, here or at a member."""
    for earlier, later in pairwise(results):
        for before, after in zip(earlier.with_all_members(), later.with_all_members(), strict=True):
            for edition in sorted(after.regimes.keys() - before.regimes.keys()):
                yield f"From {month_of(later.as_of)} the plan is checked under {after.regimes[edition]}."


def _urgency(path: LimitPath) -> tuple[date, date, date]:
    return path.breaks_on or date.max, path.not_evaluated_on or date.max, path.warns_on or date.max


def _named(path: LimitPath) -> str:
    return f"“{path.title}”{f' at {path.member}' if path.member else ''}"


def _sentence(limits: Sequence[LimitPath], today: Result, end: date) -> str:
    """Return the answer in a sentence or two, for a director."""
    already = [path for path in limits if path.breaks_on == today.as_of]
    later = [(path.breaks_on, path) for path in limits if path.breaks_on and path.breaks_on != today.as_of]
    unknown = [path for path in limits if path.not_evaluated_on and not path.breaks_on]
    warnings = sorted(((path.warns_on, path) for path in limits if path.warns_on), key=lambda pair: pair[0])
    sentences = ["Provisional, as the data failed a control."] if today.provisional else []
    if already:
        named = in_words(map(_named, already)) if len(already) < 3 else counted(len(already), "limit")
        cures = [path.cured_on for path in already if path.cured_on]
        until = f", and would be until {month_of(max(cures))}" if len(cures) == len(already) else ""
        sentences.append(f"Today {named} {'is' if len(already) == 1 else 'are'} already in breach{until}.")
    if later:
        day, first = later[0]
        when = "with it" if later[-1][0] == day else f"by {month_of(later[-1][0])}"
        others = f", and {counted(len(later) - 1, 'other limit')} {when}" if later[1:] else ""
        whose = "the" if first.force == "board" else "the regulator's"
        sentences.append(f"On this plan {whose} limit {_named(first)} is reached in {month_of(day)}{others}.")
    else:
        which = "no other limit" if already else "no limit"
        checked = " that could be checked" if unknown else ""
        warned = ""
        if warnings:
            day, first = warnings[0]
            warned = f", but {_named(first)} warns {'today' if day == today.as_of else f'from {month_of(day)}'}"
        sentences.append(f"On this plan {which}{checked} is reached by {month_of(end)}{'' if already else warned}.")
    if unknown:
        sentences.append(f"{counted(len(unknown), 'limit')} could not be projected.")
    return " ".join(sentences)


def _obstacle(result: Result) -> Finding | None:
    """Return a finding that is in breach or unknown, here or at a member, or None if there is none."""
    findings = (finding for checked in result.with_all_members() for finding in checked.findings)
    return next((finding for finding in findings if finding.status in ("breach", "not_evaluated")), None)


def _fastest_growth(
    given: CheckInput, today: Result, history: Sequence[Result], plan: Plan, asked: bool | str
) -> FastestGrowth:
    """Return the fastest growth found by halving, which takes it that faster growth never brings a limit back."""
    names = _categories_to_grow(given, plan, asked)

    def obstacle(growth: float) -> str | None:
        unnamed = {name: CategoryPlan() for name in names if name not in plan.model.categories}
        model = plan.model.model_copy(update={"categories": plan.model.categories | unnamed})
        trial = replace(plan, model=_growing(model, names, growth))
        try:
            found = _obstacle(_Run(given, today, history, trial, until_breach=True).periods[-1])
        except InputError as error:
            return error.problems[0].message.partition(";")[0]
        if found is None:
            return None
        return f"“{found.title}” {'is reached' if found.status == 'breach' else 'cannot be checked'}"

    def answer(growth: float | None, limited_by: str | None, sentence: str) -> FastestGrowth:
        return FastestGrowth(categories=tuple(names), growth=growth, limited_by=limited_by, sentence=sentence)

    what = in_words(names)
    # Shrinking can break a limit too, so the search starts from the first of these that is clear.
    slower = next((rate for rate in (0.0, -0.1, -0.25, _SLOWEST) if obstacle(rate) is None), None)
    if slower is None:
        reason = obstacle(0.0)
        return answer(
            None, reason, f"No growth of {what} that was tried stays within every limit: with none, {reason}."
        )
    faster, reason = _FASTEST, obstacle(_FASTEST)
    if reason is None:
        return answer(_FASTEST, None, f"Even growth of {_FASTEST:.0%} a year in {what} stays within every limit.")
    low, high = round(slower / _PRECISION), round(faster / _PRECISION)
    while high - low > 1:
        middle = (low + high) // 2
        found = obstacle(middle * _PRECISION)
        low, high, reason = (low, middle, found) if found else (middle, high, reason)
    growth = round(low * _PRECISION, 3)
    fastest = f"The fastest growth of {what} that stays within every limit is {show(growth, 'ratio', '')} a year"
    return answer(growth, reason, f"{fastest}. Any faster, and {reason}.")


def _growing(part: _Part, names: Sequence[str], growth: float) -> _Part:
    """Return a plan with this growth for these categories, in place of its own targets and its members'."""
    keys = set(map(match_key, names))
    categories = {
        name: CategoryPlan.model_construct(growth=growth, new=own.new) if match_key(name) in keys else own
        for name, own in part.categories.items()
    }
    members = {name: _growing(own, names, growth) for name, own in part.members.items()}
    return part.model_copy(update={"categories": categories, "members": members})


def _categories_to_grow(given: CheckInput, plan: Plan, asked: bool | str) -> list[str]:
    source = Source("fastest growth")
    if plan.model.funded_by is None:
        raise InputError.at(plan.source(), "to find the fastest growth, name what funds it under `funded_by`")
    if isinstance(asked, str):
        present = list(dict.fromkeys(category for _, category in _balances(given)))
        if match_key(asked) not in map(match_key, present):
            raise InputError.at(source, f"no row has the category '{asked}'{suggestion(asked, present)}")
        if match_key(asked) == match_key(plan.model.funded_by):
            raise InputError.at(source, f"'{asked}' takes up the difference, so it cannot be grown; name another")
        return [next((name for name in plan.model.categories if match_key(name) == match_key(asked)), asked)]
    names = [name for name, category in plan.model.categories.items() if (category.growth or 0) > 0]
    if not names:
        raise InputError.at(source, "the plan gives no category a `growth`; name the one to grow")
    return names
