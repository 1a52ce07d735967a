"""Gives each control its status, and a result the cautions and blocked findings that follow."""

from collections.abc import Iterable, Iterator, Sequence

from policyengine.basics.dates import long_date
from policyengine.basics.text import match_key, with_full_stop
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.controls.comparisons import (
    ChecksInHand,
    EarlierChecks,
    changes,
    inverted_rates,
    last_sound,
    repeated_book,
)
from policyengine.evaluation.controls.evidence import evidence_of, grouped
from policyengine.evaluation.controls.records import (
    NOTHING_FOUND,
    Control,
    Failure,
    Judgement,
    PeriodEvidence,
    failed_in_words,
)
from policyengine.evaluation.result import Finding, Result, with_cautions
from policyengine.evaluation.status import WORST_FIRST, worst
from policyengine.rules.language.controls import CONTROL_TITLES, GROUP_CONTROLS


def judgement_of(calculator: Calculator, of_members: Iterable[Failure] = ()) -> Judgement:
    """Return what the controls make of a calculator's period, against its history and with any members' failures."""
    evidence = evidence_of(calculator)
    evidence = evidence.model_copy(update={"failures": (*evidence.failures, *of_members)})
    return _judge(evidence, ChecksInHand(list(calculator.history.values()), calculator.period.as_of))


def with_controls(result: Result, earlier: EarlierChecks) -> Result:
    """Return a measured result with its controls judged against these earlier checks, in place of any before.

    A result of release 0.1.0 has no evidence to judge, and comes back as it is.
    """
    if result.evidence is None:
        return result
    judgement, result = _judge(result.evidence, earlier), before_controls(result)
    findings = [blocked(finding, judgement) for finding in result.findings]
    findings.sort(key=lambda finding: WORST_FIRST.index(finding.status))
    judged = {
        "status": worst(finding.status for finding in findings),
        "provisional": bool(judgement.failed),
        "controls": judgement.controls,
        "judgement": judgement,
        "findings": tuple(findings),
        "unblocked_findings": result.findings if judgement.blocked_because else (),
        "notes": tuple(note for note in result.notes if note not in judgement.cautions),
    }
    return with_cautions(result.model_copy(update=judged), judgement.cautions)


def before_controls(result: Result) -> Result:
    """Return a measured result as it was before its controls were judged."""
    findings, cautions = result.unblocked_findings or result.findings, result.judgement.cautions
    return result.model_copy(
        update={
            "status": worst(finding.status for finding in findings),
            "provisional": False,
            "controls": (),
            "judgement": Judgement(),
            "findings": findings,
            "unblocked_findings": (),
            "cautions": tuple(caution for caution in result.cautions if caution not in cautions),
            "notes": tuple(note for note in result.notes if note not in cautions),
        }
    )


def blocked(finding: Finding, judgement: Judgement) -> Finding:
    """Return the finding as not evaluated, if it would have passed and a failed control blocks that."""
    reason = judgement.blocked_because
    if reason is None or finding.status not in ("within", "warning"):
        return finding
    explanation = f"{finding.heading} could not be checked: {reason}."
    unchecked = {"status": "not_evaluated", "reason": reason, "explanation": explanation}
    return finding.model_copy(update={**unchecked, "headroom": None, "remedies": (), "offenders": None})


def _judge(evidence: PeriodEvidence, earlier: EarlierChecks) -> Judgement:
    compared, not_run = list(repeated_book(evidence, earlier)), dict(evidence.not_run)
    for name, compare in (("change", changes), ("exchange-rates", inverted_rates)):
        if before := last_sound(name, earlier):
            compared += compare(evidence, before)
        else:
            not_run.setdefault(name, "There was no earlier check to compare with.")
    failures = (*grouped(compared), *evidence.failures)
    usual = [name for name in CONTROL_TITLES if evidence.is_group or name not in GROUP_CONTROLS]
    names = dict.fromkeys([*usual, *(failure.control for failure in failures)])
    built_in = [_control(name, failures, evidence.accepted.get(name), not_run.get(name)) for name in names]
    failed_own = [control for control in evidence.board_controls if control.status == "failed"]
    blocking = [control for control in built_in if control.status == "failed" and evidence.settings.blocks]
    cautions = [
        *(control.explanation for control in failed_own),
        *(failure.explanation for failure in failures if failure.control not in evidence.accepted),
        *_against_last_check(evidence, next(iter(earlier.latest_first()), None)),
    ]
    return Judgement(
        controls=(*evidence.board_controls, *built_in),
        failures=failures,
        cautions=tuple(dict.fromkeys(cautions)),
        blocked_because=f"the data {failed_in_words([*failed_own, *blocking])}" if failed_own or blocking else None,
    )


def _control(name: str, failures: Sequence[Failure], reason: str | None, not_run: str | None) -> Control:
    title = CONTROL_TITLES.get(name, name)
    found = " ".join(dict.fromkeys(failure.explanation for failure in failures if failure.control == name))
    if not found:
        return Control(name=name, title=title, status="passed", explanation=not_run or NOTHING_FOUND)
    if reason is None:
        return Control(name=name, title=title, status="failed", explanation=found)
    explanation = f"{found} The period accepts this: {with_full_stop(reason)}"
    return Control(name=name, title=title, status="accepted", explanation=explanation, accepted_because=reason)


def _against_last_check(evidence: PeriodEvidence, last: Result | None) -> Iterator[str]:
    """Yield cautions on two ways of quieting a control: a standing acceptance, and a change of policy."""
    if last is None or last.evidence is None:
        return
    then = f"the check as of {long_date(last.as_of)}"
    for name, reason in evidence.accepted.items():
        if match_key(reason).rstrip(".") == match_key(last.evidence.accepted.get(name, "")).rstrip("."):
            yield (
                f"The reason for accepting a failure of “{CONTROL_TITLES[name]}” is repeated word for word from "
                f"{then}: {with_full_stop(reason)}"
            )
    if evidence.settings.digest != last.evidence.settings.digest:
        yield f"Since {then}, the policy has changed its controls on the data, or what follows when one fails."
