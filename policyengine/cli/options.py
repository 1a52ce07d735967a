"""Exit codes and options that commands share."""

import re
from collections.abc import Callable, Collection
from enum import IntEnum
from pathlib import Path

import click

from policyengine.basics.text import without_controls
from policyengine.cli.dates import Command
from policyengine.cli.patterns import OnePath, all_paths

LEDGER_VARIABLE = "POLICYENGINE_LEDGER"


class Exit(IntEnum):
    """A command returns one."""

    CLEAR = 0
    BREACH = 1
    BAD_INPUT = 2
    NOT_EVALUATED = 3
    FAULT = 4

    @classmethod
    def of_status(cls, status: str) -> "Exit":
        return {"breach": cls.BREACH, "not_evaluated": cls.NOT_EVALUATED}.get(status, cls.CLEAR)

    @classmethod
    def of_findings(cls, status: str, fail_on: Collection[str], *, has_warning: bool, has_caution: bool) -> "Exit":
        """Return the code for a status, given what `--fail-on` adds. A caution never hides a breach."""
        if status == "breach" or (has_warning and "warning" in fail_on):
            return cls.BREACH
        return cls.NOT_EVALUATED if has_caution and "caution" in fail_on else cls.of_status(status)


PATH = click.Path(path_type=Path)
ONE_PATH = OnePath(path_type=Path)


def _policy(context: click.Context, argument: click.Parameter, path: Path) -> Path:
    if path.is_dir() or path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods", ".csv") or path.name == "period.yaml":
        first = "the rule, then " if context.command.name == "explain" else ""
        raise click.UsageError(
            f"'{without_controls(str(path))}' is not a policy; give {first}the policy's YAML file, then the period."
        )
    return path


def _periods(context: click.Context, argument: click.Parameter, paths: tuple[Path, ...]) -> tuple[Path, ...]:
    if not paths:
        raise click.UsageError("Give a period after the policy: a folder with a period.yaml, or a workbook.")
    return all_paths(context, argument, paths)


policy_argument = click.argument("policy", type=ONE_PATH, callback=_policy)
periods_argument = click.argument("periods", metavar="PERIOD...", type=PATH, nargs=-1, callback=_periods)
out_option = click.option(
    "--out", type=PATH, metavar="DIR", help="Write the result, notices, actions and report to this folder."
)


def _currency(context: click.Context, option: click.Parameter, code: str | None) -> str | None:
    if code and not re.fullmatch("[A-Za-z]{3}", code):
        raise click.BadParameter("expected a three-letter code such as EUR")
    return code and code.upper()


currency_option = click.option("--currency", metavar="CODE", callback=_currency, help="The institution's currency.")


def formats(*more: str) -> Callable[[Command], Command]:
    choices = click.Choice(["text", "json", *more])
    return click.option("--format", "output_format", type=choices, default="text", show_default=True)


format_option = formats()
