"""How a column under an unknown heading may be like one of a contract's terms. Headings are compared by `word_key`."""

import re
from dataclasses import dataclass
from typing import Literal

Content = Literal["dates", "amounts", "rates", "months"]
Rows = Literal["fixed", "floating", "managed", "adjustable", "annuities", "assets", "liabilities", "derivatives"]


@dataclass(frozen=True)
class Likeness:
    """A column is like `term` if its heading fits, and it holds `content` on those `rows` that lack the term.

    A heading that is all of `plain` can mean nothing else, so the column is read. One that has `possible` in it is
    asked about.
    """

    term: str
    content: Content
    rows: Rows
    plain: str
    possible: str

    def is_plain(self, key: str) -> bool:
        return bool(self.plain and re.fullmatch(self.plain, key))

    def fits(self, key: str) -> bool:
        return self.is_plain(key) or bool(re.search(self.possible, key))


_DATE = "(?:date|dt)?"
_RATE = "(?:interest|int)?(?:rate)?"
_UNIT = "(?:pct|percent)?"
_RESET = (
    f"(?:next)?(?:interest|int|(?:interest|int)?rate)(?:review|reset|repricing|change|adjustment|fixing){_DATE}"
    f"|(?:nextfixing|nextrefix|refix){_DATE}"
)
_END_OF_FIX = (
    f"(?:fix|fixed)(?:rate)?(?:period|term)?(?:ends?|expiry|expires|until|to){_DATE}|(?:rate)?reversion{_DATE}"
    "|endoffix(?:ed)?(?:rate|period|term)?"
)
_REPRICES = "reset|repric|rprc|refix|rate(?:chg|change|adj|review)|zinsanpass"
_PAYMENT = "(?:payment|pmt|install?ment|repayment|pandi)(?:amount|amt)?"

LIKENESSES = (
    Likeness("next_reset", "dates", "floating", f"{_RESET}|{_END_OF_FIX}", _REPRICES),
    Likeness(
        "next_reset",
        "dates",
        "fixed",
        f"{_RESET}|{_END_OF_FIX}",
        f"{_REPRICES}|fix|rever[st]|teaser|promo|intro|rollover|zinsbind|renew|adjustment|svr"
        "|(?:rate|deal|product|benefit|incentive|offer|initial)(?:period|term)?(?:end|expir|guarant|matur)",
    ),
    Likeness(
        "months_to_reset",
        "months",
        "floating",
        "(?:months|mths|days)(?:to|until)(?:next)?(?:rate)?(?:reset|reprice|repricing)",
        "(?:months|mths|days)(?:to|until).*(?:reset|repric|review|change)",
    ),
    Likeness(
        "months_to_reset", "months", "fixed", "", "^(?=.*(?:months|mths|days))(?=.*(?:to|rem|left)).*(?:fix|revers)"
    ),
    Likeness(
        "earliest",
        "dates",
        "liabilities",
        f"(?:earliest|firstpenaltyfree|penaltyfree)(?:withdrawal|redemption|repayment|access)?{_DATE}",
        "earliest|withdraw|penaltyfree|^(?:first|next)?(?:break|put)|^(?:first)?call|^notice",
    ),
    Likeness(
        "payment",
        "amounts",
        "annuities",
        f"(?:monthly|regular|scheduled|sched|contractual|periodic|level|loan)?{_PAYMENT}|emi",
        f"^(?:next|current|curr|cur|total|quarterly|annual|mthly|mo){_PAYMENT}$|^{_PAYMENT}(?:due|permonth|monthly)$",
    ),
    Likeness(
        "floor",
        "rates",
        "adjustable",
        f"(?:life|lifetime)?{_RATE}floor(?:rate)?{_UNIT}|min(?:imum)?(?:interest|int)?rate{_UNIT}",
        "(?:rate|coupon|index|loan).*floor|floor.*rate",
    ),
    Likeness(
        "cap",
        "rates",
        "adjustable",
        f"{_RATE}(?:cap|ceiling)(?:rate)?{_UNIT}|max(?:imum)?(?:interest|int)?rate{_UNIT}",
        "^(?!.*(?:period|annual|capital)).*(?:(?:rate|coupon|life|lifetime)(?:cap|ceil)|ceil.*rate)",
    ),
    Likeness(
        "spread",
        "rates",
        "floating",
        f"(?:rate|index|contractual|loan)(?:margin|spread){_UNIT}|(?:margin|spread)(?:over\\w+|rate|pct|percent)",
        "^(?:interest|int|interestrate|arm)(?:margin|spread)",
    ),
)
