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
from policyengine.ledger.membership import Membership
from policyengine.reports.context import ReportContext, short_date, some_of
from policyengine.reports.trends import by_rule
from policyengine.web.members import Roll, roll_on
from policyengine.web.wording import finding_url, member_url, notice_state, tone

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
    is_approvers: bool = False
    """Only an approver can do it."""


def tasks_of(
    context: ReportContext,
    notices: Sequence[Notice],
    escalations_due: int,
    today: date,
    versions: Sequence[PolicyVersion],
) -> list[Task]:
    """`notices` are all ever raised: one still wants an answer after its breach is cured."""
    # An earlier check's acceptance matters only while it may be holding a cure back.
    unconfirmed = [*(context.past.results if context.result.cures_held else ()), context.result]
    kinds = (
        # Apart, so that routine notices cannot crowd out one for an authority.
        (_notices(context, [notice for notice in notices if notice.outside]), "outside notice", "notices.index"),
        (_notices(context, [notice for notice in notices if not notice.outside]), "notice", "notices.index"),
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
        soonest = sorted(found, key=lambda task: task.due or date.max)
        tasks += soonest[:MOST_OF_A_KIND]
        if rest := soonest[MOST_OF_A_KIND:]:
            tasks.append(Task("More", "none", counted(len(rest), f"more {noun}"), "", url_for(endpoint)))
    return tasks


def group_tasks(context: ReportContext, roll: Roll) -> Iterator[Task]:
    """Yield what waits at a group on account of its members. `roll` is for the date that is to be done next."""
    url, day = url_for("groups.members", as_of=roll.as_of), short_date(roll.as_of)
    if roll.members and not roll.check:
        missing = roll.names_of(roll.missing)
        if missing:
            yield Task("Waiting", "none", f"Collect the members' periods as of {day}", f"Missing: {missing}.", url)
        else:
            yield Task("Ready", "warning", f"Consolidate as of {day}", "Every member is in.", url)
    latest = roll if roll.as_of == context.result.as_of else roll_on(context.result.as_of, roll.as_of)
    if latest.changed:
        names = latest.names_of(latest.changed)
        title, url = (
            f"Restate the check as of {short_date(latest.as_of)}",
            url_for("groups.members", as_of=latest.as_of),
        )
        yield Task("Out of date", "warning", title, f"It does not have the present figures of {names}.", url)
    for member in context.result.members.values():
        if member.status in ("breach", "not_evaluated"):
            inside = (finding for inner in member.with_all_members() for finding in inner.findings)
            titles = dict.fromkeys(finding.title for finding in inside if finding.status == member.status)
            detail = some_of(list(titles), 2)
            yield Task(STATUS_WORDS[member.status], member.status, member.institution_name, detail, member_url(member))


def invitations(memberships: Sequence[Membership]) -> Iterator[Task]:
    """Yield a task for each group that lists the institution, and that it has neither joined nor left."""
    for membership in memberships:
        if not (membership.joined or membership.has_left):
            title, detail = f"Decide whether to join {membership.group_name}", "It lists this institution as a member."
            yield _task("requested", title, detail, url_for("groups.index"), is_approvers=True)


def _findings(context: ReportContext) -> Iterator[Task]:
    result = context.result
    check_url = url_for("checks.show", as_of=result.as_of)
    for control in (control for control in result.controls if control.status == "failed"):
        yield Task("Control failed", "not_evaluated", control.title, control.explanation, check_url)
    for breach in result.cures_held:
        detail = "The figures no longer show this breach, but the data is in doubt."
        url = finding_url(context, breach.rule, breach.scope)
        yield Task("Breach open", "breach", context.about(breach.rule, breach.scope), detail, url or check_url)
    flagged = [
        finding
        for finding in result.findings
        if finding.status in ("breach", "not_evaluated", "warning")
        and finding.kind != "duty"
        # The failed control above speaks for every finding that it blocks.
        and not (finding.reason and finding.reason == result.judgement.blocked_because)
    ]
    for worst, *rest in by_rule(flagged):
        more = f" This is the worst of {counted(len(rest) + 1, 'finding')} under this rule." if rest else ""
        url = finding_url(context, worst.rule, worst.scope)
        detail = worst.explanation.removeprefix(f"{worst.title}. ") + more
        yield Task(STATUS_WORDS[worst.status], worst.status, worst.heading, detail, url)
    for worst, *_ in by_rule(
        finding for finding in result.findings if finding.status == "within" and finding.likely_to_exceed
    ):
        detail = "It will be beyond its limit next time, if the last move repeats."
        title = context.with_whose(worst.heading, worst.rule)
        yield Task("Watch", "none", title, detail, finding_url(context, worst.rule, worst.scope))


def _notices(context: ReportContext, notices: Sequence[Notice]) -> Iterator[Task]:
    for notice in notices:
        verb = _next_step(notice)
        if verb:
            title = f"{verb} notice {notice.id} to {context.roles(*notice.to)}"
            detail = ". ".join(filter(None, [context.about(notice.rule, notice.scope), notice.update]))
            state = "unsent" if notice.acknowledged else notice_state(notice)
            yield _task(
                state,
                title,
                detail,
                url_for("notices.show", notice=notice.id),
                notice.due,
                is_approvers=notice.state == "draft",
            )


def _next_step(notice: Notice) -> str | None:
    """Return what a notice waits for. Nobody is asked to acknowledge one before it has gone out."""
    if notice.state == "draft":
        return "Release"
    if notice.is_waiting:
        return "Send" if set(notice.addresses) - set(notice.sent_to) else "Deliver"
    return None if notice.released or notice.acknowledged or notice.state == "void" else "Acknowledge"


def _proposals(versions: Sequence[PolicyVersion]) -> Iterator[Task]:
    for version in (version for version in versions if version.state == "proposed"):
        detail = f"Proposed by {version.proposed.by}, with effect from {short_date(version.effective)}"
        url = url_for("policy.show", version=version.id)
        yield _task(version.state, f"Decide version {version.id} of the policy", detail, url, is_approvers=True)


def _confirmations(results: Sequence[Result]) -> Iterator[Task]:
    for result in (result for result in results if result.awaiting_confirmation):
        detail = f"A second person has yet to confirm {to_confirm_in_words(result.awaiting_confirmation)}."
        url = url_for("checks.show", as_of=result.as_of, _anchor="confirm")
        yield Task(
            "To confirm",
            "warning",
            f"Confirm the data as of {short_date(result.as_of)}",
            detail,
            url,
            is_approvers=True,
        )


def _approvals(context: ReportContext) -> Iterator[Task]:
    for exception in context.result.exceptions:
        if exception.state == "requested":
            detail = (
                f"{context.about(exception.rule, exception.scope)}: to {exception.shown_ceiling} "
                f"until {short_date(exception.until)}, requested by {exception.requested.by}"
            )
            yield _task(
                exception.state,
                f"Decide exception {exception.id}",
                detail,
                url_for("exceptions.show", exception=exception.id),
                is_approvers=True,
            )


def _actions(context: ReportContext) -> Iterator[Task]:
    for action in (*context.result.actions, *context.result.actions_to_close):
        if not action.closed:
            is_to_close = action in context.result.actions_to_close
            title = f"{'Close action' if is_to_close else 'Action'} {action.id}: {action.title}"
            detail = "No finding now calls for it" if is_to_close else context.about(action.rule, action.scope)
            url = url_for("actions.show", action=action.id)
            yield _task(
                action.state,
                title,
                f"{context.roles(action.owner)}. {detail}",
                url,
                action.due,
                is_approvers=is_to_close,
            )


def _duties(context: ReportContext, today: date) -> Iterator[Task]:
    warned = {
        finding.rule for finding in context.result.findings if finding.kind == "duty" and finding.status == "warning"
    }
    for duty in context.result.duties:
        if duty.state != "done" and (duty.due <= today + SOON if duty.due else duty.rule in warned):
            detail = f"For the {duty.every} to {short_date(duty.period_end)}" if duty.period_end else duty.cite
            yield _task(duty.state, f"Attest: {duty.title}", detail, url_for("duties.index"), duty.due)


def _task(
    state: str, title: str, detail: str, url: str, due: date | None = None, *, is_approvers: bool = False
) -> Task:
    return Task(capitalised(state), tone(state), title, detail, url, due, is_approvers)
