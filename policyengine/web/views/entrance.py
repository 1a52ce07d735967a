"""Signing in and out, and choosing an institution."""

import re
from contextlib import suppress
from urllib.parse import unquote

from flask import Blueprint, abort, current_app, g, redirect, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from policyengine.basics.problems import Problem, Source
from policyengine.ledger.acts import person_key
from policyengine.web.accounts import LONGEST_NAME, SHORTEST_PASSWORD, Account
from policyengine.web.forms import done, if_refused, refusal, typed
from policyengine.web.guard import needs
from policyengine.web.pages import page
from policyengine.web.sessions import THROTTLE_SECONDS
from policyengine.web.state import person, workbench

pages = Blueprint("entrance", __name__)


@pages.get("/")
@needs("session")
def index() -> ResponseReturnValue:
    bench = workbench()
    known = person().institutions(bench.institutions())
    if not known and not bench.is_team:
        if (own := bench.archive.own_policy()) is None:
            return redirect(url_for("start.show"))
        known = [own[0]]
    if len(known) == 1:
        return redirect(url_for("home.show", institution=known[0]))
    return page("institutions", institutions=known)


@pages.get("/institutions")
@needs("session")
def institutions() -> str:
    return page("institutions", institutions=person().institutions(workbench().institutions()))


@pages.get("/open/<secret>")
@needs("nothing")
def open_link(secret: str) -> ResponseReturnValue:
    bench = workbench()
    if request.method == "GET" and not bench.is_team and bench.sessions.use_link(secret):
        _begin(bench.settings.by)
        wanted, bench.sessions.link_leads_to = bench.sessions.link_leads_to, None
        return _onward(wanted)
    return redirect(url_for(".index"), 303)


@pages.get("/sign-in")
@needs("nothing")
def sign_in() -> ResponseReturnValue:
    if g.person:
        return _onward(request.args.get("next"))
    if not workbench().is_team:
        workbench().sessions.link_leads_to = request.args.get("next")
        workbench().announce_link()
    return page("sign_in")


@pages.post("/sign-in")
@needs("nothing")
def check_password() -> ResponseReturnValue:
    if not workbench().is_team:
        abort(404)
    account, status = _verified(typed("name")[:LONGEST_NAME], request.form.get("password", ""))
    if account is None:
        return page("sign_in"), status
    _begin(account.name, account.password_hash)
    return _onward(typed("next"))


@pages.post("/sign-out")
@needs("session")
def sign_out() -> ResponseReturnValue:
    workbench().sessions.end(g.cookie)
    return redirect(url_for(".sign_in"), 303)


@pages.get("/password")
@needs("session")
def password() -> str:
    return page("password", shortest=SHORTEST_PASSWORD) if workbench().is_team else abort(404)


@pages.post("/password")
@needs("session")
@if_refused(password)
def change_password() -> ResponseReturnValue:
    accounts, name = workbench().accounts, person().name
    new = request.form.get("new", "")
    if new != request.form.get("again"):
        raise refusal("the two new passwords differ; type them again", "again")
    account, status = _verified(name, request.form.get("password", ""))
    if account:
        accounts.set_password(name, new)
    elif status == 429 or not accounts.verified(name, new):  # or else the form was sent twice, and the first took
        return password(), status
    _begin(name, accounts.existing(name).password_hash)
    return done("Your password is changed, and you are signed out everywhere else.", url_for(".index"))


def _onward(wanted: str | None) -> ResponseReturnValue:
    """Return the redirect to the page that was wanted, if it is one of the workbench's own, or else to the first."""
    if wanted and re.fullmatch(r"/(?![/\\])[!-~]*", wanted):
        with suppress(HTTPException):
            current_app.url_map.bind("").match(unquote(wanted.partition("?")[0]))
            return redirect(wanted, 303)
    return redirect(url_for(".index"), 303)


def _verified(name: str, password: str) -> tuple[Account | None, int]:
    bench = workbench()
    named = bench.accounts.named(name)
    if not bench.throttle.allows(person_key(name), request.remote_addr or "", named.password_hash if named else ""):
        remedy = f"wait {THROTTLE_SECONDS // 60} minutes, or ask whoever runs the workbench for a new password"
        g.problems = [Problem(Source(""), f"there have been too many tries; {remedy}")]
        return None, 429
    if (account := bench.accounts.verified(name, password)) is None:
        g.problems = [Problem(Source(""), "the name or the password is wrong")]
        return None, 422
    bench.throttle.forgive(person_key(name))
    return account, 200


def _begin(name: str, password_hash: str = "") -> None:
    """With a new cookie, so that one planted beforehand is worth nothing."""
    sessions = workbench().sessions
    if request.endpoint != "entrance.change_password":  # that session is void, and is kept to tell its holder why
        sessions.end(g.cookie)
    g.cookie, g.has_signed_in = sessions.begin(name, password_hash), True
    g.session = sessions.resume(g.cookie)
