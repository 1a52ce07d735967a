"""The columns of `Period.positions`, a DataFrame with a row for each contract and a range index.

Always present:

- `id`: text, unique but for a derivative's two legs, one `receive` and one `pay`, which may share one
- `side`, `rate_type`, `amortisation`: categorical, with exactly the categories below, in that order
- `category`, `currency`: categorical; spellings that differ only in case or padding are one category
- `balance`: float, in whole units of the institution's currency, as every money column is
- `rate`: float, a fraction, as every rate column is; NaN when blank
- `maturity`, `next_reset`: `datetime64[s]`, as every date column is; NaT when blank
- `frequency`: int16 months, or `AT_MATURITY`, or `NO_FREQUENCY`
- `file` (categorical) and `line` (int32): where the row was read

The optional columns, and the user's own, are present only when a file has them. They are categorical text unless
listed below, and a blank is missing. Some names may be ours or the user's own, and the column's type tells which:

- `balloon`: money. The part of an amortising balance that is due only at maturity
- `interest_only_until`: a date. Payments on or before it repay no principal
- `callable_from`, `putable_from`: dates, from which a right may be used on any day
- `call_dates`, `put_dates`: text (`str`), ascending ISO dates joined by `LIST_SEPARATOR`
- `call_price`, `put_price`: text in the same way: for 100 of balance, one price or one for each date
- `clean_price`, `dirty_price`: float, the market price for 100 of balance, without and with accrued interest
"""

from typing import NamedTuple


class RightColumns(NamedTuple):
    """The columns that give a right to end a contract early."""

    dates: str
    opens: str
    price: str


#: The borrower's right to repay, and the lender's right to be repaid.
CALL = RightColumns("call_dates", "callable_from", "call_price")
PUT = RightColumns("put_dates", "putable_from", "put_price")
MARKET_PRICES = ("clean_price", "dirty_price")
RIGHTS_AND_PRICES = (*CALL, *PUT, *MARKET_PRICES)
LIST_SEPARATOR = ";"

SIDES = ("asset", "liability", "equity", "receive", "pay")
RATE_TYPES = ("fixed", "floating", "managed", "non_interest")
AMORTISATIONS = ("bullet", "annuity", "linear")
DAY_COUNTS = ("30/360", "30e/360", "act/360", "act/365", "act/act", "30/365")

#: The columns that take nothing but these words.
CHOICES = {"side": SIDES, "rate_type": RATE_TYPES, "amortisation": AMORTISATIONS, "day_count": DAY_COUNTS}
#: The usual frequencies. Any number of months will do as well.
FREQUENCIES = ("monthly", "quarterly", "semiannual", "annual", "at_maturity")

AT_MATURITY = 0
NO_FREQUENCY = -1

MONEY_COLUMNS = ("balance", "payment", "balloon", "other_balance")
RATE_COLUMNS = ("rate", "spread", "cap", "floor", "floating_rate", "strike", "volatility", "market_yield")
DATE_COLUMNS = ("maturity", "next_reset", "start", "earliest", "expiry", "interest_only_until", CALL.opens, PUT.opens)
FREQUENCY_COLUMNS = ("frequency", "floating_frequency")
#: A categorical column of one of these names is the user's own, such as a Y/N flag, and shapes no cash flow.
OURS_UNLESS_TEXT = ("balloon", "interest_only_until", *RIGHTS_AND_PRICES)

#: What `instrument` may say on a `receive` or `pay` row. Other words are kept as typed, and cannot be valued.
LINEAR_INSTRUMENTS = ("swap", "fra", "future", "fx_forward")
OPTION_INSTRUMENTS = ("cap", "floor", "payer_swaption", "receiver_swaption")
