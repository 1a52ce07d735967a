"""`policyengine layout`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from policyengine.basics.problems import InputError, Source
from policyengine.cli.dates import date_option
from policyengine.cli.options import ONE_PATH, PATH, Exit, currency_option, format_option

if TYPE_CHECKING:
    from policyengine.starter.exports import Proposal


@click.command("layout", short_help="Propose how to read an export, and show it as read.")
@click.argument("file", type=ONE_PATH)
@click.option(
    "--kind", type=click.Choice(["positions", "gap", "curves"]), help="What it holds, if its headings mislead."
)
@click.option("--sheet", help="The sheet of a workbook.")
@click.option("--encoding", help="The encoding of text that is not Unicode, such as shift_jis.")
@currency_option
@date_option("--as-of", "The reporting date.")
@click.option("--using", type=PATH, metavar="LAYOUT", help="Propose nothing; show the file as this layout reads it.")
@click.option("--out", type=PATH, metavar="LAYOUT", help="Write the layout to this new file.")
@format_option
def command(
    file: Path,
    kind: Literal["positions", "gap", "curves"] | None,
    sheet: str | None,
    encoding: str | None,
    currency: str | None,
    as_of: date | None,
    using: Path | None,
    out: Path | None,
    output_format: str,
) -> Exit:
    """Propose a strict layout for FILE, and show its first rows as read, with totals by side.

    Check them against your own records, settle whatever is marked, and name the layout in each period.

    \b
    Examples:
      policyengine layout loans.csv --out layouts/loans.yaml
      policyengine layout loans.csv --using layouts/loans.yaml
    """
    from policyengine.starter.exports import propose_layout

    if using and (out or sheet or encoding):
        raise click.UsageError("With --using nothing is proposed, so leave out --out, --sheet and --encoding.")
    proposal = propose_layout(
        file, kind=kind, sheet=sheet, encoding=encoding, currency=currency, as_of=as_of, using=using
    )
    if out:
        _write(out, proposal.text)
    if output_format == "json":
        click.echo(proposal.model_dump_json(indent=2))
    else:
        _print(proposal, file, out or using, is_new=not using)
        if proposal.questions and not kind:
            click.echo("\nIf it holds something else, say which with --kind positions, gap or curves.")
    return Exit.CLEAR


def _write(out: Path, text: str) -> None:
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except OSError as error:
        fault = "exists already" if out.exists() else f"cannot be written ({error.strerror})"
        raise InputError.at(Source(str(out)), f"{fault}, so nothing was written; name another file") from error


def _print(proposal: "Proposal", file: Path, layout: Path | None, *, is_new: bool) -> None:
    from policyengine.cli.terminal import console, print_heading, print_line, print_list, print_table, print_unwrapped
    from policyengine.starter.exports import account_of

    screen = console()
    heading, *account = account_of(proposal)
    print_line(heading, screen, style="bold")
    for line in account:
        print_line(line.strip(), screen, bullet="- ")
    if proposal.rows:
        print_heading("First rows, as the file has them" if proposal.questions else "First rows, as read", screen)
        names = [name for name in proposal.rows[0] if any(row[name] for row in proposal.rows)]
        headings = [f">{name}" if name in ("line", "balance", "rate") else name.lstrip(">~") for name in names]
        print_table(headings, ([row[name] for name in names] for row in proposal.rows), screen)
    if proposal.totals:
        print_heading("Totals by side, in whole units", screen)
        rows = (
            [total.side, total.currency or "", f"{total.rows:,}", f"{total.balance:,.2f}"] for total in proposal.totals
        )
        print_table(
            ["side", "currency", ">rows" if proposal.kind == "positions" else ">amounts", ">balance"], rows, screen
        )
    print_list("Notes", proposal.notes, screen)
    if not layout:
        print_heading("The layout (--out writes it to a file)", screen)
        for line in proposal.text.splitlines():
            print_unwrapped(line, screen)
    elif is_new:
        print_heading(f"Written: {layout}", screen)
        print_line("Once it is right, name it in each period, with paths from the period's folder:", screen)
        print_unwrapped(f"  {proposal.kind}: {{file: {file.as_posix()}, layout: {layout.as_posix()}}}", screen)
