"""The decisions asked of the board. Each follows from the record by a fixed rule; none is anyone's opinion."""

from collections.abc import Iterator, Sequence
from datetime import date

from policyengine.basics.dates import long_date
from policyengine.basics.text import counted
from policyengine.evaluation.escalation.identity import finding_key
from policyengine.evaluation.responses import Action, LimitException
from policyengine.evaluation.result import Finding
from policyengine.reports.context import ReportContext, is_board, short_date, some_of
from policyengine.reports.document import Paragraph, Points
from policyengine.reports.trends import by_rule
from policyengine.rules.language.files import BOARD

_TITLE = "Decisions asked of the board"
#: In characters. The table of exceptions has the reason in full.
_LONGEST_REASON = 240


def decisions(context: ReportContext) -> Points | Paragraph:
    asked = tuple(_asked(context))
    return Points(asked, _TITLE, numbered=True) if asked else Paragraph("None. The report is for noting.", _TITLE)


def _asked(context: ReportContext) -> Iterator[str]:
    result = context.result
    standing = [each for each in result.actions if each.state != "closed"]
    own: dict[str, list[Action]] = {}
    for action in standing:
        if is_board(action.owner):
            own.setdefault(action.title, []).append(action)
    for title, actions in own.items():
        due = min((each.due for each in actions if each.due), default=None)
        about = some_of([context.about(each.rule, each.scope) for each in actions], 2)
        yield f"{title.rstrip('.')}{f', by {long_date(due)}' if due else ''}. It concerns: {about}."
    if requested := [each for each in result.exceptions if each.state == "requested"]:
        terms = [_request(context, each) for each in requested]
        yield f"Have {counted(len(requested), 'requested exception')} approved or declined: {some_of(terms, 2)}."
    if drafts := [each for each in result.notices if each.state == "draft"]:
        roles = context.roles(*dict.fromkeys(role for each in drafts for role in each.to))
        first_due = long_date(min(each.due for each in drafts))
        yield f"Have {counted(len(drafts), 'draft notice')} released to {roles}, by {first_due}."
    yield from _on_looser_limits(context)
    yield from _on_breaches(context, standing)
    lacking = [each for each in result.findings if each.kind == "requirement" and each.status in ("breach", "warning")]
    if lacking:
        yield f"Consider amending the policy, which does not meet {len(lacking):,} of the regulator's requirements."
    if result.provisional:
        yield "Ask management to correct the data or explain why it is right, and to run the check again."
    elif any(each.status == "not_evaluated" for each in result.findings):
        yield "Ask management for what is missing, and for the check to be run again."


def _request(context: ReportContext, exception: LimitException) -> str:
    about, asked = context.about(exception.rule, exception.scope), exception.requested
    terms = f"{exception.id}, {about}, to {exception.shown_ceiling} until {long_date(exception.until)}"
    reason = " ".join((asked.note or "").split())
    if len(reason) > _LONGEST_REASON:
        reason = f"{reason[:_LONGEST_REASON].rsplit(' ', 1)[0]}…"
    return f"{terms} (reason given by {asked.by}: “{reason}”)" if reason else terms


def _on_looser_limits(context: ReportContext) -> Iterator[str]:
    """Bounds that cannot be told to be tighter may be looser."""
    looser: dict[str, str] = {}
    for each in context.result.limit_changes:
        may_be_looser = each.change in ("loosened", "dropped") or (
            each.change == "changed" and each.before != each.after
        )
        if may_be_looser and each.rule.startswith(f"{BOARD}/") and not each.approved_on:
            how = f"from {each.before} to {each.after}" if each.after and each.after != each.before else each.change
            looser.setdefault(each.rule, f"{each.title}, {how}")
    if looser:
        limits = "a limit" if len(looser) == 1 else counted(len(looser), "limit")
        yield f"Ratify or reverse the change to {limits} of the board's: {some_of(list(looser.values()), 3)}."


def _on_breaches(context: ReportContext, standing: Sequence[Action]) -> Iterator[str]:
    breaches = [each for each in context.limits if each.status == "breach" and not each.exception]
    owned = {finding_key(each.rule, each.scope) for each in standing}
    dated = {finding_key(each.rule, each.scope) for each in standing if each.due}
    late = {finding_key(each.rule, each.scope) for each in standing if each.state == "overdue"}
    asked_already = {finding_key(each.rule, each.scope) for each in standing if is_board(each.owner)}
    asks: dict[str, list[Finding]] = {}
    for finding in breaches:
        key = finding_key(finding.rule, finding.scope)
        if key in late:
            ask = "Decide what follows a missed deadline"
        elif key in asked_already:
            continue
        elif key in dated:
            ask = "Accept or change the corrective actions"
        else:
            ask = "Set a deadline for correction" if key in owned else "Name an owner and a deadline for correction"
        asks.setdefault(ask, []).append(finding)
    for ask, findings in asks.items():
        keys = {finding_key(each.rule, each.scope) for each in findings}
        actions = [each for each in standing if finding_key(each.rule, each.scope) in keys]
        names = [
            f"{context.with_whose(first.title, first.rule)}, in {len(rest) + 1:,} places"
            if rest
            else context.with_whose(first.heading, first.rule)
            for first, *rest in by_rule(findings)
        ]
        yield " ".join([f"{ask}. In breach: {some_of(list(dict.fromkeys(names)), 3)}.", *_steps(context, actions)])


def _steps(context: ReportContext, actions: Sequence[Action]) -> Iterator[str]:
    in_order = sorted(actions, key=lambda each: each.due or date.max)
    for word, is_late in (("Missed", True), ("Planned", False)):
        steps = [
            f"{each.title.rstrip('.')} ({context.roles(each.owner)}, by {short_date(each.due)})"
            for each in in_order
            if each.due and (each.state == "overdue") == is_late
        ]
        if steps:
            yield f"{word}: {some_of(list(dict.fromkeys(steps)), 2)}."
