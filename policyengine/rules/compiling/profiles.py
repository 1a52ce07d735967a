"""Holds an institution's profile against the questions that its rules ask."""

from collections.abc import Iterator

from pydantic import BaseModel

from policyengine.basics.problems import Source, suggestion
from policyengine.rules.compiling.editions import exemption, full_profile, is_among, open_questions
from policyengine.rules.compiling.namespace import Namespace
from policyengine.rules.language.files import BOARD
from policyengine.rules.language.limits import AppliesTo

_READ_THE_PROFILE = ("applies_to", "still_governs", "unless_any")


def checked_profile(names: Namespace) -> list[str]:
    """Tells of answers that no regime allows, and returns notes on those that some rules do not read."""
    policy, notes = names.policy, []
    read = {name for file in names.files.values() for name in _questions_read(file.model)}
    for name, answer in policy.model.institution.profile.items():
        asked = {owner: each.model.profile[name] for owner, each in names.regimes.items() if name in each.model.profile}
        allowed = dict.fromkeys(one for question in asked.values() for one in question.one_of)
        if allowed and not is_among(answer, allowed):
            source = policy.source("institution", "profile", name)
            names.problems.add(source, f"{name} cannot be '{answer}'{suggestion(answer, allowed)}")
        if not allowed and name not in read:
            notes.append(f"No limit reads the profile's '{name}'.")
        notes += [
            f"{owner} has no {name} '{answer}', so "
            + (f"its rules are read for '{question.default}'." if question.default else "the question is still open.")
            for owner, question in asked.items()
            if not is_among(answer, question.one_of)
        ]
    return notes


def _questions_read(settings: object) -> Iterator[str]:
    """By any rule, step or measure, however deep."""
    if isinstance(settings, BaseModel):
        settings = dict(settings)
    if isinstance(settings, dict):
        for key, value in settings.items():
            yield from value if key in _READ_THE_PROFILE and isinstance(value, dict) else _questions_read(value)
    elif isinstance(settings, list | tuple):
        for each in settings:
            yield from _questions_read(each)


def questions_left_open(names: Namespace, owner: str, applies_to: AppliesTo) -> tuple[str, ...]:
    """Return the questions that decide whether a rule or step applies, and that have no answer and no default."""
    answers = names.policy.model.institution.profile
    askers = [regime.model for edition, regime in names.regimes.items() if owner in (BOARD, edition)]
    settled = {name for regime in askers for name in full_profile(regime, answers)}
    unanswered = {name for regime in askers for name in open_questions(regime, answers)}
    return tuple(name for name in applies_to if name in unanswered - settled)


def checked_exemption(names: Namespace, owner: str, applies_to: AppliesTo, source: Source) -> str | None:
    """Why a rule or step of this owner does not apply, or None if it does."""
    answers = names.policy.model.institution.profile
    askers = [regime.model for edition, regime in names.regimes.items() if owner in (BOARD, edition)]
    profile = {name: answer for each in askers for name, answer in full_profile(each, answers).items()}
    if owner == BOARD:
        profile |= answers
    for name, wanted in applies_to.items():
        known = [one for each in askers if name in each.profile for one in each.profile[name].one_of]
        if name not in profile and not known:
            remedy = suggestion(name, profile) or "; add it under `profile`"
            names.problems.add(source, f"applies_to reads '{name}', which the profile lacks{remedy}")
        for answer in wanted:
            if known and not is_among(answer, known):
                names.problems.add(source, f"{name} is never '{answer}'{suggestion(answer, known)}")
    return exemption(applies_to, profile)
