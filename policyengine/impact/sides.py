"""An institution under one edition, whatever regimes its own policy names.

The board's limits are set aside, so that one which the draft would outlaw cannot keep its institution out of the study.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from policyengine.authoring.bounds import bounds_by_side, moves
from policyengine.basics.trees import as_tree
from policyengine.basics.validation import validate
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.dependent_rules import dependent_set_aside, requirement_finding
from policyengine.evaluation.evaluator import measure
from policyengine.evaluation.findings import limit_findings, without_figure
from policyengine.evaluation.ratings import Grader
from policyengine.evaluation.result import Finding, Rating, Result
from policyengine.inputs.period import Fact, Period
from policyengine.metrics.registry import built_in_methods
from policyengine.metrics.rows.book import Book
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.language.files import BOARD, PolicyFile
from policyengine.rules.language.measures import DESCRIPTION
from policyengine.rules.reading.loading import NamedRegime, Policy, Regime
from policyengine.rules.rulebook import Rulebook

_KEPT = ("format", "institution", "classes", "assumptions", "approved")


class Side:
    """The current edition or the draft. It is compiled once for all the policies that make the same choices."""

    def __init__(self, regime: Regime, aliases: Sequence[str]) -> None:
        """`aliases` has the ids and families by which a policy may address this regime."""
        self.regime, self.aliases = regime, aliases
        self._compiled: dict[tuple[date, bool, str], Rulebook] = {}

    def rulebook(self, policy: Policy, own: Rulebook | None, as_of: date) -> Rulebook:
        """`own` is the policy as it compiles by itself, which only requirements need."""
        choices = self._choices(policy, own)
        kept = {key: part for key, part in policy.tree.items() if key in _KEPT}
        tree = as_tree(kept | choices | {"regimes": []}, policy.tree.source)
        model = validate(PolicyFile, tree)
        key = as_of, bool(model.approved), repr([model.institution.profile, choices])
        if key not in self._compiled:
            trimmed = Policy(model, tree, {}, (), (NamedRegime((self.regime,), None, tree.source),))
            self._compiled[key] = compile_rulebook(trimmed, as_of, built_in_methods())
        return replace(self._compiled[key], policy=model, policy_file=tree.source.file)

    def _choices(self, policy: Policy, own: Rulebook | None) -> dict[str, Any]:
        regime, tree = self.regime.model, policy.tree
        forces = {
            name: rule.force
            for rules in (regime.limits, regime.ratings, regime.requirements)
            for name, rule in rules.items()
        }
        declinable = [name for name, force in forces.items() if force == "recommendation"]
        choices: dict[str, Any] = {
            "declines": _addressed(tree, "declines", self.aliases, declinable),
            "parameters": _addressed(tree, "parameters", self.aliases, list(regime.parameters)),
        }
        if any(choice.words for choice in policy.model.parameters.values()):
            choices |= {key: part for key, part in tree.items() if key in ("facts", "datasets", "measures", "tables")}
        if regime.requirements:
            # Only the kinds of risk that the board limits matter here, and that it escalates at all.
            held = [rule for rule in (own.limits if own else ()) if rule.owner == BOARD and not rule.exemption]
            choices["limits"] = {
                each.name: {"value": "0", "at_most": "0", "covers": sorted(each.covers)} for each in held
            }
            choices["escalation"] = [{"when": step.when, "notify": BOARD} for step in policy.model.escalation]
        return choices


def _addressed(tree: dict[str, Any], section: str, aliases: Sequence[str], names: Sequence[str]) -> dict[str, Any]:
    """The section's entries that are about one of `names`, under their bare names."""
    entries = ((*key.rpartition("/"), part) for key, part in tree.get(section, {}).items())
    return {name: part for owner, _, name, part in entries if name in names and owner in ("", *aliases)}


def with_reported(period: Period, rulebook: Rulebook, current: Rulebook | None) -> tuple[Period, list[str]]:
    """A figure from the institution's own system serves the draft only if the draft works it out in the same way."""
    (regime,) = rulebook.regimes
    owners = ("", regime.id, regime.family, *((current.regimes[0].id, current.regimes[0].family) if current else ()))
    reported: dict[str, tuple[Fact, ...]] = {}
    notes = []
    for name, facts in period.reported.items():
        owner, _, bare = name.rpartition("/")
        measure_id = f"{regime.id}/{bare}"
        if owner not in owners or measure_id not in rulebook.measures:
            continue
        is_for_the_draft = current is not None and owner == regime.id != current.regimes[0].id
        if current is None or is_for_the_draft or _recipe(bare, current) == _recipe(bare, rulebook):
            reported[measure_id] = facts if is_for_the_draft else reported.get(measure_id, facts)
        elif f"{regime.id}/{bare}" not in period.reported or regime.id == current.regimes[0].id:
            notes.append(f"The reported {bare} is not used for the draft, which works it out differently.")
    return replace(period, reported=reported), notes


def _recipe(name: str, rulebook: Rulebook) -> dict[str, Any]:
    measure_id = f"{rulebook.regimes[0].id}/{name}"
    if measure_id not in rulebook.measures:
        return {}
    behind = [measure_id, *rulebook.reads(rulebook.measures[measure_id].settings)]
    return {
        each.partition("/")[2]: rulebook.measures[each].settings.model_dump(exclude=set(DESCRIPTION), warnings=False)
        for each in behind
        if each in rulebook.measures
    }


def findings_under(
    rulebooks: Sequence[Rulebook], periods: Sequence[Period], book: Book, policy_fault: str | None
) -> tuple[list[Finding], tuple[Rating, ...], list[str]]:
    """The regime's own findings and grades in the last period, and the notes made on the way."""
    history: list[Result] = []
    for rulebook, period in zip(rulebooks[:-1], periods, strict=False):
        history.append(measure(rulebook, period, period.as_of, tuple(history)))
    rulebook = rulebooks[-1]
    calculator = Calculator(rulebook, periods[-1], history)
    calculator.book = book  # so that the two editions pool and project the rows once between them
    findings = [each for rule in rulebook.limits if rule.owner != BOARD for each in limit_findings(rule, calculator)]
    for rule in rulebook.requirements:
        if policy_fault and not dependent_set_aside(rule, calculator):
            findings.append(without_figure(rule, "not_evaluated", policy_fault, kind="requirement"))
        else:
            findings.append(requirement_finding(rule, calculator))
    grader = Grader(calculator)
    findings += [finding for rule in rulebook.ratings if rule.gives_finding for finding in grader.findings(rule)]
    return findings, grader.all_ratings(), calculator.notes


def outlawed_board_limits(
    policy: Policy, own: Rulebook | None, draft: Rulebook, aliases: Sequence[str], day: date
) -> Iterator[str]:
    drafted = {rule.name: rule.limit for rule in draft.limits if not (rule.exemption or rule.declined)}
    for name, limit in policy.model.limits.items():
        owner, _, tightened = (limit.tightens or "").rpartition("/")
        if owner not in ("", *aliases) or tightened not in drafted:
            continue
        theirs = bounds_by_side(drafted[tightened], draft)
        # A bound that is a plain figure needs no rulebook of its own to be read.
        for side, ours in bounds_by_side(limit.on(day), own or draft).items():
            for move in moves(theirs[side], ours, side) if side in theirs and (own or not ours.formula.words) else ():
                if move.effect == "looser":
                    yield f"The board's limit {name} ({move.new}) is looser than the draft ({move.old})."
