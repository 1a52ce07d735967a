"""Where a bundle holds the files that its events name. Writing and verifying both go by this."""

import hashlib
import json
import re
from collections.abc import Mapping
from datetime import date
from typing import Any, Literal

from policyengine.evaluation.records import Record
from policyengine.ledger.events import CheckRecorded, KeptFile, MemberCheck, PolicyProposed
from policyengine.ledger.kept_files import file_places, places_in_a_folder

ABOUT, CHAIN, HASHES, INDEX = "bundle.json", "events.jsonl", "SHA256SUMS.txt", "index.html"

#: An event as the ledger stores it. Of another institution's, a bundle has only `number`, `previous` and `hash`.
Row = Mapping[Any, Any]


class Bundle(Record):
    """What a bundle is of."""

    format: Literal[1] = 1
    institution: str
    since: date | None
    until: date | None
    """With `since`, the reporting dates that it covers. None is no bound."""
    made_on: date
    engine: str
    head: str
    """The hash of the ledger's last event."""
    sha256: str | None = None
    """Of the zip file, which therefore cannot hold it. Hand it over separately."""

    def covers(self, day: date) -> bool:
        return (self.since or date.min) <= day <= (self.until or date.max)


def is_required(row: Row, bundle: Bundle) -> bool:
    """Return whether the bundle must hold an event's files. It may also hold later evidence on what it covers."""
    if row["kind"].startswith("policy_"):
        return True
    return bundle.covers(date.fromisoformat(row["subject"] if row["kind"].startswith("check_") else row["day"]))


def inputs_of(row: Row) -> dict[KeptFile, str]:
    """Return the path of each input file of an event that records a check from its files."""
    body = json.loads(row["body"])
    if row["kind"] != CheckRecorded.kind or body.get("judged_again"):
        return {}
    places = file_places([KeptFile(**file) for file in body.get("inputs", ())])
    return {file: f"{check_folder(row)}/{place}" for file, place in places.items()}


def member_folder(institution: str) -> str:
    """Return where a group's bundle holds a member's own. An id that is no safe name gets a digest to tell it apart."""
    plain = re.sub(r"[^a-z0-9-]+", "_", institution.casefold())[:60]
    ending = "" if plain == institution else f"-{hashlib.sha256(institution.encode()).hexdigest()[:8]}"
    return f"members/{places_in_a_folder([(plain + ending, '')])[0]}/"


def members_of(row: Row) -> list[MemberCheck]:
    """Return the members' checks that an event rests on, which are none unless it records a group's check."""
    members = json.loads(row["body"]).get("members", {}) if row["kind"] == CheckRecorded.kind else {}
    return [MemberCheck(**member) for member in members.values()]


def members_figures(row: Row) -> dict[str, str]:
    """Return the SHA-256 of the figures of each of those, by its path in the group's bundle."""
    return {
        f"{member_folder(own.institution)}checks/{row['subject']}/version-{own.version}/figures.json": own.result
        for own in members_of(row)
    }


def check_folder(row: Row) -> str:
    return f"checks/{row['subject']}/version-{json.loads(row['body'])['version']}"


def files_of(row: Row) -> dict[str, str]:
    """Return the SHA-256 of each file that an event relies on, by its path in the bundle."""
    body = json.loads(row["body"])
    files = {path: file.sha256 for file, path in inputs_of(row).items() if file.kept_in}
    if row["kind"] == CheckRecorded.kind:
        files |= {f"{check_folder(row)}/figures.json": body["result"], f"{check_folder(row)}/rules.json": body["rules"]}
    elif row["kind"] == PolicyProposed.kind:
        files |= _in_folder(f"policy/{row['subject']}/files", list(body["files"].items()))
    evidence = [(file["name"], file["sha256"]) for file in body.get("evidence", ())]
    files |= _in_folder(f"evidence/event-{row['number']}", evidence)
    placed = set(files.values())
    return files | {f"documents/{sha256}.json": sha256 for sha256 in body.get("documents", ()) if sha256 not in placed}


def _in_folder(folder: str, files: list[tuple[str, str]]) -> dict[str, str]:
    places = places_in_a_folder([(name, "") for name, _ in files])
    return {f"{folder}/{place}": sha256 for place, (_, sha256) in zip(places, files, strict=True)}
