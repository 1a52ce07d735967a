"""The layout that a table starts from on the mapping screen, where no kept one fits it."""

import re
from contextlib import suppress
from datetime import date
from typing import cast

from pydantic import BaseModel

from policyengine.basics.problems import InputError, Source
from policyengine.inputs.formats.cells import word_key
from policyengine.inputs.infer.proposing import TableKind, scale_stated
from policyengine.inputs.layout import Layout
from policyengine.inputs.proposal import propose
from policyengine.mapping import words
from policyengine.mapping.asks import Asks
from policyengine.mapping.export import Export, Settings, headings_of, layout_of
from policyengine.mapping.form import settings_of
from policyengine.mapping.holdings import HOLDINGS, Holding, holdings_under
from policyengine.starter.exports import rows_as_read

#: The reader's messages that say no more than a field which is still open.
ASKED_ON_THE_FORM = ("is not in the layout", "no column for", "translates codes", "does not list", "` is missing")


class Start(BaseModel):
    """What a table is taken to hold and its layout so far, with what is doubtful about them."""

    holds: str = ""
    """Empty where the table's headings are to decide."""
    settings: Settings = {}
    """Without `strict`, they only say where the table lies, and the rest is yet to be proposed."""
    guesses: list[tuple[str, ...]] = []
    unanswered: list[tuple[str, ...]] = []
    doubts: list[str] = []


def proposed_start(export: Export, holds: str, place: Settings, asks: Asks) -> Start:
    """Return a first layout for the table. Where none can be proposed, it only says where the table lies."""
    holds = holds or _declared_table_in(export, place, asks)
    holding = holdings_under(asks).get(holds)
    blank = Start(holds=holds or "positions", settings=place | {"strict": True})
    if holding and holding.shape in ("vendor", "dataset"):
        return _with_titles(export, blank, holding)
    try:
        given = layout_of(Layout, export.file, place)
        kind = cast("TableKind | None", holding and holding.shape)
        wanted = asks.wanted.columns
        proposed = propose(export.path, kind, place=given, currency=asks.currency, as_of=export.as_of, wanted=wanted)
    except InputError as error:
        return blank.model_copy(update={"doubts": [words.told(problem) for problem in error.problems[:5]]})
    holds = holds or proposed.kind
    if not holding and holds == "curves" and asks.wanted.rate_history and proposed.table and len(proposed.table) > 200:
        holds = "rates"
    settings: Settings = settings_of(proposed.layout) | place | {"strict": True}
    for _, heading, side in (route for route in proposed.options if route[0] == "select"):
        proposed.guesses.append(("select", heading))
        settings.setdefault("select", {}).setdefault(heading, {})[side] = proposed.options["select", heading, side]
    proposed.guesses += [("ignore", heading) for heading in (*proposed.layout.keep, *proposed.layout.ignore)]
    proposed.blanks += [("constants", "currency")] if proposed.kind == "curves" else []
    fields = holdings_under(asks)[holds].layout.model_fields
    # The form itself shows whatever a doubt would settle with a setting, and each column or code that is undecided.
    doubts = [
        doubt
        for doubt in proposed.doubts
        if not re.search("`|sheets are not read|No label tells|With no amortisation", doubt)
    ]
    doubts += [
        question
        for question in proposed.questions
        if re.match(r"(Line \d+|The file|.+![A-Z]+\d+): ", question)
        and not any(asked in question for asked in ASKED_ON_THE_FORM)
        and not any((name,) in proposed.blanks for name in words.settings_named(question))
    ]
    return Start(
        holds=holds,
        settings={name: value for name, value in settings.items() if name in fields and value is not None},
        guesses=proposed.guesses,
        unanswered=[*proposed.blanks, *(route for route in proposed.options if route[0] == "constants")],
        doubts=[words.on_the_screen(doubt) for doubt in dict.fromkeys(doubts)][:12],
    )


def start_from_file(export: Export, layout_file: str) -> Start | None:
    """Return the start that a layout file in the export's folder gives, if it reads the export as it stands."""
    for holds in ("positions", "gap", "curves"):
        with suppress(InputError):
            named = HOLDINGS[holds].layout(file=export.file, layout=layout_file)
            layout = export.folder.completed(named, Source(layout_file)).model_copy(update={"layout": None})
            rows_as_read(export.folder, layout, export.context, holds)
            return Start(holds=holds, settings=settings_of(layout) | {"strict": True})
    return None


def _declared_table_in(export: Export, place: Settings, asks: Asks) -> str:
    """Return which of the rules' own tables this is, if it has that one's name or all of its columns; or nothing."""
    with suppress(InputError):
        layout = layout_of(Layout, export.file, place)
        is_one_table = export.format != "json" and (layout.sheet or export.format != "workbook")
        headings = headings_of(export.first_rows(layout)) if asks.tables and is_one_table else []
        names = set(map(word_key, [export.lasting_name, *layout.sheet])) if headings else set()
        for name, table in asks.tables.items():
            columns = set(map(word_key, (*table.dataset.by, *table.dataset.columns)))
            is_whole = columns <= set(map(word_key, headings)) and len(headings) <= 2 * len(columns)
            if is_whole or names & {word_key(name), word_key(table.title)}:
                return f"dataset:{name}"
    return ""


def _with_titles(export: Export, start: Start, holding: Holding) -> Start:
    """Return the start for a vendor's table or one of the rules' own, with any scale that its titles state."""
    if holding.table and "ratio" in holding.table.dataset.columns.values():
        start.unanswered.append(("rates_as",))
    with suppress(InputError):
        sheet = start.settings.get("sheet") or export.sheets()[:1]
        scale = scale_stated(export.first_rows(layout_of(Layout, export.file, start.settings | {"sheet": sheet})))
        if scale:
            start.settings["scale"] = scale
            start.guesses.append(("scale",))
    return start


def suggested_date(export: Export, start: Start, asks: Asks) -> date | None:
    """Return the reporting date that a book's file gives, if it gives just one."""
    holding = holdings_under(asks).get(start.holds)
    with suppress(InputError):
        if holding and holding.shape != "curves" and export.format != "json":
            days = export.dates_named(layout_of(holding.layout, export.file, start.settings))
            return next(iter(days)) if len(days) == 1 else None
    return None
