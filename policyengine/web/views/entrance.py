"""Signing in and out, and choosing an institution."""

from flask import Blueprint, abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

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
    bench, roles = workbench(), person().roles
    known = bench.institutions() if roles is None else sorted(roles)
    if not known and roles is None:
        if (own := bench.archive.own_policy()) is None:
            return redirect(url_for("start.show"))
        known = [own[0]]
    if len(known) == 1:
        return redirect(url_for("home.show", institution=known[0]))
    return page("institutions", institutions=known)


@pages.get("/open/<secret>")
@needs("nothing")
def open_link(secret: str) -> ResponseReturnValue:
    bench = workbench()
    if request.method == "GET" and not bench.is_team and bench.sessions.use_link(secret):
        _begin(bench.settings.by)
    return redirect(url_for(".index"), 303)


@pages.get("/sign-in")
@needs("nothing")
def sign_in() -> ResponseReturnValue:
    if g.person:
        return redirect(url_for(".index"))
    if not workbench().is_team:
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
    return redirect(url_for(".index"), 303)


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
    account, status = _verified(name, request.form.get("password", ""))
    if account is None:
        return password(), status
    if request.form.get("new") != request.form.get("again"):
        raise refusal("the two new passwords differ; type them again")
    accounts.set_password(name, request.form.get("new", ""))
    _begin(name, accounts.existing(name).password_hash)
    return done("Your password is changed, and you are signed out everywhere else.", url_for(".index"))


def _verified(name: str, password: str) -> tuple[Account | None, int]:
    bench = workbench()
    if not bench.throttle.allows(person_key(name), request.remote_addr or ""):
        g.problems = [Problem(Source(""), f"there have been too many tries; wait {THROTTLE_SECONDS // 60} minutes")]
        return None, 429
    if (account := bench.accounts.verified(name, password)) is None:
        g.problems = [Problem(Source(""), "the name or the password is wrong")]
        return None, 422
    bench.throttle.forgive(person_key(name))
    return account, 200


def _begin(name: str, password_hash: str = "") -> None:
    """With a new cookie, so that one planted beforehand is worth nothing."""
    sessions = workbench().sessions
    sessions.end(g.cookie)
    g.cookie, g.has_signed_in = sessions.begin(name, password_hash), True
    g.session = sessions.resume(g.cookie)
