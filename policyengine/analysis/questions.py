"""The analyst's questions, asked of a policy and its periods as `check` takes them.

The latest period is the subject and earlier ones are its history. Each raises `InputError` for input that is wrong.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from policyengine.analysis.changes import Changes
from policyengine.analysis.explanation import Explanation, explanation_of
from policyengine.analysis.what_if import WhatIf, what_if_of
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.checking import Checkable, FilePath, read_inputs, results_in_order
from policyengine.inputs.frames import PeriodData, concatenate_positions, period_from_data, read_positions
from policyengine.inputs.period import Period
from policyengine.inputs.reading import read_period
from policyengine.metrics.registry import built_in_methods
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.reading.loading import load_policy

Positions = FilePath | pd.DataFrame


def explain(
    policy: FilePath,
    *periods: FilePath | PeriodData,
    rule: str,
    scope: Mapping[str, str] | None = None,
    breakdown: str | Sequence[str] = (),
    contracts: str | Sequence[str] = (),
    largest: int = 10,
    earlier_policy: FilePath | None = None,
) -> Explanation:
    """A rule's or a measure's working and contributions, and its movement since the period before, if one is given.

    `breakdown` names the columns to split it by, and `contracts` any ids to show beside the `largest` few.
    `earlier_policy` is the policy that stood in the period before.
    """
    *before, latest = read_inputs(policy, periods)
    if earlier_policy is not None:
        if not before:
            raise InputError.at(Source(str(earlier_policy)), "there is no earlier period for it; give two periods")
        before[-1] = _under(earlier_policy, before[-1])
    return explanation_of(
        latest,
        results_in_order(before, date.today()),
        rule=rule,
        scope=scope,
        breakdown=_listed(breakdown),
        contracts=_listed(contracts),
        largest=largest,
        earlier=before[-1] if before else None,
    )


def what_if(
    policy: FilePath,
    *periods: FilePath | PeriodData,
    add: Positions | Sequence[Positions] = (),
    remove: str | Sequence[str] = (),
    remove_categories: str | Sequence[str] = (),
    facts: Mapping[str, float | str] | None = None,
    assumptions: Mapping[str, str] | None = None,
    curves_from: FilePath | PeriodData | None = None,
    shift: str | Mapping[str, str] | None = None,
    cure: bool | str = False,
    tenor: str | None = None,
    reverse_stress: bool = False,
    up_to: str | None = None,
) -> WhatIf:
    """Every limit before and after the changes, which are written as the period and the policy would write them.

    `cure` is True for every breach, or a limit's id. Cures and reverse stress start from the changed period.
    """
    if tenor and not cure:
        raise InputError.at(Source("tenor"), "is only for a cure; ask for one, or leave this out")
    if up_to and not reverse_stress:
        raise InputError.at(Source("up to"), "is only for reverse stress; ask for that, or leave this out")
    *before, latest = read_inputs(policy, periods)
    problems, frames, notes, other_period = Problems(), [], list[str](), None
    for source in add if isinstance(add, Sequence) and not isinstance(add, str) else [add]:
        with problems.gathering():
            frame, remarks = read_positions(source if isinstance(source, pd.DataFrame) else Path(source), latest.period)
            frames.append(frame)
            notes += remarks
    if curves_from is not None:
        with problems.gathering():
            other_period = _period_with_curves(curves_from, latest.period.currency)
    problems.raise_if_any()
    changes = Changes(
        add=concatenate_positions(frames) if frames else None,
        remove=_listed(remove),
        remove_categories=_listed(remove_categories),
        facts=facts or {},
        assumptions=assumptions or {},
        curves_from=other_period,
        shift=shift or None,
        notes=notes,
    )
    history = results_in_order(before, date.today())
    return what_if_of(
        latest, history, changes=changes, cure=cure, tenor=tenor, reverse_stress=reverse_stress, up_to=up_to
    )


def _period_with_curves(source: FilePath | PeriodData, currency: str) -> Period:
    """Never a file of rates alone, which does not say whether they are zero rates or par yields."""
    if isinstance(source, PeriodData):
        return period_from_data(source, currency)
    path = Path(source)
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        raise InputError.at(
            Source(str(path)),
            "is not a period; give a YAML file with `as_of` and "
            f"`curves: {{file: {path.name}, quoted_as: …}}`, saying whether its rates are zero, annual or par",
        )
    return read_period(path, currency)


def _under(policy: FilePath, checkable: Checkable) -> Checkable:
    rulebook = compile_rulebook(load_policy(Path(policy)), checkable.period.as_of, built_in_methods())
    if (currency := rulebook.policy.institution.currency) != checkable.period.currency:
        raise InputError.at(Source(str(policy)), f"its currency is {currency}; expected {checkable.period.currency}")
    return Checkable(rulebook, checkable.period)


def _listed(words: str | Sequence[str]) -> tuple[str, ...]:
    return (words,) if isinstance(words, str) else tuple(dict.fromkeys(map(str, words)))
