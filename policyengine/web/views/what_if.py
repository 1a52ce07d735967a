"""Asking a what-if of a recorded check, and reading its answer. The addresses under a finding lead back to it."""

import secrets
from collections.abc import Mapping
from datetime import date
from functools import partial
from io import BytesIO

from flask import abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import FileStorage

from policyengine.basics.problems import InputError
from policyengine.explanations.changes import Changes
from policyengine.explanations.deals import Deal, deal_from
from policyengine.groups.levels import MemberPath
from policyengine.reports.context import ReportContext
from policyengine.web import questions
from policyengine.web.forms import FormError, if_refused, refusal, sent_files, typed
from policyengine.web.guard import needs
from policyengine.web.jobs import Job
from policyengine.web.pages import institution_pages, page
from policyengine.web.records import finding_in, latest_checks, recorded
from policyengine.web.state import institution, workbench
from policyengine.web.uploads import Upload
from policyengine.web.views import findings

pages = institution_pages("what_if")

OF_CHECK, OF_FINDING = "/checks/<day:as_of>/what-if", f"{findings.PATH}/what-if"
DEAL_PREFIXES = ("deal1_", "deal2_")
#: Added files are held in memory for the next try, up to this many bytes.
MOST_HELD = 10_000_000

_SHARED_TERMS = ("kind", "amount", "currency", "term", "rate", "counterparty")
_LENDING_TERMS = ("category", "rate_type", "frequency", "amortisation", "funded_by")


@pages.get("/what-if")
@needs("reader")
def latest() -> ResponseReturnValue:
    return redirect(url_for(".new", as_of=max(latest_checks(), default=None) or abort(404)))


@pages.get(OF_CHECK)
@pages.get(OF_FINDING)
@needs("reader")
def new(as_of: date, finding: str | None = None) -> str:
    return _page(as_of, finding, None, typed("earlier"))


@pages.post(OF_CHECK)
@pages.post(OF_FINDING)
@needs("reader", takes_files=True)
@if_refused(new)
def ask(as_of: date, finding: str | None = None) -> ResponseReturnValue:
    bench, context = workbench(), recorded(as_of, with_history=True)
    if finding:
        finding_in(context, finding)  # or a 404
    member = _member(context, typed("member"))
    changes = Changes(
        deals=_deals(),
        remove=_listed("remove"),
        remove_categories=_listed("remove_categories"),
        facts=_pair("fact"),
        assumptions=_pair("assumption"),
        shift=typed("shift") or None,
    )
    upload, stress = _added_files(as_of), bool(typed("reverse_stress"))
    if not (upload or stress or changes.facts or changes.reach_the_book):
        raise refusal("the what-if changes nothing; fill in at least one change")
    added = upload.files("period") if upload else []
    is_small = sum(path.stat().st_size for path in added) <= MOST_HELD
    held = {path.name: path.read_bytes() for path in added if is_small}
    answer = secrets.token_hex(12)
    work = partial(
        questions.what_if, questions.files_of(context), changes, upload, reverse_stress=stress, member=member
    )
    job = bench.jobs.start((institution(), as_of, answer), work)
    job.form, job.files = {name: text for name, text in request.form.items() if name != "keep"}, held
    return redirect(url_for(".show", as_of=as_of, finding=finding, answer=answer), 303)


@pages.get(f"{OF_CHECK}/<answer>")
@pages.get(f"{OF_FINDING}/<answer>")
@needs("reader")
def show(as_of: date, answer: str, finding: str | None = None) -> str:
    job = _job(as_of, answer) or abort(404, "A what-if is not kept. Ask it again.")
    if not job.ended.wait(workbench().settings.patience):
        return page("progress", title="Working out the what-if", job=job)
    g.form = job.form
    return _page(as_of, finding, job, answer)


def _page(as_of: date, finding: str | None, job: Job | None, earlier: str) -> str:
    context, tried = recorded(as_of, with_history=True), _job(as_of, earlier)
    if finding:
        finding_in(context, finding)
    member = _member(context, job.form.get("member", "") if job else request.values.get("member", ""))
    return page(
        "what_if",
        member=member,
        context=context,
        job=job,
        address={"as_of": as_of, "finding": finding},
        choices=questions.what_if_choices(context, member),
        earlier=earlier if tried else "",
        held=list(tried.files) if tried else [],
    )


def _member(context: ReportContext, written: str) -> MemberPath:
    """Return the path to the member that a form or an address names. It is empty for the institution itself."""
    path = tuple(written.split("/")) if written else ()
    return path if not path or path in context.members else abort(404, "This check has no such member.")


def _job(as_of: date, answer: str) -> Job | None:
    return workbench().jobs.get((institution(), as_of, answer))


def _added_files(as_of: date) -> Upload | None:
    """Return the files that were sent, with those kept from the last try. A new file replaces one of its name."""
    files, tried = sent_files("add"), _job(as_of, typed("earlier"))
    held: Mapping[str, bytes] = tried.files if tried else {}
    for name in dict.fromkeys(request.form.getlist("keep")):
        if all(file.filename != name for file in files):
            if name not in held:
                raise refusal(f"{name} is no longer held from the last try; add it again", "add")
            files.append(FileStorage(BytesIO(held[name]), name))
    if not files:
        return None
    with workbench().uploads.receiving() as upload:
        upload.receive("period", files, workbench().settings.largest_upload)
    return upload


def _deals() -> list[Deal]:
    deals, reasons = [], {}
    for number, prefix in enumerate(DEAL_PREFIXES, 1):
        if not (kind := typed(f"{prefix}kind")):
            if typed(f"{prefix}amount"):
                reasons[f"{prefix}kind"] = "say what kind of deal this is, or clear its amount"
            continue
        # Without the page's script, the fields of the other kinds are sent too.
        names = (*_SHARED_TERMS, *(("fixed",) if kind == "swap" else _LENDING_TERMS))
        terms = {name: typed(prefix + name) for name in names if typed(prefix + name)}
        if "rate" in terms and terms["rate"][-1].isdigit():
            terms["rate"] += "%"  # as the sign beside the box says
        try:
            deals.append(deal_from(terms, number))
        except InputError as error:
            for problem in error.problems:
                about = next((name for name in names if _is_about(problem.message, name)), "kind")
                reasons[prefix + about] = problem.message.replace("`", "").removeprefix(f"{about}: ")
    if reasons:
        raise FormError(reasons)
    return deals


def _is_about(message: str, term: str) -> bool:
    return message.startswith((f"{term}:", f"{term} ", f"'{term}'")) or f"`{term}`" in message


def _listed(name: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, typed(name).splitlines()))))


def _pair(name: str) -> dict[str, str]:
    if typed(name) and typed(f"{name}_value"):
        return {typed(name): typed(f"{name}_value")}
    if typed(name) or typed(f"{name}_value"):
        raise refusal(f"give both the {name} and its new value, or neither", f"{name}_value" if typed(name) else name)
    return {}
