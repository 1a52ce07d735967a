"""The smallest swap, and the least added capital, that bring a breached limit back."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import cache, partial
from typing import Any, Literal

from policyengine.basics.display import show
from policyengine.basics.problems import InputError, Source
from policyengine.basics.quantities import parse_in_unit
from policyengine.basics.text import in_words
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import CONTRACT, limit_findings
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding
from policyengine.explanations.answers import limits_named
from policyengine.explanations.comparison import LimitChange, compared, limits_checked, reported_behind
from policyengine.explanations.periods import capital_facts, money_facts, with_money_added
from policyengine.explanations.search import Probe, smallest_amount
from policyengine.explanations.swaps import SwapTerms, booking, choices, description, fixed_rate, maturity
from policyengine.explanations.trials import SwapTrials, Trials, calculator_for
from policyengine.metrics.method import Method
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
        return any(each.adds_to_a_breach for each in self.side_effects)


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


def _probe(breach: Finding, findings: Sequence[Finding]) -> Probe:
    """A finding that has gone is cured, unless the whole limit can no longer be evaluated."""
    own = [each for each in findings if each.rule == breach.rule and each.scope in (breach.scope, {})]
    unmet = [each for each in own if each.status in ("breach", "not_evaluated")]
    return Probe(not unmet, max((math.inf if each.headroom is None else -each.headroom for each in unmet), default=0.0))


class CureSearch:
    def __init__(self, base: Calculator, tenor: str | None, *, reported_is_stale: bool) -> None:
        """With `tenor`, such as `5y`, only swaps of that term are tried."""
        self.base, self.period, self.reported_is_stale = base, base.period, reported_is_stale
        self.months = _months(tenor) if tenor else None
        self.before = limits_checked(base, reported_is_stale=reported_is_stale)
        rows = self.period.rows
        self.booked = {} if rows is None else booking(rows, base.rulebook.policy.classes)
        self.trials = Trials(base, 0.0 if rows is None else float(rows["balance"].abs().sum()))
        self.tiers = [SwapTrials(self.trials, each, self.booked) for each in choices(self.period, self.months) if each]

    def cures_of(self, name: str | None) -> tuple[tuple[Cure, ...], list[str]]:
        """For the breaches of one limit, or with no name of all; and the notes on them."""
        cures, notes = list[Cure](), list[str]()
        for rule in limits_named(self.base.rulebook, name):
            own = [each for each in self.before if each.rule == rule.id]
            breaches = [each for each in own if each.status == "breach"]
            breaches.sort(key=lambda each: -math.inf if each.headroom is None else each.headroom)
            worst = breaches[: 1 if CONTRACT in rule.dimensions else MOST_CURES_OF_A_RULE]
            cures += self._cures(rule, worst)
            if len(breaches) > len(worst):
                notes.append(f"{rule.id} has {len(breaches):,} breaches; a cure was sought for the worst {len(worst)}.")
            if any(each.status == "not_evaluated" for each in own):
                notes.append(f"{rule.id} could not be evaluated in full, so it may need a cure that is not shown.")
        return tuple(cures), [*notes, *self._conventions(cures)]

    def _conventions(self, cures: Sequence[Cure]) -> Iterator[str]:
        swaps = [swap for cure in cures for swap in cure.swaps]
        if any(swap.side_effects for swap in swaps):
            booked = in_words(f"the {column} '{word}'" for column, word in self.booked.items())
            yield f"A swap is booked with {booked}; any other column of the book is left blank."
        if swaps and self.period.gap:
            yield "A swap enters the gap schedule as its notional, in the bands of its maturity and of its reset."
        if unpriced := dict.fromkeys(swap.currency for swap in swaps if swap.fixed_rate is None):
            yield f"There is no curve for {in_words(unpriced)} to price a swap on, so both legs are entered at 0%."
        if any(cure.capital for cure in cures):
            yield "Added capital changes the fact alone; whatever it is invested in is taken to carry no rate risk."

    def _cures(self, rule: LimitRule, breaches: Sequence[Finding]) -> Iterator[Cure]:
        @cache
        def tried(tier: SwapTrials, terms: SwapTerms, notional: float) -> list[Finding]:
            return limit_findings(rule, tier.quick(terms, notional))

        facts = self._capital_facts(rule)
        for breach in breaches:
            obstacle = self._obstacle(rule)
            swaps = () if obstacle else self._swaps(rule, breach, tried)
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

    def _methods(self, rule: LimitRule) -> list[Method]:
        rulebook = self.base.rulebook
        read = [rulebook.measures.get(each) for each in rulebook.reads([rule.value, rule.limit])]
        return [each.settings for each in read if each and isinstance(each.settings, Method)]

    def _obstacle(self, rule: LimitRule) -> str | None:
        if reported := reported_behind(self.base, rule):
            return f"the limit rests on a reported figure ({reported[0]}), which a swap cannot be tried on"
        if not self._methods(rule):
            return "the limit rests on facts alone, which a swap cannot be tried on"
        if not self.tiers:
            return "the period's book has no place for such a swap"
        if not any(tier.effects(method) != {} for tier in self.tiers for method in self._methods(rule)):
            return "a swap does not change what the limit measures"
        return None

    def _swaps(
        self, rule: LimitRule, breach: Finding, tried: Callable[[SwapTrials, SwapTerms, float], list[Finding]]
    ) -> tuple[SwapCure, ...]:
        for tier in self.tiers:
            effects, sized = [tier.effects(method) for method in self._methods(rule)], {}
            for terms in tier.swaps:
                probe = partial(lambda *trial: _probe(breach, tried(*trial)), tier, terms)
                moves_it = any(terms.label in each for each in effects if each)
                if moves_it or (None in effects and self._ever_helps(probe, _probe(breach, self.before))):
                    sized[terms] = smallest_amount(probe, self.trials.size)
            ranked = sorted(((terms, size) for terms, size in sized.items() if size), key=lambda each: each[1])
            proven = filter(None, (self._swap(rule, breach, tier, *each) for each in ranked))
            if smallest := next(proven, None):
                harmless = (each for each in proven if not each.breaks_another)
                clean = next(harmless, None) if smallest.breaks_another else None
                return (smallest, clean) if clean else (smallest,)
        return ()

    def _ever_helps(self, probe: Callable[[float], Probe], now: Probe) -> bool:
        """A few trials spare a slow search of swaps that lead the wrong way."""
        tried = (probe(self.trials.size * share) for share in (1e-4, 0.1))
        return any(each.reached or each.distance < now.distance * (1 - 1e-9) for each in tried)

    def _swap(
        self, rule: LimitRule, breach: Finding, tier: SwapTrials, terms: SwapTerms, size: float
    ) -> SwapCure | None:
        found = self._proven(rule, breach, partial(tier.real, terms), size, is_swap=True)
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
            booked_as=self.booked,
            **outcome,
        )

    def _capital_facts(self, rule: LimitRule) -> list[str]:
        rulebook = self.base.rulebook
        named = [*capital_facts(rulebook, rule.value), *money_facts(rulebook, rulebook.reads(rule.limit.bounds))]
        return [each for each in dict.fromkeys(named) if each in self.period.facts]

    def _capital(self, rule: LimitRule, breach: Finding, fact: str) -> CapitalCure | None:
        changed = partial(with_money_added, self.period, fact)
        estimate = smallest_amount(
            lambda amount: _probe(breach, limit_findings(rule, self.trials.with_facts_of(changed(amount)))),
            _MOST_CAPITAL,
            halvings=50,
        )
        found = estimate and self._proven(
            rule, breach, lambda amount: calculator_for(self.base, changed(amount)), estimate, is_swap=False
        )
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
        changed: Callable[[float], Calculator],
        estimate: float,
        *,
        is_swap: bool,
    ) -> tuple[float, dict[str, Any]] | None:
        """Checks every limit with the change made. If the estimate does not hold up, searches again the slow way."""
        amount, calculator = estimate, changed(estimate)
        if not _probe(breach, limit_findings(rule, calculator)).reached:
            most = self.trials.size if is_swap else _MOST_CAPITAL
            if not (found := smallest_amount(lambda each: _probe(breach, limit_findings(rule, changed(each))), most)):
                return None
            amount, calculator = found, changed(found)
        changes = compared(self.before, limits_checked(calculator, reported_is_stale=is_swap or self.reported_is_stale))
        own = next(each for each in changes if (each.rule, each.scope) == (breach.rule, breach.scope))
        harmed = [
            each
            for each in changes
            if each.adds_to_a_breach or (each.effect == "unknown" and not (each.before and each.before.reason))
        ]
        return amount, {"after": own.after, "side_effects": tuple(harmed)}

    def _money(self, amount: float) -> str:
        return show(amount, "money", self.period.currency)
