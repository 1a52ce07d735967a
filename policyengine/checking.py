"""The main job: read a policy and its periods, and check them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from pathlib import Path

from policyengine.basics.dates import day_or_today
from policyengine.basics.log import log
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.evaluation.calculation.given import given_figures
from policyengine.evaluation.evaluator import evaluate
from policyengine.evaluation.result import Result
from policyengine.inputs.frames import PeriodData, period_from_data
from policyengine.inputs.period import Period
from policyengine.inputs.reading import read_period
from policyengine.metrics.registry import built_in_methods
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.reading.loading import load_policy
from policyengine.rules.rulebook import Rulebook

FilePath = str | os.PathLike[str]
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Checkable:
    """A period with the rules in force on its date."""

    rulebook: Rulebook
    period: Period


def check(
    policy: FilePath,
    *periods: FilePath | PeriodData,
    today: date | None = None,
    ledger: FilePath | None = None,
    dry_run: bool = False,
    restate: str | None = None,
    by: str | None = None,
) -> Result:
    """Check the latest period against the policy and its regimes; earlier periods are its history.

    Deadlines count from `today`. Raises `InputError`, with every problem, for input that is wrong or ambiguous.

    `ledger`, a file or a URL, supplies the history and records the check in the name of `by` (default: the login
    name). With `dry_run` it is only read. `restate` is the reason for replacing a recorded date's figures.
    """
    if ledger is None:
        if dry_run or restate is not None or by is not None:
            raise InputError.at(Source(str(policy)), "dry_run, restate and by are for a ledger; give `ledger` too")
        return results_in_order(read_inputs(policy, periods), day_or_today(today))[-1]
    from policyengine.ledger.access import Access  # SQLAlchemy is slow to import
    from policyengine.ledger.recording import record

    checkables = read_inputs(policy, periods)
    return record(Access(ledger), checkables, by=by, today=today, restate=restate, dry_run=dry_run).result


def results_in_order(checkables: Sequence[Checkable], today: date) -> list[Result]:
    results: list[Result] = []
    for each in checkables:
        results.append(evaluate(each.rulebook, each.period, today, tuple(results)))
        log("evaluated", as_of=each.period.as_of, status=results[-1].status, findings=len(results[-1].findings))
    return results


def read_inputs(
    policy: FilePath,
    periods: Sequence[FilePath | PeriodData],
    *,
    confine_to: Path | None = None,
    progress: Progress | None = None,
) -> list[Checkable]:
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
            if isinstance(source, PeriodData):
                read.append(period_from_data(source, currency))
            else:
                read.append(read_period(Path(source), currency, confine_to=confine_to, progress=progress))
            log("read", period=read[-1].source.file, as_of=read[-1].as_of)
    read.sort(key=lambda period: period.as_of)
    checkables = []
    for period in read:
        with problems.gathering():
            checkables.append(Checkable(compile_rulebook(loaded, period.as_of, built_in_methods()), period))
            given_figures(checkables[-1].rulebook, period)
    if not read and not any(named.family for named in loaded.regimes):
        # Without a family the date decides nothing, so the policy's own faults can be told as well.
        with problems.gathering():
            compile_rulebook(loaded, date.min, built_in_methods())
    for earlier, later in pairwise(read):
        if earlier.as_of == later.as_of:
            problems.add(
                later.source, f"is as of {later.as_of}, and so is {earlier.source.file}; give one for each date"
            )
    problems.found += [*loaded.problems, *period_problems.found]
    problems.raise_if_any()
    return checkables
