"""Every limit before and after a change. Nothing is recorded."""

from collections.abc import Sequence

from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import in_words
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.controls.judging import blocked, judgement_of
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.result import Finding, Result
from policyengine.evaluation.status import Status, worst
from policyengine.explanations.answers import Answer, heading_of
from policyengine.explanations.attribution import rests_on_rows
from policyengine.explanations.changes import Changes, applied
from policyengine.explanations.comparison import LimitChange, compared, limits_checked, reported_behind
from policyengine.explanations.cures import Cure, CureSearch
from policyengine.explanations.reverse_stress import ReverseStress, reverse_stress_of


class WhatIf(Answer):
    changes: tuple[str, ...]
    """A sentence for each."""
    status_before: Status
    """The worst of the limits'. Policy requirements and duties, which no deal changes, are left out."""
    status: Status
    """The same, after the changes."""
    limits: tuple[LimitChange, ...]
    """The gravest effect first."""
    cures: tuple[Cure, ...] | None = None
    """If asked for, one for each breach that stands after the changes."""
    reverse_stress: ReverseStress | None = None

    @property
    def findings_after(self) -> list[Finding]:
        """Each once, although a limit that could not be evaluated at all has one finding for all its scopes."""
        findings = (each.after for each in self.limits if each.after)
        return list({(each.rule, *each.scope.values()): each for each in findings}.values())


def what_if_of(
    check_input: CheckInput,
    history: Sequence[Result] = (),
    *,
    changes: Changes,
    cure: bool | str = False,
    tenor: str | None = None,
    reverse_stress: bool = False,
    up_to: str | None = None,
) -> WhatIf:
    """`cure` is True for every breach, or a limit's id. Cures and reverse stress start from the changed period."""
    if not check_input.rulebook.limits:
        message = "there is no limit to check; name a regime under `regimes`, or add one under `limits`"
        raise InputError.at(Source(check_input.rulebook.policy_file), message)
    changed = applied(check_input, changes)
    old = Calculator(check_input.rulebook, check_input.period, history)
    before = limits_checked(old)
    new, after = old, before
    if changed.sentences:
        rulebook, period = changed.check_input.rulebook, changed.check_input.period
        new = Calculator(rulebook, period, history, book=old.book.under(rulebook.policy, period))
        after = limits_checked(new, reported_is_stale=changes.reach_the_book)
    to_cure = after
    judgement = judgement_of(old)
    is_unmoved = all(change.effect == "unchanged" for change in compared(before, after))
    before, after = ([blocked(finding, judgement) for finding in findings] for findings in (before, after))
    limits = compared(before, after)
    notes = [*changed.notes, *(note for note in new.notes if note not in old.notes)]
    if changes.reach_the_book and (unreached := _beyond_reach(new)):
        notes.append(f"Facts and reported figures cannot follow the change, and they decide {in_words(unreached)}.")
    if changed.sentences and is_unmoved:
        notes.append("The changes move no limit.")
    cures = None
    if cure:
        search = CureSearch(new, to_cure, tenor, reported_is_stale=changes.reach_the_book)
        cures, cure_notes = search.cures_of(None if cure is True else cure)
        notes += cure_notes
    heading = heading_of(check_input, judgement)
    if changed.cautions:
        heading |= {"provisional": True, "cautions": (*changed.cautions, *judgement.cautions)}
    stress = reverse_stress_of(new, up_to) if reverse_stress else None
    if stress and stress.is_coarse:
        notes.append(
            f"On a book this large, reverse stress tries every {stress.step * 1e4:.0f}bp before closing in. It could "
            "miss a breach that opens and closes between two of those shocks."
        )
    return WhatIf(
        **heading,
        changes=changed.sentences,
        status_before=worst(finding.status for finding in before),
        status=worst(finding.status for finding in after),
        limits=tuple(limits),
        cures=cures,
        reverse_stress=stress,
        notes=tuple(dict.fromkeys(notes)),
    )


def _beyond_reach(calculator: Calculator) -> list[str]:
    rulebook = calculator.rulebook
    return [
        rule.id
        for rule in rulebook.limits
        if not rule.exemption
        and (
            reported_behind(calculator, rule)
            or not any(rests_on_rows(calculator, each) for each in rulebook.reads(rule.value))
        )
    ]
