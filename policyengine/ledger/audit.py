"""Proves the record: that the chain is whole, and that a check's figures follow from its files."""

import hashlib
import json
import re
from dataclasses import replace
from datetime import date
from itertools import chain

from policyengine.basics.problems import InputError
from policyengine.compliance.restatements import control_differences, differences, file_differences
from policyengine.evaluation.controls.judging import with_controls
from policyengine.evaluation.evaluator import CheckInput, measure
from policyengine.evaluation.records import Record
from policyengine.evaluation.resolved_rules import resolved_rules
from policyengine.ledger.access import Access
from policyengine.ledger.institution import InstitutionLedger
from policyengine.ledger.journal import ORIGIN, Journal, hash_of
from policyengine.ledger.recording import RecordedBefore
from policyengine.ledger.tables import EVENTS

SHORTEST_HEAD = 12


class Verification(Record):
    events: int
    head: str
    faults: tuple[str, ...]
    """Empty when the ledger is sound."""


class Replay(Record):
    as_of: date
    differences: tuple[str, ...]
    """A sentence for each. Empty when the files are those checked, and give the recorded figures."""


def verify(journal: Journal, head: str | None) -> Verification:
    """Return every fault in the chain and its documents. With `head`, some event must have that hash."""
    wanted = "".join((head or "").split()).lower()
    if head is not None and not re.fullmatch(f"[0-9a-f]{{{SHORTEST_HEAD},64}}", wanted):
        message = f"'{head}' is not a head hash; expected at least {SHORTEST_HEAD} of its first characters"
        raise InputError.at(journal.source, message)
    faults = []
    documents: dict[str, int] = {}
    count, number, previous, head_found = 0, 0, ORIGIN, not wanted
    for row in chain.from_iterable(journal.batches(EVENTS)):
        if row["number"] != number + 1:
            faults.append(f"event {row['number']} comes where {number + 1} should: events were removed or reordered")
        elif row["previous"] != previous:
            faults.append(f"event {row['number']} does not follow the one before it: one was replaced or moved")
        if hash_of(row) != row["hash"]:
            faults.append(f"event {row['number']} does not match its hash: it was edited or moved")
        else:
            documents |= dict.fromkeys(json.loads(row["body"]).get("documents", ()), row["number"])
        count, number, previous = count + 1, row["number"], row["hash"]
        head_found = head_found or str(previous).startswith(wanted)
    if number < journal.last_written:
        faults.append(f"the last event is {number}, but {journal.last_written} were written: the ledger was cut short")
    for sha256, named_by in documents.items():
        if journal.sound_document(sha256) is None:
            faults.append(f"document {sha256[:12]}, of event {named_by}, is missing or was edited")
    if not head_found:
        faults.append(f"no event has the hash {wanted}: the ledger was cut short or rewritten since, or is another")
    return Verification(events=count, head=str(previous), faults=tuple(faults))


def replay(access: Access, given: CheckInput, version: int | None = None) -> Replay:
    institution = given.rulebook.policy.institution.id
    access.require_institution(institution)
    with access.reading(institution=institution) as register:
        return Replay(as_of=given.period.as_of, differences=tuple(_differences(register, given, version)))


def _differences(register: InstitutionLedger, given: CheckInput, version: int | None) -> list[str]:
    """Formulas and controls read the earlier periods as they stood then, whatever has been restated since."""
    as_of = given.period.as_of
    if not (versions := register.versions([as_of])):
        raise register.no_check(as_of)
    if version is not None and not 1 <= version <= len(versions):
        raise register.refusal(f"the check of {as_of} has no version {version}; its latest is {len(versions)}")
    check = versions[(version or 0) - 1]
    recorded = register.measured(check.result)
    now = measure(given.rulebook, given.period, check.on, [register.measured(each) for each in check.earlier.values()])
    now = with_controls(now, RecordedBefore(replace(register, up_to=check.number), as_of))
    found = [
        *file_differences(check.files, now.provenance.files),
        *differences(recorded, now),
        *control_differences(recorded, now),
    ]
    if found and hashlib.sha256(resolved_rules(given.rulebook)).hexdigest() != check.rules:
        found.append("the rules are not those recorded")
    if found and recorded.provenance.engine != now.provenance.engine:
        found.append(f"it was checked by {recorded.provenance.engine}, and this is {now.provenance.engine}")
    return found
