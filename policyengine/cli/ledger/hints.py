"""Adds to a ledger's refusal the flag or command that would mend it."""

from collections.abc import Iterator
from contextlib import contextmanager

from policyengine.basics.problems import InputError, Problem
from policyengine.ledger.refusals import Need, Refusal

_HINTS: dict[Need, str] = {
    "ledger": "`policyengine check --ledger` makes one",
    "institution": "--institution ID",
    "person": "--by NAME",
    "restatement": "--restate REASON",
}


@contextmanager
def with_hints() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        if refusal.need is None:
            raise
        hint = _HINTS[refusal.need]
        raise InputError(Problem(each.source, f"{each.message} ({hint})") for each in refusal.problems) from None
