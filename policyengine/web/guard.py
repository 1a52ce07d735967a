"""What every request passes before its view, and the headers of every response."""

import secrets
from collections.abc import Callable
from functools import cache
from typing import Any, Literal, TypeVar
from urllib.parse import quote, urlsplit, urlunsplit

from flask import Response, abort, current_app, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.web.accounts import ROLES, AccountRole
from policyengine.web.edits import require_compared
from policyengine.web.sessions import is_same
from policyengine.web.state import Person, workbench

Need = Literal["nothing", "session"] | AccountRole
View = TypeVar("View", bound=Callable[..., object])

SMALL_REQUEST = 500_000  # bytes
LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; form-action 'self'; "
        "base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def needs(
    need: Need, *, takes_files: bool = False, before_a_check: bool = False, is_slow: bool = False
) -> Callable[[View], View]:
    """Return the mark that says who may use a view. A view without one is closed to all.

    With `before_a_check`, the view is open at an institution with no check recorded. An institution's forms are taken
    one at a time, except that one which `is_slow` waits only for others to the same address.
    """

    def marked(view: View) -> View:
        vars(view).update(need=need, takes_files=takes_files, before_a_check=before_a_check, is_slow=is_slow)
        return view

    return marked


def admit() -> ResponseReturnValue | None:
    """The body of a request is not looked at until its sender is known to be allowed."""
    bench = workbench()
    if request.headers.get("Host", "").lower() not in _hosts(bench.settings.url):
        return Response("The workbench does not answer to this name.\n", 400, mimetype="text/plain")
    g.cookie = request.cookies.get(_cookie_name()) or secrets.token_urlsafe(32)
    g.person = _signed_in()
    if request.endpoint is None:
        return None  # Flask refuses it
    marks = vars(current_app.view_functions[request.endpoint])
    need = marks.get("need") or abort(403)
    if need != "nothing" and g.person is None:
        return _to_sign_in()
    if need not in ("nothing", "session"):
        if g.institution and not g.person.may("reader", g.institution):
            abort(404)  # as for an institution that does not exist
        if not g.person.may(need, g.institution):
            abort(403, f"This needs the role of {need}. Ask whoever runs the workbench.")
    if request.method == "POST":
        if marks["takes_files"]:
            request.max_content_length = bench.settings.largest_upload
        is_ours = request.headers.get("Sec-Fetch-Site", "same-origin") in ("same-origin", "none")
        if not is_ours or not is_same(request.form.get("token", ""), bench.sessions.form_token(g.cookie)):
            taken = bench.sent_forms.answer_if_taken() if is_ours and g.person else None
            return taken or abort(
                400, "This form is out of date, or came from another site. Go back, reload the page and try again."
            )
    g.is_in_ledger = bool(g.institution) and g.institution in bench.institutions()
    if g.is_in_ledger:
        bench.record_roles(g.institution)
    g.is_recorded = g.is_in_ledger and bench.has_a_check(g.institution)
    if g.institution and not g.is_recorded and not marks["before_a_check"]:
        if bench.groups.is_group(g.institution):
            return redirect(url_for("groups.members"), 303)
        return redirect(url_for("uploads.new"), 303) if g.person.may("officer", g.institution) else _nothing_yet()
    return None


def dispatch(view: Callable[[], ResponseReturnValue]) -> ResponseReturnValue:
    """Return the view's answer. A form that was taken already is not given to its view again."""
    marks = vars(current_app.view_functions[request.endpoint]) if request.endpoint else {}
    # Signing in and out can be repeated as they are, and no trace of a password may be kept.
    if request.method != "POST" or marks.get("need") not in ROLES:
        return view()

    def answer() -> Response:
        response = current_app.make_response(view())
        if g.get("said"):
            require_compared()
        return response

    return workbench().sent_forms.take_once(answer, turn=request.path if marks["is_slow"] else g.institution or "")


def seal(response: Response) -> Response:
    is_secure = workbench().settings.url.startswith("https:")
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    if is_secure:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    # A form posted from another site comes without the cookie, and must not replace it.
    may_set = g.get("has_signed_in") or request.endpoint == "entrance.sign_in"
    if may_set and g.get("cookie") and g.cookie != request.cookies.get(_cookie_name()):
        response.set_cookie(_cookie_name(), g.cookie, secure=is_secure, httponly=True, samesite="Lax")
    return response


def _to_sign_in() -> ResponseReturnValue:
    """Return the redirect to sign in, which then leads back to this page, or to the one that this form was on."""
    if request.endpoint == "entrance.sign_out":
        return redirect(url_for("entrance.sign_in"), 303)
    is_form = request.method == "POST"
    wanted = urlsplit(
        request.headers.get("Referer", "")
        if is_form
        else f"{quote(request.path)}?{request.query_string.decode('latin-1')}"
    )
    why: dict[str, Any] = {
        "next": urlunsplit(("", "", wanted.path, wanted.query, "")) if wanted.path.strip("/") else None
    }
    # A session that outlives its password is the mark of a change of password, as after a double click on that form.
    if g.get("session") and workbench().accounts.named(g.session.name):
        why["changed"] = "yes"
    if is_form and not ("changed" in why and request.endpoint == "entrance.change_password"):
        why["unsaved"] = "yes"
    return redirect(url_for("entrance.sign_in", **why), 303)


def _nothing_yet() -> ResponseReturnValue:
    if not g.is_in_ledger:
        abort(404, "No period has been recorded for this institution yet. An officer uploads the first.")
    return redirect(url_for("policy.index"), 303)


def _signed_in() -> Person | None:
    bench = workbench()
    if (session := bench.sessions.resume(g.cookie)) is None:
        return None
    g.session = session
    if not bench.is_team:
        return Person(session.name, None)
    account = bench.accounts.named(session.name)
    if account is None or account.password_hash != session.password_hash:
        return None
    return Person(account.name, account.roles, cache(bench.groups.above))  # asked once in a request


def _hosts(url: str) -> set[str]:
    address = urlsplit(url.lower())
    aliases = {f"{name}:{address.port}" for name in ("127.0.0.1", "localhost", "[::1]")}
    hosts = {address.netloc, *(aliases if address.hostname in LOOPBACK_NAMES else ())}
    return hosts | {each.removesuffix(":443" if address.scheme == "https" else ":80") for each in hosts}


def _cookie_name() -> str:
    """Browsers share cookies among a host's ports, and two workbenches may run at once."""
    address = urlsplit(workbench().settings.url)
    return f"{'__Host-' if address.scheme == 'https' else ''}workbench{address.port or ''}"
