"""FIRE's derivative records, one for each leg, as our `receive` and `pay` rows."""

from datetime import date
from decimal import Decimal

from policyengine.basics.dates import add_months
from policyengine.inputs import limits
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.read.bands import parse_tenor
from policyengine.inputs.read.fire.records import Record, Row, Translation, money

_SWAPS = ("vanilla_swap", "ois", "xccy", "mtm_swap", "nds")
_OPTIONS = {
    ("cap_floor", "call"): "cap",
    ("cap_floor", "put"): "floor",
    ("swaption", "call"): "payer_swaption",
    ("swaption", "put"): "receiver_swaption",
}


def derivative_rows(translation: Translation, row: Row, record: Record) -> list[Row]:
    kind, leg, position = record.word("type"), record.word("leg_type"), record.word("position")
    if position not in ("long", "short"):
        raise ValueError(f"position is {quoted(position)}; expected long or short")
    # To be long an FRA is to receive the index, and so to pay the fixed rate by which we give its side.
    receives = (position == "long") != (kind == "fra" and leg != "fixed")
    months = _index_months(record.word("underlying_index_tenor"))
    notional = record.cents("notional_amount")
    # These rates carry no sign, because files write them both as the standard says and as fractions.
    row |= {
        "side": "receive" if receives else "pay",
        "balance": money(notional),
        "rate": record.figure("", "rate"),
    }
    row |= {"amortisation": "bullet", "instrument": f"{record.word('asset_class')} {kind or 'derivative'}".strip()}
    is_on_rates = record.word("asset_class") in ("ir", "")
    if kind in _SWAPS and leg in ("fixed", "floating"):
        row |= {"instrument": "swap", "rate_type": leg, "frequency": months if leg == "floating" else ""}
        translation.assume(row, "frequency", "12M", "a swap's leg with no frequency, taken to pay yearly")
        if leg == "floating" and row["maturity"]:
            row["next_reset"] = record.day("next_reset_date")
            translation.assume(
                row, "next_reset", _next_period(row, translation.as_of), "no next_reset_date, so counted from the end"
            )
        return _in_strips(translation, row, notional)
    exercises = {record.day("last_exercise_date"), record.day("next_exercise_date")} - {""}
    if kind == "fra":
        row["instrument"] = kind
    elif kind == "future" and is_on_rates and months and row["maturity"] and row["rate"]:
        # The record ends when the future expires, which is when the deposit behind it starts.
        end = add_months(date.fromisoformat(row["maturity"]), int(months[:-1]))
        row |= {"instrument": kind, "start": row["maturity"], "maturity": end.isoformat()}
    elif kind == "swaption" and len(exercises) > 1:
        row["instrument"] = "bermudan swaption"
    elif kind in ("forward", "spot", "ndf") and record.word("asset_class") == "fx":
        row["instrument"] = "fx_forward"
    elif (kind, leg) in _OPTIONS and is_on_rates:
        row |= {"instrument": _OPTIONS[kind, leg], "strike": record.figure("", "strike")}
        if kind == "swaption":
            row |= {"expiry": record.day("last_exercise_date", "next_exercise_date"), "start": ""}
            row["maturity"] = record.day("last_payment_date", "end_date")
        row["frequency"] = months if kind == "cap_floor" else ""
        translation.assume(row, "frequency", "12M", "an option with no frequency, taken to pay yearly")
    return [row]


def _index_months(tenor: str) -> str:
    """As a frequency, such as `3m`; blank if there is none. An index of under a month is taken as monthly."""
    if not tenor:
        return ""
    if not (years := parse_tenor(tenor)) or years > limits.TERM_YEARS:
        raise ValueError(f"underlying_index_tenor is {quoted(tenor)}; expected one such as 3m")
    return f"{max(round(years * 12), 1)}m"


def _next_period(row: Row, as_of: date) -> str:
    end, step = date.fromisoformat(row["maturity"]), int(row["frequency"][:-1])
    back = max(((end.year - as_of.year) * 12 + end.month - as_of.month) // step, 0)
    first = add_months(end, -back * step)
    return (first if first > as_of or not back else add_months(end, -(back - 1) * step)).isoformat()


def _in_strips(translation: Translation, row: Row, notional: Decimal | None) -> list[Row]:
    """A leg whose notional steps down is the sum of whole legs, one ending at each step."""
    flows = [(flow.day("payment_date"), flow.cents("notional_amount")) for flow in translation.cash_flows[row["id"]]]
    steps = sorted(
        {day: size for day, size in flows if size is not None and day > translation.as_of.isoformat()}.items()
    )
    if all(size == notional for _, size in steps):
        return [row]
    drops = [(day, size - later) for (day, size), (_, later) in zip(steps, [*steps[1:], ("", Decimal(0))], strict=True)]
    if any(drop < 0 for _, drop in drops):
        return [row | {"instrument": "accreting swap"}]
    translation.remarks["a notional that steps down, read as one leg for each step"].append(row["id"])
    return [
        row | {"id": f"{row['id']} to {day}", "balance": money(drop), "maturity": min(day, row["maturity"] or day)}
        for day, drop in drops
        if drop
    ]
