"""Who holds which role in the workbench, as the ledger has it. The accounts themselves are kept elsewhere."""

from collections.abc import Mapping
from dataclasses import replace

from policyengine.evaluation.responses import Signature
from policyengine.ledger.events import RoleGranted, RoleRevoked
from policyengine.ledger.institution import InstitutionLedger
from policyengine.ledger.trail import ENGINE


def roles_on_record(ledger: InstitutionLedger) -> dict[str, RoleGranted]:
    """Return the grant that stands for each person, by name."""
    grants: dict[str, RoleGranted] = {}
    for event in ledger.events(RoleGranted, RoleRevoked):
        if isinstance(event, RoleGranted):
            grants[event.subject] = event
        else:
            grants.pop(event.subject, None)
    return grants


def role_changes(ledger: InstitutionLedger, held: Mapping[str, str]) -> dict[str, str | None]:
    """Return each person whose role is not the one on record, with the role that they hold, or None."""
    recorded = {name: grant.role for name, grant in roles_on_record(ledger).items()}
    return {name: held.get(name) for name in sorted({*held, *recorded}) if held.get(name) != recorded.get(name)}


def record_roles(ledger: InstitutionLedger, held: Mapping[str, str], changed_by: Mapping[str, Signature]) -> None:
    """Add the grants and revocations that bring the record into line with the roles now held, by person.

    `changed_by` says who last changed a person's role, and when. A change that it lacks is recorded as unexplained.
    """
    for name, role in role_changes(ledger, held).items():
        signed = changed_by.get(name)
        if signed is None:
            note = "This was found in the workbench's accounts, which do not say who did it."
        else:
            note = "" if signed.on >= ledger.today else f"This was done on {signed.on}, and reached the ledger later."
        event = RoleGranted(subject=name, role=role, note=note) if role else RoleRevoked(subject=name, note=note)
        replace(ledger, by=signed.by if signed else ENGINE).append(event)
