"""A blank period as a folder: a commented `period.yaml`, and a CSV file for each table."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from io import StringIO

from policyengine.starter.period import BlankPeriod, BlankTable
from policyengine.starter.wording import HELP, HOW_TO_EDIT, comment, joined, optional, scalar, setting


def folder_files(period: BlankPeriod) -> dict[str, bytes]:
    """By name."""
    files = {"period.yaml": _settings(period).encode()}
    for table in (*period.tables, *period.datasets):
        blanks = [""] * (len(table.columns) - 1)
        rows = [[column.heading for column in table.columns], *([label, *blanks] for label in table.row_labels)]
        text = _csv(rows)
        # Without the mark, a spreadsheet takes accents for a legacy code page.
        files[f"{table.key}.csv"] = text.encode("utf-8" if text.isascii() else "utf-8-sig")
    return files


def _csv(rows: Iterable[Sequence[str]]) -> str:
    text = StringIO()
    csv.writer(text).writerows([cell.lstrip("=+-@") for cell in row] for row in rows)
    return text.getvalue()


def _settings(period: BlankPeriod) -> str:
    has_book = bool(period.tables or period.exports)
    return joined(
        comment(f"One reporting date's data. {HOW_TO_EDIT}"),
        [line for remark in period.remarks for line in comment(remark)],
        [*comment(HELP["as_of"]), setting("as_of", period.as_of.isoformat() if period.as_of else None)],
        [*comment(HELP["scale"]), setting("scale", "units")],
        [*_facts(period)],
        [*comment(HELP["fx"]), setting("fx", "{USD: 0.75}", is_on=False)] if has_book else [],
        *([*_table(table)] for table in period.tables),
        [*_datasets(period.datasets)],
        *([*_exports(key, files)] for key, files in period.exports.items()),
        [*comment(HELP["commentary"]), setting("commentary", "Nothing has changed this quarter.", is_on=False)],
    )


def _facts(period: BlankPeriod) -> Iterator[str]:
    if period.facts:
        yield from comment(f"{HELP['facts']} Delete one that you lack, and the limits on it are not evaluated.")
        yield setting("facts", "", is_on=any(fact.is_needed for fact in period.facts))
    for fact in period.facts:
        yield from comment(optional(fact.help, fact.is_needed), 1)
        yield setting(fact.name, None, 1, is_on=fact.is_needed)


def _table(table: BlankTable) -> Iterator[str]:
    yield from comment(f"{optional(table.help, table.is_needed)} Fill in {table.key}.csv, or name your own export.")
    for column in table.columns:
        if column.help:
            first, *rest = comment(f"{column.heading}: {column.described}")
            yield from [f"#   {first[2:]}", *(f"#     {line[2:]}" for line in rest)]
    if table.example:
        yield f"# For example: {_csv([[*table.example, *[''] * (len(table.columns) - len(table.example))]]).strip()}"
    yield setting(table.key, "", is_on=table.is_needed)
    yield setting("file", f"{table.key}.csv", 1, is_on=table.is_needed)
    if table.key == "curves":
        yield from comment(HELP["curves.quoted_as"], 1)
        yield setting("quoted_as", "par", 1, is_on=False)


def _datasets(tables: Sequence[BlankTable]) -> Iterator[str]:
    if tables:
        yield from comment("Other tables that the rules read. Fill in each file, or name your own.")
        yield setting("datasets", "", is_on=any(table.is_needed for table in tables))
    for table in tables:
        columns = " ".join(f"{column.heading}: {column.help}" for column in table.columns)
        yield from comment(f"{optional(table.help, table.is_needed)} {columns}", 1)
        yield setting(table.key, scalar(f"{table.key}.csv"), 1, is_on=table.is_needed)


def _exports(key: str, files: list[dict[str, str]]) -> Iterator[str]:
    yield from comment("Your own export. The paths are from this folder.")
    yield f"{key}:"
    for paths in files:
        yield f"  - {{{', '.join(f'{name}: {scalar(path)}' for name, path in paths.items())}}}"
