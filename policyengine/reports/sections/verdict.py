"""The result in a sentence and six counts."""

from collections import Counter

from policyengine.basics.text import counted, in_words
from policyengine.evaluation.result import Result
from policyengine.evaluation.status import Status, worst
from policyengine.reports.document import Count, Verdict

_BREACHED = {
    "binding": ("a binding rule", "binding rules"),
    "expectation": ("a regulator's expectation", "the regulator's expectations"),
    "recommendation": ("a regulator's recommendation", "the regulator's recommendations"),
    "board": ("a board limit", "board limits"),
}
_MEMBERS_STANDING = {
    "breach": ("is in breach", "are in breach"),
    "not_evaluated": ("could not be fully checked", "could not be fully checked"),
    "warning": ("has a warning", "have warnings"),
}
_MOST_NAMED = 4


def verdict(result: Result) -> Verdict:
    """Return the verdict with its counts. A group's count its members' findings with its own."""
    results = list(result.with_all_members())
    findings = [finding for checked in results for finding in checked.findings]
    statuses = Counter(finding.status for finding in findings)
    breaches = [finding for finding in findings if finding.status == "breach"]
    excepted = sum(finding.exception is not None for finding in breaches)
    continuing = sum(finding.course == "continuing" and not finding.exception for finding in breaches)
    counts = (
        Count("New breaches", len(breaches) - excepted - continuing, "breach"),
        Count("Continuing", continuing + sum(len(checked.cures_held) for checked in results), "breach"),
        Count("Excepted", excepted, "breach"),
        Count("Cured", sum(len(checked.cured) for checked in results), "within"),
        Count("Warnings", statuses["warning"], "warning"),
        Count("Not evaluated", statuses["not_evaluated"], "not_evaluated"),
    )
    return Verdict(verdict_sentence(result), verdict_tone(result), counts)


def verdict_tone(result: Result) -> Status:
    """Return the status whose colour the verdict takes. It is never green while the data is in doubt."""
    is_doubted = any(checked.provisional or checked.cures_held for checked in result.with_all_members())
    return worst([result.status, "warning"]) if is_doubted else result.status


def verdict_sentence(result: Result) -> str:
    """Return the verdict in a sentence, or in two if it is provisional or holds a cure back.

    A group's begins with its members, so that its own good news never comes before their bad.
    """
    return " ".join(filter(None, [members_sentence(result), _own_verdict(result)]))


def members_sentence(result: Result) -> str:
    """Return a sentence on how a group's members stand, or nothing for an institution that is no group."""
    phrases, (_, *members) = [], result.with_all_members()
    for status, (one, several) in _MEMBERS_STANDING.items():
        if names := [member.institution_name for member in members if member.own_status == status]:
            named = in_words(names) if len(names) <= _MOST_NAMED else f"{len(names):,}"
            phrases.append(f"{named} {one if len(names) == 1 else several}")
    if phrases:
        return f"Among the members, {'; '.join(phrases)}."
    if any(member.provisional or member.cures_held for member in members):
        return "No member shows a breach or a warning, but the data of some is in doubt."
    return "No member has a breach or a warning." if members else ""


def _own_verdict(result: Result) -> str:
    held = len(result.cures_held)
    stay_open = f"{counted(held, 'earlier breach')} {'stays' if held == 1 else 'stay'} open"
    if not result.provisional:
        unconfirmed = f" Until a second person confirms the data, {stay_open}." if held else ""
        return _findings_sentence(result) + unconfirmed
    failed = sum(control.status == "failed" for control in result.controls)
    still_open = f", and {stay_open}" if held else ""
    return f"Provisional: {_findings_sentence(result)} The data failed {counted(failed, 'control')}{still_open}."


def _findings_sentence(result: Result) -> str:
    name = f"{result.institution_name}, consolidated," if result.members else result.institution_name
    statuses = Counter(finding.status for finding in result.findings)
    checked = sum(
        finding.kind in ("limit", "rating") and finding.status in ("breach", "warning", "within")
        for finding in result.findings
    )
    warnings = [counted(statuses["warning"], "warning")] if statuses["warning"] else []
    unchecked = _unchecked(result)
    if statuses["breach"]:
        unchecked = unchecked if checked else "no limit could be checked"
        ending = f"; {unchecked}" if statuses["not_evaluated"] else _regulator_is_met(result)
        return f"{name} has {in_words([*_breaches(result), *warnings])}{ending}."
    if statuses["not_evaluated"] and not checked:
        return f"Whether {name} is within its limits is not known: no limit could be checked."
    if statuses["not_evaluated"]:
        found = in_words(["no breach", *warnings])
        return f"Whether {name} is within all its limits is not known: {unchecked}, and the rest show {found}."
    if not checked:
        return f"No limit applies to {name} at this date{f', and it has {warnings[0]}' if warnings else ''}."
    if result.provisional or result.cures_held:
        return f"{name} shows {in_words(['no breach', *warnings])} on these figures."
    return f"{name} has no breach, and {warnings[0]}." if warnings else f"{name} is within every limit."


def _unchecked(result: Result) -> str:
    found = [finding for finding in result.findings if finding.status == "not_evaluated"]
    rules = len({finding.rule for finding in found})
    noun = "limit" if all(finding.kind == "limit" for finding in found) else "rule"
    return f"{counted(rules, noun)} could not be checked{f' in {len(found):,} places' if len(found) > rules else ''}"


def _breaches(result: Result) -> list[str]:
    phrases = []
    for force, (one, several) in _BREACHED.items():
        if found := [finding for finding in result.findings if finding.status == "breach" and finding.force == force]:
            rules = one if len({finding.rule for finding in found}) == 1 else several
            places = sum(finding.places for finding in found)
            excepted = sum(finding.places for finding in found if finding.exception)
            share = "" if excepted == places else f"{excepted:,} "
            leave = f" ({share}under an approved exception)" if excepted else ""
            phrases.append(f"{counted(places, 'breach')} of {rules}{leave}")
    return phrases


def _regulator_is_met(result: Result) -> str:
    own = [finding for finding in result.findings if finding.force != "board" and finding.status != "not_applicable"]
    is_met = any(finding.kind == "limit" for finding in own) and all(finding.status != "breach" for finding in own)
    where = " at that level" if result.members else ""
    return f"; no regulator's limit is breached{where}" if is_met and not result.provisional else ""
