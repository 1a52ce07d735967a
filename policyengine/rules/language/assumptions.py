"""What a policy assumes about its customers' behaviour, by category, and about markets."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from policyengine.basics.models import Model, Ratio, Share, Words, Years, from_text
from policyengine.basics.text import match_key, repeated

NotNegative = Annotated[Ratio, Field(ge=0)]
OTHERWISE = "otherwise"
#: In a group, stands between a member's name and a category that its members treat differently.
MEMBER_MARK = " › "


def _currency_key(text: str) -> str:
    text = text.strip()
    if text == OTHERWISE:
        return OTHERWISE
    if not (len(text) == 3 and text.isascii() and text.isalpha()):
        raise ValueError(f"'{text}' is not a currency; expected a three-letter code such as EUR, or {OTHERWISE}")
    return text.upper()


CurrencyOrOtherwise = Annotated[str, from_text(_currency_key, "a currency code")]


class DepositAssumption(Model):
    """How long deposits with no maturity stay. Where a regime prescribes that, the `segment` alone will do."""

    segment: Words | None = None
    """The regime's name for this kind of deposit, where it caps or prescribes by segment."""
    core: Share | None = None
    maturity: Years | None = None
    """The average for the core share."""
    run_off: Literal["none", "even"] = "none"
    """`even` spreads the core share in equal monthly amounts with that average."""

    @property
    def has_terms(self) -> bool:
        """True if it gives a core share and a maturity, and not only a segment."""
        return self.core is not None and self.maturity is not None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        is_segment_alone = self.segment and self.core is None and self.maturity is None and self.run_off == "none"
        if not (self.has_terms or is_segment_alone):
            missing = " and ".join(f"`{name}`" for name in ("core", "maturity") if getattr(self, name) is None)
            raise ValueError(f"needs {missing}; only where the regime prescribes both will a `segment` alone do")
        return self


class RefinancingAssumption(Model):
    """How fast fixed-rate loans are prepaid as refinancing comes to pay, on a path of rates."""

    term: Annotated[Years, Field(gt=0)]
    """Of the market rate that a new loan's rate follows."""
    margin: Ratio
    """What a new loan costs over that market rate."""
    prepayment: dict[Ratio, Share] = Field(min_length=1)
    """The annual rate at each incentive, which is the loan's rate less a new loan's. Linear between, flat beyond."""

    def __hash__(self) -> int:
        return hash((self.term, self.margin, frozenset(self.prepayment.items())))


class ShockSizes(Model):
    parallel: Ratio
    short: Ratio | None = None
    long: Ratio | None = None


class CategoryAssumptions(Model):
    """The assumptions that a scenario may change."""

    deposits: dict[str, DepositAssumption] = Field(default_factory=dict)
    prepayment: dict[str, Share] = Field(default_factory=dict)
    """An annual rate, for fixed-rate assets."""
    refinancing: dict[str, RefinancingAssumption] = Field(default_factory=dict)
    """In place of that rate, in option-adjusted measures."""
    early_redemption: dict[str, Share] = Field(default_factory=dict)
    """The share of a term deposit that may leave overnight."""
    pass_through: dict[str, NotNegative] = Field(default_factory=dict)
    """The share of a move in market rates that a category's rate follows: its beta. By default, all of it."""
    lag: dict[str, Years] = Field(default_factory=dict)
    """How much later a managed rate follows, to the nearest month."""
    rate_floor: dict[str, Ratio] = Field(default_factory=dict)
    """The lowest that a liability's rate, or a managed one, goes in a simulation of earnings. It may be negative."""

    @property
    def categories(self) -> list[str]:
        """Every category that some assumption names."""
        return list(dict.fromkeys(name for kind in CategoryAssumptions.model_fields for name in getattr(self, kind)))

    def changed_by(self, changes: "CategoryAssumptions") -> Self:
        """A category that `changes` does not name keeps its assumption."""
        merged = {}
        for kind in CategoryAssumptions.model_fields:
            changed = set(map(match_key, getattr(changes, kind)))
            kept = {
                name: assumption
                for name, assumption in getattr(self, kind).items()
                if changed.isdisjoint(map(match_key, (name, name.rpartition(MEMBER_MARK)[2])))
            }
            merged[kind] = kept | getattr(changes, kind)
        return self.model_copy(update=merged)

    @model_validator(mode="after")
    def _each_category_once(self) -> Self:
        leaving = [*self.deposits, *self.early_redemption]
        for named in (leaving, self.prepayment, self.refinancing, self.pass_through, self.lag, self.rate_floor):
            if twice := repeated(list(named), match_key):
                raise ValueError(f"'{twice[0]}' has two assumptions that contradict each other; keep one")
        return self


def _by_currency(written: Any) -> Any:
    return {OTHERWISE: written} if isinstance(written, str) else written


def _currency_or_otherwise(volatilities: dict[str, float]) -> dict[str, float]:
    return {_currency_key(key): volatility for key, volatility in volatilities.items()}


class Assumptions(CategoryAssumptions):
    shock_sizes: dict[CurrencyOrOtherwise, ShockSizes] = Field(default_factory=dict)
    """For currencies that a regime's table does not list: each by its code, or all of them under `otherwise`."""
    volatility: Annotated[
        dict[str, NotNegative],
        AfterValidator(_currency_or_otherwise),
        BeforeValidator(_by_currency, json_schema_input_type=str | dict[str, str]),
    ] = Field(default_factory=dict)
    """The normal volatility of an option whose row gives none: one figure, or one for each currency."""
    equity_term: Years | None = None
    """The term for which equity is taken to be invested, in measures that set `with_equity`."""

    def volatility_in(self, currency: str) -> float | None:
        return self.volatility.get(currency, self.volatility.get(OTHERWISE))
