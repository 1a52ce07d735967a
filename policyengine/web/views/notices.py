"""Reading, acknowledging, releasing and sending notices."""

from collections.abc import Iterator
from contextlib import contextmanager

from flask import abort, url_for
from flask.typing import ResponseReturnValue

from policyengine.basics.log import LOGGER
from policyengine.evaluation.responses import Action, Notice
from policyengine.ledger.commands import has_a_plan
from policyengine.ledger.mail import MailServer, MailSettingsError, notice_message
from policyengine.web.edits import require_unchanged
from policyengine.web.forms import acting, done, if_refused, refusal, signed, typed
from policyengine.web.guard import needs
from policyengine.web.pages import download, institution_pages, list_page, page
from policyengine.web.records import recorded, with_id
from policyengine.web.state import ledger, today
from policyengine.web.wording import sending_outcome

pages = institution_pages("notices")


@pages.get("/notices")
@needs("reader")
def index() -> str:
    outbox = [notice for notice in ledger().outbox(today=today()) if notice.addresses]
    return list_page("notices", ledger().notices(today=today()), settled=["acknowledged", "void"], outbox=outbox)


@pages.post("/follow-up")
@needs("officer")
def follow_up() -> ResponseReturnValue:
    raised = ", ".join(item.id for item in ledger().follow_up(**acting()))
    return done(f"Raised: {raised}." if raised else "Nothing more has fallen due.", url_for(".index"))


@pages.post("/send")
@needs("officer", is_slow=True)
@if_refused(index)
def send() -> ResponseReturnValue:
    with _plain_mail_errors():
        tried = ledger().send(**acting())
    tone = "warning" if any(notice.is_waiting for notice in tried) else "within"
    return done(sending_outcome(tried), url_for(".index"), tone=tone)


@pages.get("/mail")
@needs("officer", before_a_check=True)
def mail() -> str:
    try:
        return page("mail", server=MailServer.from_environment(), fault=None)
    except MailSettingsError as error:
        return page("mail", server=None, fault=error.in_plain_words)


@pages.post("/mail")
@needs("officer", before_a_check=True, is_slow=True)
@if_refused(mail)
def send_test() -> ResponseReturnValue:
    with _plain_mail_errors():
        ledger().send_test(typed("to"))
    # Neutral in tone, since only its arrival proves the settings.
    return done(
        f"The mail server accepted a test message for {typed('to')}. See that it arrives.",
        url_for(".mail"),
        tone="none",
    )


@contextmanager
def _plain_mail_errors() -> Iterator[None]:
    try:
        yield
    except MailSettingsError as error:
        LOGGER.warning(f"No mail was sent: {error}")
        raise refusal(f"nothing was sent, as {error.in_plain_words}; ask whoever runs the workbench") from None


@pages.get("/notices/<notice>")
@needs("reader")
def show(notice: str) -> str:
    found = _named(notice)
    return page("notice", context=recorded(), notice=found, plans=_plans_for(found), as_read=_as_read(found))


@pages.get("/notices/<notice>/message.eml")
@needs("reader")
def message(notice: str) -> ResponseReturnValue:
    found = _named(notice)
    return download(bytes(notice_message(recorded().result, found)), f"{found.id}.eml", "message/rfc822")


@pages.get("/notices/<notice>/list.csv")
@needs("reader")
def offenders(notice: str) -> ResponseReturnValue:
    found = _named(notice)
    return download((found.offenders or abort(404)).as_csv(), f"{found.id}-list.csv", "text/csv")


@pages.post("/notices/<notice>/acknowledge")
@needs("officer")
@if_refused(show)
def acknowledge(notice: str) -> ResponseReturnValue:
    found = ledger().acknowledge(notice, note=typed("note"), by_hand=bool(typed("by_hand")), **acting())
    rest = " It has not been sent to every address, so it stays in the outbox." if found.is_waiting else ""
    return done(f"Notice {found.id} is acknowledged.{rest}", url_for(".show", notice=found.id))


@pages.post("/notices/<notice>/release")
@needs("approver")
@if_refused(show)
def release(notice: str) -> ResponseReturnValue:
    named = _named(notice)
    if named.state == "draft":  # or else the ledger says what became of it
        require_unchanged(_as_read(named), "the draft or a plan")
    by, note = signed("note")
    found = ledger().release(notice, plan_of=typed("plan") or None, note=note, by=by, today=today())
    rest = "Send it from the Notices page" if found.addresses else "Deliver it yourself"
    return done(f"Notice {found.id} is released, and not yet sent. {rest}.", url_for(".show", notice=found.id))


def _plans_for(notice: Notice) -> list[Action]:
    """Return the actions whose plan could go with a notice: newest first, and those for its own finding before all."""
    planned = filter(has_a_plan, reversed(ledger().actions(today=today())))
    return sorted(planned, key=lambda action: (action.rule, action.scope) != (notice.rule, notice.scope))


def _as_read(notice: Notice) -> object:
    """Return what an approver reads before releasing a draft."""
    return notice.body, notice.addresses, [(action.root_cause, action.plan) for action in _plans_for(notice)]


def _named(notice: str) -> Notice:
    return with_id(ledger().notices(today=today()), notice)
