"""The settings that every method over a book's flows shares."""

from typing import Self

import numpy as np
from pydantic import model_validator

from policyengine.basics.text import in_words
from policyengine.metrics.flows.behaviour import Behaviour, early_redemption_rates, prepayment_rates
from policyengine.metrics.flows.currency_groups import CurrencyGroups
from policyengine.metrics.flows.deposits import DepositCaps, capped_terms
from policyengine.metrics.method import BookMethod, Context
from policyengine.metrics.rows.pools import Selection
from policyengine.rules.language.assumptions import CategoryAssumptions


class BehaviouralMethod(BookMethod):
    behavioural: bool = False
    """Apply the policy's assumptions on deposits, prepayment and early redemption."""
    deposit_caps: DepositCaps | None = None
    currency_groups: CurrencyGroups | None = None

    @model_validator(mode="after")
    def _behaviour_agrees(self) -> Self:
        if self.currency_groups and "currency" not in self.by:
            raise ValueError("`currency_groups` needs `by: currency`; add it")
        self.refuse_unless_behavioural("deposit_caps")
        return self

    def refuse_unless_behavioural(self, *settings: str) -> None:
        # Saying `false` outright is how a measure `like` a behavioural one sets these aside.
        for name in settings:
            if getattr(self, name) and "behavioural" not in self.model_fields_set:
                raise ValueError(f"`{name}` has no effect on contractual terms; add `behavioural: true`")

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
        return selection

    def behaviour(
        self, context: Context, selection: Selection, changes: CategoryAssumptions | None = None
    ) -> Behaviour:
        """The policy's, after a scenario's changes and the measure's caps."""
        pools = selection.pools
        if not self.behavioural:
            return Behaviour.contractual(len(pools))
        assumed = context.assumptions.changed_by(changes) if changes else context.assumptions
        context.book.check_categories(assumed.categories, context.note)
        prepayment = prepayment_rates(context, pools, assumed)
        if context.period.gap:
            if (selection.chosen & pools.having("category", *assumed.prepayment)).any():
                context.note("Prepayment is not applied to a gap schedule, which has no payment dates.")
            prepayment = np.zeros(len(pools))
        elif prepayment[selection.chosen].any():
            context.note(
                "Prepayment rates are taken as annual and applied on each payment date, not once in each band "
                "whatever its length."
            )
        deposits = capped_terms(context, pools, self.deposit_caps, assumed)
        redemption = early_redemption_rates(context, pools, assumed)
        _note_assets_passed_over(context, selection.narrowed(redemption == 0), assumed)
        return Behaviour(deposits, prepayment, redemption)


def _note_assets_passed_over(context: Context, selection: Selection, assumed: CategoryAssumptions) -> None:
    named = [*assumed.deposits, *(category for category, rate in assumed.early_redemption.items() if rate)]
    pools = selection.pools
    if categories := selection.narrowed(pools.having("side", "asset") & pools.having("category", *named)).categories:
        context.note(f"What the policy assumes of deposits is not applied to the assets in {in_words(categories)}.")
