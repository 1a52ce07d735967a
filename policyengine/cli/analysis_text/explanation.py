"""An explanation as text."""

import math
import shlex
from collections.abc import Sequence
from pathlib import PurePath

from rich.console import Console

from policyengine.basics.display import show, show_scope
from policyengine.basics.text import counted, sentence
from policyengine.cli.terminal import about, print_heading, print_line, print_list, print_opening, print_table
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.explanations.contributions import ContractBreakdown, ContractContribution, Contribution
from policyengine.explanations.explanation import Explanation, FormulaWorking
from policyengine.explanations.movement import Movement
from policyengine.explanations.wording import movement_rows, part_of_figure
from policyengine.explanations.workings import WorkingStep

MOST_PARTS = 25
MOST_SCOPES = 8


def print_explanation(explanation: Explanation, console: Console) -> None:
    finding, value = explanation.finding, explanation.value
    print_opening(explanation.institution_name, explanation.as_of, console)
    name = about(explanation.rule, explanation.scope)
    heading = f"{name}: {STATUS_WORDS[finding.status].lower()}" if finding else name
    if explanation.rating:
        grade = explanation.rating.grade or "not graded"
        heading = f"{name}: {grade}" + (
            f" ({finding.status})" if finding and finding.status in ("breach", "warning") else ""
        )
    print_line(f"{heading} (provisional)" if explanation.provisional else heading, console, style="bold")
    if finding:
        print_line(finding.explanation, console)
    elif explanation.rating:
        print_line(explanation.rating.explanation, console)
    else:
        standing = f"has no figure: {explanation.reason}" if value is None else f"is {_figure(explanation, value)}"
        print_line(sentence(f"{explanation.title} {standing}"), console)
    if explanation.cite:
        print_line(f"[{explanation.cite}]", console)
    print_list("Read this with care", explanation.cautions, console)
    print_list("Made of", [f"{part.explanation} [{part.rule}]" for part in explanation.made_of], console)
    for working in explanation.workings:
        _print_working(explanation, working, console)
    if value is not None:
        for breakdown, parts in explanation.contributions.items():
            # One label alone says nothing that the working has not.
            if len(parts) > 1 or (len(explanation.contributions) == 1 and breakdown not in explanation.scope):
                _print_parts(explanation, breakdown, parts, console)
        if explanation.contracts:
            _print_contracts(explanation, explanation.contracts, console)
    if explanation.movement:
        _print_movement(explanation, explanation.movement, console)
    others = [
        " ".join(f"--scope {shlex.quote(f'{name}={label}')}" for name, label in scope.items())
        for scope in explanation.other_scopes[:MOST_SCOPES]
    ]
    more = explanation.other_scope_count - len(others)
    print_list("Other scopes", [*others, *([f"and {more:,} more"] if more else [])], console)
    print_list("Notes", explanation.notes, console)


def _figure(explanation: Explanation, value: float | None) -> str:
    if explanation.finding and explanation.finding.unit:
        return explanation.finding.shown(value, explanation.currency)
    return show(value, explanation.unit or "number", explanation.currency)


def _print_working(explanation: Explanation, working: FormulaWorking, console: Console) -> None:
    is_value = working.of == "value"
    if explanation.rating and not is_value:
        print_heading(f"The condition of the grade {working.of}, with money in {explanation.currency}", console)
        print_line(f"{working.formula} = {working.filled_in}", console)
        for step in working.steps:
            print_line(_step_line(step), console, step.depth + 1)
        return
    heading = "Working" if is_value else f"Working of the limit ({working.of.replace('_', ' ')})"
    print_heading(f"{heading}, with money in {explanation.currency}", console)
    if not working.steps or working.formula != working.steps[0].name.rpartition("/")[2]:
        bounds = explanation.finding.model_dump() if explanation.finding else {}
        result = _figure(explanation, explanation.value if is_value else bounds.get(working.of))
        print_line(" = ".join(dict.fromkeys([working.formula, working.filled_in, result])), console)
    for step in working.steps:
        print_line(_step_line(step), console, step.depth + 1)


def _step_line(step: WorkingStep) -> str:
    name = step.name.rpartition("/")[2] + (f" [{show_scope(step.scope)}]" if step.scope else "")
    figure = show(step.value, step.unit, "").strip()
    sides = " = ".join(dict.fromkeys(filter(None, [name, step.formula, step.filled_in, figure])))
    if step.reason and not step.formula:
        return f"{sides}: {step.reason}"
    if "/" not in step.name:
        return f"{sides}  ({step.source or 'from the book'})"
    if not step.rests_on_reported:
        return sides
    ours = "" if step.ours is None else f"; the book gives {show(step.ours, step.unit, '').strip()}"
    return f"{sides}  ({'as reported' if step.reported else 'from reported figures'}{ours})"


def _adds(explanation: Explanation, value: float | None, *, alone: bool = False) -> tuple[str, str]:
    """A part of the figure, and its share of it."""
    share = f"{round(value / explanation.value * 100):,}%" if explanation.value and value is not None else ""
    return part_of_figure(explanation, value, alone=alone), share


def _print_parts(explanation: Explanation, breakdown: str, parts: Sequence[Contribution], console: Console) -> None:
    listed = [(part.label, part.value) for part in parts]
    if len(rest := parts[MOST_PARTS:]) > 1:
        listed[MOST_PARTS:] = [(f"{len(rest):,} more", math.fsum(each.value for each in rest))]
    rows = ((label, *_adds(explanation, value)) for label, value in listed)
    total = ("Total", part_of_figure(explanation, explanation.value), "")
    print_table((f"By {breakdown}", ">Adds", ">Share"), rows, console, total)


def _print_contracts(explanation: Explanation, contracts: ContractBreakdown, console: Console) -> None:
    def row(each: ContractContribution, *, alone: bool = False) -> tuple[str, ...]:
        names = (each.id, each.side, each.category) if each.id else (each.category, each.side, each.currency)
        place = f"{PurePath(each.file).name}:{each.line}"
        return *names, place, f"{each.balance:,.0f}", *_adds(explanation, each.value, alone=alone)

    has_ids = any(each.id for each in (*contracts.largest, *contracts.asked))
    noun = "contract" if has_ids else "row"
    columns = ("Side", "Category" if has_ids else "Currency", "File and line", ">Balance", ">Adds", ">Share")
    if contracts.largest:
        rest = [(counted(contracts.rest_count, f"other {noun}"), contracts.rest)] if contracts.rest_count else []
        rest += [(each.label, each.value) for each in contracts.other]
        rows = [row(each) for each in contracts.largest]
        rows += [(label, "", "", "", "", *_adds(explanation, value)) for label, value in rest]
        total = ("Total", "", "", "", "", part_of_figure(explanation, explanation.value), "")
        print_table((f"By {noun}", *columns), rows, console, total)
    if contracts.asked:
        print_table(("Asked for", *columns), (row(each, alone=True) for each in contracts.asked), console)


def _print_movement(explanation: Explanation, movement: Movement, console: Console) -> None:
    if movement.reason:
        print_list("Why it moved", [sentence(f"It cannot be told: {movement.reason}")], console)
        return
    earlier, *causes, later = movement_rows(explanation, movement)
    print_table(("Why it moved", ">"), [earlier, *((f"  {title}", added) for title, added in causes)], console, later)
