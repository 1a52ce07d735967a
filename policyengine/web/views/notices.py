"""Reading, acknowledging, releasing and sending notices."""

from flask import abort, url_for
from flask.typing import ResponseReturnValue

from policyengine.basics.text import counted, in_words
from policyengine.evaluation.responses import Notice
from policyengine.ledger.mail import notice_message
from policyengine.web.forms import acting, done, if_refused, typed
from policyengine.web.guard import needs
from policyengine.web.pages import download, institution_pages, list_page, page
from policyengine.web.records import recorded, with_id
from policyengine.web.state import ledger, today

pages = institution_pages("notices")


@pages.get("/notices")
@needs("reader")
def index() -> str:
    outbox = [each for each in ledger().outbox(today=today()) if each.addresses]
    return list_page("notices", ledger().notices(today=today()), settled=["acknowledged", "void"], outbox=outbox)


@pages.post("/follow-up")
@needs("officer")
def follow_up() -> ResponseReturnValue:
    raised = ", ".join(each.id for each in ledger().follow_up(**acting()))
    return done(f"Raised: {raised}." if raised else "Nothing more has fallen due.", url_for(".index"))


@pages.post("/send")
@needs("officer", is_slow=True)
@if_refused(index)
def send() -> ResponseReturnValue:
    tried = ledger().send(**acting())
    left = [notice for notice in tried if notice.is_waiting]
    partly = [notice.id for notice in left if notice.sent_to]
    failed = [notice.id for notice in left if notice.addresses and not notice.sent_to]
    by_hand = [notice.id for notice in left if not notice.addresses]
    said = f"Sent {counted(len(tried) - len(left), 'notice')}."
    said += f" Sent to only some of their roles: {in_words(partly)}." if partly else ""
    said += f" Not sent: {in_words(failed)}." if failed else ""
    said += " Each one's page says why." if partly or failed else ""
    said += f" Deliver {in_words(by_hand)} yourself: the policy gives no address." if by_hand else ""
    return done(said, url_for(".index"), tone="warning" if left else "within")


@pages.get("/notices/<notice>")
@needs("reader")
def show(notice: str) -> str:
    found = _named(notice)
    plans = [each for each in ledger().actions(today=today()) if each.plan and each.root_cause][::-1]
    plans.sort(key=lambda each: (each.rule, each.scope) != (found.rule, found.scope))
    return page("notice", context=recorded(), notice=found, plans=plans)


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
    found = ledger().release(notice, plan_of=typed("plan") or None, note=typed("note"), **acting())
    rest = "Send it from the Notices page" if found.addresses else "Deliver it yourself"
    return done(f"Notice {found.id} is released, and not yet sent. {rest}.", url_for(".show", notice=found.id))


def _named(notice: str) -> Notice:
    return with_id(ledger().notices(today=today()), notice)
