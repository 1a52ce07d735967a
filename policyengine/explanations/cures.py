"""The smallest swap, and the least added capital, that bring a breached limit back."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from policyengine.basics.display import show
from policyengine.basics.problems import InputError, Source
from policyengine.basics.quantities import parse_in_unit
from policyengine.basics.text import in_words
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import CONTRACT
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding
from policyengine.evaluation.verdicts import verdicts_on
from policyengine.explanations.answers import limits_named
from policyengine.explanations.comparison import LimitChange, compared, limits_checked, reported_behind
from policyengine.explanations.periods import capital_facts, money_facts, with_money_added
from policyengine.explanations.search import Probe, smallest_amount, smallest_amounts
from policyengine.explanations.swaps import SwapTerms, booking, choices, description, fixed_rate, maturity
from policyengine.explanations.trials import Sized, SwapsInStep, SwapTrials, Trial
from policyengine.inputs.group import ENTITY
from policyengine.metrics.figures import Figure
from policyengine.metrics.method import methods_behind
from policyengine.rules.rulebook import LimitRule

MOST_CURES_OF_A_RULE = 12
_MOST_CAPITAL = 1e15


class ProvenCure(Record):
    """The outcome of checking every limit again with the change made."""

    description: str
    after: Finding | None
    """The cured limit's finding. None if it then has none in that scope."""
    side_effects: tuple[LimitChange, ...]
    """Every other limit that it would break, take further into breach, or leave unknown."""

    @property
    def breaks_another(self) -> bool:
        return any(change.adds_to_a_breach for change in self.side_effects)


class SwapCure(ProvenCure):
    side: Literal["pay", "receive"]
    """Of the fixed leg."""
    currency: str
    tenor: float
    maturity: date
    notional: float
    """In the institution's currency, as all money is."""
    fixed_rate: float | None
    """At par, paid quarterly. None where the period has no curve for the currency."""
    reset: Literal["quarterly", "overnight"]
    """Of the floating leg."""
    booked_as: dict[str, str]
    """The category, and any other column that was filled in."""


class CapitalCure(ProvenCure):
    fact: str
    amount: float
    """To add."""


class Cure(Record):
    finding: Finding
    """The breach."""
    swaps: tuple[SwapCure, ...]
    """The smallest; and if that opens or deepens another breach, the smallest that does not."""
    no_swap: str | None
    """Why there is none."""
    capital: tuple[CapitalCure, ...]
    """One for each fact that would do."""
    no_capital: str | None


def _months(tenor: str) -> int:
    try:
        months = parse_in_unit(tenor, "years").value * 12
        if not 3 <= months <= 600 or not math.isclose(months / 3, round(months / 3)):
            raise ValueError(
                f"'{tenor}' is not a swap's term; expected whole quarters up to 50 years, such as 5y or 18m"
            )
    except ValueError as error:
        raise InputError.at(Source("tenor"), str(error)) from None
    return round(months)


def _probe(rule: LimitRule, breach: Finding, calculator: Calculator) -> Probe:
    """Return how a breach stands in a trial. One whose scope has gone is cured, unless the limit has no figure."""
    figure = calculator.formula(rule.value)
    if figure.failure:
        return Probe(False, math.inf)
    scope = tuple(breach.scope[dimension] for dimension in figure.dimensions)
    value = figure.values.get(scope)
    alone = Figure(figure.dimensions, {} if value is None else {scope: value})
    verdicts = [verdict for _, verdict in verdicts_on(rule, alone, calculator)]
    excess = max((math.inf if verdict.headroom is None else -verdict.headroom for verdict in verdicts), default=0.0)
    return Probe(not any(verdict.status in ("breach", "not_evaluated") for verdict in verdicts), excess)


class CureSearch:
    """Finds the cures of a period's breaches, sharing its trials among them."""

    def __init__(
        self,
        base: Calculator,
        before: Sequence[Finding],
        tenor: str | None,
        *,
        reported_is_stale: bool,
        entity: str | None = None,
    ) -> None:
        """`before` has the findings of every limit. With `tenor`, such as `5y`, only swaps of that term are tried.

        In a group's book a swap is booked at the member `entity`, or by default at the group itself.
        """
        self.tenor, self.entity = tenor, entity
        self.base, self.period, self.before, self.reported_is_stale = base, base.period, before, reported_is_stale
        self.months = _months(tenor) if tenor else None
        self.tiers = [tier for tier in choices(self.period, self.months) if tier]
        self._in_step: dict[str, SwapsInStep | None] = {}

    @cached_property
    def trials(self) -> SwapTrials:
        rows = self.period.rows
        booked = {} if rows is None else booking(rows, self.base.rulebook.policy.classes)
        if self.period.consolidation:
            booked[ENTITY] = self.entity or self.base.rulebook.policy.institution.id
        size = 0.0 if rows is None else float(rows["balance"].abs().sum())
        return SwapTrials(self.base, [terms for tier in self.tiers for terms in tier], booked, size)

    def cures_of(self, name: str | None) -> tuple[tuple[Cure, ...], list[str]]:
        """Return the cures for the breaches of one limit, or with no name of all, and the notes on them."""
        cures, notes = list[Cure](), list[str]()
        for rule in limits_named(self.base.rulebook, name):
            own = [finding for finding in self.before if finding.rule == rule.id]
            breaches = [finding for finding in own if finding.status == "breach"]
            breaches.sort(key=lambda finding: -math.inf if finding.headroom is None else finding.headroom)
            worst = breaches[: 1 if CONTRACT in rule.dimensions else MOST_CURES_OF_A_RULE]
            cures += (cure for breach in worst for cure in self._where(breach)._cures(rule, [breach]))
            if len(breaches) > len(worst):
                notes.append(f"{rule.id} has {len(breaches):,} breaches; a cure was sought for the worst {len(worst)}.")
            if any(finding.status == "not_evaluated" for finding in own):
                notes.append(f"{rule.id} could not be evaluated in full, so it may need a cure that is not shown.")
        return tuple(cures), [*notes, *self._conventions(cures)]

    def _where(self, breach: Finding) -> "CureSearch":
        """Return the search for a breach. One of a member's share of a group needs a swap in that member's book."""
        entity = breach.scope.get(ENTITY) if self.period.consolidation else None
        if entity is None:
            return self
        return CureSearch(self.base, self.before, self.tenor, reported_is_stale=self.reported_is_stale, entity=entity)

    def _conventions(self, cures: Sequence[Cure]) -> Iterator[str]:
        swaps = [swap for cure in cures for swap in cure.swaps]
        if any(swap.side_effects for swap in swaps):
            words = self.trials.booked.items()
            booked = in_words(f"the {column} '{word}'" for column, word in words if column != ENTITY)
            yield f"A swap is booked with {booked}; any other column of the book is left blank."
        if swaps and self.period.consolidation:
            yield "A swap is tried on the consolidated book alone. For a member's limits too, add it as a deal there."
        if swaps and self.period.gap:
            yield "A swap enters the gap schedule as its notional, in the bands of its maturity and of its reset."
        if unpriced := dict.fromkeys(swap.currency for swap in swaps if swap.fixed_rate is None):
            yield f"There is no curve for {in_words(unpriced)} to price a swap on, so both legs are entered at 0%."
        if any(cure.capital for cure in cures):
            yield "Added capital changes the fact alone; whatever it is invested in is taken to carry no rate risk."

    def _cures(self, rule: LimitRule, breaches: Sequence[Finding]) -> Iterator[Cure]:
        facts = self._capital_facts(rule)
        for breach in breaches:
            obstacle = self._obstacle(rule)
            swaps = () if obstacle else self._swaps(rule, breach)
            capital = tuple(filter(None, (self._capital(rule, breach, fact) for fact in facts)))
            term = f" of {show(self.months / 12, 'years', '')}" if self.months else ""
            no_swap = obstacle or f"no single swap{term}, up to {self._money(self.trials.size)}, brings it back"
            titles = in_words(map(self.base.rulebook.title_of, facts), "or")
            no_capital = f"no rise in {titles} brings it back" if facts else "the limit is not measured against capital"
            yield Cure(
                finding=breach,
                swaps=swaps,
                no_swap=None if swaps else no_swap,
                capital=capital,
                no_capital=None if capital else no_capital,
            )

    def _obstacle(self, rule: LimitRule) -> str | None:
        if reported := reported_behind(self.base, rule):
            return f"the limit rests on a reported figure ({reported[0]}), which a swap cannot be tried on"
        if not methods_behind(self.base.rulebook, [rule.value, rule.limit]):
            return "the limit rests on facts alone, which a swap cannot be tried on"
        if not self.tiers:
            return "the period's book has no place for such a swap"
        if all(effect.parts and not effect.scopes for effect in self.trials.effects_on(rule).values()):
            return "a swap does not change what the limit measures"
        return None

    def _swaps(self, rule: LimitRule, breach: Finding) -> tuple[SwapCure, ...]:
        """Return the smallest swap of the first tier to have one, and if that does harm, the smallest harmless."""
        for tier in self.tiers:
            ranked = iter(sorted(self._notionals(rule, breach, tier).items(), key=lambda sized: sized[1]))
            smallest = next(filter(None, (self._swap(rule, breach, *sized) for sized in ranked)), None)
            if smallest is None:
                continue
            others = self._not_plainly_harmful(list(ranked)) if smallest.breaks_another else []
            proven = filter(None, (self._swap(rule, breach, *sized) for sized in others))
            harmless = next((swap for swap in proven if not swap.breaks_another), None)
            return (smallest, harmless) if harmless else (smallest,)
        return ()

    def _many_at_once(self, rule: LimitRule) -> SwapsInStep | None:
        if rule.id not in self._in_step:
            self._in_step[rule.id] = self.trials.in_step(rule)
        return self._in_step[rule.id]

    def _notionals(self, rule: LimitRule, breach: Finding, swaps: Sequence[SwapTerms]) -> dict[SwapTerms, float]:
        """Return an estimate of the least notional for each swap that ends the breach."""
        in_step, size = self._many_at_once(rule), self.trials.size

        def together(trials: Sized) -> list[Probe]:
            assert in_step is not None
            passes, excess = in_step.excess(breach.scope, trials)
            return list(map(Probe, passes.tolist(), np.where(np.isnan(excess), np.inf, excess).tolist()))

        def one_by_one(trials: Sized) -> list[Probe]:
            return [_probe(rule, breach, self.trials.with_swap(*sized, [rule], exactly=False)) for sized in trials]

        if in_step:
            found = smallest_amounts(filter(in_step.moves, swaps), together, size)
        else:
            # A few trials spare a slow search of swaps that lead the wrong way.
            nearer = _probe(rule, breach, self.base).distance * (1 - 1e-9)
            first_tries = {terms: one_by_one([(terms, size * 1e-4), (terms, size * 0.1)]) for terms in swaps}
            helping = [
                terms
                for terms, probes in first_tries.items()
                if any(probe.reached or probe.distance < nearer for probe in probes)
            ]
            found = smallest_amounts(helping, one_by_one, size)
        return {terms: notional for terms, notional in found.items() if notional}

    def _not_plainly_harmful(self, swaps: Sized) -> Sized:
        """Return the swaps less those that are sure to open or deepen a breach, which need not be checked in full."""
        if not swaps:
            return swaps
        harmful = np.zeros(len(swaps), dtype=bool)
        for rule in self.base.rulebook.limits:
            own = [finding for finding in self.before if finding.rule == rule.id]
            is_judged = all(finding.status not in ("not_applicable", "not_evaluated") for finding in own)
            if not is_judged or rule.declined or CONTRACT in rule.dimensions or reported_behind(self.base, rule):
                continue
            effects, in_step = self.trials.effects_on(rule).values(), self._many_at_once(rule)
            if not (effects and in_step and all(effect.is_exact for effect in effects)):
                continue
            breached = [finding.scope for finding in own if finding.status == "breach"]
            for labels in in_step.scopes():
                passes, excess = in_step.excess(labels, [(swaps[0][0], 0.0), *swaps])
                allowed = excess[0] if labels in breached else 0.0
                harmful |= ~passes[1:] & (excess[1:] > allowed + 1e-6 * abs(excess[0]))
        return [sized for sized, is_harmful in zip(swaps, harmful, strict=True) if not is_harmful]

    def _swap(self, rule: LimitRule, breach: Finding, terms: SwapTerms, estimate: float) -> SwapCure | None:
        limits = [limit for limit in self.base.rulebook.limits if not limit.exemption]
        changed = partial(self.trials.with_swap, terms, rules=limits, exactly=True)
        found = self._proven(rule, breach, changed, estimate, is_swap=True)
        if found is None:
            return None
        notional, outcome = found
        return SwapCure(
            description=description(self.period, terms, notional),
            side=terms.side,
            currency=terms.currency,
            tenor=terms.months / 12,
            maturity=maturity(self.period, terms),
            notional=notional,
            fixed_rate=fixed_rate(self.period, terms),
            reset=terms.reset,
            booked_as=self.trials.booked,
            **outcome,
        )

    def _capital_facts(self, rule: LimitRule) -> list[str]:
        rulebook = self.base.rulebook
        named = [*capital_facts(rulebook, rule.value), *money_facts(rulebook, rulebook.reads(rule.limit.bounds))]
        return [fact for fact in dict.fromkeys(named) if fact in self.period.facts]

    def _capital(self, rule: LimitRule, breach: Finding, fact: str) -> CapitalCure | None:
        def changed(amount: float) -> Trial:
            return Trial(self.base, [fact], period=with_money_added(self.period, fact, amount))

        estimate = smallest_amount(lambda amount: _probe(rule, breach, changed(amount)), _MOST_CAPITAL, halvings=50)
        found = estimate and self._proven(rule, breach, changed, estimate, is_swap=False)
        if not found:
            return None
        amount, outcome = found
        total = self._money(self.period.facts[fact].quantity.value * self.period.scale + amount)
        description = f"Raise {self.base.rulebook.title_of(fact)} by {self._money(amount)}, to {total}."
        return CapitalCure(description=description, fact=fact, amount=amount, **outcome)

    def _proven(
        self,
        rule: LimitRule,
        breach: Finding,
        changed: Callable[[float], Trial],
        estimate: float,
        *,
        is_swap: bool,
    ) -> tuple[float, dict[str, Any]] | None:
        """Return the amount and what it does to every limit, searching again if the estimate does not hold up."""
        amount, trial = estimate, changed(estimate)
        if not _probe(rule, breach, trial).reached:
            most = self.trials.size if is_swap else _MOST_CAPITAL
            found = smallest_amount(lambda tried: _probe(rule, breach, changed(tried)), most)
            if not found:
                return None
            amount, trial = found, changed(found)
        # A limit on a reported figure is reached too, since no swap can be tried on it.
        reached = [
            limit
            for limit in trial.rulebook.limits
            if limit is rule or trial.reaches([limit.value, limit.limit]) or reported_behind(trial, limit)
        ]
        ids = {limit.id for limit in reached}
        changes = compared(
            [finding for finding in self.before if finding.rule in ids],
            limits_checked(trial, reached, reported_is_stale=is_swap or self.reported_is_stale),
        )
        own = next(change for change in changes if (change.rule, change.scope) == (breach.rule, breach.scope))
        harmed = [
            change
            for change in changes
            if change.adds_to_a_breach or (change.effect == "unknown" and not (change.before and change.before.reason))
        ]
        return amount, {"after": own.after, "side_effects": tuple(harmed)}

    def _money(self, amount: float) -> str:
        return show(amount, "money", self.period.currency)
