"""A what-if as text, with its cures and its reverse stress."""

from collections import Counter

from rich.console import Console

from policyengine.cli.terminal import (
    MOST_OF_ONE_RULE,
    about,
    print_heading,
    print_line,
    print_list,
    print_opening,
    print_table,
    shortened,
)
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.explanations import wording
from policyengine.explanations.comparison import Effect
from policyengine.explanations.cures import Cure
from policyengine.explanations.reverse_stress import ReverseStress
from policyengine.explanations.what_if import WhatIf


def print_what_if(answer: WhatIf, console: Console) -> None:
    print_opening(answer.institution_name, answer.as_of, console)
    print_line(wording.what_if_verdict(answer), console, style="bold")
    print_list("Read this with care", answer.cautions, console)
    print_list("Changes", answer.changes, console)
    if answer.members and answer.changes:
        print_heading("The consolidated book", console)
    _print_level(answer, console)
    _print_members(answer, "", console)


def _print_members(group: WhatIf, prefix: str, console: Console) -> None:
    """Print each member that has changed, was searched, or has a limit that is not within."""
    for name, member in group.members.items():
        pressing = [finding for finding in member.findings_after if finding.status in ("breach", "warning")]
        is_unchecked = any(finding.status == "not_evaluated" for finding in member.findings_after)
        if member.changes or pressing or is_unchecked or member.cures is not None or member.reverse_stress:
            print_heading(f"The member {prefix}{name}" + ("" if member.changes else ", as it stands"), console)
            for explanation in () if member.changes else shortened([finding.explanation for finding in pressing]):
                print_line(explanation, console, bullet="- ")
            _print_level(member, console)
        _print_members(member, f"{prefix}{name}/", console)


def _print_level(answer: WhatIf, console: Console) -> None:
    if answer.changes:
        _print_limits(answer, console)
        _print_ratings(answer, console)
    unchecked = [each.explanation for each in answer.findings_after if each.status == "not_evaluated"]
    print_list("Not evaluated", shortened(unchecked), console)
    if answer.cures == ():
        print_list("Cure", ["No breach was found in the limits asked about, so no cure was sought."], console)
    for cure in answer.cures or ():
        _print_cure(cure, answer.currency, console)
    if answer.reverse_stress:
        _print_reverse_stress(answer.reverse_stress, answer.currency, console)
    print_list("Notes", answer.notes, console)


def _marked(effect: Effect) -> str:
    return effect.upper() if effect in ("breaks", "deepens") else effect


def _print_limits(answer: WhatIf, console: Console) -> None:
    seen: Counter[tuple[str, Effect]] = Counter()
    rows, currency = [], answer.currency
    for change in answer.limits:
        seen[change.rule, change.effect] += 1
        if seen[change.rule, change.effect] <= MOST_OF_ONE_RULE:
            after = change.after
            figures = *wording.before_and_after(change, currency), change.latest.shown_limit(currency)
            headroom = after.shown(after.headroom, currency) if after and after.headroom is not None else ""
            status = STATUS_WORDS[after.status] if after else "No finding"
            status += " (as reported)" if after and after.rests_on_reported and after.value is not None else ""
            rows.append((_marked(change.effect), about(change.rule, change.scope), *figures, headroom, status))
    print_table(("Effect", "Rule", ">Before", ">After", ">Limit", ">Headroom", "Status after"), rows, console)
    for (rule, effect), number in seen.items():
        if (more := number - MOST_OF_ONE_RULE) > 0:
            print_line(f"{rule} has {more:,} more marked {_marked(effect)}; --format json lists all.", console)


def _print_ratings(answer: WhatIf, console: Console) -> None:
    seen: Counter[str] = Counter()
    rows = []
    for change in answer.ratings:
        seen[change.rule] += 1
        if seen[change.rule] <= MOST_OF_ONE_RULE:
            grades = wording.grades_before_and_after(change, answer.currency)
            rows.append((change.effect, about(change.rule, change.scope), *grades))
    if rows:
        print_table(("Grade", "Rating", "Before", "After"), rows, console)
    if len(rows) < len(answer.ratings):
        print_line(f"And {len(answer.ratings) - len(rows):,} more; --format json lists all.", console)


def _print_cure(cure: Cure, currency: str, console: Console) -> None:
    finding = cure.finding
    print_heading(f"Cure for {about(finding.rule, finding.scope)}", console)
    print_line(f"Now {finding.shown(finding.value, currency)}; the limit is {finding.shown_limit(currency)}.", console)
    for way in wording.cure_in_words(cure, currency):
        print_line(f"{way.label}: {way.description}", console, 1)
        if way.proof:
            print_line(way.proof, console, 2)
        for effect, explanation in way.side_effects:
            print_line(f"{_marked(effect)}: {explanation}", console, 2)


def _print_reverse_stress(stress: ReverseStress, currency: str, console: Console) -> None:
    print_heading("Reverse stress: the smallest parallel shock at which each limit breaks", console)
    rows = []
    for limit in stress.limits:
        if points := [wording.breaking_point(point, stress) for point in limit.points]:
            rows.append((limit.rule, wording.stressed_limit(limit, currency), *points))
    if rows:
        print_table(("Rule", ">Limit", "Rates up", "Rates down"), rows, console)
    else:
        print_line("No limit could be stressed.", console)
    print_list("Not stressed", wording.not_stressed(stress), console)
