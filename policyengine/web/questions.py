"""The jobs that put the analyst's questions to a recorded check."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from policyengine.basics.problems import InputError
from policyengine.basics.text import capitalised
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.result import Finding, Rating, Result
from policyengine.explanations.changes import Changes
from policyengine.explanations.explanation import Explanation
from policyengine.explanations.what_if import WhatIf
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


def what_if_choices(context: ReportContext) -> dict[str, object]:
    """Return what the what-if form offers: each list holds values, or pairs of a value and its label."""
    result = context.result
    assumed = ledger().rules(result.as_of)["policy"].get("assumptions", {})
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


def what_if(files: CheckFiles, changes: Changes, added: Upload | None, job: Job, *, reverse_stress: bool) -> WhatIf:
    try:
        check_input = files.read(job)
        if tables := [read_positions(each, check_input.period) for each in (added.files("period") if added else ())]:
            notes = [note for _, remarks in tables for note in remarks]
            changes = replace(changes, add=concatenate_positions([frame for frame, _ in tables]), notes=notes)
        return what_if_period(check_input, files.history, changes=changes, reverse_stress=reverse_stress)
    finally:
        if added:
            added.discard()
