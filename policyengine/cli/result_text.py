"""A result as text for a terminal. Colour only repeats what the words say."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from rich.console import Console
from rich.text import Text

from policyengine.basics.display import show, show_scope
from policyengine.basics.text import counted, in_words
from policyengine.cli.terminal import (
    MOST_OF_ONE_RULE,
    about,
    plain,
    print_heading,
    print_line,
    print_list,
    print_opening,
    print_table,
    print_unwrapped,
    shortened,
)
from policyengine.evaluation.responses import Action, Notice
from policyengine.evaluation.result import Finding, Result
from policyengine.evaluation.status import STATUS_WORDS, Status
from policyengine.reports.context import ReportContext
from policyengine.reports.forms import readiness
from policyengine.reports.sections.controls import ACCEPTED_TITLE, acceptances
from policyengine.reports.sections.members import standings
from policyengine.reports.sections.policy import CHANGES_TITLE, approval_sentence
from policyengine.reports.sections.ratings import ratings_by_rule
from policyengine.reports.sections.verdict import verdict_sentence, verdict_tone

_COLOURS: dict[Status, str] = {
    "breach": "bold red",
    "not_evaluated": "bold magenta",
    "warning": "yellow",
    "within": "green",
}
_MARKS = {"draft": "(draft) ", "acknowledged": "(acknowledged) ", "overdue": "(OVERDUE) ", "closed": "(closed) "}
#: In a larger group, a member with nothing to attend to has only its line in the table.
_MOST_MEMBERS_IN_FULL = 5
_MOST_PRESSING_FIRST = ("draft", "overdue", "issued", "acknowledged")


def print_result(result: Result, console: Console) -> None:
    print_opening(result.institution_name, result.as_of, console)
    print_line(verdict_sentence(result), console, style=_COLOURS.get(verdict_tone(result), ""))
    if result.policy_version:
        print_line(approval_sentence(result), console)
    print_list("Read this with care", result.cautions, console)
    _print_members(result, console)
    changes = result.policy_version.changes if result.policy_version else ()
    print_list(CHANGES_TITLE, shortened([change.explanation for change in changes if change.is_rule]), console)
    print_list(ACCEPTED_TITLE, acceptances(result), console)
    seen: Counter[tuple[str, Status]] = Counter()
    shown = []
    met = [each for each in result.findings if (each.kind, each.status) == ("requirement", "within")]
    for finding in (each for each in result.findings if (each.kind, each.status) != ("requirement", "within")):
        seen[finding.rule, finding.status] += 1
        if seen[finding.rule, finding.status] <= MOST_OF_ONE_RULE:
            shown.append(finding)
    _print_findings(shown, result.currency, console)
    for (rule, _), number in seen.items():
        if number > MOST_OF_ONE_RULE:
            print_line(f"{rule} has {number - MOST_OF_ONE_RULE:,} more such; --format json lists all.", console)
    _print_ratings(result, console)
    if met:
        console.print()
        print_line(f"The policy meets {counted(len(met), 'requirement')} of its regimes.", console)
    _print_controls(result, console)
    eliminations = [
        f"{found.member} with {found.counterparty}: {found.side} in {found.currency}, "
        f"{show(found.amount, 'money', result.currency)}"
        for found in result.eliminations
    ]
    print_list("Left out as balances within the group", shortened(eliminations), console)
    unclear = (each for each in shown if each.status != "within" or each.likely_to_exceed or each.since)
    blocked_because = result.judgement.blocked_because
    reasons = [f"Nothing counts as within its limit, because {blocked_because}."] if blocked_because else []
    reasons += [
        f"{finding.explanation} [{finding.cite}]"
        for finding in unclear
        if not blocked_because or finding.reason != blocked_because or finding.since
    ]
    explained = {finding.rule for finding in result.findings}
    ungraded = [rating for rating in result.ratings if rating.grade is None and rating.rule not in explained]
    reasons += shortened([f"{rating.explanation} [{rating.cite}]" for rating in ungraded])
    reasons += result.duties_not_applying.values()
    print_list("Why", reasons, console)
    for heading, lines in _responses(result).items():
        print_list(heading, shortened(lines, "; --format json lists all."), console)
    returns = [f"{form.title}: {readiness(form, result)}" for form in result.forms]
    print_list("Return forms, which --out writes to forms.xlsx", returns, console)
    print_list("Notes", [note for note in result.notes if note not in result.cautions], console)
    for name, member in result.members.items():
        if len(result.members) <= _MOST_MEMBERS_IN_FULL or _needs_attention(member):
            print_heading(f"The member {name}", console)
            print_result(member, console)
    if result.provenance.ledger_head:
        console.print()
        print_unwrapped(f"Ledger head: {result.provenance.ledger_head}", console)


def _print_members(result: Result, console: Console) -> None:
    """Print a line for each member, worst first, with its worst finding."""
    if not result.members:
        return
    rows: list[Sequence[str | Text]] = []
    for standing in standings(ReportContext(result, ())):
        own, found = standing.context.result, standing.nearest
        figures = ("", "", "")
        if found:
            value = "" if found.value is None and found.grade is None else found.shown_value(own.currency)
            figures = (about(found.rule, found.scope), value, found.shown_limit(own.currency))
        rows.append((_status(standing.status), "/".join(standing.path), *figures, "provisional" * own.provisional))
    print_table(("Status", "Member", "Its worst finding", ">Value", ">Limit", ""), rows, console)
    print_heading("The consolidated book", console)


def _needs_attention(member: Result) -> bool:
    return any(
        checked.status not in ("within", "not_applicable") or checked.cautions or any(_responses(checked).values())
        for checked in member.with_all_members()
    )


def _status(status: Status) -> Text:
    word = STATUS_WORDS[status]
    return plain(word.upper() if status in ("breach", "not_evaluated") else word, _COLOURS.get(status, ""))


def _print_ratings(result: Result, console: Console) -> None:
    rows: list[Sequence[str | Text]] = []
    groups = ratings_by_rule(result.ratings)
    for rating in (rating for group in groups for rating in group[:MOST_OF_ONE_RULE]):
        grade = plain(rating.grade, "bold") if rating.grade else plain("NOT GRADED", _COLOURS["not_evaluated"])
        figure = "" if rating.value is None else rating.shown(rating.value, result.currency)
        bounds = [f"{name} {rating.shown_bounds(name, result.currency)}".strip() for name in rating.grades]
        basis = (
            f"from {in_words(part.partition('/')[2] for part in rating.made_of)}"
            if rating.made_of
            else ", ".join(bounds)
        )
        rows.append((grade, about(rating.rule, rating.scope), figure, basis))
    if rows:
        print_table(("Grade", "Rating", ">Value", "Grades, best first"), rows, console)
    for group in (group for group in groups if len(group) > MOST_OF_ONE_RULE):
        print_line(f"{group[0].rule} has {len(group) - MOST_OF_ONE_RULE:,} more; --format json lists all.", console)


def _print_controls(result: Result, console: Console) -> None:
    """Print how many controls passed, and the others by the names under which a period accepts them."""
    told = [f"{sum(control.status == 'passed' for control in result.controls)} passed"]
    for status in ("failed", "accepted"):
        if names := [control.name for control in result.controls if control.status == status]:
            told.append(f"{in_words(names)} {status}")
    if result.controls:
        console.print()
        print_line(f"Controls on the data: {'; '.join(told)}.", console)


def _responses(result: Result) -> dict[str, list[str]]:
    notices = sorted(result.notices, key=lambda notice: _MOST_PRESSING_FIRST.index(notice.state))
    return {
        "Cured since the last check": [
            f"{about(cure.rule, cure.scope)}, in breach from {cure.since}" for cure in result.cured
        ],
        "Notices": [*_lines(notices, result)],
        "Corrective actions": [*_lines(result.actions, result)],
        "Actions for a second person to close": [*_lines(result.actions_to_close, result)],
        "Actions closed since the last report": [
            f"{action.id} {action.title} ({about(action.rule, action.scope)}), "
            f"closed by {action.closed.by} on {action.closed.on}: {action.closed.note}"
            for action in result.actions_closed
            if action.closed
        ],
        "Exceptions awaiting approval": [
            f"{each.id} {about(each.rule, each.scope)}, up to {each.shown_ceiling} until {each.until}, "
            f"asked by {each.requested.by}"
            for each in result.exceptions
            if each.state == "requested"
        ],
        "Exceptions ended since the last report": [
            f"{each.id} {about(each.rule, each.scope)}, up to {each.shown_ceiling} until {each.until}: {each.state}"
            for each in result.exceptions_ended
        ],
        "Duties due within 30 days": [
            f"By {duty.due}: {duty.title} ({duty.rule})"
            for duty in sorted(result.duties, key=lambda duty: duty.due or date.max)
            if duty.state == "due" and duty.due and (duty.due - result.checked_on).days <= 30
        ],
    }


def _lines(responses: Iterable[Notice | Action], result: Result) -> Iterator[str]:
    """Those that differ only in scope share a line, so that one rule's many findings crowd out no other's."""
    alike: defaultdict[str, list[Notice | Action]] = defaultdict(list)
    for each in responses:
        alike[_MARKS.get(each.state, "") + _wording(each, result)].append(each)
    # Without a ledger there is nothing that an id could be used for.
    with_ids = result.provenance.ledger_head is not None
    for wording, group in alike.items():
        if any(each.scope for each in group):
            scopes = [f"{each.id if with_ids else ''} {show_scope(each.scope)}".strip() for each in group]
            yield f"{wording}, for: {'; '.join(shortened(scopes))}"
        else:
            yield f"{', '.join(each.id for each in group)} {wording}" if with_ids else wording


def _wording(response: Notice | Action, result: Result) -> str:
    if isinstance(response, Notice):
        told = in_words(result.roles[role] for role in response.to)
        return f"By {response.due}, tell {told}: {response.rule} ({response.occasion.lower()})"
    by_when = f", by {response.due}" if response.due else ""
    return f"{result.roles[response.owner]}{by_when}: {response.title} ({response.rule})"


def _course(finding: Finding) -> str:
    course = f"since {finding.since}" if finding.course == "continuing" else finding.course
    if finding.since and finding.status != "breach":
        course = f"breach open since {finding.since}"
    marks = (course, finding.exception and "excepted", finding.likely_to_exceed and "likely to exceed")
    return ", ".join(mark for mark in marks if isinstance(mark, str))


def _print_findings(findings: list[Finding], currency: str, console: Console) -> None:
    rows: list[Sequence[str | Text]] = []
    has_reported = any(finding.rests_on_reported for finding in findings)
    for finding in findings:
        rows.append(
            (
                _status(finding.status),
                about(finding.rule, finding.scope),
                "" if finding.value is None and finding.grade is None else finding.shown_value(currency),
                *([_reported(finding, currency)] if has_reported else []),
                finding.shown_limit(currency),
                "" if finding.headroom is None else finding.shown(finding.headroom, currency),
                _course(finding),
            )
        )
    history = "History" if any(map(_course, findings)) else ""
    basis = ["Basis"] if has_reported else []
    print_table(("Status", "Rule", ">Value", *basis, ">Limit", ">Headroom", history), rows, console)


def _reported(finding: Finding, currency: str) -> str:
    if finding.ours is not None:
        return f"reported; book: {finding.shown(finding.ours, currency)}"
    return "reported" if finding.rests_on_reported else ""
