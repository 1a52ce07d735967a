"""Joins a group's result to its members'."""

from collections.abc import Iterator, Mapping

from policyengine.basics.text import in_words
from policyengine.evaluation.controls.comparisons import EarlierChecks
from policyengine.evaluation.controls.judging import with_controls
from policyengine.evaluation.controls.records import MEMBERS_CONTROL, Failure, Judgement
from policyengine.evaluation.result import Result
from policyengine.evaluation.status import worst


def doubting_members(measured: Result, members: Mapping[str, Result], earlier: EarlierChecks) -> Result:
    """Return a group's measured result judged again, with a failed control if any member's data is in doubt."""
    if measured.evidence is None or not members:
        return measured
    failures = [failure for failure in measured.evidence.failures if failure.control != MEMBERS_CONTROL]
    failures += failures_of_members({name: member.judgement for name, member in members.items()})
    evidence = measured.evidence.model_copy(update={"failures": tuple(failures)})
    return with_controls(measured.model_copy(update={"evidence": evidence}), earlier)


def failures_of_members(judgements: Mapping[str, Judgement]) -> Iterator[Failure]:
    """Yield a failure of the group's control for each member whose own controls have failed."""
    for name, judgement in judgements.items():
        if failed := [control for control in judgement.controls if control.status == "failed"]:
            titles = in_words(f"“{control.title}”" for control in failed)
            faults = [fault for control in failed for fault in _faults(judgement, control.name)]
            yield Failure(
                control=MEMBERS_CONTROL,
                keys=tuple(f"{name}, {fault}" for fault in faults),
                explanation=f"The group's figures rest on the data of {name}, which fails {titles}.",
            )


def _faults(judgement: Judgement, control: str) -> list[str]:
    """Return a failed control's name; or for a member that is a group, those that its own members fail."""
    inner = [key for failure in judgement.failures if failure.control == control for key in failure.keys]
    return inner if control == MEMBERS_CONTROL and inner else [control]


def with_members(result: Result, members: Mapping[str, Result]) -> Result:
    """Return a group's finished result holding its members', with the worst status of them all."""
    if not members:
        return result
    statuses = [*(finding.status for finding in result.findings), *(member.status for member in members.values())]
    return result.model_copy(update={"members": dict(members), "status": worst(statuses)})
