"""The dates from which a rule file reads differently."""

from collections.abc import Iterator
from datetime import date, timedelta

from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.basics.problems import InputError
from policyengine.rules.compiling.editions import edition_in_force
from policyengine.rules.rulebook import Rulebook


def turning_points(file: FileUnderStudy) -> Iterator[date]:
    """The days on which an edition or a bound takes over."""
    models = [file.policy.model, *(each.model for named in file.policy.regimes for each in named.editions)]
    yield from (change.starts for model in models for limit in model.limits.values() for change in limit.changes)
    yield from (change.starts for control in file.policy.model.controls.values() for change in control.changes)
    for named in file.policy.regimes:
        for edition in named.editions if named.family else ():
            yield from filter(None, (edition.model.in_force_from, edition.model.replaced_on))


def editions_on(file: FileUnderStudy, day: date) -> list[str] | None:
    """None on a day for which some family has no edition."""
    answers = file.policy.model.institution.profile
    try:
        return [edition_in_force(named, answers, day).model.id for named in file.policy.regimes]
    except InputError:
        return None


def days_to_try(file: FileUnderStudy, today: date) -> list[date]:
    """Today, then a day in each other stretch that the file could govern. A policy governs from its approval."""
    points = sorted(set(turning_points(file)))
    approval = file.policy.model.approved
    first = approval.on if approval else points[0] - timedelta(days=1) if points else today
    stretches = {sum(point <= day for point in points): day for day in (first, *points) if day >= first}
    stretches.pop(sum(point <= today for point in points), None)
    return [today, *(day for day in stretches.values() if editions_on(file, day) is not None)]


def any_rulebook(file: FileUnderStudy, today: date) -> Rulebook:
    """Today's if it compiles, or else that of another day. Raises today's `InputError` if none does."""
    errors = []
    for day in days_to_try(file, today):
        try:
            return file.rulebook(day)
        except InputError as error:
            errors.append(error)
    raise errors[0]
