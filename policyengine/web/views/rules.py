"""The rules in force, and the policy that gives them."""

from os.path import commonpath

from flask import abort
from flask.typing import ResponseReturnValue

from policyengine.authoring.showing.rulebook import file_outline, outline_of
from policyengine.governance.substance import under_study
from policyengine.web.guard import needs
from policyengine.web.pages import download_files, institution_pages, page
from policyengine.web.records import governing_version, latest_check, policy_in_force, recorded
from policyengine.web.state import today, workbench
from policyengine.web.views.policy import files as version_files

pages = institution_pages("rules")


@pages.get("/rules")
@needs("reader")
def show() -> str:
    outline, is_checked, governing = None, False, governing_version()
    if governing:
        outline, is_checked = file_outline(under_study(governing[1]), max(today(), governing[0].effective)), True
    elif path := policy_in_force():
        # First, since it refuses a policy that names a file beyond its bounds.
        is_checked = workbench().archive.is_recorded(path, [latest_check()])
        outline = outline_of(str(path), today())
    return page("rules", subject=recorded(), outline=outline, is_checked=is_checked, version=governing and governing[0])


@pages.get("/policy")
@needs("reader")
def policy() -> ResponseReturnValue:
    if governing := governing_version():
        return version_files(governing[0].id)
    files = workbench().archive.policy_files(policy_in_force() or abort(404))
    home = commonpath([file.parent for file in files])
    return download_files({file.relative_to(home).as_posix(): file.read_bytes() for file in files}, "policy.zip")
