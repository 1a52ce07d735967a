"""Takes an institution, or a group, through a plan a quarter at a time, and gives each date's input for a check."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import compress

import numpy as np

from policyengine.authoring.needs import needs_of_everything
from policyengine.basics.dates import add_months, long_date, quarter_end_before
from policyengine.basics.display import show
from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.quantities import Quantity
from policyengine.basics.text import in_words, match_key
from policyengine.cashflows.arrays import Floats, Mask
from policyengine.evaluation.calculation.given import given_figures
from policyengine.evaluation.evaluator import CheckInput
from policyengine.groups.consolidation import consolidated
from policyengine.groups.members import naming_member
from policyengine.inputs.period import Fact, Period
from policyengine.loading import with_rules
from policyengine.metrics.method import methods_among
from policyengine.metrics.registry import built_in_methods
from policyengine.metrics.rows.columns import column_key
from policyengine.planning.books import RollingBook, shares
from policyengine.planning.contracts import ContractBook
from policyengine.planning.plan import BookPlan, CategoryPlan, FactGrowth, NewBusiness, Plan
from policyengine.planning.rates import RatePath, years_from
from policyengine.planning.schedule import ScheduleBook
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.reading.loading import load_kept_policy
from policyengine.rules.rulebook import TOTAL_ASSETS, Rulebook

#: Amounts that differ by less than this share of the balance sheet differ only by rounding.
_ROUNDING = 1e-9
_MOST_NAMED = 5
_SIGNS = {"asset": 1.0, "liability": -1.0, "equity": -1.0}


def plan_dates(as_of: date, year_end: int, quarters: int) -> list[date]:
    """Return the institution's next so many quarter-ends."""
    last = quarter_end_before(add_months(as_of, 3) + date.resolution, year_end)
    first = last if add_months(last, -3) <= as_of else add_months(last, -3)
    return [add_months(first, 3 * step) for step in range(quarters)]


@dataclass(frozen=True)
class _Written:
    """A part of a plan, with where it stands in the file."""

    plan: Plan
    part: BookPlan
    path: tuple[str, ...] = ()

    def source(self, *path: str) -> Source:
        return self.plan.source(*self.path, *path)


class Projection:
    """One institution on its way through a plan, with a `Projection` for each of its members."""

    def __init__(self, today: CheckInput, parts: Sequence[_Written | None], columns_read: Collection[str] = ()) -> None:
        """`parts` are the plan's for this institution, which may be lacking, and then for each group that holds it.

        `columns_read` are those that the groups' rules read. Raises `InputError` with every way in which the plan does
        not fit.
        """
        problems = Problems()
        self.alone, self.own = today.alone or today, parts[0]
        self.parts = [part for part in parts if part]
        period, plan = self.alone.period, self.parts[-1].plan
        self.policy = load_kept_policy(self.alone.rulebook.contents)
        self.path, self.scale = RatePath(plan.model.rates, period.curves), plan.model.scale_in(period)
        self.categories: dict[str, tuple[CategoryPlan, Source]] = {
            match_key(name): (category, part.source("categories", name))
            for part in reversed(self.parts)
            for name, category in part.part.categories.items()
        }
        self.funding = next(
            ((part.part.funded_by, part.source("funded_by")) for part in self.parts if part.part.funded_by), None
        )
        end = plan_dates(period.as_of, self.alone.rulebook.policy.institution.year_end, plan.model.horizon)[-1]
        rulebooks = [self.alone.rulebook]
        with suppress(InputError):  # `advance` says so, at the first date that has no rules
            rulebooks.append(compile_rulebook(self.policy, end, built_in_methods()))
        columns_read = {*columns_read, *(column for rulebook in rulebooks for column in _columns_read(rulebook))}
        self.book = self._book(period, columns_read)
        self.members: dict[str, Projection] = {}
        named = {match_key(name): name for name in (self.own.part.members if self.own else ())}
        for name, member in today.members.items():
            written = None
            if self.own and (key := named.get(match_key(name))):
                written = _Written(plan, self.own.part.members[key], (*self.own.path, "members", key))
            with naming_member(name, problems):
                self.members[name] = Projection(member, [written, *parts], columns_read)
        problems.raise_if_any()
        if self.own:
            self._check_names(self.own, today, problems)
        currencies = set() if period.rows is None else set(period.rows["currency"].unique())
        if plan.model.rates == "forwards" and not currencies <= period.curves.keys():
            lacking = in_words(sorted(currencies - period.curves.keys()))
            problems.add(plan.source("rates"), f"forward rates need a curve for {lacking}; add one to the period")
        problems.raise_if_any()

    @classmethod
    def of(cls, today: CheckInput, plan: Plan) -> "Projection":
        """Return the projection of an institution or a group, standing at its reporting date."""
        return cls(today, [_Written(plan, plan.model)])

    def _book(self, period: Period, columns_read: Collection[str]) -> RollingBook | None:
        if period.positions is not None:
            return ContractBook(period, self.alone.rulebook.policy.assumptions, self.path, columns_read)
        if period.gap is None:
            return None
        present = {match_key(name): str(name) for name in period.gap.rows["category"].unique()}
        ageing = [key for key, (category, _) in self.categories.items() if category.run_off or category.new]
        return ScheduleBook(period, [present[key] for key in ageing if key in present])

    def everyone(self) -> Iterator["Projection"]:
        """Yield this institution, then its members and theirs."""
        yield self
        for member in self.members.values():
            yield from member.everyone()

    def _check_names(self, own: _Written, today: CheckInput, problems: Problems) -> None:
        books = [projection.book for projection in self.everyone() if projection.book]
        portfolios = [portfolio for book in books for portfolio in book.portfolios]
        present = list(dict.fromkeys(portfolio.category for portfolio in portfolios))

        def sides_of(name: str, source: Source) -> set[str]:
            sides = {portfolio.side for portfolio in portfolios if match_key(portfolio.category) == match_key(name)}
            if not sides:
                remedy = suggestion(name, present) or "; the period has no book"
                problems.add(source, f"no row has the category '{name}'{remedy}")
            return sides

        for name, category in own.part.categories.items():
            source = own.source("categories", name)
            sides = sides_of(name, source)
            if category.balances and (self.members or (len(sides) > 1 and sides != {"receive", "pay"})):
                whose = "several members may have it" if self.members else "it is on several sides"
                problems.add(source, f"`balances` cannot say whose they are, as {whose}; give `growth`")
            self._check_dates(category.balances, source, problems)
            if sides and (category.balances or category.growth or category.new) and not _has_balance(books, name):
                problems.add(source, f"'{name}' has no balance today for the plan to start from; choose one that has")
            elif category.balances and any(book.opening[book.in_category(name)].sum() < 0 for book in books):
                problems.add(source, f"'{name}' has a negative balance, which `balances` cannot say; give `growth`")
            if category.has_target and self.funding and match_key(name) == match_key(self.funding[0]):
                problems.add(source, f"'{name}' takes up the difference, so it can have no target; keep only its `new`")
        if own.part.funded_by:
            sides = sides_of(own.part.funded_by, own.source("funded_by"))
            if len(sides) > 1 or sides & {"receive", "pay"}:
                problems.add(own.source("funded_by"), "expected a category on one side of the balance sheet")
        facts, period = self.alone.rulebook.facts, self.alone.period
        for name, path in own.part.facts.items():
            source = own.source("facts", name)
            if name not in facts:
                problems.add(source, f"no rule reads a fact called '{name}'{suggestion(name, facts)}")
            elif name not in period.facts:
                problems.add(source, f"the period does not give {name}, so it has no start; add it to its `facts`")
            elif isinstance(path, dict):
                self._check_dates(path, source, problems)
                for figure in path.values():
                    with problems.gathering():
                        as_planned = replace(period, facts={name: Fact(figure, source)}, scale=self.scale, reported={})
                        given_figures(self.alone.rulebook, as_planned)
        for name in own.part.members:
            if match_key(name) not in map(match_key, today.members):
                remedy = suggestion(name, today.members) or "; it is not a group"
                problems.add(own.source("members", name), f"the policy has no member '{name}'{remedy}")

    def _check_dates(self, figures: Mapping[date, Quantity], source: Source, problems: Problems) -> None:
        if past := [day for day in figures if day <= self.alone.period.as_of]:
            problems.add(source, f"{past[0]} is not after the reporting date, {self.alone.period.as_of}; remove it")

    # A quarter

    def advance(self, day: date) -> CheckInput:
        """Move everyone to a later day, and return the input for its check. Raises `InputError` if funding fails."""
        problems, members = Problems(), {}
        for name, member in self.members.items():
            with naming_member(name, problems):
                members[name] = member.advance(day)
        today = self.alone.period
        period = replace(today, as_of=day)
        if self.book:
            self.book.age(day)
            with problems.gathering():
                self._meet_targets(self.book, day)
            period = self.book.as_period()
        problems.raise_if_any()
        curves = self.path.curves_at(years_from(today.as_of, day))
        period = replace(
            period, curves=curves, facts=self._facts(day), notes=(), failures=(), projected_from=today.as_of
        )
        alone = with_rules(self.policy, period)
        return consolidated(alone, members) if members else alone

    def _meet_targets(self, book: RollingBook, day: date) -> None:
        targets = book.opening * [not portfolio.is_derivative for portfolio in book.portfolios]
        new_terms: dict[int, NewBusiness] = {}
        is_kept = np.array([not portfolio.is_derivative for portfolio in book.portfolios], dtype=bool)
        for name, (category, _) in self.categories.items():
            chosen = book.in_category(name)
            targets[chosen] = book.opening[chosen] * self._growth_factor(category, book, chosen, day)
            is_kept[chosen] = not category.run_off
            if category.new:
                new_terms |= dict.fromkeys(np.flatnonzero(chosen).tolist(), category.new)
        funds = book.in_category(self.funding[0]) if self.funding else np.zeros(len(targets), dtype=bool)
        signs = np.array([_SIGNS.get(portfolio.side, 0.0) for portfolio in book.portfolios])
        book.renew_offsets(is_kept)
        direction, shortfall = np.sign(book.opening), _shortfall(book, targets) * ~funds
        book.run_down(-shortfall * (shortfall * direction < 0))
        new = shortfall * (shortfall * direction > 0)

        # What the funding category must come to, for assets less liabilities to stay as they are today.
        others = (book.balances() + new) * ~funds
        difference = float(signs @ (book.opening * ~funds - others))
        is_rounding = abs(difference) <= _ROUNDING * float(np.abs(book.opening).sum())
        if funds.any():
            held = float(book.opening[funds].sum())
            needed = held + (0.0 if is_rounding else difference) * signs[funds][0]
            self._require_funding(needed, held, day)
            wanted = book.opening * (needed / held) * funds
            shortfall = _shortfall(book, wanted) * funds
            book.scale(np.where(shortfall * direction < 0, shares(wanted, book.balances()), 1.0))
            new += shortfall * (shortfall * direction > 0)
        elif not is_rounding:
            self._refuse_unfunded(-difference, day)
        book.write(new, new_terms)

    def _growth_factor(self, category: CategoryPlan, book: RollingBook, chosen: Mask, day: date) -> float:
        """Return a category's target as a multiple of its balance today."""
        today = self.alone.period
        if category.run_off:
            return 0.0
        if category.balances:
            first_side = next(portfolio.side for portfolio, own in zip(book.portfolios, chosen, strict=True) if own)
            held = float(book.opening[chosen & [portfolio.side == first_side for portfolio in book.portfolios]].sum())
            target = _on_path(today.as_of, held / self.scale, category.balances, day) * self.scale
            return target / held if held else 0.0
        return float((1 + (category.growth or 0.0)) ** years_from(today.as_of, day))

    def _require_funding(self, needed: float, held: float, day: date) -> None:
        assert self.funding
        name, source = self.funding
        if held <= 0:
            raise InputError.at(source, f"'{name}' has no balance today; choose a category that has")
        if needed < 0:
            short = show(-needed, "money", self.alone.period.currency)
            remedy = "choose a larger category, or change less"
            raise InputError.at(source, f"'{name}' would turn negative by {long_date(day)}, by {short}; {remedy}")

    def _refuse_unfunded(self, excess: float, day: date) -> None:
        amount = show(abs(excess), "money", self.alone.period.currency)
        moved = f"by {long_date(day)}, assets less liabilities would {'rise' if excess > 0 else 'fall'} by {amount}"
        if self.funding:
            remedy = "give it a `funded_by` of its own under `members`"
            raise InputError.at(self.funding[1], f"{moved}, and it has no '{self.funding[0]}'; {remedy}")
        source = next((source for category, source in self.categories.values() if category.has_target), None)
        remedy = "name the category that takes up the difference under `funded_by`"
        raise InputError.at(source or self.parts[0].source(), f"{moved}; {remedy}")

    def _facts(self, day: date) -> dict[str, Fact]:
        today, facts = self.alone.period, dict(self.alone.period.facts)
        paths, known = self.own.part.facts if self.own else {}, self.alone.rulebook.facts
        for name, fact in today.facts.items():
            value, path = fact.quantity.value, paths.get(name)
            if isinstance(path, FactGrowth):
                value *= (1 + path.growth) ** years_from(today.as_of, day)
            elif path:
                rescaled = self.scale / today.scale if known[name].unit == "money" else 1.0
                value = _on_path(today.as_of, value / rescaled, path, day) * rescaled
            elif name == TOTAL_ASSETS and self._follows_book:
                value += self._assets_added() / today.scale
            # A bare zero stands for any unit, which the figures that follow it need to have.
            unit = known[name].unit if path and known[name].unit != "money" else fact.quantity.unit
            facts[name] = replace(fact, quantity=replace(fact.quantity, value=value, unit=unit))
        return facts

    @property
    def _follows_book(self) -> bool:
        """True if total assets, given as a fact, can move with the book. A group's own book is only a part of it."""
        return self.book is not None and not self.members

    def _assets_added(self) -> float:
        if self.book is None:
            return 0.0
        are_assets = [portfolio.side == "asset" for portfolio in self.book.portfolios]
        return float((self.book.balances() - self.book.opening)[are_assets].sum())

    def cautions(self) -> Iterator[str]:
        """Yield each assumption that may make the outlook seem better than it is."""
        names = []
        for portfolio in compress(self.book.portfolios, self.book.without_start()) if self.book else ():
            category, _ = self.categories.get(match_key(portfolio.category), (None, None))
            is_like_the_book = not (category.new or category.run_off) if category else not portfolio.is_derivative
            names += [portfolio.category] * is_like_the_book
        if names := list(dict.fromkeys(names)):
            named = in_words(names) if len(names) <= _MOST_NAMED else f"{len(names):,} categories"
            yield (
                f"The book gives no start date for fixed-rate contracts in {named}. Each is replaced for the term that "
                "it has left today, so the book grows shorter than it would. The plan can give new business its terms."
            )
        for name, member in self.members.items():
            yield from (f"{name}: {caution}" for caution in member.cautions())

    def notes(self) -> Iterator[str]:
        """Yield what was assumed where the plan is silent."""
        rulebook, period = self.alone.rulebook, self.alone.period
        named = {*(self.own.part.facts if self.own else ()), *([TOTAL_ASSETS] if self._follows_book else ())}
        if still := [rulebook.title_of(name) for name in period.facts if name in rulebook.facts and name not in named]:
            yield f"The plan does not name these facts, so they stay as they are today: {in_words(still)}."
        if period.reported:
            yield f"A reported figure cannot be projected, so limits on {in_words(period.reported)} are not evaluated."
        if rulebook.datasets and (period.datasets or period.spare_sheets):
            tables = in_words(f"“{rulebook.dataset_title(name)}”" for name in rulebook.datasets)
            yield f"A plan cannot change the period's own tables, so these stay as they are today: {tables}."
        if period.rate_history:
            yield "A measure that reads the history of rates reads it as it is today, at every date."
        yield from self.book.notes if self.book else ()
        for name, member in self.members.items():
            yield from (f"{name}: {note}" for note in member.notes())


def _shortfall(book: RollingBook, targets: Floats) -> Floats:
    """Return how far each portfolio is below its target. A difference of rounding is none, so that it writes no row."""
    shortfall = targets - book.balances()
    return np.where(np.abs(shortfall) > 1e-12 * np.abs(book.opening), shortfall, 0.0)


def _has_balance(books: Sequence[RollingBook], category: str) -> bool:
    return any(book.opening[book.in_category(category)].any() for book in books)


def _columns_read(rulebook: Rulebook) -> list[str]:
    """Return the book's columns by which any measure chooses, groups or leaves out rows."""
    exclusions = filter(
        None, (method.rows_left_out() for method in methods_among(rulebook, rulebook.measures).values())
    )
    return [*needs_of_everything(rulebook).columns, *(column_key(exclusion.column) for exclusion in exclusions)]


def _on_path(start: date, first: float, figures: Mapping[date, Quantity], day: date) -> float:
    """Return the figure on a day, in a straight line between those given, and level after the last."""
    days = sorted(figures)
    times: Floats = np.array([0.0, *(years_from(start, given) for given in days)])
    return float(np.interp(years_from(start, day), times, [first, *(figures[given].value for given in days)]))
