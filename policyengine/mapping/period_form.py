"""The period's form: its date, and the facts, exchange rates, curves and reported figures that the policy asks for."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import product
from typing import Any

from policyengine.basics.display import show
from policyengine.basics.quantities import UnitName, parse_in_unit, parse_quantity
from policyengine.basics.text import capitalised, in_words
from policyengine.evaluation.result import Result
from policyengine.inputs.group import RECORDED
from policyengine.inputs.layout import SCALES
from policyengine.mapping import words
from policyengine.mapping.asks import AskedFigure, Asks
from policyengine.mapping.draft import TYPED_CURVES, WRITTEN, Draft, DraftTable
from policyengine.mapping.fields import Answers, Field, Option, options_of, tick
from policyengine.mapping.holdings import holdings_under
from policyengine.mapping.members import CurveCopy, MemberPeriods

_TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")
_MOST_TYPED_FIGURES = 60
_MOST_MEMBERS_RATES = 3
_HOW_TYPED = {"money": "", "ratio": "With its unit, such as 2% or 25bp.", "years": "Such as 3y or 18m.", "number": ""}


@dataclass
class ReportedGroup:
    """One measure that the institution's own system may give, with a field for each scope."""

    name: str
    measure: AskedFigure
    fields: list[tuple[dict[str, str], Field]]
    """Empty where it has too many scopes to type."""
    files: list[str]
    """The tables that give it."""

    @property
    def is_used(self) -> bool:
        """True if this period or the one before reports it."""
        return bool(self.files) or any(asked.value or asked.last for _, asked in self.fields)


@dataclass(frozen=True)
class Answered:
    """What the form's answers come to."""

    as_of: date
    answers: dict[str, str]
    settings: dict[str, Any]
    typed_curves: str
    copied_curves: dict[str, str]


def date_field(draft: Draft) -> Field:
    """Return the field for the reporting date, which says where a date that nobody has given came from."""
    source = f"As {draft.dated_by} gives it." if draft.dated_by else "The last quarter's end. Change it if need be."
    return Field("as_of", "Reporting date", draft.as_of.isoformat(), hint="" if draft.is_dated else source, kind="date")


def date_in(answers: Answers, asked: Field) -> date:
    """Return the date that was typed. One that cannot be read adds a problem, and the field's own comes back."""
    try:
        day = date.fromisoformat(answers.of(asked))
    except ValueError:
        day = date.min
    if 1900 <= day.year <= 2200:
        return day
    answers.refuse(asked, f"this is not a date; expected one such as {asked.value}")
    return date.fromisoformat(asked.value)


class PeriodForm:
    """The form for one draft. `last` is the check before its date, and `last_draft` what that was made from, if any."""

    def __init__(
        self, draft: Draft, asks: Asks, last: Result | None, last_draft: Draft | None, members: MemberPeriods
    ) -> None:
        self._draft, self._asks, self._last, self.members = draft, asks, last, members
        self._last_answers = last_draft.answers if last_draft else {}
        self._last_tables = last_draft.confirmed if last_draft else []
        holdings = holdings_under(asks)
        self._tables = [
            (table, holdings[table.start.holds]) for table in draft.confirmed if table.start.holds in holdings
        ]
        self.as_of = date_field(draft)
        self.scale = self._lasting(Field("scale", "I type amounts in", "units", options_of(words.SCALES)))
        self.facts = {name: self._figure(f"fact.{name}", fact.title, fact, {}) for name, fact in asks.facts.items()}
        amounts = [table for table, holding in self._tables if holding.shape != "curves"]
        own = [code for table in amounts for code in table.summary.currencies]
        currencies = dict.fromkeys([*own, *members.currencies])
        self.fx = {code: self._exchange_rate(code) for code in (*own, *members.held_in) if code != asks.currency}
        self.converted = self._lasting(tick("converted", words.CONVERTED, is_on=False))
        self.quoted = [code for table in self._under("curves") for code in table.summary.currencies]
        unquoted = [code for code in currencies or [asks.currency] if code not in self.quoted and asks.wanted.curves]
        self.curves = {code: {tenor: self._rate(code, tenor) for tenor in _TENORS} for code in unquoted}
        sources = {code: self._curve_source(code) for code in unquoted}
        self.curve_sources = {code: asked for code, asked in sources.items() if asked}
        label, _, quotings = words.CHOICE_SETTINGS["quoted_as"]
        hint = "For the rates that you type." if self.curve_sources else ""
        self.quoted_as = self._lasting(Field("quoted_as", label, "zero", options_of(quotings), hint))
        self.reported = [self._reported(name, measure, [*currencies]) for name, measure in asks.measures.items()]
        self.partial_book = self._lasting(tick("partial_book", words.PARTIAL_BOOK, is_on=False))
        self.texts = {
            name: Field(name, f"Management's {name}", draft.answers.get(name, ""), kind="lines", hint="For the report.")
            for name in ("commentary", "opinion")
        }

    @property
    def has_book(self) -> bool:
        """True if some table holds contracts or a gap schedule."""
        return bool(self._under("positions") or self._under("gap"))

    @property
    def lacking(self) -> list[tuple[str, str]]:
        """For each kind of file that the policy needs and the period lacks, what it would hold and a sentence."""
        needed, lacking = self._asks.needed, []
        if needed.book and not (self.has_book or self.members.names):
            lacking.append(
                ("", "There is no book yet. Add your contracts or a gap schedule, or give a vendor's figures.")
            )
        elif needed.contracts and self._under("gap"):
            lacking.append(("positions", "Some limits need a row for each contract, and not a gap schedule."))
        if needed.rate_history and not self._under("rate_history"):
            lacking.append(("rate_history", "Some limits need past interest rates, with a row for each date."))
        for name, table in self._asks.tables.items():
            if not self._under("datasets", name):
                columns = in_words(column.replace("_", " ") for column in (*table.dataset.by, *table.dataset.columns))
                use = "Some limits need" if name in needed.datasets else "The policy can use"
                lacking.append((f"dataset:{name}", f"{use} the table “{table.title}”, with the columns {columns}."))
        present = {table.layout_id for table in self._draft.tables if table.state != "left out"}
        gone = [table.title for table in self._last_tables if table.layout_id not in present]
        if gone:
            lacking.append(("", f"The check before also read {in_words(gone)}. No file here has the same layout."))
        return lacking

    @property
    def fields(self) -> Iterator[Field]:
        """All of them but the date."""
        yield from (self.scale, *self.facts.values(), *self.fx.values(), self.converted, self.quoted_as)
        yield from self.curve_sources.values()
        yield from (asked for rates in self.curves.values() for asked in rates.values())
        yield from (asked for group in self.reported for _, asked in group.fields)
        yield from (self.partial_book, *self.texts.values())

    def answered(self, sent: Mapping[str, str]) -> Answered:
        """Return the period's settings, with money in whole units, or raise `InputError` for each faulty field."""
        answers = Answers(sent)
        as_of, facts = date_in(answers, self.as_of), self._asks.facts
        curves, copies = self._typed_curves(answers), self._copied_curves(answers)
        quotings = {TYPED_CURVES: str(answers.of(self.quoted_as))} if curves else {}
        quotings |= {file: copy.quoted_as for file, copy in copies.items()}
        reported = {group.name: self._typed_figures(answers, group) for group in self.reported}
        settings = {
            "facts": {
                name: self._typed(answers, asked, facts[name].unit)
                for name, asked in self.facts.items()
                if answers.of(asked)
            },
            "fx": self._exchange_rates(answers),
            "reported": {name: listed for name, listed in reported.items() if listed},
            "curves": [
                {"file": file, "strict": True, "rates_as": "percent", "quoted_as": quoted_as}
                for file, quoted_as in quotings.items()
            ],
            "members": dict.fromkeys(self.members.names, RECORDED),
            "partial_book": bool(answers.of(self.partial_book)),
            **{name: str(answers.of(asked)) for name, asked in self.texts.items()},
        }
        typed = {asked.name: str(answers.of(asked)) for asked in self.fields}
        answers.problems.raise_if_any()
        given = {name: value for name, value in settings.items() if value}
        return Answered(as_of, typed, given, curves, {file: copy.text for file, copy in copies.items()})

    def _under(self, *route: str) -> list[DraftTable]:
        return [table for table, holding in self._tables if route in holding.routes]

    def _lasting(self, asked: Field) -> Field:
        """Return a field that keeps its answer from one period to the next."""
        asked.value = self._draft.answers.get(asked.name, self._last_answers.get(asked.name, asked.value))
        return asked

    def _figure(self, name: str, label: str, figure: AskedFigure, scope: Mapping[str, str]) -> Field:
        measures = self._last.measures if self._last else ()
        is_fact = "/" not in figure.id
        # A new edition of the rules changes only the first part of a measure's id.
        given = (known for known in measures if ("/" not in known.name if is_fact else known.reported))
        same = (known for known in given if known.name.rpartition("/")[2] == figure.id.rpartition("/")[2])
        before = next((known.value for known in same if known.scope == scope), None)
        last = "" if before is None else show(before, figure.unit, self._asks.currency)
        hint = " ".join(filter(None, [f"{figure.cite}." if figure.cite else "", _HOW_TYPED[figure.unit]]))
        return Field(name, label, self._draft.answers.get(name, ""), hint=hint, last=last)

    def _exchange_rate(self, code: str) -> Field:
        before = self._last.evidence.exchange_rates.get(code) if self._last and self._last.evidence else None
        value = self._draft.answers.get(f"fx.{code}", "")
        label, last = f"{self._asks.currency} for one {code}", f"{before:.6g}" if before else ""
        return Field(f"fx.{code}", label, value, hint=self._members_rates(code), last=last)

    def _members_rates(self, code: str) -> str:
        """Return a sentence on the first few rates that members used between a currency and the group's."""
        used = []
        for member in self.members.recorded.values():
            rates = {member.currency: 1.0, **member.fx}
            if code in rates and self._asks.currency in rates:
                used.append(f"{member.name} used {rates[code] / rates[self._asks.currency]:.6g}.")
        return " ".join(used[:_MOST_MEMBERS_RATES])

    def _curve_source(self, code: str) -> Field | None:
        """Return the choice of a member whose curve the group takes, or None if no member recorded one."""
        holders = [
            Option(name, f"As {member.name} recorded it")
            for name, member in self.members.recorded.items()
            if code in member.curves
        ]
        if not holders:
            return None
        asked = self._lasting(
            Field(f"curve_of.{code}", f"The {code} curve", "", [Option("", "As typed below"), *holders])
        )
        asked.value = asked.value if asked.value in (option.value for option in holders) else ""
        return asked

    def _copied_curves(self, answers: Answers) -> dict[str, CurveCopy]:
        """Return each curve that is taken from a member, by its file in the period."""
        return {
            f"{WRITTEN}/member-curve-{code}.csv": self.members.recorded[answers.of(asked)].curves[code]
            for code, asked in self.curve_sources.items()
            if answers.of(asked)
        }

    def _rate(self, code: str, tenor: str) -> Field:
        name = f"curve.{code}.{tenor}"
        return Field(name, f"{code} {tenor}", self._draft.answers.get(name, ""), last=self._last_answers.get(name, ""))

    def _reported(self, name: str, measure: AskedFigure, currencies: list[str]) -> ReportedGroup:
        labels = dict(measure.dimensions)
        if "currency" in labels:
            labels["currency"] = labels["currency"] or tuple(currencies or [self._asks.currency])
        scopes = [dict(zip(labels, scope, strict=True)) for scope in product(*labels.values())]
        files = [table.title for table in self._under("reported", name)]
        fields = []
        for scope in scopes if len(scopes) <= _MOST_TYPED_FIGURES and not files else ():
            label = capitalised(", ".join(scope.values()).replace("_", " ")) or measure.title
            fields.append((scope, self._figure(".".join(["reported", name, *scope.values()]), label, measure, scope)))
        return ReportedGroup(name, measure, fields, files)

    def _typed(self, answers: Answers, asked: Field, unit: UnitName) -> str:
        """Return a figure as a period gives it, with money in whole units."""
        text, currency = str(answers.of(asked)), self._asks.currency
        try:
            if unit != "money":
                return parse_in_unit(text, unit).text
            quantity = parse_quantity(text)
            if (
                quantity.unit not in ("money", "number")
                or re.search("[a-z]$", text)
                or quantity.currency not in (None, currency)
            ):
                raise ValueError(text)
        except ValueError as error:
            bare = f"expected a plain amount in {currency}, such as 52,000 or 52000.5"
            answers.refuse(asked, bare if unit == "money" else str(error))
            return text
        whole = Decimal(repr(quantity.value)) * Decimal(repr(SCALES[answers.of(self.scale)]))
        return f"{whole.normalize():f}"

    def _exchange_rates(self, answers: Answers) -> str | dict[str, str]:
        if self.fx and answers.of(self.converted) and not self.members.names:
            if any(map(answers.of, self.fx.values())):
                answers.refuse(self.converted, "amounts that are converted already need no rates; clear those, or this")
            return "already_converted"
        for code, asked in self.fx.items():
            if not re.fullmatch(r"\d{0,12}\.?\d{1,12}", answers.of(asked)) or not float(answers.of(asked)):
                answers.refuse(asked, f"type what one {code} is worth in {self._asks.currency}, such as 0.75")
        return {code: str(answers.of(asked)) for code, asked in self.fx.items()}

    def _typed_curves(self, answers: Answers) -> str:
        """Return the rates that were typed as a CSV file, or nothing if none was."""
        lines = []
        for code, rates in self.curves.items():
            if code in self.curve_sources and answers.of(self.curve_sources[code]):
                continue
            for tenor, asked in rates.items():
                rate = answers.of(asked).removesuffix("%").strip()
                if rate and not re.fullmatch(r"-?\d{0,2}\.?\d{1,9}", rate):
                    answers.refuse(asked, "expected a rate in percent, such as 4.25")
                lines += [f"{code},{tenor},{rate}\n"] if rate else []
        return "".join(["currency,tenor,rate\n", *lines]) if lines else ""

    def _typed_figures(self, answers: Answers, group: ReportedGroup) -> list[dict[str, str]]:
        typed = [(scope, asked) for scope, asked in group.fields if answers.of(asked)]
        return [scope | {"value": self._typed(answers, asked, group.measure.unit)} for scope, asked in typed]

    def is_out_of_date(self) -> bool:
        """Return True if the files now call for other answers than those that were given."""
        given = (self._draft.settings or {}).get("fx", {})
        has_rates = given == "already_converted" or given.keys() == self.fx.keys()
        asked = {field.name for field in self.fields}
        has_facts = all(fact.name in self._draft.answers for fact in self.facts.values())
        has_members = [*(self._draft.settings or {}).get("members", ())] == self.members.names
        copies = self._copied_curves(Answers({}))
        has_curves = {file: copy.text for file, copy in copies.items()} == self._draft.copied_curves
        has_others = any(answer and name not in asked for name, answer in self._draft.answers.items())
        return bool(self.members.missing) or has_others or not (has_rates and has_facts and has_members and has_curves)
