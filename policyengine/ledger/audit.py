"""Proves the record: that the chain is whole, and that a check's figures follow from its files."""

import hashlib
import json
import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO

from sqlalchemy import select

from policyengine.basics.log import LOGGER
from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import counted, in_words
from policyengine.compliance.history import dates_read
from policyengine.compliance.restatements import control_differences, differences, file_differences
from policyengine.evaluation.controls.judging import with_controls
from policyengine.evaluation.evaluator import CheckInput, measure
from policyengine.evaluation.records import Record
from policyengine.evaluation.resolved_rules import resolved_rules
from policyengine.evaluation.result import Result
from policyengine.governance.versions import as_approved
from policyengine.groups.consolidation import consolidated
from policyengine.groups.results import doubting_members
from policyengine.ledger.access import Access
from policyengine.ledger.events import CheckRecorded
from policyengine.ledger.governed_checks import policy_checked, policy_given
from policyengine.ledger.institution import InstitutionLedger, StoredCheck
from policyengine.ledger.journal import ORIGIN, Journal, hash_of
from policyengine.ledger.kept_files import (
    FileStore,
    file_places,
    hash_of_file,
    not_kept_note,
    places_in_a_folder,
    write_out,
)
from policyengine.ledger.recording import RecordedBefore, result_hashes
from policyengine.ledger.tables import EVENTS
from policyengine.loading import Progress, with_rules
from policyengine.rules.reading.loading import Policy

SHORTEST_HEAD = 12


class Verification(Record):
    events: int
    head: str
    faults: tuple[str, ...]
    """Empty when the ledger is sound."""
    notes: tuple[str, ...] = ()
    """What could not be verified."""
    files: int | None = None
    """For a bundle, how many files it holds."""


class Replay(Record):
    as_of: date
    differences: tuple[str, ...]
    """A sentence for each. Empty when the files are those checked, and give the recorded figures."""


def verify(journal: Journal, head: str | None) -> Verification:
    """Return every fault in the chain and its documents. With `head`, some event must have that hash."""
    wanted = head_given(head, journal.source)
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


def head_given(head: str | None, source: Source) -> str:
    """Return a typed head as hashes are kept, or nothing if none is given. One that is no hash is refused."""
    wanted = "".join((head or "").split()).lower()
    if head is not None and not re.fullmatch(f"[0-9a-f]{{{SHORTEST_HEAD},64}}", wanted):
        message = f"'{head}' is not a head hash; expected at least {SHORTEST_HEAD} of its first characters"
        raise InputError.at(source, message)
    return wanted


def large_inputs(journal: Journal) -> dict[str, int]:
    """Return the hash of each file in the folder of inputs, with the number of an event that names it."""
    naming = EVENTS.c.kind == CheckRecorded.kind, EVENTS.c.body.contains('"kept_in":"folder"')
    rows = journal.connection.execute(select(EVENTS).where(*naming)).mappings()
    return {
        file["sha256"]: row["number"]
        for row in rows
        if hash_of(row) == row["hash"]
        for file in json.loads(row["body"]).get("inputs", ())
        if file["kept_in"] == "folder"
    }


def with_large_inputs(found: Verification, journal: Journal, folder: Path | None) -> Verification:
    """Return the verification with that of the files which are kept in the folder beside the ledger."""
    large = large_inputs(journal)
    if large and folder is None:
        files = counted(len(large), "large input file")
        note = f"{files} could not be verified, as the ledger's folder of inputs is not set; ask whoever runs it."
        return found.model_copy(update={"notes": (note,)})
    faults = [
        f"the input file {sha256[:12]}, of event {number}, is missing from the folder of inputs or was edited"
        for sha256, number in large.items()
        if folder and hash_of_file(folder / sha256) != sha256
    ]
    return found.model_copy(update={"faults": (*found.faults, *faults)})


def stored_check(ledger: InstitutionLedger, as_of: date | None, version: int | None = None) -> StoredCheck:
    """Return a version of a date's check, withdrawn or not. The defaults are the latest date and its last version."""
    as_of = as_of or ledger.recorded_date()
    versions = ledger.versions([as_of])
    if not versions:
        raise ledger.no_check(as_of)
    if version is not None and not 1 <= version <= len(versions):
        raise ledger.refusal(f"the check of {as_of} has no version {version}; its latest is {len(versions)}")
    return versions[(version or 0) - 1]


def require_kept(ledger: InstitutionLedger, check: StoredCheck) -> None:
    """Refuse a check whose files the ledger never had."""
    if not check.inputs:
        raise ledger.refusal(
            f"the check as of {check.as_of} was recorded before ledgers kept their input files; use the original files"
        )


def kept_input(
    access: Access,
    as_of: date | None,
    version: int | None = None,
    *,
    progress: Progress | None = None,
    policy: Policy | None = None,
) -> CheckInput:
    """Return a recorded check's period and rules from the files that the ledger keeps, or with another `policy`.

    A group's members are as in the checks that it rests on.
    """
    with ExitStack() as cleanup:
        with access.reading() as ledger:
            check, files = stored_check(ledger, as_of, version), FileStore(ledger.journal, access.inputs_folder)
            require_kept(ledger, check)
            policy = policy or kept_policy(ledger, check)
            copies = cleanup.enter_context(files.period_copies(check.inputs))
        period = copies.read(policy.model.institution.currency, progress)
    alone, members = with_rules(policy, period, check.policy_version), {}
    versions = {member.institution: member.version for member in check.members.values()}
    for name, institution in policy.member_ids.items():
        if institution not in versions:
            raise access.store.refusal(f"the check as of {check.as_of} does not have the member {name}")
        members[name] = kept_member(access, institution, check.as_of, versions[institution])
    return consolidated(alone, members, check.outer_names) if members else alone


def kept_member(access: Access, institution: str, as_of: date, version: int) -> CheckInput:
    """Return a member's `kept_input`, marked as recorded so that its group does not record it again."""
    given = kept_input(Access(access.location, institution), as_of, version)
    # An inner group is consolidated afresh from `alone`, which must therefore have the mark too.
    alone = replace(given.alone, recorded_version=version) if given.alone else None
    return replace(given, recorded_version=version, alone=alone)


def kept_policy(ledger: InstitutionLedger, check: StoredCheck) -> Policy:
    """Return the policy that a check was made under, from the files that the ledger keeps."""
    require_kept(ledger, check)
    return _as_checked(ledger, check, policy_checked(ledger, check))


def _as_checked(ledger: InstitutionLedger, check: StoredCheck, policy: Policy) -> Policy:
    if check.policy_version is None:
        return policy
    policies = replace(ledger, up_to=check.number).policies()
    return as_approved(policy, policies.approval_of(policies.named(check.policy_version)))


def measured_again(ledger: InstitutionLedger, check: StoredCheck, given: CheckInput) -> Result:
    """Return a check's figures and controls, worked out against the earlier periods as they stood then."""
    then = replace(ledger, up_to=check.number)
    # Rules other than the check's own may look further back.
    earlier = result_hashes(then, dates_read(given.rulebook)) | check.earlier
    result = measure(given.rulebook, given.period, check.on, [ledger.measured(sha256) for sha256 in earlier.values()])
    members = {name: own.measured(version.result) for name, (own, version) in ledger.member_checks(check).items()}
    before = RecordedBefore(then, check.as_of)
    return doubting_members(with_controls(result, before), members, before)


def replay(access: Access, given: CheckInput, version: int | None = None) -> Replay:
    """Return how these files and their figures differ from a recorded check of their date."""
    institution = given.rulebook.policy.institution.id
    access.require_institution(institution)
    with access.reading(institution=institution) as ledger:
        check = stored_check(ledger, given.period.as_of, version)
        return Replay(as_of=check.as_of, differences=tuple(_all_differences(ledger, check, given)))


def _all_differences(ledger: InstitutionLedger, check: StoredCheck, given: CheckInput) -> list[str]:
    """Return a check's own differences, then each member's after its name."""
    alone = given.alone or given
    if check.policy_version and not given.policy_version:
        alone = with_rules(_as_checked(ledger, check, policy_given(given)), alone.period)
    if given.members:  # afresh, since an inner group may have been recorded by itself, knowing no outer one
        given = consolidated(alone, given.members, check.outer_names)
    found, recorded = _differences(ledger, check, given if given.members else alone), ledger.member_checks(check)
    for name in dict.fromkeys([*recorded, *given.members]):
        member = given.members.get(name)
        if member is None:
            found.append(f"{name} was a member then, and is not now")
        elif name not in recorded or recorded[name][0].institution != member.institution:
            found.append(f"'{member.institution}' was not the member {name} then")
        else:
            found += [f"member {name}: {difference}" for difference in _all_differences(*recorded[name], member)]
    return found


def _differences(ledger: InstitutionLedger, check: StoredCheck, given: CheckInput) -> list[str]:
    recorded, now = ledger.measured(check.result), measured_again(ledger, check, given)
    # The editions that ship with a release are not the institution's files, and matter only if a figure differs.
    own = {hashlib.sha256(content).hexdigest() for content in given.rulebook.contents.values()}
    shipped = {name: sha256 for name, sha256 in given.rulebook.files.items() if sha256 not in own}
    files_then, files_now = (
        {name: sha256 for name, sha256 in files.items() if name not in shipped}
        for files in (check.files, now.provenance.files)
    )
    found = [*file_differences(files_then, files_now), *differences(recorded, now), *control_differences(recorded, now)]
    revised = [name for name, sha256 in shipped.items() if check.files.get(name, sha256) != sha256]
    if found and revised:
        corrections = (text for regime in given.rulebook.regimes for text in regime.corrections)
        found.insert(
            0, " ".join([f"this release has revised {in_words(revised)}, which that check used.", *corrections])
        )
    elif found and hashlib.sha256(resolved_rules(given.rulebook)).hexdigest() != check.rules:
        found.append("the rules are not those recorded")
    if found and recorded.provenance.engine != now.provenance.engine:
        found.append(f"it was checked by {recorded.provenance.engine}, and this is {now.provenance.engine}")
    return found


def save_inputs(access: Access, as_of: date | None, version: int | None, folder: Path) -> list[Path]:
    """Save the files that the ledger keeps of a check, and return their paths. Members' are under `members/`."""
    with access.reading() as ledger:
        check, store = stored_check(ledger, as_of, version), FileStore(ledger.journal, access.inputs_folder)
        require_kept(ledger, check)
        members = {path: version for path, _, version in ledger.all_member_checks(check)}
        homes = places_in_a_folder([("members/" + " - ".join(path), "") for path in members])
        openers: dict[str, Callable[[], IO[bytes]]] = {}
        for home, own in zip(["", *(f"{home}/" for home in homes)], [check, *members.values()], strict=True):
            for note in not_kept_note(file for file in own.inputs if not file.kept_in):
                LOGGER.warning(note)
            places = file_places(own.inputs).items()
            openers |= {home + place: partial(store.open, file) for file, place in places if file.kept_in}
        return write_out(openers, folder)
