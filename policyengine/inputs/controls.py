"""Can this period be believed? These are the controls that need neither the rules nor an earlier check."""

import hashlib
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from policyengine.basics.display import show
from policyengine.basics.text import counted, in_words, match_key
from policyengine.inputs.columns import DATE_COLUMNS, MONEY_COLUMNS, RATE_COLUMNS
from policyengine.inputs.formats.fingerprints import MIXER, text_fingerprints
from policyengine.inputs.formats.threads import in_parallel
from policyengine.inputs.period import ControlFailure, Period, Quote
from policyengine.inputs.read.book import imbalance_in_words, leg_totals, legs_in_words, side_totals
from policyengine.rules.language.controls import BalanceThresholds, CurveThresholds, Thresholds

Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

_MOST_LINES_NAMED = 5
#: Beyond so many failing rows, one key stands for them all, so that a ledger does not store a list of every row.
_MOST_ROW_KEYS = 2000
#: Rounding and day counts can leave an annuity's payment this far short of a period's interest.
_ANNUITY_SHORTFALL = 0.02
#: Read as a percentage, a fraction lands under the first rate. Only rates from the second up are surely percentages.
_FRACTIONS_BELOW, _PERCENTAGES_FROM = 0.0025, 0.01
_DAYS_A_MONTH = 365.25 / 12
_DIGESTED_WORDS = ("side", "category", "currency", "rate_type", "amortisation", "instrument")
_DIGESTED_FIGURES = ("balance", "payment", *RATE_COLUMNS, "frequency")
_ROWS_A_BLOCK = 1 << 16


def failures_of(period: Period, thresholds: Thresholds) -> list[ControlFailure]:
    """Return every failure that the period shows by itself, beginning with those found while it was read."""
    failures = list(period.failures)
    if period.rows is not None and not (period.gap and period.gap.is_net):
        if not period.partial_book:
            failures += _imbalance(period.rows, period.currency, thresholds.balance)
        failures += _missing_legs(period.rows, period.currency, thresholds.derivative_legs.difference)
    if period.positions is not None:
        failures += _matured(period.positions, period, thresholds.stale.matured)
        failures += _contradictions(period.positions, period, thresholds.terms.payment)
        failures += _mixed_rate_units(period.positions)
        failures += _rates_far_below_the_curve(period.positions, period)
    for currency, curve in period.curves.items():
        failures += _odd_quotes(currency, curve.quotes, thresholds.curve)
    return failures


def exceeds(figure: float, threshold: float) -> bool:
    """Return whether a figure is over a threshold by more than floating-point error."""
    return figure > threshold + 1e-10 * abs(threshold)


def percent(share: float, apart_from: float = 0.0) -> str:
    """Return a fraction as a percentage, with enough digits to tell it from `apart_from`."""
    return show(share, "ratio", "", apart_from=[apart_from])


def _imbalance(rows: pd.DataFrame, currency: str, thresholds: BalanceThresholds) -> Iterator[ControlFailure]:
    assets, liabilities, equity = side_totals(rows)
    if equity:
        if exceeds(abs(assets - liabilities - equity), thresholds.difference * abs(assets)):
            yield ControlFailure("balance", "balance", f"{imbalance_in_words(assets, liabilities + equity, currency)}.")
        return
    lowest, highest = thresholds.lowest_equity, thresholds.highest_equity
    surplus = assets - liabilities
    if assets > 0 and not exceeds(surplus, highest * assets) and not exceeds(-surplus, -lowest * assets):
        return
    found = f"assets of {show(assets, 'money', currency)} and liabilities of {show(liabilities, 'money', currency)}"
    if assets > 0:
        implied = percent(surplus / assets, highest if surplus > 0 else lowest)
        found += (
            f", which would make equity {implied} of assets, where {percent(lowest)} to {percent(highest)} is usual"
        )
    yield ControlFailure(
        "balance",
        "balance",
        f"Part of the book may be missing: it has {found}. If it is not meant to be the whole balance sheet, as a "
        "list of rate-sensitive items is not, say `partial_book: true` in the period.",
    )


def _missing_legs(rows: pd.DataFrame, currency: str, tolerance: float) -> Iterator[ControlFailure]:
    received, paid = leg_totals(rows)
    if exceeds(abs(received - paid), tolerance * max(abs(received), abs(paid))):
        yield ControlFailure("derivative-legs", "legs", f"{legs_in_words(received, paid, currency)}.")


def _matured(positions: pd.DataFrame, period: Period, tolerance: float) -> Iterator[ControlFailure]:
    today = np.datetime64(period.as_of, "s")
    has_matured = (positions["maturity"].to_numpy() <= today) & ~_being(positions, "rate_type", "non_interest")
    has_reset = (positions["next_reset"].to_numpy() <= today) & _being(positions, "rate_type", "fixed", "floating")
    sizes = np.abs(positions["balance"].to_numpy())
    past = np.flatnonzero((has_matured | has_reset) & (sizes > 0))
    if len(past) and exceeds(share := float(sizes[past].sum() / sizes.sum()), tolerance):
        yield ControlFailure(
            "stale",
            "matured",
            f"The book may be an earlier period's: {percent(share, tolerance)} of it has matured or reset by the "
            f"reporting date ({_lines_of(positions, past)}).",
        )


def _contradictions(positions: pd.DataFrame, period: Period, tolerance: float) -> Iterator[ControlFailure]:
    rate = positions["rate"].to_numpy()
    is_live = (positions["balance"].to_numpy() != 0) & ~_being(positions, "side", "equity")
    has_rate = (rate > 0) | (rate < 0)
    yield from _row_failures(
        positions,
        np.flatnonzero(is_live & has_rate & _being(positions, "rate_type", "non_interest")),
        ("terms", "rate without interest"),
        "marked as bearing no interest, but with a rate",
    )
    if (spread := _column(positions, "spread", "f")) is not None:
        yield from _row_failures(
            positions,
            np.flatnonzero(is_live & (rate == 0) & (np.abs(spread) > 0)),
            ("terms", "margin without rate"),
            "with a margin, but a rate of zero",
        )
    if (cap := _column(positions, "cap", "f")) is not None:
        is_ordinary = (
            positions["instrument"].isna() | (positions["instrument"] == "swap") if "instrument" in positions else True
        )
        yield from _row_failures(
            positions,
            np.flatnonzero(
                is_live & is_ordinary & _being(positions, "rate_type", "floating", "managed") & (rate > cap)
            ),
            ("terms", "rate above cap"),
            "whose rate is above its cap, which may be a margin, a placeholder or another figure",
        )
    yield from _row_failures(
        positions,
        np.flatnonzero(is_live & _amortises_later(positions) & _being(positions, "amortisation", "bullet")),
        ("terms", "bullet that amortises"),
        "read as repaying at maturity, although its balloon or interest-only date shows that it amortises",
    )
    if _column(positions, "payment", "f") is not None:
        yield from _impossible_payments(positions, period, tolerance)


def _amortises_later(positions: pd.DataFrame) -> Mask:
    """Return the rows with a balloon of only part of the balance, or an interest-only period that ends early."""
    rows = np.zeros(len(positions), dtype=bool)
    if (balloon := _column(positions, "balloon", "f")) is not None:
        rows |= (balloon != 0) & (np.abs(balloon) < np.abs(positions["balance"].to_numpy()))
    if (interest_only_until := _column(positions, "interest_only_until", "M")) is not None:
        rows |= interest_only_until < positions["maturity"].to_numpy()
    return rows


def _impossible_payments(positions: pd.DataFrame, period: Period, tolerance: float) -> Iterator[ControlFailure]:
    """Yield the rows whose payment their amortisation cannot give, among those that are projected by a schedule."""
    today = np.datetime64(period.as_of, "s")
    has_reset = ~np.isnat(positions["next_reset"].to_numpy())
    rows = np.flatnonzero(
        (_being(positions, "rate_type", "fixed") | (_being(positions, "rate_type", "floating") & has_reset))
        & _being(positions, "side", "asset", "liability")
        & (np.abs(positions["payment"].to_numpy()) > 0)
        & (positions["balance"].to_numpy() != 0)
        & (positions["frequency"].to_numpy() > 0)
        & (positions["maturity"].to_numpy() > today)
    )
    payment, balance = (np.abs(positions[name].to_numpy()[rows]) for name in ("payment", "balance"))
    months = positions["frequency"].to_numpy()[rows]
    interest = balance * positions["rate"].to_numpy()[rows] * months / 12
    repays_from = np.full(len(rows), today)
    if (starts := _column(positions, "start", "M")) is not None:
        repays_from = np.fmax(repays_from, starts[rows])
    pays_interest_only = np.zeros(len(rows), dtype=bool)
    if (interest_only_until := _column(positions, "interest_only_until", "M")) is not None:
        repays_from = np.fmax(repays_from, interest_only_until[rows])
        pays_interest_only = (interest_only_until[rows] > today) & (np.abs(payment - interest) <= tolerance * interest)
    repaid = balance
    if (balloon := _column(positions, "balloon", "f")) is not None:
        repaid = np.maximum(balance - np.abs(np.nan_to_num(balloon[rows])), 0)
    periods = (positions["maturity"].to_numpy()[rows] - repays_from) / np.timedelta64(1, "D") / _DAYS_A_MONTH / months
    # The lender's calendar may have one payment more or fewer, and its figure may or may not include the interest.
    least, most = repaid / (np.maximum(periods, 0) + 1.5), repaid / np.maximum(periods - 1, 1)
    fits_linear = np.zeros(len(rows), dtype=bool)
    for added in (0.0, interest):
        fits_linear |= (payment >= (least + added) * (1 - tolerance)) & (payment <= (most + added) * (1 + tolerance))
    faults = {
        "annuity": (payment < interest * (1 - _ANNUITY_SHORTFALL), "whose payment does not cover its interest"),
        "linear": (~fits_linear, "whose payment is not an equal part of its principal, with or without interest"),
        # A payment of the whole balance is the one at maturity.
        "bullet": (
            (payment > np.abs(interest) * (1 + tolerance)) & (payment < balance),
            "said to repay at maturity, but whose payment is well over its interest",
        ),
    }
    for amortisation, (is_wrong, fault) in faults.items():
        failing = rows[is_wrong & ~pays_interest_only & _being(positions, "amortisation", amortisation)[rows]]
        yield from _row_failures(positions, failing, ("terms", f"{amortisation} payment"), fault)


def _mixed_rate_units(positions: pd.DataFrame) -> Iterator[ControlFailure]:
    """Yield the rows whose rate looks like a fraction among percentages.

    Rates near zero are often real, so a row is doubted only if a hundred times its rate would be an ordinary one in
    its currency, and its category has no rate in between. Deposits with no term pay next to nothing in any market.
    """
    rate = positions["rate"].to_numpy()
    is_low = (rate > _PERCENTAGES_FROM / 100 * 1.001) & (rate < _FRACTIONS_BELOW)
    has_no_term = _being(positions, "rate_type", "managed") | np.isnat(positions["maturity"].to_numpy())
    is_low &= ~(_being(positions, "side", "liability") & has_no_term) & ~_being(positions, "rate_type", "non_interest")
    if not len(low := np.flatnonzero(is_low)):
        return
    side, category, currency = (_codes(positions, name).astype(np.int64) for name in ("side", "category", "currency"))
    group, groups = pd.factorize((category * (currency.max() + 1) + currency) * (side.max() + 1) + side)
    ordinary = np.where(rate >= _PERCENTAGES_FROM, rate, 0.0)
    highest_in_currency, highest_in_group = np.zeros(currency.max() + 1), np.zeros(len(groups))
    np.maximum.at(highest_in_currency, currency, ordinary)
    np.maximum.at(highest_in_group, group, ordinary)
    has_between = np.bincount(group[(rate >= _FRACTIONS_BELOW) & (rate < _PERCENTAGES_FROM)], minlength=len(groups)) > 0
    # A real rate near zero is nearly always whole basis points, so such a one is held only against its own category.
    is_round = np.abs(rate[low] * 1e4 - np.round(rate[low] * 1e4)) < 1e-6
    highest = np.where(is_round, highest_in_group[group[low]], highest_in_currency[currency[low]])
    yield from _row_failures(
        positions,
        low[~has_between[group[low]] & (rate[low] * 100 <= 1.5 * highest)],
        ("rate-units", "fraction"),
        "whose rate is about a hundredth of the others, as if written 0.045 for 4.5%",
    )


def _rates_far_below_the_curve(positions: pd.DataFrame, period: Period) -> Iterator[ControlFailure]:
    """Yield the rows of each file whose rates all look like fractions, so that only the market's can show it."""
    rate, file = positions["rate"].to_numpy(), _codes(positions, "file")
    is_low = (rate > 0) & (rate < _FRACTIONS_BELOW) & _being(positions, "rate_type", "fixed", "floating")
    if not is_low.any():
        return
    is_low &= ~np.isin(file, np.unique(file[rate >= _FRACTIONS_BELOW])) & ~np.isnat(positions["maturity"].to_numpy())
    dear = [currency for currency, curve in period.curves.items() if curve.rates.min() >= _PERCENTAGES_FROM]
    yield from _row_failures(
        positions,
        np.flatnonzero(is_low & _being(positions, "currency", *dear)),
        ("rate-units", "below the curve"),
        "in a file whose rates are all far below the curve, as if written 0.045 for 4.5%",
    )


def _odd_quotes(currency: str, quotes: tuple[Quote, ...], thresholds: CurveThresholds) -> Iterator[ControlFailure]:
    spikes = {
        place
        for place in range(1, len(quotes) - 1)
        for sign in (1, -1)
        if all(exceeds(sign * (quotes[place].rate - quotes[place + step].rate), thresholds.spike) for step in (-1, 1))
    }
    neighbours = {place: [place - 1, place + 1] for place in spikes}
    for end, beside in ((0, 1), (len(quotes) - 1, len(quotes) - 2)) if len(quotes) > 1 else ():
        # Beside a spike, it is the spike that is wrong.
        if beside not in spikes and exceeds(abs(quotes[end].rate - quotes[beside].rate), thresholds.end):
            neighbours[end] = [beside]
    for place in sorted(neighbours):
        quote = quotes[place]
        others = in_words(f"{percent(quotes[other].rate)} at {quotes[other].label}" for other in neighbours[place])
        yield ControlFailure(
            "curve",
            f"{currency} {quote.tenor:.4g}",
            f"{quote.source}: the {currency} curve has {percent(quote.rate)} at {quote.label}, against {others}. "
            "It may be mistyped, or stand for a missing rate.",
        )


def book_digests(rows: pd.DataFrame, period: Period, labels: Collection[str]) -> tuple[str, str]:
    """Return two digests of these rows' amounts and terms: the first with their dates and `labels`, and one without.

    `labels` names further columns of text, such as a counterparty that a rule reads. The order of rows, the files'
    names and the exchange rates do not count. Ledgers store the digests, so a change to how they are worked out hides
    a book that was last given before the change.
    """
    words = {
        name: (_codes(rows, name), _word_hashes(name, rows[name].cat.categories.tolist()))
        for name in _DIGESTED_WORDS
        if name in rows and isinstance(rows[name].dtype, pd.CategoricalDtype)
    }
    if period.gap:
        words["band"] = rows["band"].to_numpy(), _word_hashes("band", [band.label for band in period.gap.bands])
    figures = {name: values for name in _DIGESTED_FIGURES if (values := _column(rows, name, "fi")) is not None}
    dates = {name: values for name in DATE_COLUMNS if (values := _column(rows, name, "M")) is not None}
    exchange_rates = np.array([period.fx.get(code, 1.0) for code in rows["currency"].cat.categories])
    texts = [_text_hashes(rows[name]) for name in labels if name not in words and rows[name].dtype.kind == "O"]

    def sums_from(first: int) -> tuple[int, int]:
        block = slice(first, first + _ROWS_A_BLOCK)
        hashed = np.add.reduce([hashes.take(codes[block]) for codes, hashes in words.values()])
        to_cents = 100 / exchange_rates[words["currency"][0][block]]
        for name, values in figures.items():
            # The small addition keeps an amount of half a cent from rounding either way as the exchange rate changes.
            hashed += _number_hashes(name, values[block] * (to_cents if name in MONEY_COLUMNS else 1e9) + 0.0123)
        undated = int(_stirred(hashed).sum(dtype=np.uint64))
        for name, values in dates.items():
            hashed += _number_hashes(name, values[block])
        for hashes in texts:
            hashed += hashes[block]
        return int(_stirred(hashed).sum(dtype=np.uint64)), undated

    # In blocks, which stay in the processor's cache and add nothing to a large book's memory.
    sums = list(in_parallel(sums_from, range(0, len(rows), _ROWS_A_BLOCK)))
    dated, undated = sum(dated for dated, _ in sums), sum(undated for _, undated in sums)
    return f"{dated % 2**64:016x}", f"{undated % 2**64:016x}"


def _word_hashes(column: str, words: list[str]) -> NDArray[np.uint64]:
    """Return a number for each word, and last a zero, for a blank."""
    digests = (hashlib.sha256(f"{column} {match_key(word)}".encode()).digest()[:8] for word in words)
    return np.array([*(int.from_bytes(digest, "big") for digest in digests), 0], dtype=np.uint64)


def _text_hashes(column: "pd.Series[str]") -> NDArray[np.uint64]:
    """Return a number for each row's text, in a column that may have as many values as rows."""
    is_coded = isinstance(column.dtype, pd.CategoricalDtype)
    texts = pa.array(column.cat.categories if is_coded else column.array, pa.large_string())
    hashes = _stirred(text_fingerprints(texts))
    return np.append(hashes, np.uint64(0))[column.cat.codes.to_numpy()] if is_coded else hashes


def _number_hashes(column: str, values: NDArray[Any]) -> NDArray[np.uint64]:
    """Return a number for each date or rounded figure. A blank gives zero, as a column that is absent does."""
    is_blank = pd.isna(values)
    with np.errstate(invalid="ignore"):  # whatever a blank becomes is multiplied by zero
        whole = values.view(np.int64) if values.dtype.kind == "M" else np.rint(values).astype(np.int64)
    return _stirred(whole.view(np.uint64) + _word_hashes(column, [""])[0]) * ~is_blank


def _stirred(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for shift in (31, 29):
        numbers = numbers ^ (numbers >> np.uint64(shift))
        numbers *= MIXER
    return numbers


def _row_failures(positions: pd.DataFrame, rows: Rows, test: tuple[str, str], fault: str) -> Iterator[ControlFailure]:
    """Yield a failure for each row, known by its id, with one explanation for all. `test` is the control and test."""
    if not len(rows):
        return
    control, name = test
    which = "a contract" if len(rows) == 1 else f"{counted(len(rows), 'contract')}, each one"
    explanation = f"{_lines_of(positions, rows)}: {which} {fault}."
    identifiers = positions["id"].iloc[rows].tolist()
    if len(rows) > _MOST_ROW_KEYS:
        identifiers = [hashlib.sha256("\n".join(sorted(identifiers)).encode()).hexdigest()]
    for identifier in identifiers:
        yield ControlFailure(control, f"{name} {identifier}", explanation)


def _lines_of(positions: pd.DataFrame, rows: Rows) -> str:
    first = rows[:_MOST_LINES_NAMED]
    places = zip(positions["file"].iloc[first], positions["line"].iloc[first], strict=True)
    named = list(dict.fromkeys(f"{bare_name(file)}:{line}" for file, line in places))
    return in_words([*named, f"{len(rows) - len(first):,} more"] if len(rows) > len(first) else named)


def bare_name(file: str) -> str:
    """Return a file's name without its folders."""
    return file.replace("\\", "/").rpartition("/")[2]


def _codes(rows: pd.DataFrame, name: str) -> NDArray[Any]:
    return rows[name].cat.codes.to_numpy()


def _being(rows: pd.DataFrame, name: str, *words: str) -> Mask:
    codes, categories = _codes(rows, name), rows[name].cat.categories
    matching: Mask = np.logical_or.reduce([codes == categories.get_loc(word) for word in words])
    return matching


def _column(rows: pd.DataFrame, name: str, kinds: str) -> NDArray[Any] | None:
    """Return a column if it has one of these NumPy kinds. A user's own column of the same name holds text."""
    return rows[name].to_numpy() if name in rows and rows[name].dtype.kind in kinds else None
