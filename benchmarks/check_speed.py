"""Time whole commands on large books, each beside its yardstick, and print the tables of docs/benchmarks.md.

\b
    python benchmarks/check_speed.py [PART...] [--contracts 1000000] [--runs 3] [--books FOLDER]

\b
    check        The realistic book against pandas.read_csv
    quantlib     The same against QuantLib, on a sample
    no-layout    The same with no layout, so that its unused columns are kept
    analysis     --out, explain, a what-if, the cure and reverse stress against a check
    group        The same contracts in a group of fifty members, against a check
    forecast     Twelve quarters of a business plan against a check
    small        Start-up, and books of 20,000, 49,000 and 51,000 contracts
    friendly     The friendly book against pandas.read_csv
    workbook     The realistic book as a workbook, against calamine
    ten-million  Ten times the contracts, once. At the default size it writes 6.2 GB, and deletes them

With no PART it runs them all.
"""

import json
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from harness import HERE, POLICYENGINE, Command, Run, compile_engine, fastest, hardware, print_table, run

SMALL_BOOKS = (20_000, 49_000, 51_000)
OUTLIER = "basel-2024/outlier"
#: Rates move, so every reset is worked out. Two categories grow, and the rest are replaced as they run off.
PLAN = """
format: 1
horizon: 12 quarters
rates: {shift: 100bp, ramp: 12m}
funded_by: savings 0
categories:
  mortgage 0: {growth: 10%}
  mortgage 1: {growth: 20%, new: {term: 20y, rate: 4%, amortisation: annuity}}
"""
READ_CSV = (sys.executable, "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])")
READ_WORKBOOK = (
    *(sys.executable, "-c"),
    "import sys, python_calamine; python_calamine.load_workbook(sys.argv[1]).get_sheet_by_index(0).to_python()",
)


@dataclass(frozen=True)
class Job:
    """A command to time, and the job whose time it is divided by."""

    title: str
    command: Command
    yardstick: "Job | None" = None
    short_title: str = ""
    """What the table calls it where it is the yardstick."""
    same_figure_as: "Job | None" = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Books:
    """Writes each book when it is first wanted, and names the jobs on it."""

    folder: Path
    contracts: int
    scratch: Path

    def written(self, script: str, contracts: int, *flags: str, within: Path | None = None) -> Path:
        """Return the folder of the book that a script writes."""
        name = "-".join([Path(script).stem, str(contracts), *(flag.strip("-") for flag in flags)])
        book = (within or self.folder) / name
        if not book.exists():
            click.echo(f"Writing {name}", err=True)
            with TemporaryDirectory(dir=book.parent) as unfinished:
                run([sys.executable, HERE / script, Path(unfinished, name), "--contracts", contracts, *flags])
                Path(unfinished, name).rename(book)
        return book

    @property
    def realistic(self) -> Path:
        return self.written("realistic_book.py", self.contracts)

    @property
    def read_csv(self) -> Job:
        return Job("`pandas.read_csv` alone", [*READ_CSV, self.realistic / "positions.csv"], short_title="`read_csv`")

    @property
    def check(self) -> Job:
        return Job(f"`check`, {self.contracts:,} contracts", check_of(self.realistic), self.read_csv, "`check`")


def check_of(book: Path, period: str = "strict.yaml") -> Command:
    return [*POLICYENGINE, "check", book / "policy.yaml", book / period, "--format", "json"]


def main_check(books: Books) -> Iterator[Job]:
    yield from (books.read_csv, books.check)


def no_layout(books: Books) -> Iterator[Job]:
    command = check_of(books.realistic, "period.yaml")
    yield from main_check(books)
    yield Job("`check` with no layout", command, books.read_csv, same_figure_as=books.check)


def analysis(books: Books) -> Iterator[Job]:
    files = (books.realistic / "policy.yaml", books.realistic / "strict.yaml")
    what_if = (*POLICYENGINE, "what-if", *files)
    too_little_capital = f"tier1_capital={books.contracts * 10_000}"
    commands = {
        "`check --out`": [*books.check.command, "--out", books.scratch / "report"],
        "`explain` of the outlier test": [*POLICYENGINE, "explain", OUTLIER, *files],
        "`what-if --shift 100bp`": [*what_if, "--shift", "100bp"],
        "`what-if --cure`, with the outlier test breached": [*what_if, "--fact", too_little_capital, "--cure"],
        "`what-if --reverse-stress`": [*what_if, "--reverse-stress"],
    }
    yield from main_check(books)
    yield from (Job(title, command, books.check) for title, command in commands.items())


def group(books: Books) -> Iterator[Job]:
    command = check_of(books.written("group_book.py", books.contracts))
    yield from main_check(books)
    yield Job("`check` of the same contracts in fifty members", command, books.check, same_figure_as=books.check)


def forecast(books: Books) -> Iterator[Job]:
    plan = books.scratch / "plan.yaml"
    plan.write_text(PLAN, encoding="utf-8")
    files = (books.realistic / "policy.yaml", books.realistic / "strict.yaml")
    yield from main_check(books)
    yield Job("`forecast` of twelve quarters", [*POLICYENGINE, "forecast", *files, "--plan", plan], books.check)


def small(books: Books) -> Iterator[Job]:
    sample = [HERE.parent / "policies" / "iom.yaml", HERE.parent / "fixtures" / "sample-iom" / "2026-09-30"]
    pandas = Job("Importing pandas", [sys.executable, "-c", "import pandas"], short_title="importing pandas")
    start_up = Job("Start-up: `check` of a gap schedule", [*POLICYENGINE, "check", *sample], pandas, "start-up")
    yield from (pandas, Job("`policyengine --help`", [*POLICYENGINE, "--help"], pandas), start_up)
    for contracts in SMALL_BOOKS:
        book = books.written("realistic_book.py", contracts)
        yield Job(f"`check` of a small book, {contracts:,} contracts", check_of(book), start_up)


def friendly(books: Books) -> Iterator[Job]:
    plain, continental = (books.written("book.py", books.contracts, *flags) for flags in ([], ["--continental"]))
    command = [*READ_CSV, plain / "period" / "positions.csv"]
    read_csv = Job("`pandas.read_csv` of the friendly book", command, short_title="`read_csv`")
    check = Job(f"`check` of the friendly book, {books.contracts:,} contracts", check_of(plain, "period"), read_csv)
    yield from (read_csv, check)
    title = "The same with semicolons and decimal commas"
    yield Job(title, check_of(continental, "period"), read_csv, same_figure_as=check)


def workbook(books: Books) -> Iterator[Job]:
    book = books.written("realistic_book.py", books.contracts, "--workbook")
    calamine = Job("calamine alone, reading the workbook", [*READ_WORKBOOK, book / "positions.xlsx"], None, "calamine")
    yield from (*main_check(books), calamine)
    yield Job("`check` of the workbook", check_of(book), calamine, same_figure_as=books.check)


JOBS: dict[str, Callable[[Books], Iterator[Job]]] = {
    **dict.fromkeys(("check", "quantlib", "ten-million"), main_check),
    **{"no-layout": no_layout, "analysis": analysis, "small": small, "workbook": workbook, "friendly": friendly},
    "group": group,
    "forecast": forecast,
}


def outlier_ratio(check: Run) -> float:
    """Return the check's main figure, or stop if a limit has none: a check that gave up would be fast for nothing."""
    findings = json.loads(check.output)["findings"]
    for finding in findings:
        if finding["status"] == "not_evaluated" and finding["rule"].rpartition("/")[2] in ("outlier", "earnings"):
            raise click.ClickException(f"the check did not value the book: {finding['explanation']}")
    return next(finding["value"] for finding in findings if finding["rule"].endswith("/outlier"))


def verify(job: Job, timed: dict[str, Run]) -> None:
    """Stop if a check has no figure, or another than that of the same book in another form."""
    if "json" in job.command:
        figure = outlier_ratio(timed[job.title])
        if job.same_figure_as and abs(figure / outlier_ratio(timed[job.same_figure_as.title]) - 1) > 1e-9:
            raise click.ClickException(f"{job.title} gave another figure than {job.same_figure_as.title}")


def row_for(job: Job, timed: dict[str, Run]) -> list[str]:
    own, ratio = timed[job.title], ""
    if job.yardstick:
        ratio = f"{own.seconds / timed[job.yardstick.title].seconds:.2f} × {job.yardstick.short_title}"
    return [job.title, f"{own.seconds:.2f}", f"{own.peak_megabytes:,.0f} MB", ratio]


def quantlib_row(contracts: int, check: Run, sample: int) -> list[str]:
    """Return QuantLib's time for the sample, scaled to the whole book. It stops unless its values agree with ours."""
    valued = json.loads(run([sys.executable, HERE / "quantlib_contracts.py", "--contracts", sample]).output)
    seconds = valued["seconds"] * contracts / sample
    title = f"QuantLib, scaled from {sample:,} contracts that agree with ours to {valued['difference']:.0e}"
    return [title, f"{seconds:,.0f}", "", f"{seconds / check.seconds:.0f} × `check`"]


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(JOBS)), metavar="[PART]...")
@click.option("--contracts", type=click.IntRange(min=1000), default=1_000_000, show_default=True)
@click.option("--runs", type=click.IntRange(min=1), default=3, show_default=True)
@click.option("--sample", type=click.IntRange(100, 200_000), default=5_000, show_default=True, help="For QuantLib.")
@click.option("--books", "kept", type=click.Path(file_okay=False, path_type=Path), help="Keep the books here.")
def main(parts: tuple[str, ...], contracts: int, runs: int, sample: int, kept: Path | None) -> None:
    load, chosen = os.getloadavg()[0], [part for part in JOBS if part in parts or not parts]
    compile_engine()
    with TemporaryDirectory() as scratch:
        books = Books(kept or Path(scratch), contracts, Path(scratch))
        books.folder.mkdir(parents=True, exist_ok=True)
        jobs = {job.title: job for part in chosen for job in JOBS[part](books)}
        os.sync()  # or the books would be going to disk while the first jobs ran
        timed = fastest({title: job.command for title, job in jobs.items()}, runs)
        if "ten-million" in chosen:
            book = books.written("realistic_book.py", contracts * 10, within=books.scratch)
            large = Job(f"`check`, {contracts * 10:,} contracts", check_of(book), books.check)
            os.sync()
            jobs[large.title], timed[large.title] = large, run(large.command)
        for job in jobs.values():
            verify(job, timed)
        rows = [row_for(job, timed) for job in jobs.values()]
        if "quantlib" in chosen:
            rows.insert(2, quantlib_row(contracts, timed[books.check.title], sample))
    click.echo(hardware("pandas", "numpy", "pyarrow", "QuantLib", "python-calamine"))
    click.echo(f"Fastest of {runs}. The load average at the start was {load:.1f}.")
    print_table(("Job", "Seconds", "Peak memory", "Ratio of times"), rows)


if __name__ == "__main__":
    main()
