"""The templates' helpers, which put the engine's records into words."""

import os
import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from flask import g, url_for
from markupsafe import Markup, escape

from policyengine.authoring.showing.outline import HEADINGS
from policyengine.authoring.showing.setting_tables import setting_table
from policyengine.authoring.wording import spoken, written
from policyengine.basics.dates import long_date
from policyengine.basics.display import show, show_scope, with_minus_sign
from policyengine.basics.problems import Source
from policyengine.basics.text import capitalised, counted, in_words, sentence, without_controls
from policyengine.compliance.identity import finding_key
from policyengine.evaluation.responses import Notice
from policyengine.evaluation.result import Finding, Rating, Result
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.explanations import wording as answers
from policyengine.ledger.acts import LARGEST_EVIDENCE
from policyengine.ledger.commands import can_be_excepted, needs_correction
from policyengine.ledger.governed_checks import to_confirm_in_words
from policyengine.ledger.store import locate
from policyengine.ledger.trail import TOPICS, Event, topic_of
from policyengine.reports.charts import signed_bar, sparkline, trend_chart
from policyengine.reports.context import FORCES, ReportContext, short_date, status_cell
from policyengine.reports.document import Cell
from policyengine.reports.sections import members, ratings
from policyengine.reports.sections.appendix import input_lines, reworded_messages
from policyengine.reports.sections.controls import ACCEPTED_TITLE, acceptances, control_cell, failed_first
from policyengine.reports.sections.exceptions import exception_row
from policyengine.reports.sections.limits import use_table
from policyengine.reports.sections.policy import CHANGES_TITLE, approval_sentence, version_status
from policyengine.reports.sections.summary import RECENT_BREACHES_TITLE, recent_breaches
from policyengine.reports.sections.verdict import verdict
from policyengine.reports.trends import by_rule, worst_first
from policyengine.web.archive import file_name
from policyengine.web.edits import close_form, current_form, field_error, is_ticked, open_form, retyped, was_posted
from policyengine.web.loose_files import UNNAMED
from policyengine.web.records import finding_id
from policyengine.web.state import person, workbench

_RULE_ID = re.compile(r"[\w.-]+/[\w.-]*\w")
#: The first release put the system's own words on record when mail failed.
_ERROR_NUMBER = re.compile(r"\[(?:Errno|WinError) -?\d+\] ")
_TONES = {
    "breach": ("overdue", "breaks", "deepens"),
    "not_evaluated": ("unknown",),
    "warning": (
        "draft",
        "issued",
        "released",
        "unsent",
        "open",
        "requested",
        "unattested",
        "worsens",
        "proposed",
        "loosened",
        "dropped",
    ),
    "within": ("acknowledged", "closed", "approved", "done", "cures", "improves"),
}


def as_text(value: object) -> object:
    """Applied to all that a template prints."""
    if value is None:
        return ""
    return without_controls(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def lines(text: str | None) -> Markup:
    """Someone's own words, with their line breaks."""
    return Markup("\n").join(escape(without_controls(line)) for line in (text or "").splitlines())


def local(text: object) -> str:
    """Files are called what their owner calls them, and not by their place on the server."""
    folder = re.escape(f"{workbench().settings.folder}{os.sep}")
    shorter = re.sub(rf"{folder}(workbench.uploads.[0-9a-f]{{24}}.((policy|period)[\\/])?)?", "", str(text))
    return _ERROR_NUMBER.sub("", re.sub(rf"{re.escape(UNNAMED)}[\\/]", "", shorter))


def plain(message: str, context: ReportContext) -> str:
    """Return a message in a director's words. A preview is for whoever can correct the files, and keeps it whole."""
    return local(message) if g.get("is_preview") else context.plain(local(message))


def with_titles(message: str, context: ReportContext | None) -> str:
    """Return a refusal with each rule's title in place of its id."""
    titles = context.words.rule_titles if context else {}
    return _RULE_ID.sub(lambda name: f"“{titles[name[0]]}”" if name[0] in titles else name[0], local(message))


def is_the_ledger(source: Source) -> bool:
    """Return whether a problem is about the ledger, and not about a user's file."""
    return source.file == locate(workbench().settings.ledger).name


def place(source: Source) -> str:
    """Return where a problem is. The ledger's address and the accounts' file are the server's business."""
    return "" if is_the_ledger(source) or source.file == str(workbench().accounts.path) else local(source)


def sending_outcome(tried: Sequence[Notice]) -> str:
    """Return what came of trying to send these notices."""
    left = [notice for notice in tried if notice.is_waiting]
    partly = [notice.id for notice in left if notice.sent_to]
    failed = [notice.id for notice in left if notice.addresses and not notice.sent_to]
    by_hand = [notice.id for notice in left if not notice.addresses]
    reasons = {notice.send_failure for notice in left if notice.addresses and notice.send_failure}
    said = f"Sent {counted(len(tried) - len(left), 'notice')}."
    said += f" Sent to only some of their roles: {in_words(partly)}." if partly else ""
    said += f" Not sent: {in_words(failed)}." if failed else ""
    if reasons:
        said += f" {sentence(local(*reasons))}" if len(reasons) == 1 else " Each one's page says why."
    return said + (f" Deliver {in_words(by_hand)} yourself: the policy gives no address." if by_hand else "")


def notice_state(notice: Notice) -> str:
    """Return a notice's state for a badge. One that nobody has been sent does not pass for issued."""
    if notice.state == "issued" and notice.is_waiting and not notice.sent_to:
        return "unsent"
    return "released" if notice.state == "issued" and notice.released else notice.state


def tone(state: str) -> str:
    return next((name for name, states in _TONES.items() if state in states), "none")


def finding_url(context: ReportContext, rule: str, scope: dict[str, str]) -> str | None:
    """None for a finding that has passed, or is not yet recorded."""
    finding = context.findings.get(finding_key(rule, scope))
    if finding is None or g.get("is_preview") or g.get("is_superseded"):
        return None
    return url_for("findings.show", as_of=context.result.as_of, finding=finding_id(finding))


def rating_url(context: ReportContext, rating: Rating) -> str | None:
    """Return the address of a grade's page, or None if its check is not yet recorded."""
    return (
        None
        if g.get("is_preview")
        else url_for("findings.rating", as_of=context.result.as_of, rating=finding_id(rating))
    )


def member_url(member: Result) -> str | None:
    """Return the address of a member's own check, or None if it is not recorded or this person may not read it."""
    if g.get("is_preview") or not person().role_at(member.institution):
        return None
    return url_for("checks.show", institution=member.institution, as_of=member.as_of)


def use_cells(context: ReportContext, finding: Finding) -> Sequence[Cell]:
    """Status, figure, limit, share used and bar, as the board's report has them."""
    return use_table(context, [[finding]], "").rows[0].cells[1:]


def event_subject(event: Event) -> str:
    """Return what an event is about: a date in words, a duty's name without its owner, or an id."""
    match topic_of(event.kind):
        case "check":
            return long_date(date.fromisoformat(event.subject))
        case "duty":
            return capitalised(event.subject.rpartition("/")[2].replace("-", " "))
    return event.subject


def event_url(event: Event) -> str | None:
    kind = event.kind.partition("_")[0]
    if kind == "policy":
        return url_for("policy.show", version=event.subject)
    if kind == "role":
        return url_for("events.roles")
    if kind == "group":
        return url_for("groups.index")
    if not g.is_recorded:
        return None
    if kind in ("check", "controls"):
        return url_for("checks.show", as_of=date.fromisoformat(event.subject))
    named: dict[str, Any] = {kind: event.subject}
    return url_for("duties.index") if kind == "duty" else url_for(f"{kind}s.show", **named)


_FILTERS: list[Any] = [
    by_rule, capitalised, counted, file_name, in_words, lines, local, long_date, member_url, notice_state, place, plain,
    sentence, short_date, show_scope, spoken, tone, with_minus_sign, with_titles, worst_first, written,
]  # fmt: skip
_FUNCTIONS: list[Any] = [
    can_be_excepted, event_subject, finding_key, needs_correction,
    event_url, exception_row, finding_url, retyped, show, signed_bar, sparkline, status_cell, trend_chart, use_cells,
    rating_url,
    close_form, current_form, field_error, is_ticked, open_form,
    approval_sentence, to_confirm_in_words, version_status,
    verdict, was_posted, acceptances, control_cell, failed_first, input_lines, recent_breaches, reworded_messages,
]  # fmt: skip
FILTERS: dict[str, Any] = {helper.__name__: helper for helper in _FILTERS}
GLOBALS: dict[str, Any] = {
    **{helper.__name__: helper for helper in _FUNCTIONS},
    "answers": answers,
    "of_members": members,
    "grading": ratings,
    "ACCEPTED_TITLE": ACCEPTED_TITLE,
    "CHANGES_TITLE": CHANGES_TITLE,
    "FORCES": FORCES,
    "LARGEST_EVIDENCE": LARGEST_EVIDENCE,
    "RECENT_BREACHES_TITLE": RECENT_BREACHES_TITLE,
    "SECTIONS": HEADINGS,
    "setting_table": setting_table,
    "TOPICS": TOPICS,
    "zip": zip,
    "STATUS_WORDS": STATUS_WORDS,
}
