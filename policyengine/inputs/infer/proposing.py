"""What an unknown export seems to hold, and a layout for its contracts that rests on likenesses a person will check."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

from policyengine.basics.problems import Problem, Problems
from policyengine.basics.text import counted, in_words
from policyengine.inputs import columns
from policyengine.inputs.formats.cells import cell_key, is_blank, is_total, quoted, tidy, word_key
from policyengine.inputs.formats.dates import days_meant, parse_date
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import MANY_VALUES, Column, Table
from policyengine.inputs.infer import vocabulary
from policyengine.inputs.infer.curves import score_headings
from policyengine.inputs.infer.draft import Draft, InferenceContext
from policyengine.inputs.infer.headings import Headings
from policyengine.inputs.infer.positions import infer_columns, infer_rows_and_notation, inspect_contracts
from policyengine.inputs.infer.reset_columns import RESETS, KnownColumns, days_in, sample
from policyengine.inputs.infer.saving import strict_layout, with_labels
from policyengine.inputs.infer.titles import scale_in_title
from policyengine.inputs.layout import Layout
from policyengine.inputs.read.bands import is_band_label
from policyengine.inputs.read.headings import bind, find_columns, reference_to, rows_of
from policyengine.inputs.read.positions import POSITION_NAMES, REQUIRED, TERM_COLUMNS, read_positions

TableKind = Literal["positions", "gap", "curves"]

_MOST_CODES = 40
_MOST_STATUSES = 10
_MOST_QUESTIONS = 20
_PLACEHOLDER_YEARS = range(1950, 2150)
#: These let inference go on without a column. They are in no proposal.
_STAND_INS = {"side": "asset", "category": "all", "rate_type": "managed"}


@dataclass
class Proposed:
    """A strict layout for one file, with what stands between it and a person's confirmation."""

    kind: TableKind
    layout: Layout
    context: InferenceContext
    table: Table | None = None
    """The file's first table, with no column ignored."""
    guesses: list[tuple[str, ...]] = field(default_factory=list)
    """The paths of settings that rest on a likeness, such as `columns`, `balance`."""
    blanks: list[tuple[str, ...]] = field(default_factory=list)
    """The paths of settings that the user must fill in."""
    options: dict[tuple[str, ...], str | list[str] | None] = field(default_factory=dict)
    """Settings that are offered and switched off, each with any usual value."""
    doubts: list[str] = field(default_factory=list)
    """Whole sentences on what is in force and should be checked."""
    questions: list[str] = field(default_factory=list)
    """Whole sentences on what must be settled before the file is read."""

    def ask(self, problems: Collection[Problem]) -> None:
        """Add a question for each problem."""
        for problem in list(problems)[:_MOST_QUESTIONS]:
            place = problem.source.cell or (problem.source.line and f"Line {problem.source.line}") or "The file"
            question = f"{place}: {problem.message}" + ("" if problem.message.endswith(("?", ".")) else ".")
            self.questions += [] if question in self.questions else [question]

    def leave_open(self, layout: Layout, draft: Draft[Any]) -> Layout:
        """Return the layout without the settings and columns that inference had to ask about."""
        self.blanks += [(setting,) for setting in sorted(draft.open_settings)]
        settings: dict[str, Any] = dict.fromkeys(draft.open_settings)
        for name in ("keep", "ignore"):
            settings[name] = tuple(heading for heading in getattr(layout, name) if heading not in draft.suspects)
        settings["columns"] = {
            name: heading for name, heading in layout.columns.items() if heading not in draft.suspects
        }
        return layout.model_copy(update=settings)


def score_any_headings(row: Sequence[str]) -> float:
    """Return how much a row looks like headings in an unknown layout, where they are the first row full of words."""
    words = [text for text in row if not (is_blank(text) or looks_like_number(text))]
    if len(words) == sum(map(bool, row)):
        return len(words)
    return score_headings(Headings(vocabulary.CURVE_HEADINGS, Layout(file="any")), row)


def kind_of_table(table: Table) -> TableKind:
    """Return what the table seems to hold, going by its headings and its first rows."""
    row = [column.heading for column in table.columns]
    rates, resembled = Headings(vocabulary.CURVE_HEADINGS, Layout(file="any")), set(map(vocabulary.guess_column, row))
    if not resembled & {"balance", "side", "category"}:
        names = set(map(rates.name, row))
        is_dated = "date" in names or word_key(row[0] if row else "") in ("years", "months")
        if score_headings(rates, row) >= 2 and (is_dated or {"tenor", "rate"} <= names):
            return "curves"
    if resembled & {"rate_type", "frequency"}:
        return "positions"
    cells = [*row, *(column.at(index) for column in table.columns for index in range(min(len(table), 200)))]
    return "gap" if sum(map(is_band_label, cells)) >= 2 else "positions"


def scale_stated(table: Table) -> str | None:
    """Return the scale that the table's titles, headings or row of units state, if any."""
    captions = [*(title for _, title in table.titles), *(column.heading for column in table.columns)]
    captions += [column.at(0) for column in table.columns if len(table) and not re.search("[1-9]", column.at(0))]
    return next(filter(None, map(scale_in_title, captions)), None)


def propose_for_positions(proposed: Proposed, table: Table, wanted: Collection[str], *, is_dated: bool) -> None:
    """Complete the proposal for a table of contracts. Unless it `is_dated`, a column may give the reporting date."""
    start = _with_likenesses(proposed, table)
    missing = [name for name in REQUIRED if name not in bind(table, start, POSITION_NAMES, Problems()).ours]
    draft = _with_suspects(proposed, table, start, missing, is_dated)
    if "balance" in missing:
        unplaced = bind(table, draft.layout, POSITION_NAMES, Problems()).unplaced
        _infer_without_balance(table, unplaced, draft, proposed.context)
    else:
        infer_rows_and_notation(table, draft, proposed.context)
    if not (missing or draft.problems.found or proposed.questions):
        # Once a column is ignored, what it would have shown of the rows is lost.
        context = replace(proposed.context, notes=[], failures=[])
        inspect = partial(inspect_contracts, context=context)
        with draft.problems.gathering():
            read_positions(table, draft.layout, context, Problems(), inspect=inspect)
    proposed.ask(draft.problems.found)
    draft.update(constants=start.constants)
    layout = with_labels(strict_layout(draft.layout, table, POSITION_NAMES, wanted), table, POSITION_NAMES)
    proposed.layout = proposed.leave_open(layout, draft)
    named = bind(table, proposed.layout, POSITION_NAMES, Problems()).ours
    _ask_for_terms(proposed, named, missing)
    _ask_for_resets(proposed, table, named)
    _offer_selections(proposed, table)
    if unread := [*proposed.layout.keep, *proposed.layout.ignore]:
        proposed.doubts.append(
            f"These columns change no figure: {in_words(map(quoted, unread))}. If one holds a term of the contracts, "
            "give it our name under `columns`."
        )


def _infer_without_balance(
    table: Table, unplaced: Sequence[Column], draft: Draft[Layout], context: InferenceContext
) -> None:
    """Add the file's totals and notation to the draft, with its longest figures standing in for the balance."""
    figures = [column for column in unplaced if sample(column) and all(map(looks_like_number, sample(column)))]
    references, mapped = [reference_to(column, table) for column in unplaced], draft.layout.columns
    if figures:
        longest = max(figures, key=lambda column: max(map(len, sample(column))))
        trial = Draft(draft.layout.model_copy(update={"columns": mapped | {"balance": reference_to(longest, table)}}))
        infer_rows_and_notation(table, trial, replace(context, notes=[], failures=[]))
        if not trial.problems.found:
            draft.layout = trial.layout.model_copy(update={"columns": mapped})
    draft.add("keep", references)


def _offer_selections(proposed: Proposed, table: Table) -> None:
    """Show the codes in each kept column that has few, since only a person can tell a status from a branch."""
    is_read = rows_of(table, proposed.layout, POSITION_NAMES, (), Problems()).read
    for heading in proposed.layout.keep:
        codes = _codes(find_columns(table, heading)[0].keep(is_read))
        if 0 < len(codes) <= _MOST_STATUSES and not all(map(looks_like_number, codes)):
            proposed.options["select", heading, "include"] = codes
            proposed.options["select", heading, "exclude"] = []
            proposed.doubts.append(
                f"Rows are counted whatever they have under {quoted(heading)}, which here is "
                f"{in_words(map(quoted, codes), 'or')}. If that column can show a closed contract, switch on its "
                "`select`, so that a new code is refused."
            )


def _with_suspects(
    proposed: Proposed, table: Table, start: Layout, missing: Sequence[str], is_dated: bool
) -> Draft[Layout]:
    """Return a draft with every column placed. One that a check would ask about is guessed, if ours is still free."""
    stand_ins = {name: _STAND_INS[name] for name in missing if name in _STAND_INS}
    start = start.model_copy(update={"constants": start.constants | stand_ins})
    draft = Draft(start)
    infer_columns(table, draft, proposed.context)
    guessed = {term: heading for heading, term in draft.suspects.items() if term and term not in draft.layout.columns}
    if not guessed:
        return draft
    if "as_of" in guessed and not is_dated:
        days = [day for text in sample(find_columns(table, guessed["as_of"])[0]) for day in days_meant(text)]
        proposed.context = replace(proposed.context, as_of=max(days, default=proposed.context.as_of))
    proposed.guesses += [("columns", term) for term in guessed]
    draft = Draft(start.model_copy(update={"columns": start.columns | guessed}))
    infer_columns(table, draft, proposed.context)
    return draft


def _with_likenesses(proposed: Proposed, table: Table) -> Layout:
    """Return the layout with every heading, code and placeholder that resembles one of ours."""
    draft = Draft(proposed.layout)
    found = Headings(vocabulary.POSITION_HEADINGS, draft.layout).columns(table, draft)
    named = found.ours
    mapping = {name: heading for name, heading in draft.layout.columns.items() if heading not in draft.suspects}
    rest = [column for column in found.unplaced if column.heading and reference_to(column, table) not in draft.suspects]
    likenesses = [(vocabulary.guess_by_content(_codes(column)), column) for column in rest]
    for name, column in likenesses + [(vocabulary.guess_column(column.heading), column) for column in rest]:
        if name and name not in named and column not in named.values() and _could_be(name, column, proposed.context):
            named[name], mapping[name] = column, reference_to(column, table)
    for name, column in named.items():
        if vocabulary.POSITION_HEADINGS.get(word_key(column.heading)) != name:
            proposed.guesses.append(("columns", name))
    dates = (text for name in columns.DATE_COLUMNS if name in named for text in named[name].encoded().texts())
    settings = {
        "columns": dict(sorted(mapping.items(), key=lambda pair: named[pair[0]].index or 0)),
        "values": _guessed_codes(proposed, named),
        "blank": tuple(dict.fromkeys(tidy(text) for text in dates if _is_placeholder(text))),
        "constants": _currency_in_titles(proposed, table, named),
    }
    return proposed.layout.model_copy(update=settings)


def _guessed_codes(proposed: Proposed, named: Mapping[str, Column]) -> dict[str, dict[str, str]]:
    """Return our word for each code that resembles one, and ask about the rest."""
    values, balance = dict[str, dict[str, str]](), named.get("balance")
    # A title or a footer may stand in any column. A large book's own codes are found as well without this.
    has_amount = balance.rows_where(looks_like_number) if balance and len(balance.values) <= MANY_VALUES else None
    for name in (name for name in (*columns.CHOICES, "frequency") if name in named):
        written = _codes(named[name] if has_amount is None else named[name].keep(has_amount))
        codes = [code for code in written if re.search(r"\w", code) and not _is_known(name, code)]
        guessed = {code: word for code in codes if (word := vocabulary.guess_value(name, code))}
        values |= {name: guessed} if guessed else {}
        proposed.guesses += [("values", name, code) for code in guessed]
        if unknown := [code for code in codes if code not in guessed]:
            proposed.options |= {("values", name, code): None for code in unknown}
            listed = in_words(map(quoted, unknown))
            proposed.questions.append(f"Under `values`, give our word for the {name} codes {listed}.")
    return values


def _currency_in_titles(proposed: Proposed, table: Table, named: Mapping[str, Column]) -> dict[str, str]:
    """Return a constant for a file with no column of currencies whose titles name one."""
    texts = [table.place.sheet or "", *(title for _, title in table.titles)]
    texts += [named["balance"].heading] if "balance" in named else []
    currency = next(filter(None, map(proposed.context.currency_in, texts)), None)
    if "currency" in named or not currency:
        return {}
    proposed.guesses.append(("constants", "currency"))
    return {"currency": currency}


def _could_be(name: str, column: Column, context: InferenceContext) -> bool:
    """Return False where a column's heading resembles ours, and its contents rule that out."""
    texts = sample(column)
    if name == "currency":  # one code throughout may be that of the reports, so inference decides
        return len(texts) != 1 or texts[0] == context.currency
    if name in columns.DATE_COLUMNS:
        return not texts or any(map(days_in, texts))
    is_small = all(not re.match(r"\D*\d{3}", text) or "bp" in f"{column.heading}{text}".lower() for text in texts[:20])
    return is_small or name not in ("floor", "cap", "spread")


def _codes(column: Column) -> list[str]:
    """Return a column's distinct values, if they are few."""
    encoded = column.encoded()
    texts = map(tidy, encoded.texts() if len(encoded.values) <= _MOST_CODES else ())
    heading = cell_key(column.heading)
    return list(
        dict.fromkeys(text for text in texts if not (is_blank(text) or is_total(text) or cell_key(text) == heading))
    )


def _is_known(name: str, code: str) -> bool:
    is_frequency = name == "frequency" and vocabulary.frequency_in_months(code) is not None
    return is_frequency or bool(vocabulary.speller(name)(code))


def _is_placeholder(text: str) -> bool:
    for order in ("day_first", "month_first"):
        with suppress(ValueError):
            day = parse_date(text, order)
            return day is not None and day.year not in _PLACEHOLDER_YEARS
    return False


def _rate_types(named: Mapping[str, Column]) -> set[str]:
    """Return the keys of the file's rate types. A blank stands for those that are not known."""
    return {word_key(code) for code in _codes(named["rate_type"])} if "rate_type" in named else {""}


def _ask_for_terms(proposed: Proposed, named: Mapping[str, Column], missing: Sequence[str]) -> None:
    """Ask for the columns that every row needs, and for those that the file's kinds of contract will."""
    kinds, needed = _rate_types(named), list(missing)
    given = {TERM_COLUMNS[name][0] if name in TERM_COLUMNS else name for name in named}
    may_be_scheduled = kinds - {"floating", "managed", "noninterest"} or ("floating" in kinds and "next_reset" in given)
    if "fixed" in kinds or ("maturity" in given and may_be_scheduled):
        needed += [name for name in ("maturity", "rate", "frequency") if name not in given]
        if "amortisation" not in given:
            proposed.options["constants", "amortisation"] = None
            proposed.doubts.append("With no amortisation, every contract is taken to repay at maturity.")
    for name in needed:
        remedy = "name it under `columns`, or give it under `constants`"
        proposed.questions.append(f"No column was found for {name}; {remedy}.")
        proposed.blanks.append(("columns" if name in ("balance", "maturity") else "constants", name))


def _ask_for_resets(proposed: Proposed, table: Table, named: Mapping[str, Column]) -> None:
    """Ask when floating rows with no reset reprice, naming the unread columns that have dates on them."""
    if _rate_types(named) - {"fixed", "floating", "managed", "noninterest"} and not named.keys() & RESETS:
        proposed.options["floating_without_reset",] = "overnight"  # some code may yet be said to mean floating
    lacking = KnownColumns(named, len(table)).lacking("next_reset", "floating")
    if not lacking.any():
        return
    proposed.options["floating_without_reset",] = "overnight"
    unread = {name: find_columns(table, name)[0] for name in (*proposed.layout.keep, *proposed.layout.ignore)}
    dated = [quoted(name) for name, column in unread.items() if any(map(days_in, sample(column.keep(lacking))))]
    where = f"If {in_words(dated, 'or')} gives it" if dated else "If a column gives it"
    proposed.questions.append(
        f"No next_reset was found for {counted(int(lacking.sum()), 'floating row')}. {where}, name that under "
        "`columns`; if they reprice daily, say `floating_without_reset: overnight`."
    )
