"""Adds to a ledger's refusal the flag or command that would fix it, and shows a ledger's warnings."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from policyengine.basics.problems import InputError, LedgerWarning, Problem
from policyengine.basics.text import without_controls
from policyengine.ledger.refusals import Need, Refusal

_HINTS: dict[Need, str] = {
    "ledger": "`policyengine check --ledger` makes one, as does `policyengine policy propose`",
    "institution": "--institution ID",
    "person": "--by NAME",
    "version": "`policyengine ledger record`, or `policyengine policy propose`",
    "restatement": "--restate REASON",
    "inputs": "POLICYENGINE_INPUTS names it",
    "membership": "`policyengine ledger join-group GROUP --institution MEMBER`",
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


@contextmanager
def showing_cautions() -> Iterator[set[str]]:
    """Print each `LedgerWarning` once, as a plain sentence on standard error, and yield those printed so far."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *details: Any, **named: Any) -> None:
        if not issubclass(category, LedgerWarning):
            show_other(message, category, *details, **named)
        elif str(message) not in shown:
            shown.add(str(message))
            click.echo(without_controls(str(message)), err=True)

    with warnings.catch_warnings(action="always", category=LedgerWarning):
        warnings.showwarning = show
        yield shown
