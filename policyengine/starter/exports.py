"""The proposed mapping of an existing export: as a layout file to keep, and in words for the user."""

from collections.abc import Iterator
from typing import Any

from policyengine.basics.text import in_words
from policyengine.inputs.columns import CHOICES, FREQUENCIES
from policyengine.inputs.proposal import Proposal
from policyengine.starter.wording import HOW_TO_EDIT, comment, joined, scalar, setting

_HELP = {
    "sheet": "The sheet that is read.",
    "scale": "The scale of this file's amounts, as its title gives it.",
    "columns": "Our name for a column: your heading.",
    "values": "For a column, your code: our word.",
    "blank": "Placeholders that mean no value.",
    "date_order": "As the file's own dates show it.",
    "decimal": "As the file's own numbers show it.",
}
_ASSUMPTIONS = {"amortisation": "With no amortisation, every contract is taken to repay at maturity."}
_KINDS = {"positions": "positions", "gap": "a gap schedule", "curves": "interest rates"}


def layout_text(proposal: Proposal) -> str | None:
    """None for a file that needs no settings. What is not known is never filled in, so the check asks for it."""
    settings = {key: value for key, value in proposal.settings.items() if key != "file"}
    if not settings and not proposal.questions:
        return None
    blocks = [
        comment(f"How to read {proposal.settings['file']}, and later exports of the same form. {HOW_TO_EDIT}"),
        [line for question in proposal.questions for line in comment(f"TO SETTLE: {question}")],
        *([*comment(_HELP[key]), *_lines(key, value, proposal)] for key, value in settings.items() if key != "values"),
        [setting(name, None, is_on=False) for name in proposal.open_settings],
        [*_values(proposal)],
        [*_constants(proposal)],
        comment(f"Not placed, and kept for filters: {in_words(proposal.unplaced)}.") if proposal.unplaced else [],
    ]
    # A layout file must hold one setting at least.
    return joined(*blocks, [] if settings or "constants:" in _constants(proposal) else ["columns: {}"])


def _lines(key: str, value: Any, proposal: Proposal) -> Iterator[str]:
    if isinstance(value, dict):
        yield f"{key}:"
        for name, heading in value.items():
            yield setting(name, scalar(heading), 1) + ("  # a guess: check it" if name in proposal.guessed else "")
    else:
        yield setting(key, f"[{', '.join(map(scalar, value))}]" if isinstance(value, list) else scalar(value))


def _values(proposal: Proposal) -> Iterator[str]:
    guessed = proposal.settings.get("values", {})
    if names := dict.fromkeys([*guessed, *proposal.unknown_values]):
        yield from comment(_HELP["values"])
        yield setting("values", "")
    for name in names:
        yield from comment(_expected(name), 1)
        yield setting(name, "", 1)
        yield from (f"{setting(code, word, 2)}  # a guess: check it" for code, word in guessed.get(name, {}).items())
        # Switched off, since a code with no word would be read as a blank.
        yield from (setting(code, None, 2, is_on=False) for code in proposal.unknown_values.get(name, ()))


def _constants(proposal: Proposal) -> Iterator[str]:
    missing = [name for name in proposal.missing if name not in ("balance", "maturity")]
    if missing or proposal.assumed:
        yield from comment("Columns that were not found. Give every row's value, or move the line under `columns`.")
        yield "constants:" if missing else "#constants:"
    for name in missing:
        if name in (*CHOICES, "frequency"):
            yield from comment(_expected(name), 1)
        yield setting(name, None, 1)
    for name in proposal.assumed:
        yield from comment(f"Optional. {_expected(name)} {_ASSUMPTIONS[name]}", 1)
        yield setting(name, None, 1, is_on=False)


def _expected(name: str) -> str:
    return f"One of {in_words(CHOICES.get(name, FREQUENCIES), 'or')}."


def account_of(proposal: Proposal) -> list[str]:
    """A heading, then what was recognised, guessed and left open."""
    settings = proposal.settings
    sheet = f", from the sheet '{settings['sheet']}'" if "sheet" in settings else ""
    pairs = {name: f"{heading} is {name}" for name, heading in settings.get("columns", {}).items()}
    codes = [
        f"{name} {code} is {word}" for name, words in settings.get("values", {}).items() for code, word in words.items()
    ]
    lists = {
        "Recognised": [pair for name, pair in pairs.items() if name not in proposal.guessed],
        "Guessed, so check": [*(pair for name, pair in pairs.items() if name in proposal.guessed), *codes],
        "Taken for blanks": settings.get("blank", []),
        "Not placed, and kept for filters": proposal.unplaced,
    }
    return [
        f"{settings['file']} is read as {_KINDS[proposal.kind]}{sheet}.",
        *(f"  {title}: {'; '.join(entries)}" for title, entries in lists.items() if entries),
        *(f"  {_ASSUMPTIONS[name]}" for name in proposal.assumed),
        *(f"  To settle: {question}" for question in proposal.questions),
    ]
