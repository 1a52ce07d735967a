"""Help that both forms of a period share, and the means of writing commented YAML."""

import re
from collections.abc import Iterator
from textwrap import wrap
from typing import Any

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
_SHORT = 80


def optional(described: str, is_needed: bool) -> str:
    return described if is_needed else f"Optional. {described}"


def comment(text: str, depth: int = 0) -> list[str]:
    start = "  " * depth + "# "
    return wrap(without_controls(text), _WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False)


def scalar(text: str) -> str:
    """Quoted unless it is safe anywhere, between brackets too."""
    is_plain = re.fullmatch(r"(?:[\w./]|-\w)[\w ./%()'+*-]*", text) and text == text.strip()
    return text if is_plain and text.count("(") == text.count(")") else double_quoted(text)


def double_quoted(text: str) -> str:
    """Return the text between double quotes, on one line whatever it holds."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return '"' + "".join(sign if sign.isprintable() else f"\\U{ord(sign):08x}" for sign in escaped) + '"'


def inline(part: Any) -> str:
    """Return text, a list or a mapping as YAML on one line."""
    if isinstance(part, dict):
        return "{" + ", ".join(f"{scalar(key)}: {inline(inner)}" for key, inner in part.items()) + "}"
    return "[" + ", ".join(map(inline, part)) + "]" if isinstance(part, list) else scalar(part)


def yaml_lines(part: dict[str, Any] | list[Any], depth: int = 0, *, is_spread: bool = False) -> Iterator[str]:
    """Yield the lines of a mapping or a list. A short one inside it takes one line, unless `is_spread`."""
    indent = "  " * depth
    entries = part.items() if isinstance(part, dict) else ((None, item) for item in part)
    for key, inner in entries:
        start = f"{indent}-" if key is None else f"{indent}{scalar(key)}:"
        is_short = len(start) + len(inline(inner)) < _SHORT and (depth > 0 or isinstance(inner, list))
        is_flat = isinstance(inner, dict) or all(isinstance(item, str) for item in inner)
        if isinstance(inner, str) and re.fullmatch(r"\w[\w ./%()'+*,@-]*[\w%)]", inner):
            yield f"{start} {inner}"  # a comma needs quotes only between brackets
        elif isinstance(inner, str) or not inner or (is_short and is_flat and not is_spread):
            yield f"{start} {inline(inner)}"
        elif key is None and not is_spread:
            first, *rest = yaml_lines(inner, depth + 1)
            yield from (f"{start} {first.lstrip()}", *rest)
        else:
            yield from (start, *yaml_lines(inner, depth + 1, is_spread=is_spread))


def yaml_text(tree: dict[str, Any]) -> str:
    """Return a whole file, with a blank line before each section that takes several lines."""
    lines: list[str] = []
    for key, part in tree.items():
        section = list(yaml_lines({key: part}))
        lines += ["", *section] if lines and (len(section) > 1 or lines[-1].startswith(" ")) else section
    return "\n".join(lines) + "\n"


def setting(name: str, value: str | None, depth: int = 0, *, is_on: bool = True) -> str:
    """`value` is YAML already. With None, the user must give one."""
    written = f" {FILL_IN}" if value is None else value
    return f"{'  ' * depth}{'' if is_on else '#'}{scalar(name)}: {written}".rstrip()


def joined(*blocks: list[str]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"
