"""`rules show` in a terminal."""

from typing import Any

from rich.console import Console

from policyengine.authoring.showing.outline import HEADINGS, Entry, Outline
from policyengine.authoring.showing.setting_tables import setting_table
from policyengine.authoring.wording import spoken, written
from policyengine.cli.terminal import print_heading, print_line, print_table

_DEPTH = 2  # clear of the entries' numbers


def print_outline(outline: Outline, console: Console) -> None:
    print_line(f"{outline.title} ({outline.name})", console, style="bold")
    for sentence in outline.about:
        print_line(sentence, console)
    for section, heading in HEADINGS.items():
        if entries := getattr(outline, section):
            print_heading(heading.upper(), console)
            for number, entry in enumerate(entries, 1):
                _print_entry(number, entry, console)


def _print_entry(number: int, entry: Entry, console: Console) -> None:
    console.print()
    print_line(
        f"{entry.title} [{entry.id}]" if entry.id else entry.title, console, style="bold", bullet=f"{number:>2}. "
    )
    for sentence in entry.text:
        print_line(sentence, console, _DEPTH)
    for key, part in entry.settings.items():
        _print_setting(spoken(key).capitalize(), part, console)
    if entry.cite:
        print_line(f"Source: {entry.cite}", console, _DEPTH, "dim")


def _print_setting(name: str, part: Any, console: Console) -> None:
    if (table := setting_table(part)) is None:
        print_line(f"{name}: {written(part)}", console, _DEPTH)
        return
    print_line(f"{name}:", console, _DEPTH)
    print_table(*table, console, depth=_DEPTH + 1)
    console.print()
