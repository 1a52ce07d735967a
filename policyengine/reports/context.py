"""The result that a report is about, with the look-ups and the cells that its sections share."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

from policyengine.basics.display import show, show_scope, with_minus_sign, with_scope
from policyengine.basics.quantities import UnitName
from policyengine.basics.text import capitalised, in_words, match_key, with_full_stop
from policyengine.compliance.identity import finding_key
from policyengine.evaluation.responses import Action, Notice, Remedy
from policyengine.evaluation.result import Finding, MeasureValue, Result
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.groups.levels import history_at
from policyengine.reports.document import Cell, Paragraph
from policyengine.reports.plain_words import PlainWords
from policyengine.reports.trends import Past

FORCES = {
    "binding": "Regulator's binding rule",
    "expectation": "Regulator's expectation",
    "recommendation": "Regulator's recommendation",
    "board": "Board's limit",
}
#: Stands for a figure that does not exist, which a blank would pass off as nothing to report.
NO_FIGURE = "no figure"

#: In characters. The later pages have the words in full.
_LONGEST_QUOTATION = 240
_MULTIPLES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"))
#: For a largest amount of at least so much: the divisor, the decimals and the word.
_SCALES = ((2e9, 1e6, 1, " millions"), (5e6, 1e3, 0, " thousands"), (0.0, 1.0, 0, ""))


class ReportContext:
    """A result and those before it, with the look-ups and formats that every section needs."""

    def __init__(self, result: Result, history: Sequence[Result]) -> None:
        self.result, self.report_data, self.currency = result, result.background, result.currency
        self.past = Past(result, history)
        self.limits = [finding for finding in result.findings if finding.kind == "limit"]
        #: With the findings of the ratings that warn or breach at some grade.
        self.limits_and_ratings = [finding for finding in result.findings if finding.kind in ("limit", "rating")]
        self.ratings = {finding_key(rating.rule, rating.scope): rating for rating in result.ratings}
        self.findings = {finding_key(finding.rule, finding.scope): finding for finding in result.findings}
        self.measures: dict[str, list[MeasureValue]] = defaultdict(list)
        self.actions: dict[str, list[Action]] = defaultdict(list)
        self.notices: dict[str, list[Notice]] = defaultdict(list)
        for measure in result.measures:
            self.measures[measure.name].append(measure)
        for action in result.actions:
            for key in self.keys_of(action):
                self.actions[key].append(action)
        for notice in result.notices:
            for key in self.keys_of(notice):
                self.notices[key].append(notice)
        amounts = [measure.value or 0.0 for measure in result.measures if measure.unit == "money"]
        largest = max(map(abs, amounts), default=0.0)
        _, self._divisor, self._decimals, word = next(scale for scale in _SCALES if largest >= scale[0])
        self.scale = self.currency + word

    @cached_property
    def words(self) -> PlainWords:
        """The titles for the names in this result's messages."""
        return PlainWords(self.result, self.past.results)

    @cached_property
    def members(self) -> dict[tuple[str, ...], "ReportContext"]:
        """For a group, each member at any depth with its own history, by the names that lead to it."""
        found: dict[tuple[str, ...], ReportContext] = {}
        for name, member in self.result.members.items():
            own = found[(name,)] = ReportContext(member, history_at(self.past.results, (name,)))
            found |= {(name, *path): inner for path, inner in own.members.items()}
        return found

    def keys_of(self, item: Action | Notice) -> list[str]:
        """Return the keys, in `findings`, of the findings that a notice or action is for."""
        own = finding_key(item.rule, item.scope)
        if item.offenders is None or own in self.findings:
            return [own]
        return [finding_key(item.rule, scope) for scope in item.offenders.scopes()]

    def plain(self, message: str) -> str:
        """Return one of the engine's messages in a director's words."""
        return self.words.message(message)

    def because(self, reason: str) -> str:
        """Return a reason in a director's words, as the end of a sentence."""
        return with_full_stop(self.plain(reason))

    def is_blocked(self, finding: Finding) -> bool:
        """Return True if the finding was not evaluated only because a control failed."""
        return self.result.provisional and (finding.reason or "").startswith("the data failed ")

    @cached_property
    def blocks_findings(self) -> bool:
        """True if a failed control keeps every figure from counting as within its limit."""
        return bool(self.result.judgement.blocked_because)

    @property
    def not_applying(self) -> list[str]:
        """A sentence in a director's words for each rule that does not apply."""
        found = [finding.explanation for finding in self.result.findings if finding.status == "not_applicable"]
        return list(dict.fromkeys(map(self.plain, [*found, *self.result.duties_not_applying.values()])))

    def roles(self, *roles: str) -> str:
        """Return the names of these roles as a list in words."""
        return in_words(self.result.roles.get(role) or capitalised(role.replace("_", " ")) for role in roles)

    def level_of(self, scope: dict[str, str]) -> tuple["ReportContext", dict[str, str]]:
        """Return the context that has a notice's or action's finding, which may be a member's, and its scope there."""
        for member in self.members.values() if "member" in scope else ():
            if member.result.institution_name == scope["member"]:
                own = {name: label for name, label in scope.items() if name != "member"}
                return member, {"member" if name == "own member" else name: label for name, label in own.items()}
        return self, scope

    def about(self, rule: str, scope: dict[str, str]) -> str:
        """Return the heading of a rule's finding in a scope, even if this check has no such finding or rule."""
        if finding := self.findings.get(finding_key(rule, scope)):
            return finding.heading
        member, own_scope = self.level_of(scope)
        if member is not self:
            return f"{member.about(rule, own_scope)}, at {member.result.institution_name}"
        from_its_id = capitalised(rule.rpartition("/")[2].replace("-", " ").replace("_", " "))
        return with_scope(self.words.rule_titles.get(rule, from_its_id), scope)

    def with_whose(self, name: str, rule: str) -> str:
        """Return a name with whose limit it is, since the board's and the regulator's often share a title."""
        force = next((finding.force for finding in self.result.findings if finding.rule == rule), None)
        return f"{name} ({FORCES[force].lower()})" if force else name

    def figure(self, value: float | None, unit: UnitName, *, basis_points: bool = False) -> Cell:
        """Return a cell for a table whose money is in the report's scale."""
        if value is None:
            return Cell(NO_FIGURE)
        if unit == "money":
            text = f"{_rounded(value / self._divisor, self._decimals):,.{self._decimals}f}" if value else "–"
        elif unit == "number":
            text = f"{_rounded(value, 4):,.4f}".rstrip("0").rstrip(".")
        elif unit == "ratio" and basis_points:
            text = f"{_rounded(value * 1e4, 1):,.1f}bp"
        elif unit == "ratio":
            decimals = 4 if 1e-6 < abs(value) < 1e-4 else 2
            text = f"{_rounded(value, decimals + 2):,.{decimals}%}"
        else:
            text = show(value, unit, self.currency)
        return Cell(with_minus_sign(text), value=value, unit=unit)

    def money(self, value: float | None) -> Cell:
        return self.figure(value, "money")

    def share(self, part: float, whole: float) -> Cell:
        return percent(part / whole) if whole else Cell()

    def of_finding(self, finding: Finding, value: float | None) -> Cell:
        """Return one of a finding's figures with its unit, and with the digits that tell it from the limit."""
        return Cell(with_minus_sign(self._briefly(finding, value)), value=value, unit=finding.unit)

    def value_of(self, finding: Finding) -> Cell:
        """Return a finding's own figure. One that rests on a reported figure says so, with the book's beneath it."""
        remarks = ["As reported"] if finding.rests_on_reported else []
        if finding.ours is not None:
            remarks.append(f"Book: {self.of_finding(finding, finding.ours).text}")
        figure = self.of_finding(finding, finding.value)
        if finding.grade:
            return Cell(capitalised(finding.grade), (*([] if finding.value is None else [figure.text]), *remarks))
        return replace(figure, details=tuple(remarks))

    def _briefly(self, finding: Finding, value: float | None) -> str:
        if value is not None and finding.unit == "money" and abs(value) >= 1e6:
            others = {finding.value, *finding.bounds.values(), *finding.warn_at} - {value}
            if all(other is None or compact(other) != compact(value) for other in others):
                return f"{self.currency} {compact(value)}"
        return finding.shown(value, self.currency)

    def limit(self, finding: Finding) -> Cell:
        """Return a finding's bounds in words: `at most 12%`, or `−5% to 10%`."""
        if finding.kind == "rating" and not finding.bounds:
            return Cell(finding.shown_limit(self.currency))
        if finding.at_least is not None and finding.at_most is not None:
            return Cell(" to ".join(self.of_finding(finding, at).text for at in (finding.at_least, finding.at_most)))
        worded = [
            f"{word.replace('_', ' ')} {self.of_finding(finding, at).text}" for word, at in finding.bounds.items()
        ]
        text = " and ".join(reversed(worded))
        if len(finding.bounds) != 1:
            return Cell(text)
        ((word, bound),) = finding.bounds.items()
        return Cell(text, value=bound, unit=finding.unit, prefix=word.replace("_", " "))

    def omission(self, part: str, name: str) -> Paragraph | None:
        """Return a paragraph that says why a part of the report could not be worked out, or None if it could."""
        reason = self.report_data.omitted.get(part)
        return Paragraph(f"{name} could not be shown because {self.because(reason)}") if reason else None


def status_cell(finding: Finding, *details: str) -> Cell:
    """Return a finding's status as a badge. A breach that doubtful data holds open is never green."""
    word = (
        "Met"
        if finding.status == "within" and finding.kind in ("requirement", "duty")
        else STATUS_WORDS[finding.status]
    )
    if finding.since and finding.status not in ("breach", "not_evaluated"):
        return Cell(word, (*details, "Breach stays open"), status="warning")
    return Cell(word, details, status=finding.status)


def percent(share: float, *, signed: bool = False) -> Cell:
    rounded = _rounded(share, 3)
    return Cell(
        with_minus_sign(f"{rounded:+,.1%}" if signed and rounded else f"{rounded:,.1%}"), value=share, unit="ratio"
    )


def compact(amount: float) -> str:
    """Return an amount in four digits and a suffix: `320.5m`."""
    size, suffix = next((multiple for multiple in _MULTIPLES if abs(amount) >= multiple[0]), (1, ""))
    return f"{amount / size:,.4g}{suffix}"


def short_date(day: date) -> str:
    """Return `30 Jun 2026`, with spaces at which no line breaks."""
    return f"{day.day}\u00a0{day:%b}\u00a0{day.year}"


def date_cell(day: date | None, *details: str, otherwise: str = "") -> Cell:
    return Cell(short_date(day) if day else otherwise, details, value=day)


def label_of(dimension: str, label: str) -> str:
    return capitalised(show_scope({dimension: label})) if dimension in ("scenario", "segment") else label


def some_of(names: Sequence[str], most: int, separator: str = "; ") -> str:
    """Return the first `most` names, and how many more there are."""
    rest = f"{separator}and {len(names) - most:,} more" if len(names) > most else ""
    return separator.join(names[:most]) + rest


def quotation(words: str) -> str:
    """Return someone's words on one line in quotation marks, cut short if page one has no room for them."""
    line = " ".join(words.split())
    return f"“{line[:_LONGEST_QUOTATION].rsplit(' ', 1)[0]}…”" if len(line) > _LONGEST_QUOTATION else f"“{line}”"


def remedy_lines(remedies: Sequence[Remedy]) -> list[str]:
    """Return a sentence that lists the remedies, or nothing if there are none."""
    return [f"Possible remedies: {'; '.join(remedy.title for remedy in remedies)}."] if remedies else []


def is_board(role: str) -> bool:
    return match_key(role) == "board"


def _rounded(value: float, decimals: int) -> float:
    """Return the value rounded as a reader would round it: a half goes away from zero, and zero has no sign."""
    return round(value * (1 + 1e-14), decimals) + 0.0
