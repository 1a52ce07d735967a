"""Puts the site together."""

from datetime import date
from importlib.resources import files
from typing import Any
from urllib.parse import quote, unquote

from flask import Flask, Response, abort, g
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException
from werkzeug.routing import BaseConverter, ValidationError

from policyengine.basics.problems import OUT_OF_MEMORY, InputError
from policyengine.ledger.acts import same_person
from policyengine.web import guard, wording
from policyengine.web.accounts import AccountRole
from policyengine.web.menu import main_menu
from policyengine.web.pages import page
from policyengine.web.sessions import Session
from policyengine.web.state import Workbench, person, today, workbench
from policyengine.web.views import (
    actions,
    checks,
    drafts,
    duties,
    entrance,
    estimates,
    events,
    exceptions,
    findings,
    groups,
    home,
    layouts,
    mapping,
    notices,
    outlook,
    policy,
    rules,
    start,
    uploads,
    what_if,
)

_VIEWS = (
    entrance,
    start,
    home,
    groups,
    uploads,
    mapping,
    layouts,
    checks,
    findings,
    what_if,
    outlook,
    notices,
    actions,
    exceptions,
    duties,
    policy,
    drafts,
    estimates,
    rules,
    events,
)
_ASSETS = {
    "report.css": files("policyengine.reports").joinpath("templates/report.css"),
    **{asset.name: asset for asset in files("policyengine.web").joinpath("static").iterdir()},
}
_MIMETYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


class _Word(BaseConverter):
    """Any text as one step of a path. It is quoted twice, since servers undo one."""

    def to_python(self, value: str) -> str:
        return unquote(value)

    def to_url(self, value: str) -> str:
        return quote(quote(value, safe=""), safe="")


class _Day(BaseConverter):
    def to_python(self, value: str) -> date:
        try:
            return date.fromisoformat(value)
        except ValueError:
            raise ValidationError from None


class _Site(Flask):
    def dispatch_request(self) -> ResponseReturnValue:
        """Return the view's answer. Flask handles only an `Exception`, which a compiled library's panic is not."""
        try:
            return guard.dispatch(super().dispatch_request)
        except (Exception, KeyboardInterrupt):
            raise
        except BaseException as fault:
            raise RuntimeError("a library failed") from fault


def create_app(bench: Workbench) -> Flask:
    app = _Site(__name__, static_folder=None)
    app.extensions["workbench"] = bench
    app.config.update(MAX_CONTENT_LENGTH=guard.SMALL_REQUEST, PROVIDE_AUTOMATIC_OPTIONS=False)
    app.jinja_options = {
        "undefined": StrictUndefined,
        "finalize": wording.as_text,
        "trim_blocks": True,
        "lstrip_blocks": True,
    }
    app.jinja_env.filters.update(wording.FILTERS)
    app.jinja_env.globals.update(wording.GLOBALS, bench=bench, today=today, may=_may, message=_message)
    app.jinja_env.globals.update(main_menu=main_menu)
    app.jinja_env.tests.update(same_person=same_person)
    app.url_map.converters.update(word=_Word, day=_Day)

    @app.url_value_preprocessor
    def take_institution(endpoint: str | None, values: dict[str, Any] | None) -> None:
        g.institution = (values or {}).pop("institution", None)

    @app.url_defaults
    def keep_institution(endpoint: str, values: dict[str, Any]) -> None:
        if app.url_map.is_endpoint_expecting(endpoint, "institution"):
            values.setdefault("institution", g.institution)

    app.before_request(guard.admit)
    app.after_request(guard.seal)
    app.add_url_rule("/assets/<name>", "asset", _asset)
    app.register_error_handler(HTTPException, _refused)
    app.register_error_handler(InputError, _stopped)
    app.register_error_handler(MemoryError, _out_of_memory)
    app.register_blueprint(events.ledger_pages)
    for module in _VIEWS:
        app.register_blueprint(module.pages)
    return app


@guard.needs("nothing")
def _asset(name: str) -> Response:
    asset, mimetype = _ASSETS.get(name) or abort(404), _MIMETYPES.get(name.rpartition(".")[2])
    return Response(asset.read_bytes(), headers={"Cache-Control": "max-age=600"}, mimetype=mimetype)


def _may(role: AccountRole) -> bool:
    return person().may_here(role)


def _message() -> tuple[str, str] | None:
    session: Session | None = g.get("session")
    if session is None:
        return None
    message, session.message = session.message, None
    return message


def _refused(error: HTTPException) -> ResponseReturnValue:
    largest = f"{workbench().settings.largest_upload / 1e6:,g} MB"
    title, text = {
        400: ("That could not be done", error.description),
        403: ("That is not open to you", error.description),
        404: ("There is nothing here", vars(error).get("description", "The address may be mistyped or out of date.")),
        405: ("There is nothing here", "This address takes a form. Go back to the page that holds it."),
        413: ("That is too large", f"An upload may be up to {largest}. A zip file makes a large table much smaller."),
    }.get(
        error.code or 500,
        ("Something went wrong", "The fault is ours. Tell whoever runs the workbench: its log has the details."),
    )
    return page("refusal", title=title, text=text), error.code or 500


def _out_of_memory(error: MemoryError) -> ResponseReturnValue:
    return page("refusal", title="That could not be done", text=f"There is no result: {OUT_OF_MEMORY}."), 500


def _stopped(error: InputError) -> ResponseReturnValue:
    g.problems = error.problems if g.get("person") else ()
    is_of_ledger = any(wording.is_the_ledger(problem.source) for problem in g.problems)
    return page("refusal", title="That could not be done", text="", is_of_ledger=is_of_ledger), 422
