"""FIRE's loans, accounts, securities and derivatives as rows in our own columns."""

import re
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from policyengine.basics.dates import add_months
from policyengine.inputs import limits
from policyengine.inputs.columns import CALL, LIST_SEPARATOR, PUT
from policyengine.inputs.formats.cells import TYPED, quoted
from policyengine.inputs.layout import PositionLayout
from policyengine.inputs.read.bands import parse_tenor
from policyengine.inputs.read.fire.records import Record, Row, cell, months_apart

DAY_COUNTS = {
    **{"act_360": "act/360", "act_365": "act/365", "act_act": "act/act"},
    **{"std_30_360": "30/360", "std_30_365": "30/365"},
}
DAYS_APART = {"daily": 1, "weekly": 7, "bi_weekly": 14}
MONTHS_APART = {
    **{"monthly": 1, "bi_monthly": 2, "quarterly": 3, "semi_annually": 6},
    **{"annually": 12, "sesquiennially": 18, "biennially": 24},
}
FREQUENCIES = {
    **dict.fromkeys(DAYS_APART, "1M"),
    **{word: f"{months}M" for word, months in MONTHS_APART.items()},
    "at_maturity": "at_maturity",
}
RATE_TYPES = {
    **dict.fromkeys(("fixed", "combined", "fixed_to_fixed", "fixed_to_float", "step_up"), "fixed"),
    **dict.fromkeys(("variable", "preferential"), "managed"),
    "tracker": "floating",
}
AMORTISATIONS = {"repayment": "annuity", "french": "annuity", "fixed": "linear", "interest_only": "bullet"}
ENDED = ("cancelled", "closed", "redeemed")

_PAYS_INTEREST = re.compile("current|saving|deposit|call|isa|money_market|internet|cd|card|vostro|nostro|overdraft")
_SWAPS = ("vanilla_swap", "ois", "xccy", "mtm_swap", "nds")
_OPTIONS = {
    ("cap_floor", "call"): "cap",
    ("cap_floor", "put"): "floor",
    ("swaption", "call"): "payer_swaption",
    ("swaption", "put"): "receiver_swaption",
}
#: Moving a payment for a weekend or holiday changes its period by less than this many months.
_BUSINESS_DAYS = 0.25
_NO_RATE = (
    "a fixed or resetting contract with no rate; give each its `rate`, or say `missing_rate: 0%` (or another rate) "
    "for this file"
)
_OFF_BALANCE_SHEET = (
    "off the balance sheet, where it may still carry interest rate risk; say `off_balance_sheet: left_out` for this "
    "file, and give any that does as `receive` and `pay` rows in another"
)


def has_ended(record: Record, as_of: date) -> bool:
    """Return whether the record was cancelled, closed or redeemed by the reporting date."""
    status = record.word("status")
    if status not in ENDED:
        return False
    if record.day("status_date") > as_of.isoformat():
        record.remarks.append(f"{status} only after the reporting date, and so kept")
        return False
    # The standard lets a cancelled account hold its money until its end date, when that moves to another account.
    if record.kind == "account" and record.number("balance") and record.day("end_date") > as_of.isoformat():
        record.doubts.append(
            f"{status} and left out, but with a balance and an end date still ahead, so the money may still be owed; "
            "correct its status or its balance"
        )
    return True


def rows_of(record: Record, layout: PositionLayout, as_of: date) -> list[Row]:
    """Return the record's rows: usually one, and none if it is no part of the book. Raises `ValueError` if faulty."""
    day_count = record.word("day_count_convention")
    row = {
        "id": record.text("id"),
        "category": record.text("type") or record.kind,
        "currency": record.text("currency_code"),
        "start": record.day("start_date"),
        "maturity": record.day("end_date", "maturity_date"),
        "spread": record.figure("bp", "spread"),
        "index": record.text("underlying_index", "base_rate"),
        "day_count": DAY_COUNTS.get(day_count, day_count),
        "book": record.word("regulatory_book").removesuffix("_book"),
        "counterparty": record.text("customer_id", "issuer_id"),
        "purpose": record.text("purpose"),
    }
    if record.kind == "derivative":
        return _derivative_rows(row, record, as_of)
    return _balance_sheet_rows(row, record, layout, as_of)


def is_scheduled(row: Row) -> bool:
    """Return whether the row's payments are projected, as they are unless it is overnight or bears no interest."""
    return row.get("rate_type") == "fixed" or (row.get("rate_type") == "floating" and bool(row.get("next_reset")))


def _balance_sheet_rows(row: Row, record: Record, layout: PositionLayout, as_of: date) -> list[Row]:
    side = record.word("asset_liability") or ("asset" if record.kind == "loan" else "")
    if side == "pnl" or (record.text("sft_type") and record.word("movement") == "asset"):
        record.remarks.append("profit and loss or a repo's collateral, so left out")
        return []
    if _is_off_balance_sheet(record):
        if layout.off_balance_sheet or record.money("balance", "notional_amount") == 0:
            record.remarks.append("off the balance sheet, and left out")
        else:
            record.questions.append(_OFF_BALANCE_SHEET)
        return []
    row |= {
        "side": "equity" if side == "oci" else side,
        "rate": record.figure("%", "rate"),
        "earliest": record.day("next_withdrawal_date"),
        "cap": record.figure("%", "lifetime_rate_cap"),
        "floor": record.figure("%", "lifetime_rate_floor"),
    }
    _add_repricing(row, record, as_of)
    _add_repayment(row, record, as_of)
    row["balance"] = cell(_security_principal(row, record) if record.kind == "security" else _principal(row, record))
    if is_scheduled(row):
        _complete_schedule(row, record, layout)
    _add_calls(row, record, as_of)
    if record.word("status") == "defaulted":
        record.remarks.append("in default, and taken to pay as its contract says")
    elif record.word("status") == "cancelled_payout_agreed":
        record.remarks.append("a payout is agreed but the balance is still owed, so kept")
    return [row]


def _add_calls(row: Row, record: Record, as_of: date) -> None:
    """Give the row the `call_dates` that are ahead. They are the customer's, so a liability's are puts."""
    try:
        listed = sorted(set(record.days("call_dates")))
    except ValueError:
        return  # it stays unread, and fails the control
    first, last = max(as_of.isoformat(), row["start"]), row["maturity"] or date.max.isoformat()
    if (ahead := [day for day in listed if first < day < last]) and is_scheduled(row):
        right = PUT if row["side"] == "liability" else CALL
        row |= {right.dates: LIST_SEPARATOR.join(ahead), right.price: "100"}
        record.remarks.append("call_dates, taken as the customer's right to end it at par")


def _is_off_balance_sheet(record: Record) -> bool:
    stated = record.fields.get("on_balance_sheet")
    if not isinstance(stated, bool | None):
        raise ValueError("on_balance_sheet is neither true nor false; expected one of those, without quotes")
    return record.word("status") in ("committed", "cancellable") if stated is None else not stated


def _principal(row: Row, record: Record) -> Decimal | None:
    """Return what a loan or account owes. Their schemas give accrued interest apart from the balance."""
    balance = record.money("balance", "notional_amount")
    if balance and record.number("balance") is None and row["amortisation"] in ("annuity", "linear"):
        record.doubts.append(
            "no balance, so taken at its notional_amount, which is what was lent and not what is left; give its balance"
        )
    if balance and record.kind == "account" and row["side"] == "asset":
        return abs(balance)  # an overdraft has the customer's sign
    return balance


def _security_principal(row: Row, record: Record) -> Decimal | None:
    """Return what a security repays: its notional, or else its balance less the interest that has accrued in it."""
    principal, notional = record.money("balance"), record.money("notional_amount")
    if principal:
        accrued = record.money("accrued_interest") or Decimal(0)
        principal += abs(accrued) if principal < 0 else -accrued
    if principal is None:
        principal = notional
    # A share repays nothing, and its notional is only a nominal value.
    elif notional and row["rate_type"] != "non_interest":
        if abs(notional) != abs(principal):
            record.remarks.append("taken at the notional_amount that it repays, and not at its balance")
        principal = -abs(notional) if principal < 0 else notional
    # A repo's sign is that of its cash when it began, and `asset_liability` says who owes.
    return abs(principal) if principal and record.text("sft_type") else principal


def _add_repricing(row: Row, record: Record, as_of: date) -> None:
    """Give the row its `rate_type` and `next_reset`."""
    stated = record.word("rate_type")
    row["rate_type"] = "non_interest" if row["side"] == "equity" else RATE_TYPES.get(stated, stated)
    row["next_reset"], reversion = record.day("next_repricing_date"), record.day("reversion_date")
    resets_every = record.number("int_reset_freq")
    is_deposit = record.kind == "account" and _PAYS_INTEREST.search(record.word("type"))
    if resets_every or record.word("type") == "frn":
        record.assume(row, "rate_type", "floating", "no rate_type and a rate that resets, so taken as floating")
    elif row["maturity"]:
        record.assume(row, "rate_type", "fixed", "no rate_type and an end date, so taken as fixed")
    elif row["rate"] or record.kind == "loan" or is_deposit:
        record.assume(row, "rate_type", "managed", "no rate_type and no end date, so taken as managed")
    else:
        record.assume(row, "rate_type", "non_interest", "no rate and no end date, so taken to bear no interest")

    is_reverting = reversion > as_of.isoformat()
    if row["rate_type"] == "fixed" and is_reverting:
        row["next_reset"] = min(row["next_reset"] or reversion, reversion)
    elif resets_every and not row["next_reset"] and row["rate_type"] != "non_interest":
        if row["rate_type"] == "fixed" and not reversion:
            record.not_followed.add("int_reset_freq")  # nothing says when the fixed rate ends and the resets begin
        else:
            row["next_reset"] = reversion if is_reverting else _counted_reset(row, record, resets_every, as_of)
    if row["rate_type"] == "managed" and row["next_reset"]:
        row["rate_type"] = "floating"
    if row["rate_type"] == "fixed":
        row["next_reset"] = row["next_reset"] or reversion
        if stated not in ("fixed", "") and not row["next_reset"]:
            record.remarks.append("a rate that changes on no given date, so taken as fixed to the end")
    elif is_reverting and not row["next_reset"] and row["rate_type"] != "non_interest":
        record.not_followed.add("reversion_date")  # the opening rate may be fixed, or only discounted


def _counted_reset(row: Row, record: Record, periods: Decimal, as_of: date) -> str:
    """Return the next date of a reset that comes every so many interest periods, or "" if it is daily or unknown."""
    if periods < 0 or periods != int(periods) or periods > 12 * limits.TERM_YEARS:
        raise ValueError(f"int_reset_freq is {periods}; expected a whole number of interest periods")
    frequency = record.word("interest_repayment_frequency", "repayment_frequency")
    days, months = DAYS_APART.get(frequency, 0) * int(periods), MONTHS_APART.get(frequency, 0) * int(periods)
    if days == 1:
        return ""
    began = record.day("reversion_date") or row["start"]
    if not ((days or months) and (began or row["maturity"])):
        record.not_followed.add("int_reset_freq")
        return ""
    anchor = date.fromisoformat(began or row["maturity"])
    after = max(anchor, as_of) if began else as_of
    reset = _first_after(after, anchor, months) if months else after + timedelta(days - (after - anchor).days % days)
    record.remarks.append("no next_repricing_date, so counted by its int_reset_freq")
    return min(reset.isoformat(), row["maturity"] or reset.isoformat())


def _first_after(day: date, anchor: date, months: int) -> date:
    """Return the first date after `day` that is a whole number of steps, of so many months, from `anchor`."""
    steps = ((day.year - anchor.year) * 12 + day.month - anchor.month) // months
    found = add_months(anchor, steps * months)
    return found if found > day else add_months(anchor, (steps + 1) * months)


def _add_repayment(row: Row, record: Record, as_of: date) -> None:
    """Give the row its `amortisation`, `frequency` and any `interest_only_until`."""
    repayment = record.word("repayment_type")
    of_principal, of_interest = record.word("repayment_frequency"), record.word("interest_repayment_frequency")
    amortisation, until = AMORTISATIONS.get(repayment, ""), record.day("interest_only_end_date")
    first_principal = record.day("first_principal_date")
    if not until and first_principal > as_of.isoformat():
        until = (date.fromisoformat(first_principal) - timedelta(days=1)).isoformat()
    # An interest-only period that ends in the last few days leaves a single payment of principal.
    repays_after = bool(until and row["maturity"]) and months_apart(until, row["maturity"]) > _BUSINESS_DAYS
    is_never_repaying = until > as_of.isoformat() and bool(row["maturity"]) and not repays_after
    if of_principal == "at_maturity" or is_never_repaying:
        amortisation = "bullet"
    elif repays_after and amortisation in ("bullet", ""):
        amortisation = "annuity"
        record.remarks.append("interest-only for part of its term, so taken to repay by level payments after that")
    elif record.kind != "loan" and not repayment:
        amortisation = "bullet"
    amortises = amortisation in ("annuity", "linear")
    frequency = (of_principal or of_interest) if amortises else (of_interest or of_principal)
    if frequency in DAYS_APART:
        record.remarks.append("paid more often than monthly, and taken as monthly")
    row |= {"amortisation": amortisation, "frequency": FREQUENCIES.get(frequency, frequency)}
    if amortises and until > as_of.isoformat():
        row["interest_only_until"] = until
    if not is_scheduled(row):
        return
    if not amortisation and repayment not in ("", "other"):
        record.not_followed.add("repayment_type")
    has_repaid_early = first_principal and row["maturity"] and months_apart(first_principal, row["maturity"]) > 1
    if has_repaid_early and not amortises:
        record.not_followed.add("first_principal_date")
    # A row pays its interest and its principal on the same dates.
    if of_principal and of_interest and FREQUENCIES.get(of_principal) != FREQUENCIES.get(of_interest):
        if amortises:
            record.not_followed.add("interest_repayment_frequency")
        elif of_principal != "at_maturity" and repayment != "interest_only":
            record.not_followed.add("repayment_frequency")


def _complete_schedule(row: Row, record: Record, layout: PositionLayout) -> None:
    """Give the row what it still needs for its payments to be projected."""
    if layout.missing_rate is not None:
        percent = f"{layout.missing_rate * 100:.10g}%"
        record.assume(row, "rate", TYPED + percent, f"no rate, so taken at the `missing_rate` of {percent}")
    elif not row["rate"]:
        record.questions.append(_NO_RATE)
    if row["amortisation"] not in ("bullet", ""):
        record.assume(row, "frequency", "1M", "no frequency, so taken to repay monthly")
    elif row["start"]:
        record.assume(row, "frequency", "at_maturity", "no frequency, so taken to pay interest at maturity")
    else:
        record.assume(row, "frequency", "12M", "no frequency and no start date, so taken to pay yearly")


def _derivative_rows(row: Row, record: Record, as_of: date) -> list[Row]:
    """Return the rows of a derivative's record, which is one leg. Its `balance` is a value, and is not read."""
    kind, leg, position = record.word("type"), record.word("leg_type"), record.word("position")
    if position not in ("long", "short"):
        raise ValueError(f"position is {quoted(position)}; expected long or short")
    # To be long an FRA is to receive the index, and so to pay the fixed rate by which we give its side.
    receives = (position == "long") != (kind == "fra" and leg != "fixed")
    asset_class, tenor = record.word("asset_class"), _index_months(record.word("underlying_index_tenor"))
    row |= {
        "side": "receive" if receives else "pay",
        "balance": cell(record.money("notional_amount")),
        # These rates carry no sign, because files write them both as the standard says and as fractions.
        "rate": record.figure("", "rate"),
        "amortisation": "bullet",
        "instrument": f"{asset_class} {kind or 'derivative'}".strip(),
    }
    if kind in _SWAPS and leg in ("fixed", "floating"):
        return _swap_rows(row | {"instrument": "swap", "rate_type": leg}, record, tenor, as_of)
    is_on_rates = asset_class in ("ir", "")
    exercises = {record.day("last_exercise_date"), record.day("next_exercise_date")} - {""}
    if kind == "fra":
        row["instrument"] = kind
    elif kind == "future" and is_on_rates and tenor and row["maturity"] and row["rate"]:
        # The record ends when the future expires, which is when the deposit behind it starts.
        end = add_months(date.fromisoformat(row["maturity"]), tenor)
        row |= {"instrument": kind, "start": row["maturity"], "maturity": end.isoformat()}
    elif kind == "swaption" and len(exercises) > 1:
        row["instrument"] = "bermudan swaption"
    elif kind in ("forward", "spot", "ndf") and asset_class == "fx":
        row["instrument"] = "fx_forward"
    elif (kind, leg) in _OPTIONS and is_on_rates:
        row |= {"instrument": _OPTIONS[kind, leg], "strike": record.figure("", "strike")}
        if kind == "swaption":
            row |= {"expiry": record.day("last_exercise_date", "next_exercise_date"), "start": ""}
            row["maturity"] = record.day("last_payment_date", "end_date")
        row["frequency"] = f"{tenor}M" if tenor and kind == "cap_floor" else ""
        record.assume(row, "frequency", "12M", "an option with no frequency, taken to pay yearly")
        if kind == "cap_floor":
            return _one_for_each_step(row, record, as_of)
    return [row]


def _swap_rows(row: Row, record: Record, tenor: int, as_of: date) -> list[Row]:
    floats = row["rate_type"] == "floating"
    months = tenor if floats and tenor else _months_between_flows(record)
    if floats and tenor > 12:
        record.not_followed.add("underlying_index_tenor")  # a leg on a long rate is not at par when it resets
    row["frequency"] = f"{months}M" if months else ""
    record.assume(row, "frequency", "12M", "a swap's leg with no frequency, taken to pay yearly")
    if floats and row["maturity"]:
        maturity = date.fromisoformat(row["maturity"])
        row["next_reset"] = record.day("next_reset_date")
        counted = min(_first_after(as_of, maturity, months or 12), maturity).isoformat()
        record.assume(row, "next_reset", counted, "no next_reset_date, so counted from the end")
    return _one_for_each_step(row, record, as_of)


def _index_months(tenor: str) -> int:
    """Return an index's tenor in months, or zero if there is none. An index of under a month is taken as monthly."""
    if not tenor:
        return 0
    years = parse_tenor(tenor)
    if not years or years > limits.TERM_YEARS:
        raise ValueError(f"underlying_index_tenor is {quoted(tenor)}; expected one such as 3m")
    return max(round(years * 12), 1)


def _months_between_flows(record: Record) -> int:
    """Return the months between a leg's listed payments of interest, or zero unless they are evenly spaced."""
    days = {flow.day("payment_date") for flow in record.cash_flows if flow.word("purpose") in ("interest", "")}
    gaps = [months_apart(earlier, later) for earlier, later in pairwise(sorted(days - {""}))]
    months = round(gaps[0]) if gaps else 0
    # A list may hold only the dates on which the notional changes, and no leg pays less often than yearly.
    return months if months <= 12 and all(abs(gap - months) < _BUSINESS_DAYS for gap in gaps) else 0


def _one_for_each_step(row: Row, record: Record, as_of: date) -> list[Row]:
    """Return a leg whose notional steps down as the whole legs that add up to it, one ending at each step."""
    notional, notionals = record.money("notional_amount"), {}
    for flow in record.cash_flows:
        day, amount = flow.day("payment_date"), flow.money("notional_amount")
        # A flow of principal may give the amount exchanged, so the interest of the same day decides.
        is_overruled = flow.word("purpose") == "principal" and day in notionals
        if amount is not None and day > as_of.isoformat() and not is_overruled:
            notionals[day] = amount
    if all(amount == notional for amount in notionals.values()):
        return [row]
    steps = [*sorted(notionals.items()), ("", Decimal(0))]
    drops = [(day, amount - later) for (day, amount), (_, later) in pairwise(steps)]
    if any(drop < 0 for _, drop in drops):
        return [row | {"instrument": f"accreting {row['instrument']}"}]
    record.remarks.append("a notional that steps down, read as one leg for each step")
    return [
        row | {"id": f"{row['id']} to {day}", "balance": cell(drop), "maturity": min(day, row["maturity"] or day)}
        for day, drop in drops
        if drop
    ]
