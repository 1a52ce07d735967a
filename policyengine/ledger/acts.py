"""Checks on what people give with a command: names, words, ids, dates and evidence."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from policyengine.basics.text import match_key, without_controls
from policyengine.ledger.institution import InstitutionLedger

LARGEST_EVIDENCE = 25_000_000  # bytes


def words(text: str | None) -> str | None:
    """Return free text as it is kept: line breaks stay, other control characters go, and blank is None."""
    lines = (text or "").encode(errors="replace").decode().splitlines()
    return "\n".join(map(without_controls, lines)).strip() or None


def required(ledger: InstitutionLedger, text: str | None, what: str) -> str:
    """Return free text as it is kept. Blank text is refused, and `what` names it in the refusal."""
    given = words(text)
    if not given:
        raise ledger.refusal(f"{what} is blank; say it in a few words")
    return given


def person_key(name: str) -> str:
    """Return a name without its case, spacing and punctuation, none of which makes a second person."""
    return re.sub(r"[\W_]", "", match_key(name))


def same_person(first: str, second: str) -> bool:
    """Return whether two names are one person's."""
    return person_key(first) == person_key(second)


def item_id(written: str) -> str:
    """Return a typed id, such as `n-1`, as the ledger has it."""
    return without_controls(words(written) or "").upper()


def not_before(ledger: InstitutionLedger, day: date, what: str) -> None:
    """Refuse a command that is dated before the day on which `what` happened."""
    if ledger.today < day:
        raise ledger.refusal(f"{what} on {day}, which is after {ledger.today}; check the date")


def kept_evidence(ledger: InstitutionLedger, files: Mapping[str, bytes] | None) -> dict[str, Any]:
    """Store these files, and return the `evidence` and `documents` fields of the event that names them."""
    evidence = []
    for name, content in (files or {}).items():
        if not 0 < len(content) <= LARGEST_EVIDENCE:
            raise ledger.refusal(f"the evidence '{name}' is empty or over {LARGEST_EVIDENCE // 10**6} MB")
        bare = without_controls(words(re.split(r"[\\/]", name)[-1]) or "evidence")
        evidence.append({"name": bare, "sha256": ledger.journal.keep(content)})
    return {"evidence": evidence, "documents": [file["sha256"] for file in evidence]}
