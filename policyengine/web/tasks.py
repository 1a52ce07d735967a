"""The home page's list of what waits for someone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from flask import url_for

from policyengine.basics.text import capitalised, counted
from policyengine.evaluation.responses import Notice
from policyengine.evaluation.result import Result
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.governance.versions import PolicyVersion
from policyengine.ledger.governed_checks import to_confirm_in_words
from policyengine.reports.context import ReportContext, short_date
from policyengine.reports.trends import by_rule
from policyengine.web.wording import finding_url, tone

MOST_OF_A_KIND = 8
SOON = timedelta(days=30)


@dataclass(frozen=True)
class Task:
    state: str
    tone: str
    title: str
    detail: str
    url: str | None
    due: date | None = None


def tasks_of(
    context: ReportContext,
    notices: Sequence[Notice],
    escalations_due: int,
    today: date,
    versions: Sequence[PolicyVersion],
    unconfirmed: Sequence[Result],
) -> list[Task]:
    """`notices` are all ever raised: one still wants an answer after its breach is cured."""
    kinds = (
        # Apart, so that routine notices cannot crowd out one for an authority.
        (_notices(context, [each for each in notices if each.outside]), "outside notice", "notices.index"),
        (_notices(context, [each for each in notices if not each.outside]), "notice", "notices.index"),
        (_proposals(versions), "version", "policy.index"),
        (_confirmations(unconfirmed), "confirmation", "checks.index"),
        (_approvals(context), "exception", "exceptions.index"),
        (_actions(context), "action", "actions.index"),
        (_duties(context, today), "duty date", "duties.index"),
    )
    tasks = list(_findings(context))
    if escalations_due:
        detail = f"{counted(escalations_due, 'escalation')} fell due and nobody has been told."
        tasks.append(Task("Due", "warning", "Raise what has fallen due", detail, url_for("notices.index")))
    for found, noun, endpoint in kinds:
        soonest = sorted(found, key=lambda each: each.due or date.max)
        tasks += soonest[:MOST_OF_A_KIND]
        if rest := soonest[MOST_OF_A_KIND:]:
            tasks.append(Task("More", "none", counted(len(rest), f"more {noun}"), "", url_for(endpoint)))
    return tasks


def _findings(context: ReportContext) -> Iterator[Task]:
    result = context.result
    check_url = url_for("checks.show", as_of=result.as_of)
    for control in (control for control in result.controls if control.status == "failed"):
        yield Task("Control failed", "not_evaluated", control.title, control.explanation, check_url)
    for breach in result.cures_held:
        detail = "The figures no longer show this breach, but the data is in doubt."
        url = finding_url(context, breach.rule, breach.scope)
        yield Task("Breach open", "breach", context.about(breach.rule, breach.scope), detail, url or check_url)
    standing = [
        each
        for each in result.findings
        if each.status in ("breach", "not_evaluated", "warning")
        and each.kind != "duty"
        # The failed control above speaks for every finding that it blocks.
        and not (each.reason and each.reason == result.judgement.blocked_because)
    ]
    for worst, *rest in by_rule(standing):
        more = f" This is the worst of {counted(len(rest) + 1, 'finding')} under this rule." if rest else ""
        url = finding_url(context, worst.rule, worst.scope)
        detail = worst.explanation.removeprefix(f"{worst.title}. ") + more
        yield Task(STATUS_WORDS[worst.status], worst.status, worst.heading, detail, url)
    for worst, *_ in by_rule(each for each in result.findings if each.status == "within" and each.likely_to_exceed):
        detail = "It will be beyond its limit next time, if the last move repeats."
        title = context.with_whose(worst.heading, worst.rule)
        yield Task("Watch", "none", title, detail, finding_url(context, worst.rule, worst.scope))


def _notices(context: ReportContext, notices: Sequence[Notice]) -> Iterator[Task]:
    for notice in notices:
        if notice.state == "draft":
            verb = "Release"
        elif notice.released or notice.acknowledged:
            verb = "Deliver" if notice.is_waiting else ""
        else:
            verb = "Acknowledge" if notice.state != "void" else ""
        if verb:
            title = f"{verb} notice {notice.id} to {context.roles(*notice.to)}"
            detail = ". ".join(filter(None, [context.about(notice.rule, notice.scope), notice.update]))
            state = "unsent" if notice.acknowledged else notice.state
            yield _task(state, title, detail, url_for("notices.show", notice=notice.id), notice.due)


def _proposals(versions: Sequence[PolicyVersion]) -> Iterator[Task]:
    for version in (version for version in versions if version.state == "proposed"):
        detail = f"Proposed by {version.proposed.by}, with effect from {short_date(version.effective)}"
        url = url_for("policy.show", version=version.id)
        yield _task(version.state, f"Decide version {version.id} of the policy", detail, url)


def _confirmations(results: Sequence[Result]) -> Iterator[Task]:
    for result in (result for result in results if result.awaiting_confirmation):
        detail = f"A second person has yet to confirm {to_confirm_in_words(result.awaiting_confirmation)}."
        url = url_for("checks.show", as_of=result.as_of, _anchor="confirm")
        yield Task("To confirm", "warning", f"Confirm the data as of {short_date(result.as_of)}", detail, url)


def _approvals(context: ReportContext) -> Iterator[Task]:
    for each in context.result.exceptions:
        if each.state == "requested":
            detail = (
                f"{context.about(each.rule, each.scope)}: to {each.shown_ceiling} until {short_date(each.until)}, "
                f"requested by {each.requested.by}"
            )
            yield _task(
                each.state, f"Decide exception {each.id}", detail, url_for("exceptions.show", exception=each.id)
            )


def _actions(context: ReportContext) -> Iterator[Task]:
    for each in (*context.result.actions, *context.result.actions_to_close):
        if not each.closed:
            is_to_close = each in context.result.actions_to_close
            title = f"{'Close action' if is_to_close else 'Action'} {each.id}: {each.title}"
            detail = "No finding now calls for it" if is_to_close else context.about(each.rule, each.scope)
            url = url_for("actions.show", action=each.id)
            yield _task(each.state, title, f"{context.roles(each.owner)}. {detail}", url, each.due)


def _duties(context: ReportContext, today: date) -> Iterator[Task]:
    warned = {each.rule for each in context.result.findings if each.kind == "duty" and each.status == "warning"}
    for each in context.result.duties:
        if each.state != "done" and (each.due <= today + SOON if each.due else each.rule in warned):
            detail = f"For the {each.every} to {short_date(each.period_end)}" if each.period_end else each.cite
            yield _task(each.state, f"Attest: {each.title}", detail, url_for("duties.index"), each.due)


def _task(state: str, title: str, detail: str, url: str, due: date | None = None) -> Task:
    return Task(capitalised(state), tone(state), title, detail, url, due)
