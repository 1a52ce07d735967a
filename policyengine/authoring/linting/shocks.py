"""Scenarios and shock sizes that compile, and are not what their author can have meant."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass
from typing import Any

from pydantic import BaseModel

from policyengine.authoring.linting.remarks import Remark, remark
from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.basics.problems import Source
from policyengine.basics.quantities import Quantity, parse_quantity
from policyengine.basics.trees import locate
from policyengine.metrics.method import method_of
from policyengine.metrics.rates.scenarios import Scenario
from policyengine.rules.compiling.strictness import levels
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.rulebook import Rulebook

#: A move in rates of this size is more likely basis points written as per cent.
TOO_LARGE = 0.5
#: One under this size is more likely per cent written as basis points, or a fraction written as per cent.
TOO_SMALL = 0.001


def shock_size_remarks(part: Any, key: str = "", is_size: bool = False) -> Iterator[Remark]:
    """Of every `shock_sizes` in this part of a file's tree."""
    if isinstance(part, dict):
        for name, inner in part.items():
            yield from shock_size_remarks(inner, name, is_size or name == "shock_sizes")
    elif is_size and isinstance(part, str):
        with suppress(ValueError):
            if (size := parse_quantity(part)).unit == "ratio":
                yield from _wrong_unit(key, size.text, size.value, locate(part))


def scenario_remarks(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    for name, tree in file.loaded.tree.get("measures", {}).items():
        method = method_of(rulebook, f"{file.owner}/{name}")
        # A copy that keeps its original's scenarios would only repeat what is said of them there.
        if not (method and "scenarios" in tree):
            continue
        first_with: dict[str, str] = {}
        for label, scenario in method.shocks().items():
            source = locate(tree, "scenarios", label)
            yield from _implausible_moves(label, scenario, rulebook, source)
            if (first := first_with.setdefault(repr(_meaning(scenario)), label)) != label:
                message = f"the scenarios '{first}' and '{label}' are the same; give a fall a minus sign, or remove one"
                yield remark("warning", source, message)


def _implausible_moves(label: str, scenario: Scenario, rulebook: Rulebook, source: Source) -> Iterator[Remark]:
    formulas = filter(None, (scenario.shift, *scenario.tenors.values()))
    moves = [level for formula in formulas for level in levels(formula, rulebook.meanings, rulebook.measures)]
    if scenario.is_shaped or scenario.parallel:
        # A shape may well pass close to zero, and a shift may be a small addition to the other parts.
        has_other_parts = scenario.parallel or scenario.short or scenario.long or scenario.replay
        largest = sorted(moves, key=lambda move: abs(move.value))[-1:]
        moves = [move for move in largest if abs(move.value) >= TOO_LARGE or not has_other_parts]
    for move in moves:
        yield from _wrong_unit(label, move.text, move.value, source)


def _wrong_unit(name: str, text: str, move: float, source: Source) -> Iterator[Remark]:
    if abs(move) >= TOO_LARGE:
        message = f"{name}: {text} is a move of {move * 1e4:,.0f}bp; if basis points are meant, write bp"
        yield remark("warning", source, message)
    elif 0 < abs(move) < TOO_SMALL:
        message = f"{name}: {text} is too small a move to test anything; if {move * 1e4:g}% is meant, write that"
        yield remark("warning", source, message)


def _meaning(part: object) -> object:
    """The same for two settings that differ only in how they are written, such as 2% and 200bp."""
    if isinstance(part, Formula):
        return _meaning(part.expression)
    if isinstance(part, Quantity):
        return part.value, part.currency
    if isinstance(part, BaseModel):
        return _meaning(part.__dict__)
    if isinstance(part, dict):
        return [(key, _meaning(part[key])) for key in sorted(part)]
    if is_dataclass(part):
        return type(part), [_meaning(getattr(part, field.name)) for field in fields(part)]
    return [*map(_meaning, part)] if isinstance(part, tuple) else part
