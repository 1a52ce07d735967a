"""Approving, declining and withdrawing exceptions. One is requested from its finding's page."""

from flask import url_for
from flask.typing import ResponseReturnValue

from policyengine.compliance.exceptions import shortfall
from policyengine.evaluation.responses import LimitException
from policyengine.web.forms import acting, done, if_refused, signed, typed
from policyengine.web.guard import needs
from policyengine.web.pages import institution_pages, list_page, page
from policyengine.web.records import recorded, with_id
from policyengine.web.state import ledger, today

pages = institution_pages("exceptions")


@pages.get("/exceptions")
@needs("reader")
def index() -> str:
    return list_page("exceptions", ledger().exceptions(today=today()))


@pages.get("/exceptions/<exception>")
@needs("reader")
def show(exception: str) -> str:
    found = with_id(ledger().exceptions(today=today()), exception)
    context = recorded()
    return page("exception", context=context, exception=found, warning=shortfall(found, context.result))


@pages.post("/exceptions/<exception>/approve")
@needs("approver")
@if_refused(show)
def approve(exception: str) -> ResponseReturnValue:
    by, note = signed("note")
    return _decided(ledger().approve_exception(exception, by=by, today=today(), note=note))


@pages.post("/exceptions/<exception>/decline")
@needs("approver")
@if_refused(show)
def decline(exception: str) -> ResponseReturnValue:
    by, reason = signed("reason", is_required=True)
    return _decided(ledger().decline_exception(exception, reason=reason, by=by, today=today()))


@pages.post("/exceptions/<exception>/withdraw")
@needs("officer")
@if_refused(show)
def withdraw(exception: str) -> ResponseReturnValue:
    return _decided(ledger().withdraw_exception(exception, reason=typed("reason"), **acting()))


def _decided(exception: LimitException) -> ResponseReturnValue:
    return done(f"Exception {exception.id} is {exception.state}.", url_for(".show", exception=exception.id))
