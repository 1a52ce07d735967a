"""A what-if as text, with its cures and its reverse stress."""

from collections import Counter

from rich.console import Console

from policyengine.analysis.before_and_after import WhatIf
from policyengine.analysis.breaking_points import BreakingPoint, ReverseStress
from policyengine.analysis.comparison import LimitChange
from policyengine.analysis.cure_records import Cures, Proven
from policyengine.authoring.wording import sentence
from policyengine.basics.display import show
from policyengine.basics.text import counted, in_words
from policyengine.cli.terminal import (
    MOST_OF_ONE_RULE,
    about,
    print_heading,
    print_line,
    print_list,
    print_opening,
    print_table,
)
from policyengine.evaluation.escalation import STATUS_WORDS
from policyengine.evaluation.result import Finding


def print_what_if(answer: WhatIf, console: Console) -> None:
    print_opening(answer.institution_name, answer.as_of, console)
    print_line(_verdict(answer), console, style="bold")
    if answer.changes:
        print_list("Changes", answer.changes, console)
        _print_limits(answer, console)
    unchecked = [each for each in _findings_after(answer) if each.status == "not_evaluated"]
    print_list("Not evaluated", [each.explanation for each in unchecked[:MOST_OF_ONE_RULE]], console)
    if answer.cures:
        _print_cures(answer.cures, console)
    if answer.reverse_stress:
        _print_reverse_stress(answer.reverse_stress, console)
    print_list("Notes", [*answer.notes, *(answer.cures.notes if answer.cures else ())], console)


def _findings_after(answer: WhatIf) -> list[Finding]:
    """A limit that could not be evaluated at all has one finding for all its scopes."""
    return list({(each.rule, *each.after.scope.values()): each.after for each in answer.limits if each.after}.values())


def _verdict(answer: WhatIf) -> str:
    statuses = Counter(each.status for each in _findings_after(answer))
    standing = in_words(
        [
            counted(statuses["breach"], "breach") if statuses["breach"] else "no limit found in breach",
            *([f"{statuses['not_evaluated']:,} not evaluated"] if statuses["not_evaluated"] else []),
            *([counted(statuses["warning"], "warning")] if statuses["warning"] else []),
        ]
    )
    if not answer.changes:
        return sentence(standing)
    effects = Counter(_effect(each) for each in answer.limits)
    verbs = {"BREAKS": "open", "DEEPENS": "deepen", "cures": "cure"}
    done = [f"{verb} {counted(effects[effect], 'breach')}" for effect, verb in verbs.items() if effects[effect]]
    otherwise = (
        "open no breach among the limits that could be checked" if statuses["not_evaluated"] else "open no breach"
    )
    return f"The changes would {in_words(done) or otherwise}. After them: {standing}."


def _effect(change: LimitChange) -> str:
    if change.adds_to_a_breach:
        return "BREAKS" if change.effect == "breaks" else "DEEPENS"
    return change.effect


def _apart(change: LimitChange, currency: str) -> list[str]:
    """The values before and after, with enough digits to tell them from each other and from the limit."""
    values = [each.value if each else None for each in (change.before, change.after)]
    latest = change.latest
    others = [*latest.bounds.values(), *(() if change.effect == "unchanged" else filter(None, values))]
    unit = latest.unit or "number"
    return [
        "" if each is None else show(each, unit, currency, basis_points=latest.basis_points, apart_from=others)
        for each in values
    ]


def _print_limits(answer: WhatIf, console: Console) -> None:
    seen: Counter[tuple[str, str]] = Counter()
    rows = []
    for each in answer.limits:
        seen[key := (each.rule, _effect(each))] += 1
        if seen[key] <= MOST_OF_ONE_RULE:
            status = STATUS_WORDS[each.after.status] if each.after else "No finding"
            figures = *_apart(each, answer.currency), each.latest.shown_limit(answer.currency)
            headroom = each.after.headroom if each.after else None
            room = "" if headroom is None else each.latest.shown(headroom, answer.currency)
            rows.append((key[1], about(each.rule, each.scope), *figures, room, status))
    print_table(("Effect", "Rule", ">Before", ">After", ">Limit", ">Headroom", "Status after"), rows, console)
    for (rule, effect), number in seen.items():
        if number > MOST_OF_ONE_RULE:
            print_line(
                f"{rule} has {number - MOST_OF_ONE_RULE:,} more marked {effect}; --format json lists all.", console
            )


def _print_cures(cures: Cures, console: Console) -> None:
    if not cures.cures:
        print_list("Cure", ["No breach was found in the limits asked about, so there is nothing to cure."], console)
    for cure in cures.cures:
        finding = cure.finding
        print_heading(f"Cure for {about(finding.rule, finding.scope)}", console)
        print_line(
            f"Now {finding.shown(finding.value, cures.currency)}; the limit is {finding.shown_limit(cures.currency)}.",
            console,
        )
        for label, swap in zip(("Smallest swap", "Smallest that breaks no other limit"), cure.swaps, strict=False):
            _print_proven(label, swap, cures.currency, console)
        if cure.no_swap:
            print_line(f"Swap: none, since {cure.no_swap}.", console, 1)
        for capital in cure.capital:
            _print_proven("Capital", capital, cures.currency, console)
        if cure.no_capital:
            print_line(f"Capital: none, since {cure.no_capital}.", console, 1)


def _print_proven(label: str, proven: Proven, currency: str, console: Console) -> None:
    after = proven.after
    outcome = f"{after.shown(after.value, currency)} ({STATUS_WORDS[after.status].lower()})" if after else "no finding"
    print_line(f"{label}: {proven.description}", console, 1)
    print_line(f"Checked again: {outcome}.{'' if proven.side_effects else ' It breaks no other limit.'}", console, 2)
    broken = [each for each in proven.side_effects if each.adds_to_a_breach]
    for each in broken[:MOST_OF_ONE_RULE]:
        finding, verb = each.latest, "BREAK" if each.effect == "breaks" else "deepen the breach of"
        figures = f"{finding.shown(finding.value, currency)}; the limit is {finding.shown_limit(currency)}"
        print_line(f"It would {verb} {about(each.rule, each.scope)}: {figures}.", console, 2)
    if len(broken) > MOST_OF_ONE_RULE:
        print_line(f"And {len(broken) - MOST_OF_ONE_RULE:,} more; --format json lists all.", console, 2)
    unknown: dict[str | None, dict[str, None]] = {}
    for each in proven.side_effects:
        if each.effect == "unknown":
            unknown.setdefault(each.latest.reason, {})[each.rule] = None
    for reason, rules in unknown.items():
        print_line(sentence(f"Its effect on {in_words(rules)} is unknown{f': {reason}' if reason else ''}"), console, 2)


def _print_reverse_stress(stress: ReverseStress, console: Console) -> None:
    def cell(point: BreakingPoint | None) -> str:
        if point is None or point.shock is None:
            return f"holds to {stress.up_to * 1e4:,.0f}bp"
        size = f"{point.shock * 1e4:+,.0f}bp"
        if point.outcome == "not_evaluated":
            return f"not evaluated from {size}" if point.shock else "not evaluated"
        scope = {name: label for name, label in point.finding.scope.items() if name != "scenario"}
        return about(f"breaks at {size}" if point.shock else "beyond with no shock", scope)

    print_heading("Reverse stress: the smallest parallel shock at which each limit breaks", console)
    rows, unknown = [], []
    for each in stress.limits:
        if each.up and each.down:
            limits = dict.fromkeys(point.finding.shown_limit(stress.currency) for point in (each.up, each.down))
            rows.append((each.rule, " / ".join(limits), cell(each.up), cell(each.down)))
            unknown += [point.finding.explanation for point in (each.up, each.down) if point.outcome == "not_evaluated"]
    if rows:
        print_table(("Rule", ">Limit", "Rates up", "Rates down"), rows, console)
    reasons = dict.fromkeys(each.reason for each in stress.limits if each.reason)
    skipped = [
        sentence(f"{why}: {in_words(each.rule for each in stress.limits if each.reason == why)}") for why in reasons
    ]
    print_list("Not stressed", [*dict.fromkeys(unknown), *skipped], console)
