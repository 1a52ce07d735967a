"""What is on record for the institution of this request. Whatever is not there is a 404."""

import hashlib
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TypeVar

from flask import abort, g, redirect, request, url_for

from policyengine.compliance.identity import finding_key
from policyengine.evaluation.responses import Action, LimitException, Notice
from policyengine.evaluation.result import Finding, Rating
from policyengine.governance.versions import PolicyVersion
from policyengine.ledger.governed_checks import governing_policy
from policyengine.ledger.institution import RecordedCheck
from policyengine.ledger.reporting import history
from policyengine.reports.context import ReportContext
from policyengine.rules.reading.loading import Policy
from policyengine.web.state import institution, ledger, ledger_access, today, workbench

Numbered = TypeVar("Numbered", Action, LimitException, Notice)


def recorded(as_of: date | None = None, *, with_history: bool = False) -> ReportContext:
    """A recorded date's result, by default the latest's."""
    if as_of:
        check_of(as_of)
    return ReportContext(ledger().report(as_of, today=today()), history(ledger_access(), as_of) if with_history else ())


def latest_checks() -> dict[date, RecordedCheck]:
    """Each date's last version, oldest first. A withdrawn date counts as never checked."""
    return {check.as_of: check for check in ledger().checks() if not check.withdrawn}


def latest_check() -> RecordedCheck:
    return max(latest_checks().values(), key=lambda check: check.as_of)


def check_of(as_of: date) -> RecordedCheck:
    """Return the check that stands for a date. A link to any page of a withdrawn one leads to its record."""
    check = latest_checks().get(as_of)
    if check is None and request.method == "GET" and versions_of(as_of):
        abort(redirect(url_for("checks.show", as_of=as_of)))
    return check or abort(404, "No check stands for this date. It may have been withdrawn.")


def versions_of(as_of: date) -> list[RecordedCheck]:
    """Return every version of a date's check, withdrawn or not, oldest first."""
    return [check for check in ledger().checks() if check.as_of == as_of]


def recorded_version(as_of: date, version: int) -> ReportContext:
    """Return one version of a date's check with its history, as it last stood."""
    if not 1 <= version <= len(versions_of(as_of)):
        abort(404)
    result = ledger().report(as_of, today=today(), version=version)
    return ReportContext(result, history(ledger_access(), as_of, version))


def responses_to(context: ReportContext, finding: Finding, items: Iterable[Numbered]) -> list[Numbered]:
    """Return the notices, actions or exceptions for a finding, under any name that it has had or in a shared list."""
    keys = {finding_key(then.rule, then.scope) for _, then in context.past.series(finding) if then}
    key = finding_key(finding.rule, finding.scope)
    shared = {notice.id for notice in context.notices[key]} | {action.id for action in context.actions[key]}
    return [item for item in items if finding_key(item.rule, item.scope) in keys or item.id in shared]


def policy_versions() -> list[PolicyVersion]:
    """Return every version of the policy, oldest first."""
    return ledger().list_policies(today=today()) if g.is_in_ledger else []


def governing_version() -> tuple[PolicyVersion, Policy] | None:
    """Return the version in force today, or the first if that is yet to come. None unless one has been approved."""
    if not g.is_in_ledger:
        return None
    with ledger_access().reading(today()) as record:
        policies = record.policies()
        version = policies.is_governed and policies.in_force(max(today(), policies.first.effective))
        return (version, governing_policy(record, version)) if version else None


def policy_in_force() -> Path | None:
    """Return the file to use with no approved version: that of the latest date's check, or else the folder's own."""
    archive = workbench().archive
    if g.is_recorded and (path := archive.policy_of(latest_check())):
        return path
    own = archive.own_policy()
    return own[1] if own and own[0] == institution() else None


def finding_id(finding: Finding | Rating) -> str:
    return hashlib.sha256(finding_key(finding.lineage, finding.scope).encode()).hexdigest()[:16]


def finding_in(context: ReportContext, wanted: str) -> Finding:
    return next((found for found in context.result.findings if finding_id(found) == wanted), None) or abort(404)


def with_id(items: Iterable[Numbered], wanted: str) -> Numbered:
    return next((item for item in items if item.id == wanted), None) or abort(404)
