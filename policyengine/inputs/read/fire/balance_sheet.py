"""FIRE's loans, accounts and securities as rows in our own columns."""

import re

from policyengine.inputs.formats.cells import TYPED
from policyengine.inputs.read.fire.records import Record, Row, Translation, money

FREQUENCIES = {
    **dict.fromkeys(("daily", "weekly", "bi_weekly", "monthly"), "1M"),
    **{"bi_monthly": "2M", "quarterly": "3M", "semi_annually": "6M", "annually": "12M"},
    **{"sesquiennially": "18M", "biennially": "24M", "at_maturity": "at_maturity"},
}
RATE_TYPES = {
    **dict.fromkeys(("fixed", "combined", "fixed_to_fixed", "fixed_to_float", "step_up"), "fixed"),
    **dict.fromkeys(("variable", "preferential"), "managed"),
    "tracker": "floating",
}
AMORTISATIONS = {"repayment": "annuity", "french": "annuity", "fixed": "linear", "interest_only": "bullet"}

_PAYS_INTEREST = re.compile("current|saving|deposit|call|isa|money_market|internet|cd|card|vostro|nostro|overdraft")
_NO_RATE = (
    "a fixed or resetting contract with no rate; give each its `rate`, or say `missing_rate: 0%` (or another rate) "
    "for this file"
)
_OFF_BALANCE_SHEET = (
    "off the balance sheet, where it may still carry interest rate risk; say `off_balance_sheet: left_out` for this "
    "file, and give any that does as `receive` and `pay` rows in another"
)


def balance_sheet_rows(translation: Translation, kind: str, row: Row, record: Record) -> list[Row]:
    """The record's one row, or none if it is no part of the book."""
    side = record.word("asset_liability") or ("asset" if kind == "loan" else "")
    if side == "pnl" or (record.text("sft_type") and record.word("movement") == "asset"):
        translation.remarks["profit and loss or a repo's collateral, so left out"].append(row["id"])
        return []
    balance = record.cents("balance", "notional_amount")
    if _is_off_balance_sheet(record):
        if translation.layout.off_balance_sheet or balance == 0:
            translation.remarks["off the balance sheet, and left out"].append(row["id"])
        else:
            translation.questions[_OFF_BALANCE_SHEET].append(row["id"])
        return []
    if kind == "security" and balance and record.cents("balance") is not None:
        balance = (abs(balance) if record.text("sft_type") else balance) - (record.cents("accrued_interest") or 0)
    if kind == "account" and side == "asset" and balance:
        balance = abs(balance)  # an overdraft has the customer's sign
    row |= {"side": "equity" if side == "oci" else side, "balance": money(balance)}
    row |= _terms(translation, kind, row, record)
    _settle_rate_type(translation, kind, row, record)
    if row["rate_type"] == "fixed" or (row["rate_type"] == "floating" and row["next_reset"]):
        _complete_schedule(translation, row)
    return [row]


def _is_off_balance_sheet(record: Record) -> bool:
    stated = record.fields.get("on_balance_sheet")
    if not isinstance(stated, bool | None):
        raise ValueError("on_balance_sheet is neither true nor false; expected one of those, without quotes")
    return record.word("status") in ("committed", "cancellable") if stated is None else not stated


def _terms(translation: Translation, kind: str, row: Row, record: Record) -> Row:
    repayment = record.word("repayment_type")
    amortisation = AMORTISATIONS.get(repayment, "")
    if record.word("repayment_frequency") == "at_maturity" or (kind != "loan" and not repayment):
        amortisation = "bullet"
    if amortisation in ("bullet", ""):
        frequency = record.word("interest_repayment_frequency", "repayment_frequency")
    else:
        frequency = record.word("repayment_frequency", "interest_repayment_frequency")
    if frequency in ("daily", "weekly", "bi_weekly"):
        translation.remarks["paid more often than monthly, and taken as monthly"].append(row["id"])
    return {
        "rate": record.figure("%", "rate"),
        "next_reset": record.day("next_repricing_date"),
        "frequency": FREQUENCIES.get(frequency, frequency),
        "amortisation": amortisation,
        "earliest": record.day("next_withdrawal_date"),
        "cap": record.figure("%", "lifetime_rate_cap"),
        "floor": record.figure("%", "lifetime_rate_floor"),
    }


def _settle_rate_type(translation: Translation, kind: str, row: Row, record: Record) -> None:
    stated = record.word("rate_type")
    row["rate_type"] = "non_interest" if row["side"] == "equity" else RATE_TYPES.get(stated, stated)
    if row["maturity"]:
        translation.assume(row, "rate_type", "fixed", "no rate_type and an end date, so taken as fixed")
    elif row["rate"] or kind == "loan" or (kind == "account" and _PAYS_INTEREST.search(record.word("type"))):
        translation.assume(row, "rate_type", "managed", "no rate_type and no end date, so taken as managed")
    else:
        translation.assume(row, "rate_type", "non_interest", "no rate and no end date, so taken to bear no interest")
    if row["rate_type"] == "managed" and row["next_reset"]:
        row["rate_type"] = "floating"
    if row["rate_type"] == "fixed":
        row["next_reset"] = row["next_reset"] or record.day("reversion_date")
        if stated not in ("fixed", "") and not row["next_reset"]:
            translation.remarks["a rate that changes on no given date, so taken as fixed to the end"].append(row["id"])


def _complete_schedule(translation: Translation, row: Row) -> None:
    """What a contract needs for its payments to be projected."""
    if (rate := translation.layout.missing_rate) is not None:
        percent = f"{rate * 100:.10g}%"
        translation.assume(row, "rate", TYPED + percent, f"no rate, so taken at the `missing_rate` of {percent}")
    elif not row["rate"]:
        translation.questions[_NO_RATE].append(row["id"])
    if row["amortisation"] not in ("bullet", ""):
        translation.assume(row, "frequency", "1M", "no frequency, so taken to repay monthly")
    elif row["start"]:
        translation.assume(row, "frequency", "at_maturity", "no frequency, so taken to pay interest at maturity")
    else:
        translation.assume(row, "frequency", "12M", "no frequency and no start date, so taken to pay yearly")
