"""The rules in force, and the policy that gives them."""

import zipfile
from io import BytesIO
from os.path import commonpath

from flask import abort
from flask.typing import ResponseReturnValue

from policyengine.authoring.showing.rulebook import outline_of
from policyengine.web.guard import needs
from policyengine.web.pages import download, institution_pages, page
from policyengine.web.records import latest_check, policy_in_force, recorded
from policyengine.web.state import today, workbench

pages = institution_pages("rules")


@pages.get("/rules")
@needs("reader")
def show() -> str:
    outline, is_checked = None, False
    if path := policy_in_force():
        # First, since it refuses a policy that names a file beyond its bounds.
        is_checked = workbench().archive.is_recorded(path, [latest_check()])
        outline = outline_of(str(path), today())
    return page("rules", subject=recorded(), outline=outline, is_checked=is_checked)


@pages.get("/policy")
@needs("reader")
def policy() -> ResponseReturnValue:
    files = workbench().archive.policy_files(policy_in_force() or abort(404))
    if len(files) == 1:
        return download(files[0].read_bytes(), files[0].name)
    with zipfile.ZipFile(stream := BytesIO(), "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as packed:
        for each in files:
            packed.write(each, each.relative_to(commonpath(files)))
    return download(stream.getvalue(), "policy.zip")
