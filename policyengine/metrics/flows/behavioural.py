"""The settings that every method over a book's flows shares."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from policyengine.basics.text import in_words
from policyengine.cashflows.arrays import Floats
from policyengine.metrics.flows.behaviour import (
    Behaviour,
    can_prepay,
    can_redeem,
    early_redemption_rates,
    prepayment_rates,
)
from policyengine.metrics.flows.currency_groups import CurrencyGroups
from policyengine.metrics.flows.deposits import (
    CoreDeposits,
    DepositCaps,
    capped_terms,
    deposit_pools,
    refuse_missing_terms,
)
from policyengine.metrics.flows.options import note_calls_ignored
from policyengine.metrics.flows.prescribed import Prescribed, with_prescribed_rates
from policyengine.metrics.method import BASE, BookMethod, Context
from policyengine.metrics.rows.pools import Selection
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.assumptions import CategoryAssumptions


class BehaviouralMethod(BookMethod):
    behavioural: bool = False
    """Apply the policy's assumptions on deposits, prepayment and early redemption."""
    deposit_caps: DepositCaps | None = None
    prescribed: Prescribed | None = None
    """Behaviour that the rule sets, in place of the policy's. The caps do not apply to it."""
    currency_groups: CurrencyGroups | None = None

    #: Whether a row may end on its call or put dates.
    follows_calls: ClassVar[bool] = False

    @model_validator(mode="after")
    def _behaviour_agrees(self) -> Self:
        if self.currency_groups and "currency" not in self.by:
            raise ValueError("`currency_groups` needs `by: currency`; add it")
        self.refuse_unless_behavioural("deposit_caps", "prescribed")
        return self

    def refuse_unless_behavioural(self, *settings: str) -> None:
        # Saying `false` outright is how a measure `like` a behavioural one sets these aside.
        for name in settings:
            if getattr(self, name) and "behavioural" not in self.model_fields_set:
                raise ValueError(f"`{name}` has no effect on contractual terms; add `behavioural: true`")

    @property
    def reads_assumptions(self) -> bool:
        return True

    @property
    def applies_behaviour(self) -> bool:
        return self.behavioural

    def caps_on_deposits(self) -> DepositCaps | None:
        is_prescribed = self.prescribed and self.prescribed.deposits
        return self.deposit_caps if self.behavioural and not is_prescribed else None

    def prescriptions(self, context: Context) -> Iterator[tuple[str, Formula, Selection]]:
        if not (self.behavioural and self.prescribed):
            return
        rows = self.by_category_and_currency(context)
        for kind, formula in self.prescribed.deposits or ():
            if formula:
                yield kind, formula, rows.narrowed(deposit_pools(rows.pools, context.assumptions))
        if not context.period.gap:
            loans = rows.narrowed(can_prepay(rows.pools))
            yield from rows_by_class(context, "prepayment", self.prescribed.prepayment, loans)
        redeemable = rows.narrowed(can_redeem(context, rows.pools))
        yield from rows_by_class(context, "early_redemption", self.prescribed.early_redemption, redeemable)

    def by_category_and_currency(self, context: Context) -> Selection:
        """Return the rows that it reads, in the scopes in which a report lists what it prescribes."""
        return context.book.select(self.conditions(context), ("category", "currency"), context.note)

    @property
    def prescribes(self) -> bool:
        return self.behavioural and self.prescribed is not None

    @property
    def counts_options(self) -> bool:
        return True

    def covers(self) -> tuple[str, ...]:
        kinds = {
            "basis": self.reads("index"),
            "fixed_floating": self.reads("rate_type"),
            "options": self.reads("instrument") and self.counts_options,
        }
        return (*self.risks, *(kind for kind, holds in kinds.items() if holds))

    def select(self, context: Context) -> Selection:
        selection = super().select(context)
        if self.currency_groups is not None:
            selection = self.currency_groups.applied(context, selection, self.by.index("currency"))
        context.book.refuse_unknown_instruments(selection)
        if not self.follows_calls:
            note_calls_ignored(context, selection)
        return selection

    def behaviour(
        self, context: Context, selection: Selection, changes: CategoryAssumptions | None = None, scenario: str = BASE
    ) -> Behaviour:
        """Return what the measure prescribes in this scenario, or else the policy's behaviour, changed and capped."""
        if not self.behavioural:
            return Behaviour.contractual(len(selection.pools))
        assumed = context.assumptions.changed_by(changes) if changes else context.assumptions
        context.book.check_categories(assumed.categories, context.note)
        prepayment = self._prepayment(context, selection, assumed, scenario)
        deposits = self._deposits(context, selection, assumed, scenario)
        redemption = self._early_redemption(context, selection, assumed, scenario)
        _note_assets_passed_over(context, selection.narrowed(redemption == 0), assumed)
        return Behaviour(deposits, prepayment, redemption)

    def _deposits(
        self, context: Context, selection: Selection, assumed: CategoryAssumptions, scenario: str
    ) -> CoreDeposits:
        if self.prescribed and self.prescribed.deposits:
            return self.prescribed.deposits.terms(context, selection, scenario)
        refuse_missing_terms(selection, assumed)
        return capped_terms(context, selection.pools, self.deposit_caps, assumed).scheduled

    def _early_redemption(
        self, context: Context, selection: Selection, assumed: CategoryAssumptions, scenario: str
    ) -> Floats:
        rates = early_redemption_rates(context, selection.pools, assumed)
        if not (self.prescribed and self.prescribed.early_redemption):
            return rates
        redeemable, by_class = (
            selection.narrowed(can_redeem(context, selection.pools)),
            self.prescribed.early_redemption,
        )
        return with_prescribed_rates(context, redeemable, rates, by_class, scenario, "early redemption")

    def _prepayment(
        self, context: Context, selection: Selection, assumed: CategoryAssumptions, scenario: str
    ) -> Floats:
        pools, by_class = selection.pools, self.prescribed.prepayment if self.prescribed else {}
        if context.period.gap:
            if by_class or (selection.chosen & pools.having("category", *assumed.prepayment)).any():
                context.note("Prepayment is not applied to a gap schedule, which has no payment dates.")
            return np.zeros(len(pools))
        rates = prepayment_rates(context, pools, assumed)
        if by_class:
            loans = selection.narrowed(can_prepay(pools))
            rates = with_prescribed_rates(context, loans, rates, by_class, scenario, "prepayment")
        if rates[selection.chosen].any():
            context.note(
                "Prepayment rates are taken as annual and applied on each payment date, not once in each band "
                "whatever its length."
            )
        return rates


def rows_by_class(
    context: Context, kind: str, formulas: Mapping[str, Formula], eligible: Selection
) -> Iterator[tuple[str, Formula, Selection]]:
    """Yield this kind with each class's formula and its share of the eligible rows."""
    for name, formula in formulas.items():
        yield kind, formula, eligible.narrowed(eligible.pools.having("category", *context.book.words_in([name])))


def _note_assets_passed_over(context: Context, selection: Selection, assumed: CategoryAssumptions) -> None:
    named = [*assumed.deposits, *(category for category, rate in assumed.early_redemption.items() if rate)]
    pools = selection.pools
    if categories := selection.narrowed(pools.having("side", "asset") & pools.having("category", *named)).categories:
        context.note(f"What the policy assumes of deposits is not applied to the assets in {in_words(categories)}.")
