"""Patterns such as `2026-*` in arguments that name files, since no shell on Windows expands them.

Click would expand them there, but only in its own `main`, which we do not use. It also treats every argument as a
pattern, even a reason or a real name with brackets.
"""

import glob
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from policyengine.basics.text import counted, without_controls

#: Starts the name of the hidden file that Excel keeps beside a workbook while it is open.
_LOCK_FILE = "~$"


def expand(written: Iterable[str | Path]) -> tuple[str, ...]:
    """Return the names with each pattern replaced by its matches, in order. One with no match is a usage error."""
    return tuple(match for name in written for match in _matches(str(name)))


def _matches(written: str) -> list[str]:
    if os.path.lexists(written):
        return [written]
    name = os.path.expanduser(written)  # noqa: PTH111 - a Path would respell the rest, and fails on an unknown user
    # Brackets are more often part of a name, as in `Bank [old]/2026-*`, than a choice of letters.
    for pattern in (name.replace("[", "[[]"), name):
        found = glob.glob(pattern)  # noqa: PTH207 - Path.glob takes no absolute pattern, and matches hidden files
        matches = sorted(match for match in found if not Path(match).name.startswith(_LOCK_FILE))
        if matches:
            return matches
    if "*" in name or "?" in name:
        raise click.UsageError(f"Nothing matches '{without_controls(written)}'; check the pattern and the folder.")
    return [name]


def _only_match(written: str) -> str:
    first, *others = _matches(written)
    if others:
        raise click.UsageError(
            without_controls(
                f"'{written}' matches '{first}' and {counted(len(others), 'other')}, but only one can stand here; "
                "give its whole name."
            )
        )
    return first


class OnePath(click.Path):
    """The type of an argument that names one file or folder to read. A pattern must match exactly one."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Return the path that the argument stands for."""
        return super().convert(_only_match(str(value)), param, ctx)


def all_paths(context: click.Context, parameter: click.Parameter, written: tuple[Path, ...]) -> tuple[Path, ...]:
    """Return the paths that a repeatable argument stands for. This is a callback for click."""
    return tuple(map(Path, expand(written)))


def one_name(context: click.Context, parameter: click.Parameter, written: str) -> str:
    """Return the edition or the one file that an argument stands for. This is a callback for click."""
    return _only_match(written)
