"""A group's book: its members' rows and its own, in its currency, without the balances between them."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from policyengine.basics.bands import Band
from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import counted, in_words, match_key
from policyengine.cashflows.arrays import Floats
from policyengine.evaluation.evaluator import CheckInput
from policyengine.groups.assumptions import Merged, merged
from policyengine.groups.intragroup import Eliminator, names_of
from policyengine.groups.members import Party, naming_member, parties_of
from policyengine.inputs.columns import AMORTISATIONS, AT_MATURITY, MONEY_COLUMNS, RATE_TYPES
from policyengine.inputs.group import (
    ENTITY,
    MEMBER_BOOK,
    MEMBER_CATEGORY,
    PROJECTIONS,
    SCHEDULE_BAND,
    Consolidation,
    MemberBook,
)
from policyengine.inputs.period import ControlFailure, GapSchedule, Period
from policyengine.inputs.read.book import concatenate
from policyengine.inputs.read.gap import join_schedules
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.rows.filters import check_words

_CURRENCY_COLUMNS = ("currency", "other_currency")


def consolidated(alone: CheckInput, members: Mapping[str, CheckInput], outer_names: Collection[str] = ()) -> CheckInput:
    """Return a group's input, given its own and its members'. Groups among the members are consolidated afresh.

    `outer_names` are those of the institutions in the groups that hold this one, with which its rows may deal.
    Raises `InputError`, naming the member, where the group's period lacks an exchange rate.
    """
    alone, problems = alone.alone or alone, Problems()
    parties = list(parties_of(replace(alone, members=members)))
    everyone = {*outer_names, *(name for party in parties for name in names_of(party))}
    members = dict(members)
    for name, member in members.items():
        if member.members:
            with naming_member(name, problems):
                members[name] = consolidated(member, member.members, everyone)
    eliminator, books, factors = Eliminator(parties, outer_names), {}, {}
    for party in parties:
        if party.period.rows is not None:
            with naming_member(party.name, problems):
                factors[party] = _factors(party, alone.period)
                rows = _converted(party.period.rows, factors[party])
                eliminated = eliminator.intragroup_rows(party, rows)
                books[party] = rows[~eliminated].reset_index(drop=True) if eliminated.any() else rows
    problems.raise_if_any()

    terms = merged(alone.rulebook.policy, {party: _present(rows["category"]) for party, rows in books.items()})
    own, tolerance = alone.period, alone.rulebook.policy.thresholds.intragroup.difference
    with_contracts = [party for party in books if party.path and party.period.positions is not None]
    for party in with_contracts:
        PROJECTIONS.setdefault(party.period, {})
    group = Consolidation(
        own,
        tuple(eliminator.eliminations),
        without_book=tuple(_without_book(parties)),
        books=tuple(MemberBook(party.name, party.period, factors[party]) for party in with_contracts),
    )
    disagreements = eliminator.disagreements(tolerance, own.currency)
    period = replace(
        own,
        positions=None,
        gap=None,
        consolidation=group,
        notes=(*own.notes, *terms.notes, *_notes_on_books(parties)),
        failures=(*own.failures, *eliminator.failures, *disagreements, *_doubts_on_books(parties)),
    )
    if not group.without_book:
        period = _with_books(period, group, {party: _labelled(party, rows, terms) for party, rows in books.items()})
    return replace(
        alone, rulebook=replace(alone.rulebook, policy=terms.policy), period=period, members=members, alone=alone
    )


def _without_book(parties: Sequence[Party]) -> Iterator[str]:
    """Net positions say nothing of either side's size, so they can be added only to other schedules."""
    has_contracts = any(party.period.positions is not None for party in parties)
    for party in parties:
        lacks_one = party.period.rows is None and not party.policy.members
        if lacks_one or (has_contracts and party.period.gap and party.period.gap.is_net):
            yield party.name


def _notes_on_books(parties: Sequence[Party]) -> Iterator[str]:
    """Yield what a reader of the group's figures would otherwise learn only from its members' reports."""
    members = [party for party in parties if party.path and party.period.rows is not None]
    if partial := [party.name for party in members if party.period.partial_book and not parties[0].period.partial_book]:
        yield f"The group's book is not its whole balance sheet, since that of {in_words(partial)} is not."
    for party in members:
        if party.period.adjustments:
            entries = counted(len(party.period.adjustments), "manual adjustment")
            yield f"The group's book has {entries} from {party.name}, whose own report gives the reasons."


def _doubts_on_books(parties: Sequence[Party]) -> Iterator[ControlFailure]:
    """Yield the faults of members' books that no member's own check can see."""
    group, first_with = parties[0].period, dict[Path, Party]()
    for party in parties[1:]:
        period, rows = party.period, party.period.rows
        if rows is None:
            continue
        if period.partial_book and period.reported and not (group.partial_book or group.reported):
            yield ControlFailure(
                "balance",
                f"{party.name}, partial",
                f"{party.name} gives only part of its book, and reports figures from its own system for the rest. The "
                "group's figures are worked out from that part alone.",
            )
        try:
            # A member whose own rules read no assumption would never learn that one is misspelt.
            check_words("category", party.policy.assumptions.categories, _present(rows["category"]), lambda _: None)
        except NotEvaluableError as slip:
            told = f"An assumption of {party.name} does not reach the group's book: {slip}."
            yield ControlFailure("unanswered", f"{party.name}, assumption", told)
        file = next(iter(period.originals.values()), None)
        if isinstance(file, Path) and first_with.setdefault(file.resolve(), party) is not party:
            other = first_with[file.resolve()].name
            told = f"{party.name} and {other} have the same period, so the group's book counts its rows twice."
            yield ControlFailure("unread-rows", f"{party.name}, repeated", told)


def _present(column: pd.Series) -> list[str]:
    return [str(label) for label in column.dropna().unique()]


def _factors(party: Party, group: Period) -> dict[str, float]:
    """Return, by currency, what takes a party's money to the group's currency, at the group's exchange rates."""
    own, factors, lacking = party.period, {}, set()
    assert own.rows is not None
    for code in (code for name in _CURRENCY_COLUMNS if name in own.rows for code in _present(own.rows[name])):
        # Amounts that came already converted are known only in the member's currency.
        held_in = own.currency if own.already_converted or group.already_converted else code
        member_rate = 1.0 if held_in == own.currency else own.fx[held_in]
        group_rate = 1.0 if held_in == group.currency else group.fx.get(held_in)
        if group_rate is None:
            lacking.add(held_in)
        factors[code] = (group_rate or 0.0) / member_rate
    if lacking:
        remedy = f"give the {group.currency} per unit of each currency under the group's `fx`"
        if group.already_converted:
            remedy += ", in place of `already_converted`"
        fault = f"it has amounts in {in_words(sorted(lacking))}, for which the group has no rate"
        raise InputError.at(group.source, f"{fault}; {remedy}")
    return factors


def _converted(rows: pd.DataFrame, factors: Mapping[str, float]) -> pd.DataFrame:
    """Return the rows with their money multiplied by the factor for its currency."""
    if set(factors.values()) <= {1.0}:
        return rows

    def by_row(currencies: pd.Series) -> Floats:
        listed = np.array([*(factors.get(str(code), np.nan) for code in currencies.cat.categories), np.nan])
        found: Floats = listed[currencies.cat.codes.to_numpy()]
        return found

    own = by_row(rows["currency"])
    other = by_row(rows["other_currency"]) if "other_currency" in rows else own
    of_other_leg = np.where(np.isnan(other), own, other)
    amounts = [name for name in MONEY_COLUMNS if name in rows and pd.api.types.is_float_dtype(rows[name])]
    return rows.assign(**{name: rows[name] * (of_other_leg if name == "other_balance" else own) for name in amounts})


def _labelled(party: Party, rows: pd.DataFrame, terms: Merged) -> pd.DataFrame:
    """Return a party's rows as the group's book has them: each knows its member, and its assumptions."""

    def all_rows(label: str) -> "pd.Categorical[str]":
        return pd.Categorical.from_codes(np.zeros(len(rows), dtype=np.int8), pd.Index([label]))

    rows = rows.rename(columns={ENTITY: f"own {ENTITY}"})
    columns: dict[str, object] = {ENTITY: all_rows(party.entity), MEMBER_BOOK: all_rows(party.name)}
    if len(party.path) > 1:
        columns[f"own {ENTITY}"] = all_rows(party.path[1])
    categories = rows["category"].cat.remove_unused_categories()
    columns[MEMBER_CATEGORY] = categories.cat.rename_categories(lambda name: terms.labels[party, match_key(name)])
    if party.path:
        # Members' files are often named alike, and a message has only the last part of a path.
        files = rows["file"].map(lambda file: f"{file.rpartition('/')[2]} of {party.name}")
        columns["file"] = files.astype("category")
        if "id" in rows:
            columns["id"] = "/".join((*party.path, "")) + rows["id"]
    volatility = party.policy.assumptions.volatility
    if "id" in rows and volatility and volatility != terms.policy.assumptions.volatility:
        assumed = rows["currency"].map(party.policy.assumptions.volatility_in).astype(float)
        columns["volatility"] = rows["volatility"].fillna(assumed) if "volatility" in rows else assumed
    return rows.assign(**columns)  # type: ignore[arg-type]


def _with_books(period: Period, group: Consolidation, books: Mapping[Party, pd.DataFrame]) -> Period:
    """Return the period with the books joined: as a schedule if all are schedules, and otherwise as contracts."""
    schedules: dict[Party, GapSchedule] = {}
    bands: list[tuple[str, GapSchedule, int]] = []
    for party, rows in books.items():
        if own := party.period.gap:
            placed = rows.assign(**{SCHEDULE_BAND: (rows["band"] + len(bands)).astype(float)})
            schedules[party] = replace(own, rows=placed)
            bands += [(party.name, own, place) for place in range(len(own.bands))]
    group = replace(group, schedule_bands=tuple(bands))
    if len(schedules) == len(books):
        return replace(period, consolidation=group, gap=_joined(list(schedules.values())))
    frames = [_as_contracts(party, schedules[party]) if party in schedules else rows for party, rows in books.items()]
    notes = [
        f"{party.name} gave a gap schedule, so the group's book has its principal only, spread evenly over each band."
        for party in schedules
    ]
    joined = concatenate(frames)
    return replace(period, positions=joined, consolidation=replace(group, joined=joined), notes=(*period.notes, *notes))


def _joined(schedules: Sequence[GapSchedule]) -> GapSchedule:
    ends = {schedule.last_band_ends for schedule in schedules if schedule.last_band_ends}
    if len(ends) > 1:
        schedules = [replace(own, bands=tuple(_closed(band, own) for band in own.bands)) for own in schedules]
    # Whether a member's wide band may be spread is asked of that member's own schedule, when a measure needs it.
    spread = any(schedule.spread_wide_bands for schedule in schedules)
    return replace(
        join_schedules(schedules, ()), spread_wide_bands=spread, last_band_ends=ends.pop() if len(ends) == 1 else None
    )


def _closed(band: Band, schedule: GapSchedule) -> Band:
    end = schedule.last_band_ends
    if not (band.is_open and end and end > band.lower):
        return band
    return replace(band, label=f"{band.label}, to {end / 12:g} years", upper=end)


def _as_contracts(party: Party, schedule: GapSchedule) -> pd.DataFrame:
    """Return a schedule's amounts as loans and deposits that bear no interest, one for each month of each band."""
    rows, as_of = schedule.rows, party.period.as_of
    pieces = pd.DataFrame(
        [
            (place, share, kind, None if month is None else Band("", 0, month).last_day(as_of))
            for place, band in enumerate(schedule.bands)
            for share, kind, month in _pieces(_closed(band, schedule))
        ],
        columns=["band", " share", "rate_type", "maturity"],
    )
    spread = rows.drop(columns=["rate_type", "maturity", "id"], errors="ignore").merge(pieces, on="band")
    is_equity = spread["side"] == "equity"
    return spread.assign(
        id=pd.Series([f"{'/'.join(party.path)}/gap {number}" for number in range(1, len(spread) + 1)], dtype="str"),
        balance=spread["balance"] * spread[" share"],
        rate=0.0,
        rate_type=pd.Categorical(spread["rate_type"].mask(is_equity, "non_interest"), RATE_TYPES),
        amortisation=pd.Categorical(["bullet"] * len(spread), AMORTISATIONS),
        maturity=pd.to_datetime(spread["maturity"]).astype("datetime64[s]"),
        next_reset=pd.Series(pd.NaT, spread.index, "datetime64[s]"),
        start=pd.Series(pd.Timestamp(as_of), spread.index, "datetime64[s]"),
        frequency=np.int16(AT_MATURITY),
    ).drop(columns=["band", " share"])


def _pieces(band: Band) -> Iterator[tuple[float, str, float | None]]:
    """Yield the share of a band in each of its months, with its type of rate and its middle in months."""
    if band.kind != "term":
        yield 1.0, "managed" if band.kind == "overnight" else "non_interest", None
    elif band.is_open:
        # Only a measure whose last band holds all of this one can use it, and there its date makes no difference.
        yield 1.0, "fixed", band.lower + 1
    else:
        edges = sorted({band.lower, band.upper, *range(math.ceil(band.lower), math.ceil(band.upper))})
        for lower, upper in pairwise(edges):
            yield (upper - lower) / (band.upper - band.lower), "fixed", (lower + upper) / 2
