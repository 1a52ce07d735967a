"""What is on record for the institution of this request. Whatever is not there is a 404."""

import hashlib
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TypeVar

from flask import abort, g

from policyengine.compliance.identity import finding_key
from policyengine.evaluation.responses import Action, LimitException, Notice
from policyengine.evaluation.result import Finding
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
    return {each.as_of: each for each in ledger().checks() if not each.withdrawn}


def latest_check() -> RecordedCheck:
    return max(latest_checks().values(), key=lambda each: each.as_of)


def check_of(as_of: date) -> RecordedCheck:
    return latest_checks().get(as_of) or abort(404, "No check stands for this date. It may have been withdrawn.")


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


def finding_id(finding: Finding) -> str:
    return hashlib.sha256(finding_key(finding.lineage, finding.scope).encode()).hexdigest()[:16]


def finding_in(context: ReportContext, wanted: str) -> Finding:
    return next((each for each in context.result.findings if finding_id(each) == wanted), None) or abort(404)


def with_id(items: Iterable[Numbered], wanted: str) -> Numbered:
    return next((each for each in items if each.id == wanted), None) or abort(404)
