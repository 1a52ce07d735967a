"""The answers in words, as the terminal and the workbench both give them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from policyengine.basics.dates import long_date
from policyengine.basics.display import show, show_scope
from policyengine.basics.text import capitalised, counted, in_words, with_full_stop
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.explanations.comparison import Effect, LimitChange
from policyengine.explanations.cures import Cure, ProvenCure
from policyengine.explanations.explanation import Explanation
from policyengine.explanations.movement import Movement
from policyengine.explanations.ratings import GradeEffect, RatingChange
from policyengine.explanations.reverse_stress import BreakingPoint, LimitStress, ReverseStress
from policyengine.explanations.what_if import WhatIf

MOST_SIDE_EFFECTS = 12

_VERBS: dict[Effect, str] = {"breaks": "open", "deepens": "deepen", "cures": "cure"}


@dataclass(frozen=True)
class CureInWords:
    """One way to end a breach, or the lack of one."""

    label: str
    description: str
    proof: str = ""
    side_effects: tuple[tuple[Effect, str], ...] = ()


def what_if_verdict(answer: WhatIf) -> str:
    """Return the outcome in a sentence or two."""
    covering = " That covers the consolidated book and every member." if answer.members else ""
    return ("Provisional. " if answer.provisional else "") + _outcome(answer) + covering


def _outcome(answer: WhatIf) -> str:
    levels = list(answer.with_all_members())
    statuses = Counter(finding.status for level in levels for finding in level.findings_after)
    counts = [counted(statuses["breach"], "breach") if statuses["breach"] else "no limit found in breach"]
    if statuses["not_evaluated"]:
        counts.append(f"{statuses['not_evaluated']:,} not evaluated")
    if statuses["warning"]:
        counts.append(counted(statuses["warning"], "warning"))
    if not answer.changes:
        return f"As it stands: {in_words(counts)}."
    effects = Counter(change.effect for level in levels for change in level.limits)
    done = [f"{verb} {counted(effects[effect], 'breach')}" for effect, verb in _VERBS.items() if effects[effect]]
    nothing = "open no breach" + (" among the limits that could be checked" if statuses["not_evaluated"] else "")
    moves = Counter(change.effect for level in levels for change in level.ratings)
    words: dict[GradeEffect, str] = {"worsens": "worse", "improves": "better", "unknown": "unknown"}
    grades = [f"{counted(moves[effect], 'grade')} would be {word}" for effect, word in words.items() if moves[effect]]
    regraded = f" {in_words(grades)}." if grades else ""
    return f"The changes would {in_words(done) or nothing}.{regraded} After them: {in_words(counts)}."


def before_and_after(change: LimitChange, currency: str) -> list[str]:
    """Return the two values, with enough digits to tell them from each other and from the limit."""
    latest, findings = change.latest, (change.before, change.after)
    if latest.kind == "rating":
        return [finding.shown_value(currency) if finding else "no finding" for finding in findings]
    others = list(latest.bounds.values())
    if change.effect != "unchanged":
        others += [finding.value for finding in findings if finding and finding.value is not None]
    return [
        show(finding.value, latest.unit or "number", currency, basis_points=latest.basis_points, apart_from=others)
        if finding
        else "no finding"
        for finding in findings
    ]


def grades_before_and_after(change: RatingChange, currency: str) -> list[str]:
    """Return the two grades, each with any figure, as in `moderate (5.2%)`."""
    shown = []
    for rating in (change.before, change.after):
        figure = "" if rating is None or rating.value is None else f" ({rating.shown(rating.value, currency)})"
        shown.append(f"{rating.grade or 'not graded'}{figure}" if rating else "no rating")
    return shown


def cure_in_words(cure: Cure, currency: str) -> Iterator[CureInWords]:
    """Yield each way to end a breach, or the reason why there is none of that kind."""
    for label, swap in zip(("Smallest swap", "Smallest that breaks no other limit"), cure.swaps, strict=False):
        yield _proven(label, swap, currency)
    if cure.no_swap:
        yield CureInWords("Swap", f"None, since {cure.no_swap}.")
    for capital in cure.capital:
        yield _proven("Capital", capital, currency)
    if cure.no_capital:
        yield CureInWords("Capital", f"None, since {cure.no_capital}.")


def _proven(label: str, cure: ProvenCure, currency: str) -> CureInWords:
    after = cure.after
    outcome = f"{after.shown(after.value, currency)} ({STATUS_WORDS[after.status].lower()})" if after else "no finding"
    # A limit that could not be evaluated at all has the same sentence for every scope.
    harms = list(dict.fromkeys((change.effect, change.latest.explanation) for change in cure.side_effects))
    proof = f"Checked again: {outcome}."
    if not harms:
        proof += " It breaks no other limit that could be checked."
    elif len(harms) > MOST_SIDE_EFFECTS:
        proof += f" These are the gravest {MOST_SIDE_EFFECTS} of its {len(harms):,} side effects."
    return CureInWords(label, cure.description, proof, tuple(harms[:MOST_SIDE_EFFECTS]))


def breaking_point(point: BreakingPoint, stress: ReverseStress) -> str:
    """Return, in a few words, the shock at which a limit breaks or how far it holds."""
    if point.shock is None:
        return f"holds to {stress.up_to * 1e4:,.0f}bp"
    size = f"{point.shock * 1e4:+,.0f}bp"
    if point.outcome == "not_evaluated":
        return f"not evaluated from {size}" if point.shock else "not evaluated"
    scope = show_scope({name: label for name, label in point.finding.scope.items() if name != "scenario"})
    return (f"breaks at {size}" if point.shock else "beyond with no shock") + (f" ({scope})" if scope else "")


def stressed_limit(limit: LimitStress, currency: str) -> str:
    """Return the limit's bound in words. It may differ between rates up and rates down."""
    return " / ".join(dict.fromkeys(point.finding.shown_limit(currency) for point in limit.points))


def not_stressed(stress: ReverseStress) -> list[str]:
    """Return a sentence for each reason why a limit has no breaking point."""
    points = (point for limit in stress.limits for point in limit.points)
    unknown = dict.fromkeys(point.finding.explanation for point in points if point.outcome == "not_evaluated")
    rules_by_reason = defaultdict(list)
    for limit in stress.limits:
        if limit.reason:
            rules_by_reason[limit.reason].append(limit.rule)
    return [*unknown, *(f"{in_words(rules)}: {with_full_stop(reason)}" for reason, rules in rules_by_reason.items())]


def part_of_figure(explanation: Explanation, value: float | None, *, alone: bool = False) -> str:
    """Return a part in the decimals that give four digits of the whole, or of the value itself if shown `alone`."""
    if value is None:
        return "not divisible"
    factor, suffix = 1.0, ""
    if explanation.unit == "ratio":
        factor, suffix = (1e4, "bp") if explanation.finding and explanation.finding.basis_points else (100, "%")
    size = abs(value if alone else explanation.value or 0.0) * factor or 1.0
    fewest = 0 if explanation.unit == "money" else 2
    decimals = min(max(3 - math.floor(math.log10(size)), fewest), 8)
    return f"{round(value * factor, decimals) + 0.0:,.{decimals}f}{suffix}"


def movement_rows(explanation: Explanation, movement: Movement) -> list[tuple[str, str]]:
    """Return rows for the earlier figure, what each cause added, and the later figure."""
    causes = [
        (capitalised(part.title), ("+" if part.value > 0 else "") + part_of_figure(explanation, part.value))
        for part in movement.parts
    ]
    return [
        (f"On {long_date(movement.earlier_as_of)}", part_of_figure(explanation, movement.earlier)),
        *causes,
        (f"On {long_date(explanation.as_of)}", part_of_figure(explanation, movement.later)),
    ]
