"""The decisions asked of the board, each as a motion that a chair could put.

Every motion follows from the record by a fixed rule. None is a recommendation: the board may amend or reject it.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Literal

from policyengine.basics.dates import long_date
from policyengine.basics.text import counted, in_words
from policyengine.compliance.identity import finding_key
from policyengine.evaluation.responses import Action, LimitException
from policyengine.evaluation.result import Finding, LimitChange
from policyengine.reports.context import FORCES, ReportContext, is_board, quotation, short_date, some_of
from policyengine.reports.document import Points
from policyengine.reports.sections.members import motions_on_members
from policyengine.reports.trends import by_rule
from policyengine.rules.language.files import BOARD

#: So many requested exceptions have a motion each. The rest share one.
MOST_EXCEPTIONS = 2
MOST_NAMED = 3

Topic = Literal["data", "own_action", "exception", "notice", "looser_limit", "breach", "members", "policy", "unchecked"]


def decisions(context: ReportContext) -> Points:
    """Return the motions for the board, numbered. With nothing to decide, the one motion is to note the report."""
    worded = tuple(motion for _, motion in motions(context)) or ("That the board note the report.",)
    return Points(worded, "Decisions asked of the board", numbered=True)


def motions(context: ReportContext) -> list[tuple[Topic, str]]:
    """Return each motion that the record calls for, with what it is about."""
    open_actions = [action for action in context.result.actions if action.state != "closed"]
    by_topic: dict[Topic, Iterator[str]] = {
        "data": _on_doubtful_data(context),
        "own_action": _on_own_actions(context, open_actions),
        "exception": _on_exceptions(context),
        "notice": _on_draft_notices(context),
        "looser_limit": _on_looser_limits(context),
        "breach": _on_breaches(context, open_actions),
        "members": motions_on_members(context),
        "policy": _on_the_policy(context),
        "unchecked": _on_unchecked_rules(context),
    }
    return [(topic, f"That the board {words}.") for topic, resolutions in by_topic.items() for words in resolutions]


def _listed(names: Sequence[str], most: int) -> str:
    """Return `a, b and 2 more`. Semicolons are kept for the parts of a motion."""
    return in_words([*names[:most], f"{len(names) - most:,} more"] if len(names) > most else names)


def _on_doubtful_data(context: ReportContext) -> Iterator[str]:
    for status in ("failed", "accepted"):
        titles = [f"“{control.title}”" for control in context.result.controls if control.status == status]
        if not titles:
            continue
        controls = f"the {'control' if len(titles) == 1 else 'controls'} {_listed(titles, MOST_NAMED)}"
        if status == "failed":
            yield (
                f"treat this report as provisional, since the data failed {controls}, and direct management to "
                "correct the data or explain why it is right, and to run the check again"
            )
        else:
            yield f"accept management's reasons for relying on data that failed {controls}"


def _on_own_actions(context: ReportContext, open_actions: Sequence[Action]) -> Iterator[str]:
    by_title: dict[str, list[Action]] = {}
    for action in open_actions:
        if is_board(action.owner):
            by_title.setdefault(action.title, []).append(action)
    for title, actions in by_title.items():
        due = min((action.due for action in actions if action.due), default=None)
        when = f" by {long_date(due)}" if due else ""
        if due and any(action.state == "overdue" for action in actions):
            when = f", which was due by {long_date(due)}"
        about = _listed([f"“{context.about(action.rule, action.scope)}”" for action in actions], 2)
        yield f"carry out its own action “{title.rstrip('.')}”{when}, in respect of {about}"


def _on_exceptions(context: ReportContext) -> Iterator[str]:
    requested = [exception for exception in context.result.exceptions if exception.state == "requested"]
    for exception in requested[:MOST_EXCEPTIONS]:
        yield f"approve {_request(context, exception)}"
    if len(requested) > MOST_EXCEPTIONS:
        others = counted(len(requested) - MOST_EXCEPTIONS, "further request")
        yield f"consider the {others} for an exception, listed under “Corrective actions and notices”"


def _request(context: ReportContext, exception: LimitException) -> str:
    request = exception.requested
    terms = (
        f"an exception to its limit on “{context.about(exception.rule, exception.scope)}”, "
        f"{'up' if exception.bound == 'upper' else 'down'} to {exception.shown_ceiling} "
        f"until {long_date(exception.until)}"
    )
    return f"{terms} (reason given by {request.by}: {quotation(request.note)})" if request.note else terms


def _on_draft_notices(context: ReportContext) -> Iterator[str]:
    drafts = [notice for notice in context.result.notices if notice.state == "draft"]
    if drafts:
        roles = context.roles(*dict.fromkeys(role for notice in drafts for role in notice.to))
        first_due = long_date(min(notice.due for notice in drafts))
        yield f"direct that {counted(len(drafts), 'draft notice')} be released to {roles} by {first_due}"


def _on_looser_limits(context: ReportContext) -> Iterator[str]:
    looser: dict[str, str] = {}
    for change in context.result.limit_changes:
        # Bounds that cannot be shown to be tighter may be looser.
        may_be_looser = change.change in ("loosened", "dropped") or (
            change.change == "changed" and change.before != change.after
        )
        if may_be_looser and change.rule.startswith(f"{BOARD}/") and not change.approved_on:
            looser.setdefault(change.rule, f"{change.title}, {_how_changed(context, change)}")
    if looser:
        changes = "change to its limit" if len(looser) == 1 else "changes to its limits"
        yield f"ratify the {changes} on {some_of(list(looser.values()), MOST_NAMED)}"


def _how_changed(context: ReportContext, change: LimitChange) -> str:
    if not (change.before and change.after) or change.before == change.after:
        return change.change
    return f"from {context.words.bounds(change.before)} to {context.words.bounds(change.after)}"


def _on_breaches(context: ReportContext, open_actions: Sequence[Action]) -> Iterator[str]:
    """Yield a motion for the breaches in each state: a deadline missed, a plan with dates, no date, or no owner."""
    actions_of: dict[str, list[Action]] = {}
    for action in open_actions:
        for key in context.keys_of(action):
            actions_of.setdefault(key, []).append(action)
    by_state: dict[str, tuple[list[Finding], list[Action]]] = {}
    for finding in context.limits_and_ratings:
        if finding.status != "breach" or finding.exception:
            continue
        own = actions_of.get(finding_key(finding.rule, finding.scope), [])
        if any(action.state == "overdue" for action in own):
            state = "late"
        elif any(is_board(action.owner) for action in own):
            continue  # the board's own action has a motion already
        else:
            state = "planned" if any(action.due for action in own) else "undated" if own else "unowned"
        breaches, actions = by_state.setdefault(state, ([], []))
        breaches.append(finding)
        actions += [action for action in own if not (action.offenders and any(action is other for other in actions))]
    for breaches, actions in by_state.values():
        noun = "breach" if sum(finding.places for finding in breaches) == 1 else "breaches"
        clauses = [f"note the {noun} of {_names(context, breaches)}", *_responses(context, actions)]
        yield "; and ".join(["; ".join(clauses[:-1]), clauses[-1]])


def _names(context: ReportContext, findings: Sequence[Finding]) -> str:
    names = []
    for group in by_rule(findings):
        first, places = group[0], sum(finding.places for finding in group)
        name = f"“{first.title}” in {places:,} places" if places > 1 else f"“{first.heading}”"
        names.append(f"the {FORCES[first.force].lower()} on {name}")
    # A bare "and 4 more" after "in 3 places" would read as more places.
    distinct = list(dict.fromkeys(names))
    others = [counted(len(distinct) - MOST_NAMED, "other rule")] if len(distinct) > MOST_NAMED else []
    return in_words([*distinct[:MOST_NAMED], *others])


def _responses(context: ReportContext, actions: Sequence[Action]) -> list[str]:
    if not actions:
        return ["direct management to name an owner and a deadline for correction"]
    in_order = sorted(actions, key=lambda action: action.due or date.max)
    late = [action for action in in_order if action.state == "overdue"]
    planned = [action for action in in_order if action.due and action.state != "overdue"]
    clauses = []
    if late:
        clauses.append(
            f"require an explanation and a new date for the missed {_action_list(context, late, 'due')}",
        )
    if planned:
        clauses.append(f"endorse the corrective {_action_list(context, planned, 'by')}")
    owners = context.roles(*dict.fromkeys(action.owner for action in actions))
    return clauses or [f"direct {owners} to set a deadline for correction"]


def _action_list(context: ReportContext, actions: Sequence[Action], date_word: str) -> str:
    named = dict.fromkeys(
        f"“{action.title.rstrip('.')}” ({context.roles(action.owner)}, {date_word} {short_date(action.due)})"
        for action in actions
        if action.due
    )
    return f"{'action' if len(named) == 1 else 'actions'} {_listed(list(named), 2)}"


def _on_the_policy(context: ReportContext) -> Iterator[str]:
    unmet = sum(
        finding.kind == "requirement" and finding.status in ("breach", "warning") for finding in context.result.findings
    )
    if unmet:
        yield (
            "direct management to propose amendments to the policy, "
            f"which does not meet {unmet:,} of the regulator's requirements"
        )


def _on_unchecked_rules(context: ReportContext) -> Iterator[str]:
    result = context.result
    # The motion on a failed control covers every finding that the control blocks.
    unchecked = {
        finding.rule
        for finding in result.findings
        if finding.status == "not_evaluated" and not context.is_blocked(finding)
    }
    if unchecked:
        yield (
            f"direct management to supply what is missing for the {counted(len(unchecked), 'rule')} that could not "
            "be checked, and to run the check again"
        )
