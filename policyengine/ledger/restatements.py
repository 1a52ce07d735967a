"""What restatements did to breaches. One person may restate, so none of it may pass unseen."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from sqlalchemy import func, select

from policyengine.basics.dates import long_date
from policyengine.basics.text import in_words, with_full_stop
from policyengine.evaluation.escalation.cures import doubt_of_cure
from policyengine.evaluation.escalation.identity import Findings, lineage_in
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.ledger.checks import StoredCheck
from policyengine.ledger.comparison import figure_words, same_figure
from policyengine.ledger.register import Register
from policyengine.ledger.tables import EVENTS

_MOST_NAMED = 3


@dataclass(frozen=True)
class Restatement:
    check: StoredCheck
    """The version that it made."""
    before: Findings
    after: Findings

    def erased(self) -> list[str]:
        """The keys of findings that were breaches, and are not now."""
        was_breach = (key for key, finding in self.before.by_key.items() if finding.status == "breach")
        return [key for key in was_breach if self.after.status(key) != "breach"]

    def moved(self) -> list[str]:
        """The keys of findings that are breaches, and had another figure or were none."""
        old = self.before.by_key
        return [
            key
            for key, new in self.after.by_key.items()
            if new.status == "breach"
            and not (key in old and old[key].status == "breach" and same_figure(old[key].value, new.value, new.unit))
        ]

    def is_by_limit(self, key: str) -> bool:
        """Whether a change of the rules may be what erased this breach."""
        return lineage_in(key) not in self.after.lineages or bool(doubt_of_cure(key, self.before, self.after))


def restated_versions(
    register: Register, days: Collection[date] | None = None
) -> list[tuple[StoredCheck, StoredCheck]]:
    """Each version that replaced another, after the one that it replaced. Withdrawn ones are among them."""
    repeated = select(EVENTS.c.subject).where(*register.where("check_recorded")).group_by(EVENTS.c.subject)
    subjects = register.journal.values(repeated.having(func.count() > 1)) if days is None else days
    versions = sorted(register.versions(subjects), key=lambda check: (check.as_of, check.version))
    # A date recorded again after its withdrawal replaces nothing, and so gives no reason.
    return [(old, new) for old, new in pairwise(versions) if old.as_of == new.as_of and new.reason]


def restatement(register: Register, old: StoredCheck, new: StoredCheck) -> Restatement:
    return Restatement(new, register.findings(old), register.findings(new))


def restatements(register: Register, days: Collection[date] | None = None) -> Iterator[Restatement]:
    return (restatement(register, old, new) for old, new in restated_versions(register, days))


def caution(restated: Restatement, keys: Collection[str]) -> str:
    """Names the first few findings of each rule."""
    by_rule = defaultdict(list)
    for key in keys:
        by_rule[lineage_in(key)].append(key)
    sentences = []
    for own in by_rule.values():
        rest = [f"{len(own) - _MOST_NAMED:,} more of that rule's findings changed"] if len(own) > _MOST_NAMED else []
        sentences.append(f"{in_words([*(_change(restated, key) for key in own[:_MOST_NAMED]), *rest])}.")
    check = restated.check
    opening = f"The check as of {long_date(check.as_of)} was restated by {check.by} on {long_date(check.on)}."
    return " ".join([opening, *sentences, f"The reason given: {with_full_stop(check.reason or '')}"])


def _change(restated: Restatement, key: str) -> str:
    old, new = restated.before.by_key.get(key), restated.after.by_key.get(key)
    sides = []
    for finding, other, findings in ((old, new, restated.before), (new, old, restated.after)):
        status = STATUS_WORDS[finding.status].lower() if finding else "not among the findings"
        if finding is None or finding.value is None:
            sides.append(f"in {status}" if status in ("breach", "warning") else status)
        else:
            limit = finding.shown_limit(findings.result.currency)
            sides.append(f"{figure_words(finding, other, findings.result)} ({status}; {limit})")
    return f"{(old or restated.after.by_key[key]).heading} was {sides[0]} and is now {sides[1]}"
