"""The categories of an institution's latest book, for forms that offer them."""

from flask import g

from policyengine.web.state import institution, ledger, today, workbench
from policyengine.web.uploads import Balances


def latest_book() -> Balances:
    """Return the balances by side and category of the newest book, recorded or only uploaded; or none.

    They show which categories matter. Those of an upload that has no exchange rates yet are not converted.
    """
    uploads = workbench().uploads.of(institution())
    newest = next((upload for upload in uploads if upload.is_kept or upload.balances), None)
    if newest and not newest.is_kept:
        return newest.balances
    evidence = ledger().report(today=today()).evidence if g.get("is_recorded") else None
    return evidence.book.balances if evidence and evidence.book else {}
