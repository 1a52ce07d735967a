"""The decisions before the board, as a director's page lists them: the report's motions, and where each is taken."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flask import url_for

from policyengine.basics.dates import long_date
from policyengine.governance.versions import PolicyVersion
from policyengine.reports.context import ReportContext, quotation
from policyengine.reports.sections.decisions import MOST_EXCEPTIONS, MOST_NAMED, Topic, motions
from policyengine.web.state import person

#: A label and an address.
Link = tuple[str, str]


@dataclass(frozen=True)
class Decision:
    """A motion that a chair could put."""

    heading: str
    motion: str
    links: Sequence[Link]
    details: Sequence[str] = ()


_HEADINGS: dict[Topic, str] = {
    "data": "Data that is in doubt",
    "own_action": "An action of the board's own",
    "exception": "A request for an exception",
    "notice": "Telling an outside authority",
    "looser_limit": "A limit that has been changed",
    "breach": "A limit in breach",
    "members": "The group's members",
    "policy": "What the policy lacks",
    "unchecked": "What could not be checked",
}


def decisions_of(context: ReportContext, versions: Sequence[PolicyVersion]) -> list[Decision]:
    """Return a decision for each proposed version of the policy, and then for each of the report's motions."""
    decisions = [_on_version(version) for version in versions if version.state == "proposed"]
    exceptions = _exception_links(context)
    for topic, motion in motions(context):
        links = [next(exceptions)] if topic == "exception" else _links(context, topic)
        decisions.append(Decision(_HEADINGS[topic], motion, links))
    return decisions


def _on_version(version: PolicyVersion) -> Decision:
    proposed = version.proposed
    reason = f" (reason given by {proposed.by}: {quotation(proposed.note)})" if proposed.note else ""
    motion = f"That the board approve a new version of the policy, with effect from {long_date(version.effective)}"
    link = f"{_verb('Decide')} version {version.id} of the policy", url_for("policy.show", version=version.id)
    changes = [change.explanation for change in version.changes if change.is_rule]
    return Decision("A change of policy", f"{motion}{reason}.", [link], changes)


def _exception_links(context: ReportContext) -> Iterator[Link]:
    """Yield a link for each motion on exceptions, in the report's order."""
    requested = [exception for exception in context.result.exceptions if exception.state == "requested"]
    for exception in requested[:MOST_EXCEPTIONS]:
        yield f"{_verb('Decide')} exception {exception.id}", url_for("exceptions.show", exception=exception.id)
    yield "See the requests", url_for("exceptions.index")


def _links(context: ReportContext, topic: Topic) -> list[Link]:
    match topic:
        case "notice":
            drafts = [notice.id for notice in context.result.notices if notice.state == "draft"]
            if len(drafts) > MOST_NAMED:
                return [("See the notices", url_for("notices.index"))]
            return [(f"{_verb('Release')} notice {draft}", url_for("notices.show", notice=draft)) for draft in drafts]
        case "breach" | "own_action":
            return [("See the corrective actions", url_for("actions.index"))]
        case "members":
            return [("See the members", url_for("groups.members", as_of=context.result.as_of))]
        case "looser_limit":
            return [("See the policy", url_for("policy.index"))]
    return [("See the check", url_for("checks.show", as_of=context.result.as_of))]


def _verb(act: str) -> str:
    return act if person().may_here("approver") else "Read"
