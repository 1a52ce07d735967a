"""Help that both forms of a period share, and the means of writing commented YAML."""

import json
import re
from textwrap import wrap

from policyengine.basics.text import without_controls

HELP = {
    "as_of": "The reporting date, such as 2026-09-30.",
    "scale": "units, thousands, millions, billions, cents, lakhs or crores. It covers all amounts, facts too.",
    "facts": "Figures that the rules ask for.",
    "fx": "For each other currency of the book, what one unit of it is worth in the institution's currency.",
    "curves.quoted_as": "How the curve is quoted: zero (continuously compounded, the default), annual or par.",
    "commentary": "Optional. Management's commentary, for the report.",
    "opinion": "Optional. Management's opinion, for the report.",
}
FILL_IN = "# FILL IN"
HOW_TO_EDIT = (
    "Give a value wherever it says FILL IN. A line such as #name: value is switched off; to use it, delete its # "
    "and that of any heading above it."
)

_WIDTH = 100


def optional(described: str, is_needed: bool) -> str:
    return described if is_needed else f"Optional. {described}"


def comment(text: str, depth: int = 0) -> list[str]:
    start = "  " * depth + "# "
    return wrap(without_controls(text), _WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False)


def scalar(text: str) -> str:
    """Quoted unless it is safe anywhere, between brackets too."""
    is_plain = re.fullmatch(r"(?:[\w./]|-\w)[\w ./%()'+*-]*", text) and text == text.strip()
    return text if is_plain else json.dumps(text, ensure_ascii=not text.isprintable())


def setting(name: str, value: str | None, depth: int = 0, *, is_on: bool = True) -> str:
    """`value` is YAML already. With None, the user must give one."""
    written = f" {FILL_IN}" if value is None else value
    return f"{'  ' * depth}{'' if is_on else '#'}{scalar(name)}: {written}".rstrip()


def joined(*blocks: list[str]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"
