"""The jobs that put the analyst's questions to a recorded check."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from policyengine.basics.problems import InputError
from policyengine.basics.text import capitalised
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.result import Finding, Rating, Result
from policyengine.explanations.changes import Changes
from policyengine.explanations.explanation import Explanation
from policyengine.explanations.what_if import WhatIf
from policyengine.groups.levels import MemberPath, member_at
from policyengine.inputs.frames import concatenate_positions, read_positions
from policyengine.ledger.access import Access
from policyengine.ledger.institution import RecordedCheck
from policyengine.reports.context import ReportContext
from policyengine.service import explain_period, what_if_period
from policyengine.web.archive import Archive
from policyengine.web.forms import refusal
from policyengine.web.jobs import Job
from policyengine.web.records import latest_checks
from policyengine.web.state import ledger, ledger_access, workbench
from policyengine.web.uploads import Upload

_ASSUMPTIONS = {
    "deposits.{}.core": "core share",
    "deposits.{}.maturity": "maturity of the core",
    "prepayment.{}": "prepayment rate",
    "refinancing.{}.margin": "margin on a new loan, for refinancing",
    "early_redemption.{}": "early redemption",
}


@dataclass(frozen=True)
class CheckFiles:
    """What a job needs to ask a question of a recorded check."""

    archive: Archive
    access: Access
    check: RecordedCheck
    earlier: RecordedCheck | None
    history: Sequence[Result]

    def read(self, job: Job) -> CheckInput:
        job.begin("Reading the period's files")
        check_input = self.archive.read(self.access, self.check, job.progress)
        job.begin("Working out the figures")
        return check_input


def files_of(subject: ReportContext) -> CheckFiles:
    *before, check = (each for day, each in latest_checks().items() if day <= subject.result.as_of)
    return CheckFiles(workbench().archive, ledger_access(), check, before[-1] if before else None, subject.past.results)


def _rules_at(context: ReportContext, member: MemberPath) -> dict[str, Any]:
    """Return the rules of a check, or those of the member's check that it rests on."""
    if not member:
        return ledger().rules(context.result.as_of)
    with ledger_access().reading() as record:
        rested_on = record.all_member_checks(record.check(context.result.as_of))
        own, check = next((own, check) for path, own, check in rested_on if path == member)
        rules: dict[str, Any] = json.loads(own.journal.document(check.rules))
        return rules


def what_if_choices(context: ReportContext, member: MemberPath = ()) -> dict[str, object]:
    """Return what the what-if form offers: each list holds values, or pairs of a value and its label.

    In a group, they are those of the member at the end of this path.
    """
    result = context.members.get(member, context).result
    assumed = _rules_at(context, member)["policy"].get("assumptions", {})
    assumptions = [
        (path.format(category), f"{capitalised(category)}: {words}")
        for path, words in _ASSUMPTIONS.items()
        for category in assumed.get(path.partition(".")[0], ())
    ]
    evidence = result.evidence
    balances = evidence.book.balances if evidence and evidence.book else {}
    sides = {side: balances.get(side, {}) for side in ("liability", "asset")}
    return {
        "has_book": evidence is None or evidence.book is not None,
        "facts": list({fact.name: fact.title for fact in result.measures if "/" not in fact.name}.items()),
        "assumptions": assumptions,
        "categories": sorted({category for categories in sides.values() for category in categories}),
        "funding": [(name, f"{capitalised(name)} ({side})") for side, names in sides.items() for name in sorted(names)],
        "currencies": [
            (code, code) for code in dict.fromkeys([result.currency, *(evidence.exchange_rates if evidence else ())])
        ],
    }


def explain(files: CheckFiles, finding: Finding | Rating, job: Job) -> Explanation:
    check_input, earlier = files.read(job), None
    with suppress(InputError):  # the page says that the movement is lacking
        earlier = files.archive.read(files.access, files.earlier) if files.earlier else None
    explanation = explain_period(check_input, files.history, rule=finding.rule, scope=finding.scope, earlier=earlier)
    now, then = explanation.value, finding.value
    if then is not None and (now is None or not math.isclose(now, then, rel_tol=1e-9, abs_tol=1e-9)):
        raise refusal("the files no longer give the recorded figure. Replay the check, from its own page, to see why")
    return explanation


def cure(files: CheckFiles, finding: Finding | Rating, job: Job) -> WhatIf:
    return what_if_period(files.read(job), files.history, changes=Changes(), cure=finding.rule)


def what_if(
    files: CheckFiles, changes: Changes, added: Upload | None, job: Job, *, reverse_stress: bool, member: MemberPath
) -> WhatIf:
    try:
        check_input = files.read(job)
        changed = member_at(check_input, member)
        period = (changed.alone or changed).period
        tables = [read_positions(file, period) for file in (added.files("period") if added else ())]
        if tables:
            notes = [note for _, remarks in tables for note in remarks]
            changes = replace(changes, add=concatenate_positions([frame for frame, _ in tables]), notes=notes)
        return what_if_period(
            check_input, files.history, changes=changes, reverse_stress=reverse_stress, member="/".join(member) or None
        )
    finally:
        if added:
            added.discard()
