"""Notices that a record has changed since its form was opened, and gives a refused form back as it was typed.

A form that edits fields is opened with `forms.form(url, editing=values)`, and its view calls `edited(values)`. A form
that decides on, or replaces, a whole record is opened with `seen=record`, and its view calls `require_unchanged`.
"""

import hashlib
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from flask import g, request

from policyengine.web.forms import FormError, refusal, typed
from policyengine.web.resending import as_sent, is_untouched, opened_with


@dataclass
class OpenForm:
    """The form that a template is writing."""

    id: str = ""
    is_refused: bool = False
    opened_with: dict[str, str] = field(default_factory=dict)
    seen: str = ""
    clashes: dict[str, str] = field(default_factory=dict)
    """What someone else has meanwhile saved in a field that this person changed too."""
    untouched: set[str] = field(default_factory=set)


def edited(current: Mapping[str, object]) -> dict[str, str]:
    """Return the text to save for each field: what was typed if this person changed it, or else its current value.

    `current` is the record as it is now, by field name. A field that someone else has meanwhile changed to something
    different raises `FormError`. The form then shows both, and sending it again saves what was typed.
    """
    g.has_compared = True
    now = _as_texts(current)
    clashes, untouched = _compared(now)
    if clashes:
        message = "someone else changed this while you had the form open, so nothing was saved; compare the two"
        raise FormError(dict.fromkeys(clashes, message), status=409)
    return {name: now[name] if name in untouched else typed(name) for name in now}


def require_unchanged(record: object, what: str) -> None:
    """Raise `FormError` if the record is not as it was when the form was opened. `what` names it, as "the draft"."""
    g.has_compared = True
    if typed("seen") not in ("", fingerprint(record)):
        message = f"nothing was saved, as {what} has changed since you opened this page; read it again, then resend"
        raise refusal(message, status=409)


def require_compared() -> None:
    """Fail if a view took a form that edits a record without comparing it, so that its first test shows the lapse."""
    if (typed("opened_with") or typed("seen")) and not g.get("has_compared"):
        raise RuntimeError(f"{request.endpoint} must call edited() or require_unchanged()")


def fingerprint(record: object) -> str:
    """Return a digest of a record, which is anything whose `repr` shows all of it."""
    return hashlib.sha256(repr(record).encode(errors="replace")).hexdigest()[:32]


def open_form(url: str, key: object, editing: Mapping[str, object] | None, seen: object) -> OpenForm:
    """Return the form that the template now writes. `key` tells apart several forms with one address."""
    name = fingerprint((url, str(key)))[:8]
    form = OpenForm(f"{name}{secrets.token_hex(12)}")
    if g.get("problems"):
        form.is_refused = typed("form_id").startswith(name) if typed("form_id") else _is_this_address(url)
    form.opened_with = _as_texts(editing or {})
    form.seen = "" if seen is None else fingerprint(seen)
    if form.is_refused:
        form.clashes, form.untouched = _compared(form.opened_with)
        if not g.get("has_compared"):
            form.seen = typed("seen") or form.seen  # the person has not been told of any change yet
    g.open_form = form
    return form


def current_form() -> OpenForm:
    """Return the form that the template is writing."""
    form: OpenForm = g.get("open_form") or OpenForm()
    return form


def close_form() -> None:
    """End the form that `open_form` began."""
    g.pop("open_form", None)


def retyped(name: str, otherwise: object) -> object:
    """Return what a field shows: what was typed if its form was refused, or else `otherwise`."""
    form = current_form()
    if form.is_refused and name not in form.untouched:
        return request.form.get(name, otherwise)
    return form.opened_with.get(name, g.get("form", {}).get(name, otherwise))


def is_ticked(name: str, value: str, otherwise: bool) -> bool:
    """Return whether a box is ticked. A browser sends nothing for one that is not."""
    form = current_form()
    if form.is_refused and name not in form.untouched:
        return value in request.form.getlist(name)
    known = form.opened_with.get(name, g.get("form", {}).get(name))
    return otherwise if known is None else bool(known == value)


def field_error(name: str) -> str | None:
    """Return why this field of the refused form was not accepted."""
    return g.get("field_errors", {}).get(name) if current_form().is_refused else None


def was_posted(url: str) -> bool:
    """Return whether the form with this address was just refused."""
    return bool(g.get("problems")) and _is_this_address(url)


def _is_this_address(url: str) -> bool:
    return request.method == "POST" and unquote(urlsplit(url).path) == request.path


def _compared(now: Mapping[str, str]) -> tuple[dict[str, str], set[str]]:
    """Return the fields that both people changed, with their current values, and those that this person left."""
    before = opened_with()
    if before is None:
        return {}, {name for name in now if name not in request.form}
    sent = _as_texts({name: typed(name) for name in now})
    untouched = {name for name in now if is_untouched(name, before.get(name, ""))}
    changed_by_both = [name for name in now if name not in untouched and now[name] != before.get(name, "")]
    return {name: now[name] for name in changed_by_both if now[name] != sent[name]}, untouched


def _as_texts(values: Mapping[str, object]) -> dict[str, str]:
    """Return each value as a browser would send it back. True is a ticked box."""
    texts = {}
    for name, value in values.items():
        text = "yes" if value is True else "" if value is None or value is False else str(value)
        texts[name] = as_sent(text)
    return texts
