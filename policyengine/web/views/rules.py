"""The rules in force, and the policy that gives them."""

from contextlib import suppress
from os.path import commonpath
from pathlib import Path

from flask import abort
from flask.typing import ResponseReturnValue

from policyengine.authoring.showing.rulebook import file_outline, outline_of
from policyengine.basics.problems import InputError
from policyengine.evaluation.policy_versions import PolicyChange
from policyengine.governance.changes import changes_between
from policyengine.governance.substance import under_study
from policyengine.ledger.audit import kept_policy
from policyengine.rules.reading.loading import load_policy
from policyengine.web.guard import needs
from policyengine.web.pages import download_files, institution_pages, page
from policyengine.web.records import governing_version, latest_check, policy_in_force, policy_versions, recorded
from policyengine.web.state import ledger_access, today, workbench
from policyengine.web.views.policy import files as version_files

pages = institution_pages("rules")


@pages.get("/rules")
@needs("reader")
def show() -> str:
    outline, is_checked, governing, unchecked = None, False, governing_version(), []
    if governing:
        outline, is_checked = file_outline(under_study(governing[1]), max(today(), governing[0].effective)), True
    elif path := policy_in_force():
        # First, since it refuses a policy that names a file beyond its bounds.
        is_checked = workbench().archive.is_recorded(path, [latest_check()])
        outline = outline_of(str(path), today())
        unchecked = [] if is_checked else _changes_since_the_check(path)
    version = governing[0] if governing else None
    return page(
        "rules",
        context=recorded(),
        outline=outline,
        is_checked=is_checked,
        version=version,
        unchecked=unchecked,
        coming=[
            other
            for other in policy_versions()
            if other.state == "proposed" or (other.approved and other.effective > today() and other != version)
        ],
    )


def _changes_since_the_check(path: Path) -> list[PolicyChange]:
    """Return how the folder's policy differs from the latest check's. Empty if the ledger has no copy of that."""
    with suppress(InputError), ledger_access().reading(today()) as record:
        return changes_between(kept_policy(record, record.check()), load_policy(path), today())
    return []


@pages.get("/policy")
@needs("reader")
def policy() -> ResponseReturnValue:
    if governing := governing_version():
        return version_files(governing[0].id)
    files = workbench().archive.policy_files(policy_in_force() or abort(404))
    home = commonpath([file.parent for file in files])
    return download_files({file.relative_to(home).as_posix(): file.read_bytes() for file in files}, "policy.zip")
