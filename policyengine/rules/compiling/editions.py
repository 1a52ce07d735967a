"""Which edition of a regime governs an institution on a date, and which of its rules apply."""

from collections.abc import Iterable, Mapping
from datetime import date

from policyengine.basics.problems import InputError
from policyengine.basics.text import in_words, match_key
from policyengine.rules.language.files import ProfileQuestion, RegimeFile
from policyengine.rules.language.limits import AppliesTo
from policyengine.rules.reading.loading import NamedRegime, Regime


def is_among(answer: str, answers: Iterable[str]) -> bool:
    return match_key(answer) in map(match_key, answers)


def exemption(applies_to: AppliesTo, profile: Mapping[str, str]) -> str | None:
    """Why a rule does not apply to this profile, or None if it does."""
    for question, answers in applies_to.items():
        if question in profile and not is_among(profile[question], answers):
            return f"it is for {question}: {in_words(answers, 'or')}, and the profile says {profile[question]}"
    return None


def full_profile(regime: RegimeFile, answers: Mapping[str, str]) -> dict[str, str]:
    """An answer that only another regime knows is no answer here, and leaves the stricter default, or none."""
    profile = dict(answers)
    for name, question in regime.profile.items():
        if not is_among(answers.get(name, ""), question.one_of):
            profile.pop(name, None)
            if question.default is not None:
                profile[name] = question.default
    return profile


def open_questions(regime: RegimeFile, answers: Mapping[str, str]) -> dict[str, ProfileQuestion]:
    """Return the regime's questions that have neither an answer nor a default."""
    profile = full_profile(regime, answers)
    return {name: question for name, question in regime.profile.items() if name not in profile}


def edition_in_force(named: NamedRegime, answers: Mapping[str, str], as_of: date) -> Regime:
    """An edition named outright is always used."""
    if named.family is None:
        return named.editions[0]
    begun = sorted(
        (regime for regime in named.editions if (regime.model.in_force_from or date.min) <= as_of),
        key=lambda regime: regime.model.in_force_from or date.min,
    )
    kept = [regime for regime in begun if _still_governs(regime.model, answers)]
    if in_force := kept or [regime for regime in begun if as_of < (regime.model.replaced_on or date.max)]:
        return in_force[-1]
    why = f": {standing(begun[-1].model, answers, as_of)}" if begun else "."
    editions = in_words((regime.model.id for regime in named.editions), "or")
    message = f"no shipped edition of '{named.family}' was in force on {as_of}{why}"
    raise InputError.at(named.source, f"{message} To use one all the same, name {editions}")


def standing(regime: RegimeFile, answers: Mapping[str, str], as_of: date) -> str | None:
    """A note for an edition that was not the one in force."""
    if regime.in_force_from and as_of < regime.in_force_from:
        return f"{regime.id} comes into force on {regime.in_force_from}, after the reporting date."
    if regime.replaced_on and regime.replaced_on <= as_of and not _still_governs(regime, answers):
        successor = f" by {regime.replaced_by}" if regime.replaced_by else ""
        return f"{regime.id} was replaced on {regime.replaced_on}{successor}."
    return None


def _still_governs(regime: RegimeFile, answers: Mapping[str, str]) -> bool:
    if not regime.still_governs or regime.still_governs.keys() & open_questions(regime, answers).keys():
        return False
    return exemption(regime.still_governs, full_profile(regime, answers)) is None
