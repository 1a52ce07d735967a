"""A layout proposed for an export: as a file to keep, with the export's first rows as that layout reads them."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.text import in_words
from policyengine.basics.trees import fields_at
from policyengine.evaluation.records import Record
from policyengine.inputs import columns
from policyengine.inputs.assembly import PeriodReader
from policyengine.inputs.formats.cells import tidy
from policyengine.inputs.frames import concatenate_positions
from policyengine.inputs.infer.draft import InferenceContext
from policyengine.inputs.infer.proposing import Proposed, TableKind
from policyengine.inputs.layout import CurveLayout, GapLayout, Layout, known_encoding
from policyengine.inputs.proposal import LAYOUTS, NO_CURRENCY, propose
from policyengine.inputs.read.totals import figure
from policyengine.inputs.sources import Folder
from policyengine.starter.wording import HOW_TO_EDIT, comment, joined, scalar, setting

KIND_WORDS = {"positions": "positions", "gap": "a gap schedule", "curves": "interest rates"}
_ROWS_SHOWN = 8
_FREQUENCY_WORDS = {1: "monthly", 3: "quarterly", 6: "semiannual", 12: "annual", 0: "at_maturity", -1: ""}
_HELP = {
    "strict": "Nothing is guessed: a new heading, or a new code or form of date in a column of ours, is refused.",
    "encoding": "The encoding of the file's text.",
    "sheet": "The sheet that is read.",
    "range": "Where the table is.",
    "heading_rows": "How many rows its headings take.",
    "columns": "Our name for a column: your heading.",
    "keep": "Your own columns that rules may filter and group by.",
    "ignore": "Columns that are never read.",
    "values": "For a column, your code: our word.",
    "constants": "Every row's value, for a column that the file lacks. If it has one, move the line under `columns`.",
    "blank": "Placeholders that mean no value.",
    "select": "The values whose rows are read, and those whose rows are left out. Any other is refused.",
    "sections": "From the row with this label down, blank cells take these values.",
    "totals": "These add up other rows or columns. They are checked, and never added.",
    "skip": "Rows whose figures are not read.",
    "remarks": "Rows with no amounts. * stands for any text.",
    "items": "Each column of amounts, with its side.",
    "date_order": "day_first, month_first or year_first; or day_number for a spreadsheet's.",
    "decimal": "The decimal mark: point or comma.",
    "rates_as": "percent, if four and a half percent is written 4.5; or fraction, if 0.045.",
    "units": "The unit of a column's bare numbers.",
    "scale": "The scale of this file's amounts.",
    "negative_balances": "What a negative amount means: deducted, other_side or positive.",
    "floating_without_reset": "Use this only if floating rows with no next_reset do reprice daily.",
    "quoted_as": "zero (continuously compounded), annual or par.",
}


class SideTotal(Record):
    """The rows of one side and currency, as a layout reads them."""

    side: str
    currency: str | None
    """None for the institution's own, where that was not given."""
    rows: int
    balance: float
    """In whole units of that currency."""


class Proposal(Record):
    """A strict layout for one file, for a person to confirm."""

    file: str
    kind: TableKind
    """The key of a period that the file goes under."""
    settings: dict[str, Any]
    """The layout. A setting that the user must fill in is None."""
    text: str
    """The same as a commented YAML file, to be kept and named under `layout`."""
    guesses: tuple[str, ...]
    """Settings that are in force and rest only on a likeness, such as `columns.balance: CUR_BAL`."""
    doubts: tuple[str, ...]
    """Other things to check."""
    questions: tuple[str, ...]
    """What must be settled before the file is read. Empty if it is read as it stands."""
    rows: tuple[dict[str, str], ...]
    """The first rows as read; or while there are questions, as the file has them."""
    totals: tuple[SideTotal, ...]
    notes: tuple[str, ...]
    """What reading the file assumes and leaves out."""


def propose_layout(
    file: str | os.PathLike[str],
    *,
    kind: TableKind | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    currency: str | None = None,
    as_of: date | None = None,
    keep: Collection[str] = (),
    using: str | os.PathLike[str] | None = None,
) -> Proposal:
    """Return a strict layout for an export, with its first rows as read and its totals by side. Nothing is written.

    `kind` says what the file holds, where its headings mislead. `encoding` is that of text which is not Unicode.
    `currency` is the institution's, and `keep` names columns of your own that rules will read. With `using`, a layout
    file, nothing is proposed: the export is shown as that reads it. Raises `InputError` if the file is no table, or if
    that layout cannot read it.
    """
    path = Path(file)
    if kind is not None and kind not in LAYOUTS:
        raise InputError.at(Source(str(path)), f"kind cannot be '{kind}'{suggestion(str(kind), LAYOUTS)}")
    try:
        encoding = encoding and known_encoding(encoding)
    except ValueError as error:
        raise InputError.at(Source(str(path)), str(error)) from None
    currency = currency.upper() if currency else None
    if using is not None:
        return _as_read_by(Path(using), path, kind, currency, as_of)
    place = Layout(file=path.name, sheet=(sheet,) if sheet else (), encoding=encoding)
    proposed = propose(path, kind, place=place, currency=currency, as_of=as_of, wanted=keep)
    shown: dict[str, Any] = {"rows": _rows_as_written(proposed), "totals": (), "notes": ()}
    try:
        read = {} if proposed.blanks else _read(path, proposed.kind, proposed.layout, proposed.context)
    except InputError as error:
        proposed.ask(() if proposed.questions else error.problems[:20])
    else:
        if proposed.questions and not proposed.blanks:
            proposed.blanks.append(("strict",))  # or it would read the file with the questions unanswered
            proposed.questions.append("When that is settled, say `strict: true`.")
        shown |= {} if proposed.questions else read
    settings = _settings(proposed)
    guesses = [route for route in dict.fromkeys(proposed.guesses) if _at(settings, route)]
    return Proposal(
        file=path.name,
        kind=proposed.kind,
        settings=settings,
        text=_text(proposed, settings, guesses),
        guesses=tuple(f"{'.'.join(route)}: {_at(settings, route)}" for route in guesses),
        doubts=tuple(dict.fromkeys(proposed.doubts)),
        questions=tuple(proposed.questions),
        **shown,
    )


def _as_read_by(using: Path, path: Path, kind: TableKind | None, currency: str | None, as_of: date | None) -> Proposal:
    """Return the file as the first kind that the layout reads it as, or raise the error of the likeliest kind."""
    layouts, errors = dict[TableKind, Layout](), []
    for candidate in [kind] if kind else LAYOUTS:
        named = LAYOUTS[candidate](file=path.name, layout=str(using.resolve()))
        try:
            completed = Folder(path.parent).completed(named, Source(str(using)))
            layouts[candidate] = completed.model_copy(update={"layout": None})
        except InputError as error:
            errors.append(error)
    if not layouts:
        raise errors[0]
    likeliest, first = next(iter(layouts.items()))
    context, errors = InferenceContext(as_of or date.today(), currency or NO_CURRENCY, fx=None), []
    with suppress(InputError):  # some files can be opened only as their layout says
        proposed = propose(
            path, kind, place=Layout(file=path.name, encoding=first.encoding), currency=currency, as_of=as_of
        )
        likeliest, context = proposed.kind, proposed.context
    for candidate in sorted(layouts, key=lambda each: each != likeliest):
        try:
            shown = _read(path, candidate, layouts[candidate], context)
        except InputError as error:
            errors.append(error)
            continue
        settings = _settings(Proposed(candidate, layouts[candidate], context))
        text = using.read_text(encoding="utf-8-sig", errors="replace")
        return Proposal(
            file=path.name, kind=candidate, settings=settings, text=text, guesses=(), doubts=(), questions=(), **shown
        )
    raise errors[0]


def rows_as_read(folder: Folder, layout: Layout, context: InferenceContext, key: str) -> pd.DataFrame:
    """Return a file's contracts, its amounts by band or its latest rates, or raise `InputError`.

    `key` is what a period would list the file under. Notes and failed controls are added to `context`.
    """
    reader = PeriodReader(fields_at((), Source(layout.file)), folder, context, Problems())
    if isinstance(layout, CurveLayout):
        quotes = reader.quotes(key, [layout])
        reader.problems.raise_if_any()
        rows = pd.concat([part.rows.assign(currency=code) for code, parts in quotes.items() for part in parts])
        rows = rows[rows["date"].isna() | (rows["date"] == rows["date"].max())]
        return pd.DataFrame(rows[["line", "currency", "date", "key", "rate"]]).rename(columns={"key": "tenor"})
    if isinstance(layout, GapLayout):
        schedule = reader.gap([layout], ())[0]
        reader.problems.raise_if_any()
        assert schedule is not None
        return schedule.rows.assign(band=[schedule.bands[band].label for band in schedule.rows["band"]])
    frames = reader.contracts(key, [layout])
    reader.problems.raise_if_any()
    return concatenate_positions(frames)


def first_rows(rows: pd.DataFrame, most: int = _ROWS_SHOWN) -> tuple[dict[str, str], ...]:
    """Return the first of the rows that were read, with each value as a person would write it."""
    names = ["line", *(str(name) for name in rows if name not in ("file", "line"))]
    return tuple({name: _shown(name, row[name]) for name in names} for row in rows.head(most).to_dict("records"))


def _read(path: Path, kind: TableKind, layout: Layout, like: InferenceContext) -> dict[str, Any]:
    """Return the first rows, the totals and the notes of the file under this layout, or raise `InputError`."""
    context = replace(like, notes=[], failures=[], unread_columns=[])
    rows = rows_as_read(Folder(path.parent), layout, context, kind)
    totals: list[Any] = []
    if kind != "curves":
        by_side = rows.groupby(["side", "currency"], observed=True)["balance"].agg(["size", "sum"])
        totals = by_side.reset_index().to_numpy().tolist()
    return {
        "rows": first_rows(rows),
        "totals": tuple(
            SideTotal(side=side, currency=None if code == NO_CURRENCY else code, rows=size, balance=balance)
            for side, code, size, balance in totals
        ),
        "notes": tuple(
            dict.fromkeys(
                note.replace(f"{NO_CURRENCY} ", "")
                for note in [*(failure.explanation for failure in context.failures), *context.notes]
            )
        ),
    }


def _shown(name: str, value: Any) -> str:
    if pd.isna(value) or (name == "currency" and value == NO_CURRENCY):
        return ""
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    if isinstance(value, str):
        return value
    if name in columns.FREQUENCY_COLUMNS:
        return _FREQUENCY_WORDS.get(value, f"{value}M")
    return f"{value * 100:.6g}%" if name in columns.RATE_COLUMNS else figure(value) if name != "line" else str(value)


def _rows_as_written(proposed: Proposed) -> tuple[dict[str, str], ...]:
    table = proposed.table
    if table is None:
        return ()
    headed = {column.heading or f"column {table.place.letters(column.index or 0)}": column for column in table.columns}
    return tuple(
        {"line": str(line)} | {heading: tidy(column.at(row)) for heading, column in headed.items()}
        for row, line in enumerate(table.lines[:_ROWS_SHOWN])
    )


def _settings(proposed: Proposed) -> dict[str, Any]:
    """Return the settings that differ from their defaults, as a period would give them."""
    given = proposed.layout.model_dump(mode="json", exclude_defaults=True, exclude={"file"}, warnings=False)
    if len(given.get("sheet", ())) == 1:
        given["sheet"] = given["sheet"][0]
    for route in proposed.blanks:
        _put(given, route, None)
    return {name: given[name] for name in type(proposed.layout).model_fields if name in given}


def _put(settings: dict[str, Any], route: tuple[str, ...], value: Any) -> None:
    for step in route[:-1]:
        settings = settings.setdefault(step, {})
    settings[route[-1]] = value


def _at(settings: Any, route: tuple[str, ...]) -> Any:
    for step in route:
        settings = settings.get(step) if isinstance(settings, dict) else None
    return settings


class _Offer(str):
    """A setting's value, as YAML, that is written switched off."""


def layout_text(settings: Mapping[str, Any], heading: str) -> str:
    """Return a layout's settings as a commented YAML file that starts with these sentences."""
    explained = ([*comment(_HELP.get(name, "")), *_lines((name,), value, ())] for name, value in settings.items())
    return joined(comment(heading), *explained)


def _text(proposed: Proposed, settings: Mapping[str, Any], guesses: Collection[tuple[str, ...]]) -> str:
    written: dict[str, Any] = _copied(settings)
    for route, value in proposed.options.items():
        _put(written, route, _Offer(_inline(value) if value is not None else ""))
    return joined(
        comment(f"How to read {proposed.layout.file}, and later exports of the same form. {HOW_TO_EDIT}"),
        [line for question in proposed.questions for line in comment(f"TO SETTLE: {question}")],
        [line for doubt in dict.fromkeys(proposed.doubts) for line in comment(f"TO CHECK: {doubt}")],
        *([*comment(_HELP.get(name, "")), *_lines((name,), value, guesses)] for name, value in written.items()),
    )


def _copied(settings: Any) -> Any:
    return {name: _copied(value) for name, value in settings.items()} if isinstance(settings, Mapping) else settings


def _is_on(value: Any) -> bool:
    return any(map(_is_on, value.values())) if isinstance(value, dict) and value else not isinstance(value, _Offer)


def _lines(route: tuple[str, ...], value: Any, guesses: Collection[tuple[str, ...]]) -> Iterator[str]:
    name, depth = route[-1], len(route) - 1
    is_open = value is None or isinstance(value, _Offer)
    words = columns.CHOICES.get(name) or (columns.FREQUENCIES if name == "frequency" else ())
    if words and depth == 1 and (route[0] == "values" or (route[0] == "constants" and is_open)):
        yield from comment(f"One of {in_words(words, 'or')}.", depth)
    if isinstance(value, dict) and value:
        # Over codes the headings stay on, so that the file is refused until one is given and one line is enough.
        yield setting(name, "", depth, is_on=route[0] == "values" or _is_on(value))
        for key, inner in value.items():
            yield from _lines((*route, key), inner, guesses)
    elif isinstance(value, list) and len(", ".join(value)) > 80:
        yield setting(name, "", depth)
        yield from (f"{'  ' * (depth + 1)}- {scalar(entry)}" for entry in value)
    else:
        mark = "  # a guess: check it" if route in guesses else ""
        yield setting(name, None if is_open and not value else _inline(value), depth, is_on=_is_on(value)) + mark


def _inline(value: Any) -> str:
    if isinstance(value, _Offer):
        return value
    if isinstance(value, list):
        return f"[{', '.join(map(scalar, value))}]"
    return scalar(value) if isinstance(value, str) else str(value).lower()


def account_of(proposal: Proposal) -> list[str]:
    """Return a heading, and under it what was recognised, guessed and left open."""
    settings = proposal.settings
    sheet = f", from the sheet '{settings['sheet']}'" if isinstance(settings.get("sheet"), str) else ""
    pairs = {
        f"columns.{name}: {heading}": f"{heading} is {name}"
        for name, heading in settings.get("columns", {}).items()
        if heading
    }
    codes = {
        f"values.{name}.{code}: {word}": f"{name} {code} is {word}"
        for name, words in settings.get("values", {}).items()
        for code, word in words.items()
    }
    lists = {
        "Recognised": [words for guess, words in pairs.items() if guess not in proposal.guesses],
        "Guessed, so check": [(pairs | codes).get(guess, guess) for guess in proposal.guesses],
        "Taken for blanks": settings.get("blank", []),
        "Kept for filters": settings.get("keep", []),
        "Ignored": settings.get("ignore", []),
    }
    return [
        f"{proposal.file} is read as {KIND_WORDS[proposal.kind]}{sheet}.",
        *(f"  {title}: {'; '.join(entries)}" for title, entries in lists.items() if entries),
        *(f"  To check: {doubt}" for doubt in proposal.doubts),
        *(f"  To settle: {question}" for question in proposal.questions),
    ]
