"""Reads a policy and its periods, and pairs each period with the rules in force on its date."""

import os
from collections.abc import Callable, Sequence
from datetime import date
from itertools import pairwise
from pathlib import Path

from policyengine.basics.log import log
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.evaluation.calculation.given import given_figures
from policyengine.evaluation.evaluator import CheckInput
from policyengine.inputs.frames import PeriodData, period_from_data
from policyengine.inputs.period import Period
from policyengine.inputs.reading import read_period
from policyengine.metrics.registry import built_in_methods
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.reading.loading import Policy, load_policy

FilePath = str | os.PathLike[str]
Progress = Callable[[int, int], None]


def read_inputs(
    policy: FilePath,
    periods: Sequence[FilePath | PeriodData],
    *,
    confine_to: Path | None = None,
    progress: Progress | None = None,
) -> list[CheckInput]:
    """Read periods, each with its rules.

    They come in date order. With `confine_to`, no file may name another outside that folder.
    """
    if not periods:
        raise InputError.at(Source(str(policy)), "there is no period to check; give at least one")
    loaded = load_policy(Path(policy), confine_to=confine_to)
    currency = loaded.model.institution.currency
    period_problems, problems = Problems(), Problems()
    read = []
    for source in periods:
        with period_problems.gathering():
            read.append(period_from(source, currency, confine_to=confine_to, progress=progress))
    read.sort(key=lambda period: period.as_of)
    inputs = []
    for period in read:
        with problems.gathering():
            inputs.append(with_rules(loaded, period))
    if not read and not any(named.family for named in loaded.regimes):
        # Without a family the date decides nothing, so the policy's own faults can be told as well.
        with problems.gathering():
            compile_rulebook(loaded, date.min, built_in_methods())
    refuse_repeated_dates(read, problems)
    problems.found += [*loaded.problems, *period_problems.found]
    problems.raise_if_any()
    return inputs


def period_from(
    source: FilePath | PeriodData, currency: str, *, confine_to: Path | None = None, progress: Progress | None = None
) -> Period:
    """Return a period from its files or from Python's objects, with its amounts in `currency`."""
    if isinstance(source, PeriodData):
        period = period_from_data(source, currency)
    else:
        period = read_period(Path(source), currency, confine_to=confine_to, progress=progress)
    log("read", period=period.source.file, as_of=period.as_of)
    return period


def with_rules(policy: Policy, period: Period, policy_version: str | None = None) -> CheckInput:
    """Return the period with the policy's rules for its date, or raise `InputError` if the two do not fit."""
    rulebook = compile_rulebook(policy, period.as_of, built_in_methods())
    given_figures(rulebook, period)
    return CheckInput(rulebook, period, policy_version)


def refuse_repeated_dates(periods: Sequence[Period], problems: Problems) -> None:
    """Add a problem for each of these periods, which are in date order, that has the date of the one before."""
    for earlier, later in pairwise(periods):
        if earlier.as_of == later.as_of:
            problems.add(
                later.source, f"is as of {later.as_of}, and so is {earlier.source.file}; give one for each date"
            )
