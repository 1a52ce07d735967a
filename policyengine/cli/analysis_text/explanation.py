"""An explanation as text."""

import math
import shlex
from collections.abc import Callable, Sequence
from functools import partial

from rich.console import Console

from policyengine.analysis.contracts import ContractContribution, Contracts
from policyengine.analysis.explanation import Explanation, Working
from policyengine.analysis.movement import Movement
from policyengine.analysis.workings import Step
from policyengine.authoring.wording import sentence
from policyengine.basics.dates import long_date
from policyengine.basics.display import show, show_scope
from policyengine.basics.text import counted
from policyengine.cli.terminal import about, print_heading, print_line, print_list, print_opening, print_table
from policyengine.evaluation.contributions import Contribution
from policyengine.evaluation.escalation import STATUS_WORDS

MOST_PARTS = 25
MOST_SCOPES = 8

Shown = Callable[[float], str]


def print_explanation(explanation: Explanation, console: Console) -> None:
    finding, value = explanation.finding, explanation.value
    print_opening(explanation.institution_name, explanation.as_of, console)
    name = about(explanation.name, explanation.scope)
    print_line(f"{name}: {STATUS_WORDS[finding.status].lower()}" if finding else name, console, style="bold")
    if finding:
        print_line(finding.explanation, console)
    else:
        standing = f"has no figure: {explanation.reason}" if value is None else f"is {_figure(explanation, value)}"
        print_line(sentence(f"{explanation.title} {standing}"), console)
    if explanation.cite:
        print_line(f"[{explanation.cite}]", console)
    for working in explanation.workings:
        _print_working(explanation, working, console)
    if value is not None:
        shown = partial(_in_column, explanation)
        for by, parts in explanation.contributions.items():
            # One label alone says nothing that the working has not.
            if len(parts) > 1 or (len(explanation.contributions) == 1 and by not in explanation.scope):
                _print_parts(by, parts, value, shown, console)
        if explanation.contracts:
            _print_contracts(explanation.contracts, value, shown, partial(shown, alone=True), console)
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


def _in_column(explanation: Explanation, value: float, alone: bool = False) -> str:
    """With the same decimals in every row: enough for four digits of the whole, or of a value shown `alone`."""
    in_basis_points = explanation.finding and explanation.finding.basis_points
    factor, suffix = (1, "") if explanation.unit != "ratio" else (1e4, "bp") if in_basis_points else (100, "%")
    size = abs(value if alone else explanation.value or 0.0) * factor or 1.0
    decimals = min(max(3 - math.floor(math.log10(size)), 0 if explanation.unit == "money" else 2), 8)
    return f"{round(value * factor, decimals) + 0.0:,.{decimals}f}{suffix}"


def _print_working(explanation: Explanation, working: Working, console: Console) -> None:
    is_value = working.of == "value"
    heading = "Working" if is_value else f"Working of the limit ({working.of.replace('_', ' ')})"
    print_heading(f"{heading}, with money in {explanation.currency}", console)
    if not working.steps or working.formula != working.steps[0].name.rpartition("/")[2]:
        bounds = explanation.finding.model_dump() if explanation.finding else {}
        result = _figure(explanation, explanation.value if is_value else bounds.get(working.of))
        print_line(f"{working.formula} = {working.filled_in} = {result}", console)
    for step in working.steps:
        print_line(_step_line(step), console, step.depth + 1)


def _step_line(step: Step) -> str:
    name = step.name.rpartition("/")[2] + (f" [{show_scope(step.scope)}]" if step.scope else "")
    figure = show(step.value, step.unit, "").strip()
    sides = " = ".join(dict.fromkeys(filter(None, [name, step.formula, step.filled_in, figure])))
    if step.reason and not step.formula:
        return f"{sides}: {step.reason}"
    if "/" not in step.name:
        return f"{sides}  ({step.source or 'from the book'})"
    return f"{sides}  (as reported)" if step.reported else sides


def _share(part: float, whole: float) -> str:
    return f"{round(part / whole * 100) + 0:,}%" if whole else ""


def _print_parts(by: str, parts: Sequence[Contribution], whole: float, shown: Shown, console: Console) -> None:
    listed = [(part.label, part.value) for part in parts]
    if len(listed) > MOST_PARTS + 1:
        listed[MOST_PARTS:] = [
            (f"{len(listed) - MOST_PARTS:,} more", math.fsum(each for _, each in listed[MOST_PARTS:]))
        ]
    rows = ((label, shown(value), _share(value, whole)) for label, value in listed)
    print_table((f"By {by}", ">Adds", ">Share"), rows, console, ("Total", shown(whole), ""))


def _print_contracts(contracts: Contracts, whole: float, shown: Shown, shown_alone: Shown, console: Console) -> None:
    def row(each: ContractContribution, shown: Shown = shown) -> tuple[str, ...]:
        adds = ("not divisible", "") if each.value is None else (shown(each.value), _share(each.value, whole))
        place = f"{each.file.rpartition('/')[2]}:{each.line}"
        return (
            each.id or each.category,
            each.side,
            each.category if each.id else each.currency,
            place,
            f"{each.balance:,.0f}",
            *adds,
        )

    has_ids = any(each.id for each in (*contracts.largest, *contracts.asked))
    noun = "contract" if has_ids else "row"
    columns = ("Side", "Category" if has_ids else "Currency", "File and line", ">Balance", ">Adds", ">Share")
    if contracts.largest:
        rest = [(counted(contracts.rest_count, f"other {noun}"), contracts.rest)] if contracts.rest_count else []
        rest += [(each.label, each.value) for each in contracts.other]
        rows = [
            *map(row, contracts.largest),
            *((label, "", "", "", "", shown(v), _share(v, whole)) for label, v in rest),
        ]
        print_table((f"By {noun}", *columns), rows, console, ("Total", "", "", "", "", shown(whole), ""))
    if contracts.asked:
        print_table(("Asked for", *columns), (row(each, shown_alone) for each in contracts.asked), console)


def _print_movement(explanation: Explanation, movement: Movement, console: Console) -> None:
    since = long_date(movement.earlier_as_of)
    if movement.earlier is None or movement.later is None:
        print_list(f"Change since {since}", [sentence(f"It cannot be told: {movement.reason}")], console)
        return

    def signed(value: float) -> str:
        return ("+" if value > 0 else "") + _in_column(explanation, value)

    rows = [
        (f"On {since}", _in_column(explanation, movement.earlier)),
        *((f"  {sentence(part.title)[:-1]}", signed(part.value)) for part in movement.parts),
    ]
    total = (f"On {long_date(explanation.as_of)}", _in_column(explanation, movement.later))
    print_table(("Why it moved", ">"), rows, console, total)
