"""The fields of a FIRE record that would change its cash flows, and that its row does not reflect.

Every field of the standard's four schemas is read, has a test in `TESTS`, or is in `NO_BEARING`. Any other field is
one whose meaning we cannot know, so it counts as unread too.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial

from policyengine.inputs.columns import CALL, PUT
from policyengine.inputs.read.fire.contracts import is_scheduled
from policyengine.inputs.read.fire.records import Record, Row, months_apart

#: Dates that are fewer months apart than this differ only by a lag in payment, or by a move for a holiday.
_SAME_DATE = 0.5
#: A listed coupon may differ from ours by this share, through its day count and the length of its period.
_SAME_COUPON = 0.12

_NO_BEARING = """
    acc_fv_change_before_taxes acc_fv_change_before_taxes_ytd acc_fv_change_credit_risk
    acc_fv_change_credit_risk_ytd accounting_treatment accrued_interest accrued_interest_12m
    accrued_interest_balance administration arrears_arrange_date arrears_arrange_status asset_class asset_liability
    attachment_point authorised_limit_amount balance beneficiary_id bs_reclass_date capital_tier cb_haircut ccf
    ccr_approach commission cost_center_code count country_code cover_pool_balance cqs_irb cqs_standardised
    cr_approach credit_process csa_id cum_recoveries cum_write_offs customers date dbrs_lt dbrs_st deal_id
    default_date delta description detachment_point distribution_type ead ead_irb_ec economic_loss el_irb
    ela_irb_adj encumbrance_amount encumbrance_end_date encumbrance_type excess_spread_type facility_currency_code
    facility_id fees first_arrears_date fitch_lt fitch_st forbearance_date fraud_loss frr_id fvh_level gamma
    gross_purchase_eur gross_sale_eur guarantee_amount guarantee_scheme guarantee_start_date guarantor_id
    hedge_designation hedge_id hedge_sidedness hedge_type hedged_cf_type hedged_percentage hedged_risk hqla_class
    impairment_amount impairment_date impairment_status impairment_type implied_vol income_assessment
    index_composition initial_margin insolvency_rank isin_code issuance_type issue_date issue_size
    joint_customer_structure kbra_lt kbra_st last_arrears_date last_drawdown_date last_nonfull_pay_date
    last_recovery_date last_write_off_date ledger_code lgd_downturn lgd_floored lgd_irb lgd_irb_ec limit_amount
    lnrf_amount mic_code minimum_balance minimum_balance_eur mna_id moodys_lt moodys_st mtd_deposits
    mtd_interest_paid mtd_withdrawals mtm_clean mtm_dirty next_payment_amount next_receive_amount next_receive_date
    notional_amount_eur on_balance_sheet orig_acc_fv_change_credit_risk orig_credit_score orig_limit_amount orig_mtm
    orig_mtm_eur orig_notional orig_rate_type orig_repayment_type originator_id originator_type other_accounting_adj
    parent_facility_id participation_type pd_irb pd_irb_ec pd_retail_irb product_name provision_amount
    provision_type quantity recourse ref_income_amount regulated rehypothecation reporting_entity_name reporting_id
    repurchase_status resolution_date retention_pct retention_type review_date rho risk_country_code risk_profile
    risk_weight_irb risk_weight_std roll_out_class rwa_irb_adj secured securitisation_id securitisation_role
    securitisation_type sedol seniority servicer_id servicing settlement_type snp_lt snp_st source srt_type
    status_date stress_change supervisory_price syndication_id theta third_party_risk_transfer trade_date
    transferable uk_funding_type underlying_derivative_id underlying_issuer_id underlying_price underlying_quantity
    underlying_security_id undrawn_provision_amount valuation_type value_date vega version_id vol_adj
    withdrawal_penalty
"""
#: These name, classify, value or give the history of a contract, or concern its credit risk or its accounting. A few,
#: such as `balance`, are read from the kinds of record where they mean more.
NO_BEARING = frozenset(_NO_BEARING.split())


@dataclass(frozen=True)
class Reading:
    """A record beside the row that was made of it."""

    record: Record
    row: Row
    today: str

    @property
    def months(self) -> int:
        """The months between the row's payments, or zero if there is one payment or none is projected."""
        frequency = self.row.get("frequency", "")
        return int(frequency[:-1]) if frequency[:-1].isdigit() else 0

    def is_ahead(self, day: str) -> bool:
        """Return whether an ISO date is after the reporting date, and well before any maturity."""
        return day > self.today and (not self.row["maturity"] or months_apart(day, self.row["maturity"]) > _SAME_DATE)


#: Given a reading and a field's name, whether the field's value would change the cash flows.
Test = Callable[[Reading, str], bool]


def _is_given(reading: Reading, name: str) -> bool:
    return bool(reading.record.fields[name])


def _is_given_on_a_schedule(reading: Reading, name: str) -> bool:
    return is_scheduled(reading.row) and _is_given(reading, name)


def _is_one_of(*words: str) -> Test:
    return lambda reading, name: reading.record.word(name) in words


def _has_a_date_ahead(reading: Reading, name: str) -> bool:
    return any(map(reading.is_ahead, reading.record.days(name)))


def _has_calls_unread(reading: Reading, name: str) -> bool:
    return _has_a_date_ahead(reading, name) and reading.row.keys().isdisjoint({CALL.dates, PUT.dates})


def _is_another_end(reading: Reading, name: str) -> bool:
    day, maturity = reading.record.day(name), reading.row["maturity"]
    return day > reading.today and (not maturity or abs(months_apart(day, maturity)) > _SAME_DATE)


def _is_another_maturity(reading: Reading, name: str) -> bool:
    # A repo ends on its own date, whenever the security behind it matures.
    return not reading.record.text("sft_type") and _is_another_end(reading, name)


def _ends_interest_otherwise(reading: Reading, name: str) -> bool:
    return is_scheduled(reading.row) and _is_another_end(reading, name)


def _is_off_the_schedule(reading: Reading, name: str) -> bool:
    """Return whether a payment comes after more than a full period, or before the only one that the row has."""
    day = reading.record.day(name)
    if not (day and is_scheduled(reading.row)):
        return False
    if reading.months:
        return months_apart(max(reading.today, reading.row["start"]), day) > reading.months + _SAME_DATE
    has_begun = not reading.row["start"] or months_apart(reading.row["start"], day) > _SAME_DATE
    return has_begun and (day <= reading.today or reading.is_ahead(day))


def _reverts_to_another_rate(reading: Reading, name: str) -> bool:
    record = reading.record
    reverts_on = record.day("reversion_date") or reading.row.get("next_reset", "")
    return reading.is_ahead(reverts_on) and record.number(name) != record.number("rate")


def _is_an_arrangement_in_force(reading: Reading, name: str) -> bool:
    record = reading.record
    return record.word(name) != "none" and record.word("arrears_arrange_status") not in ("cancelled", "completed")


def _is_a_part_share(reading: Reading, name: str) -> bool:
    return reading.record.number(name) not in (0, 1, 100)


def _is_another_currency(reading: Reading, name: str) -> bool:
    # Each leg of an exchange names the other's currency, and has a record of its own.
    is_exchange = reading.record.word("asset_class") == "fx"
    return not is_exchange and reading.record.word(name) != (reading.row["currency"] or reading.record.currency).lower()


def _is_another_strike(reading: Reading, name: str) -> bool:
    return reading.record.number(name) != reading.record.number("strike")


def _is_on_the_balance_sheet(reading: Reading, name: str) -> bool:
    return reading.record.kind != "derivative"


TESTS: dict[str, Test] = {
    # It may end on another date.
    **dict.fromkeys(("break_dates", "rollover_date"), _has_a_date_ahead),
    "call_dates": _has_calls_unread,
    **dict.fromkeys(("behavioral_curve_id", "call_type"), _is_given),
    "behavioral_end_date": _is_another_end,
    "maturity_date": _is_another_maturity,
    "status": _is_one_of("conversion", "refinanced", "replaced", "repurchase"),
    # It may pay on other dates, or other amounts.
    **dict.fromkeys(("first_payment_date", "next_payment_date", "prev_payment_date"), _is_off_the_schedule),
    **dict.fromkeys(("min_interest_repayment", "min_principal_repayment"), _is_given_on_a_schedule),
    **dict.fromkeys(("arrears_balance", "deferred_fees"), _is_given),
    **dict.fromkeys(("servicing_currency_code", "underlying_currency_code"), _is_another_currency),
    "accrual_status": _is_one_of("non_accrual", "securitised", "serviced_for_others"),
    "arrears_arrangement": _is_an_arrangement_in_force,
    "last_payment_date": _ends_interest_otherwise,
    "next_reset_date": _is_on_the_balance_sheet,
    "reversion_rate": _reverts_to_another_rate,
    "underlying_strike": _is_another_strike,
    # Some of its flows may be somebody else's.
    "bs_recognition": _is_one_of("partially_removed", "totally_removed"),
    "fiduciary_status": _is_one_of("fiduciary"),
    "movement": _is_one_of("securitised", "sold"),
    "participation_int": _is_a_part_share,
    "transferred_amount": _is_given,
}


def unread_fields(record: Record, rows: list[Row], as_of: date) -> set[str]:
    """Return the names of the record's fields, and of any list of its cash flows, that its rows do not reflect."""
    reading = Reading(record, max(rows, key=lambda row: row["maturity"]), as_of.isoformat())
    given = {name for name in record.fields.keys() - NO_BEARING if record.fields[name] not in (None, "", [], {})}
    unread = record.not_followed | (given - record.asked - TESTS.keys())
    if reading.row.get("rate_type") != "non_interest":
        unread |= {name for name in given & TESTS.keys() if _applies(TESTS[name], reading, name)}
    if record.cash_flows and _applies(partial(_lists_other_flows, rows), reading, ""):
        unread.add(f"{record.kind}_cash_flow")
    return unread


def _applies(test: Test, reading: Reading, name: str) -> bool:
    try:
        return test(reading, name)
    except ValueError:
        return True  # a value that cannot be read may be any value


def _lists_other_flows(rows: list[Row], reading: Reading, _: str) -> bool:
    """Return whether the flows listed for a contract may differ from those of its rows."""
    record, row = reading.record, reading.row
    ahead = [flow for flow in record.cash_flows if flow.day("payment_date") > reading.today]
    if record.kind != "derivative":
        return bool(ahead) or not all(flow.day("payment_date") for flow in record.cash_flows)
    exchanges = [day for day in (row["start"], *(part["maturity"] for part in rows)) if day]
    for flow in ahead:
        if flow.word("purpose") == "principal":
            differs = all(abs(months_apart(day, flow.day("payment_date"))) > _SAME_DATE for day in exchanges)
        elif row["instrument"] in ("swap", "cap", "floor"):  # whose rows follow the listed notionals
            differs = row.get("rate_type") == "fixed" and _is_another_coupon(flow, reading)
        else:
            differs = flow.number("notional_amount") not in (None, record.number("notional_amount"))
        if differs:
            return True
    return False


def _is_another_coupon(flow: Record, reading: Reading) -> bool:
    """Return whether a flow of a fixed leg has a rate or an amount other than the leg's own."""
    rate = reading.record.number("rate")
    if flow.word("purpose") == "reference" or rate is None:
        return False
    if flow.number("forward_rate") not in (None, rate):
        return True
    amount, notional = flow.money("balance"), flow.money("notional_amount") or reading.record.money("notional_amount")
    if not (amount and notional):
        return False
    coupon = float(abs(notional * rate)) * reading.months / 12
    # The leg's rate may be a fraction or in percent.
    return not any(math.isclose(abs(amount), ours, rel_tol=_SAME_COUPON) for ours in (coupon, coupon / 100))
