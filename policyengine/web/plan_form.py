"""A business plan as the fields of a form, and back. The categories, facts and members come from a recorded check."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from policyengine.basics.dates import long_date
from policyengine.basics.display import show
from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.quantities import Quantity, UnitName, parse_quantity
from policyengine.basics.text import capitalised, match_key
from policyengine.basics.trees import as_tree, plain_tree, text_at
from policyengine.basics.validation import validate
from policyengine.evaluation.result import Result
from policyengine.metrics.rows.columns import frequency_label
from policyengine.planning.plan import BookPlan, CategoryPlan, FactGrowth, NewBusiness, PlanFile, RateScenario
from policyengine.rules.rulebook import TOTAL_ASSETS
from policyengine.web.forms import FormError

#: The form has rows for so many of the largest categories, and for any that the plan names. Others are added by name.
_MOST_CATEGORIES, _MOST_AT_A_MEMBER = 24, 6
_SIDES = {"asset": "Assets", "liability": "Liabilities", "equity": "Equity", "receive": "Derivatives"}
_SIDES["pay"] = _SIDES["receive"]
_FEWEST_DATES = 2
_BLANK = PlanFile.model_validate({"format": 1, "horizon": "8 quarters", "scale": "units"})

Tree = dict[str, Any]


@dataclass(frozen=True)
class Line:
    """A category or a fact on the form. The names of its fields begin with `prefix`."""

    name: str
    title: str
    prefix: str
    today: float | None
    """None if the check does not have it."""
    unit: UnitName = "money"
    heading: str = ""
    """For a category, its side of the balance sheet."""
    dates: int = _FEWEST_DATES
    """How many figures by date the form has room for."""

    def shown(self, currency: str) -> str:
        """Return its figure today, as the form shows it."""
        return "Not in this check" if self.today is None else show(self.today, self.unit, currency)


@dataclass
class Part:
    """The fields for one institution: the plan's own, or a member's."""

    result: Result
    prefix: str
    path: tuple[str, ...]
    categories: list[Line] = field(default_factory=list)
    more: list[str] = field(default_factory=list)
    """The categories that have no row."""
    funding: list[tuple[str, str]] = field(default_factory=list)
    facts: list[Line] = field(default_factory=list)
    members: dict[str, "Part"] = field(default_factory=dict)
    is_planned: bool = False

    @property
    def sections(self) -> dict[str, list[Line]]:
        """Its categories under their headings."""
        headings = dict.fromkeys(line.heading for line in self.categories)
        return {heading: [line for line in self.categories if line.heading == heading] for heading in headings}


class PlanForm:
    """The form for a plan, or with None for a new one."""

    def __init__(self, result: Result, plan: PlanFile | None) -> None:
        plan = plan or _BLANK
        scenario = plan.rates if isinstance(plan.rates, RateScenario) else None
        #: What each field holds for the plan as it is.
        self.values = {
            "title": plan.title or "",
            "horizon": str(plan.horizon),
            "scale": plan.scale or "",
            "rates": "shift" if scenario else str(plan.rates),
            "shift": _percent(scenario.shift) if scenario else "",
            "ramp": f"{scenario.ramp * 12:.10g}" if scenario and scenario.ramp else "",
        }
        self.whole = self._part(result, plan, ())

    # A plan to fields

    def _part(self, result: Result, plan: BookPlan, path: tuple[str, ...]) -> Part:
        part = Part(result, _prefix("member", *path) if path else "", path, is_planned=plan != BookPlan())
        held = _categories_held(result)
        named = {match_key(name): (name, category) for name, category in plan.categories.items()}
        most = _MOST_AT_A_MEMBER if path else _MOST_CATEGORIES
        largest = sorted(held, key=lambda key: -abs(held[key][2]))[:most]
        for key in dict.fromkeys([*(key for key in held if key in named or key in largest), *named]):
            name, heading, balance = held.get(key) or (named[key][0], "No longer in the book", None)
            category = named[key][1] if key in named else None
            dates = max(len(category.balances) + 1 if category else 0, _FEWEST_DATES)
            line = Line(name, capitalised(name), _prefix("category", *path, key), balance, "money", heading, dates)
            part.categories.append(line)
            self._fill_category(line, category)
        part.more = sorted(held[key][0] for key in held if key not in named and key not in largest)
        part.funding = [
            (name, f"{capitalised(name)} ({heading.lower()})")
            for name, heading, _ in sorted(held.values(), key=lambda own: own[1] != _SIDES["liability"])
            if heading != _SIDES["pay"]
        ]
        funded_by = held.get(match_key(plan.funded_by or ""), (plan.funded_by or "",))[0]
        if funded_by and funded_by not in dict(part.funding):
            part.funding.append((funded_by, f"{capitalised(funded_by)} (no longer in the book)"))
        self.values |= {f"{part.prefix}funded_by": funded_by, f"{part.prefix}add": ""}
        part.facts = list(self._facts(result, plan, path))
        own_plans = {match_key(name): own for name, own in plan.members.items()}
        for name, member in result.members.items():
            part.members[name] = self._part(member, own_plans.get(match_key(name), BookPlan()), (*path, name))
        return part

    def _fill_category(self, line: Line, category: CategoryPlan | None) -> None:
        course = ""
        if category is not None:
            course = "run_off" if category.run_off else "dates" if category.balances else "growth"
        category = category or CategoryPlan()
        # One that is named with no target is kept level, and so is a derivative only then.
        is_level = course == "growth" and category.growth is None
        self._fill_course(line, "level" if is_level else course, category.growth, category.balances)
        new = category.new or NewBusiness.model_construct()
        terms = {
            "new": "yes" if category.new else "",
            "term": _term(new.term),
            "rate": _percent(new.rate),
            "rate_type": new.rate_type,
            "frequency": frequency_label(new.frequency),
            "amortisation": new.amortisation,
            "reset": _term(new.reset),
        }
        self.values |= {line.prefix + name: text for name, text in terms.items()}

    def _facts(self, result: Result, plan: BookPlan, path: tuple[str, ...]) -> Iterator[Line]:
        given = {fact.name: fact for fact in result.measures if "/" not in fact.name and fact.name != TOTAL_ASSETS}
        for name in dict.fromkeys([*given, *plan.facts]):
            fact, course = next((fact for fact in result.measures if fact.name == name), None), plan.facts.get(name)
            figures = course if isinstance(course, dict) else {}
            title, today, unit = (fact.title, fact.value, fact.unit) if fact else (name, None, "number")
            dates = max(len(figures) + 1, _FEWEST_DATES)
            line = Line(name, capitalised(title), _prefix("fact", *path, name), today, unit, dates=dates)
            growth = course.growth if isinstance(course, FactGrowth) else None
            self._fill_course(line, "dates" if figures else "" if growth is None else "growth", growth, figures)
            yield line

    def _fill_course(self, line: Line, course: str, growth: float | None, figures: Mapping[date, Quantity]) -> None:
        self.values |= {f"{line.prefix}course": course, f"{line.prefix}growth": _percent(growth)}
        dated = [(day.isoformat(), figures[day].text) for day in sorted(figures)]
        for place, (day, figure) in enumerate([*dated, *[("", "")] * (line.dates - len(dated))]):
            self.values |= {f"{line.prefix}date{place}": day, f"{line.prefix}figure{place}": figure}

    # Fields to a plan

    def tree(self, fields: Mapping[str, str]) -> Tree:
        """Return what a plan's file would hold for these fields, or raise `FormError` with a reason for each fault."""
        reader = _Reader(fields, self.whole.result.as_of)
        tree: Tree = {"format": "1", **reader.setting("title", "title", needed="give the plan a name")}
        tree |= reader.setting("horizon", "horizon", " quarters") | reader.setting("scale", "scale")
        if fields["rates"] == "shift":
            scenario = reader.setting("shift", "shift", "%", needed="say how far rates move, such as 1 or -0.5")
            tree[_key("rates", "rates")] = scenario | reader.setting("ramp", "ramp", "m")
        else:
            tree |= reader.setting("rates", "rates")
        tree |= reader.part(self.whole)
        try:
            validate(PlanFile, as_tree(tree, Source("")))
        except InputError as error:
            for problem in error.problems:
                # What was left blank has its reason already.
                if not (reader.reasons and problem.message.endswith("is missing; add it")):
                    message = re.sub(r"^[\w -]+: ", "", problem.message).replace("`", "")
                    reader.reasons.setdefault(problem.source.file, message)
        if reader.reasons:
            raise FormError(reader.reasons)
        plain: Tree = plain_tree(tree)
        return plain


class _Reader:
    """Reads the fields into a tree, each key of which knows its field, so that a fault is shown beside it."""

    def __init__(self, fields: Mapping[str, str], as_of: date) -> None:
        self.fields, self.as_of, self.reasons = fields, as_of, dict[str, str]()

    def setting(self, key: str, name: str, unit: str = "", *, needed: str = "") -> Tree:
        """Return a field as a setting, or none if it is blank. A bare figure takes the `unit` beside its box."""
        text = self.fields[name]
        if not text and needed:
            self.reasons[name] = needed
        return {_key(key, name): text + unit * text[-1].isdigit()} if text else {}

    def part(self, part: Part) -> Tree:
        categories = {_key(line.name, f"{line.prefix}course"): self._category(line) for line in part.categories}
        added = self.fields[f"{part.prefix}add"]
        if match_key(added) in map(match_key, part.more):
            categories[_key(added, f"{part.prefix}add")] = {}
        elif added:
            self.reasons[f"{part.prefix}add"] = f"'{added}' is not one of the others{suggestion(added, part.more)}"
        sections: dict[str, Tree] = {
            "categories": {name: own for name, own in categories.items() if own is not None},
            "facts": {_key(line.name, f"{line.prefix}course"): self._fact(line) for line in part.facts},
            "members": {name: self.part(member) for name, member in part.members.items()},
        }
        for name in ("facts", "members"):
            sections[name] = {key: own for key, own in sections[name].items() if own}
        self._check_funding(part)
        return self.setting("funded_by", f"{part.prefix}funded_by") | {
            name: own for name, own in sections.items() if own
        }

    def _check_funding(self, part: Part) -> None:
        funded_by = self.fields[f"{part.prefix}funded_by"]
        moved = [line for line in part.categories if self.fields[f"{line.prefix}course"] not in ("", "level")]
        for line in moved:
            if line.name == funded_by:
                message = f"{line.title} takes up the difference, so it can have no target; keep its balance level"
                self.reasons[f"{line.prefix}course"] = message
        # Two targets may offset each other, and a member may take its group's funding. The forecast tells.
        if not (funded_by or part.path) and sum(line.heading != _SIDES["pay"] for line in moved) == 1:
            is_funded = any(self.fields[f"{member.prefix}funded_by"] for member in part.members.values())
            if not is_funded:
                self.reasons["funded_by"] = (
                    "the plan changes the balance sheet's size; choose what takes up the difference"
                )

    def _category(self, line: Line) -> Tree | None:
        course = self.fields[f"{line.prefix}course"]
        if course == "run_off":
            return {"run_off": "true"}
        tree: Tree = {}
        if course == "growth":
            tree = self._growth(line)
        elif course == "dates":
            tree = {"balances": self._by_date(line)}
        if course and self.fields[f"{line.prefix}new"]:
            tree[_key("new", f"{line.prefix}term")] = self._new_business(line.prefix)
        return tree if course else None

    def _new_business(self, prefix: str) -> Tree:
        rate_type = self.fields[f"{prefix}rate_type"]
        needed = "give the term, such as 18m or 5y" if rate_type in ("fixed", "floating") else ""
        terms = self.setting("term", f"{prefix}term", needed=needed) | self.setting("rate", f"{prefix}rate", "%")
        for name in ("rate_type", "frequency", "amortisation", "reset"):
            terms |= self.setting(name, prefix + name)
        return terms

    def _fact(self, line: Line) -> Tree:
        course = self.fields[f"{line.prefix}course"]
        return self._growth(line) if course == "growth" else self._by_date(line) if course == "dates" else {}

    def _growth(self, line: Line) -> Tree:
        return self.setting("growth", f"{line.prefix}growth", "%", needed="give the yearly growth, such as 5 or -2.5")

    def _by_date(self, line: Line) -> Tree:
        figures: Tree = {}
        for place in range(line.dates):
            date_field, figure_field = f"{line.prefix}date{place}", f"{line.prefix}figure{place}"
            day, figure = self.fields[date_field], self.fields[figure_field]
            if day and figure:
                self._check_date(day, date_field, figures)
                self._check_amount(line, figure, figure_field)
                if date_field not in self.reasons:
                    figures |= self.setting(day, figure_field, {"ratio": "%", "years": "y"}.get(line.unit, ""))
            elif day or figure:
                self.reasons[figure_field if day else date_field] = "give both the date and the figure, or neither"
        if not figures:
            self.reasons.setdefault(f"{line.prefix}date0", "give at least one date, with its figure")
        return figures

    def _check_date(self, text: str, name: str, earlier: Tree) -> None:
        try:
            if date.fromisoformat(text) <= self.as_of:
                self.reasons[name] = f"give a date after the reporting date, {long_date(self.as_of)}"
        except ValueError:
            self.reasons[name] = f"'{text}' is not a date; expected one such as {self.as_of}"
        if text in earlier:
            self.reasons[name] = "this date is given twice; keep one"

    def _check_amount(self, line: Line, text: str, name: str) -> None:
        try:
            figure = parse_quantity(text)
        except ValueError as error:
            self.reasons[name] = str(error)
            return
        if line.heading and (figure.unit != "number" or figure.value < 0):
            self.reasons[name] = f"'{text}' is not a balance; expected a plain figure such as 5,000,000"


def _categories_held(result: Result) -> dict[str, tuple[str, str, float]]:
    """Return each category's name, heading and balance, by side and then largest first. It is listed only once."""
    book = result.evidence.book if result.evidence else None
    held: dict[str, tuple[str, str, float]] = {}
    for side, heading in _SIDES.items():
        balances = book.balances.get(side, {}) if book else {}
        for name, balance in sorted(balances.items(), key=lambda entry: -abs(entry[1])):
            held.setdefault(match_key(name), (name, heading, balance))
    return held


def _key(key: str, name: str) -> str:
    return text_at(key, Source(name))


def _prefix(*about: str) -> str:
    """Return the start of some fields' names. It is the same whatever else the form has, and holds no user's text."""
    return f"{about[0][0]}{hashlib.sha256(repr(about).encode()).hexdigest()[:8]}_"


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share * 100:.10g}"


def _term(months: int | None) -> str:
    return "" if not months else f"{months}m" if months % 12 else f"{months // 12}y"
