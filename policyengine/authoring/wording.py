"""Settings as a person would say them."""

from typing import Any

from policyengine.basics.text import in_words
from policyengine.rules.language.escalation import Step
from policyengine.rules.language.limits import AppliesTo


def spoken(key: str) -> str:
    return key.replace("_", " ")


def written(part: Any, is_inner: bool = False) -> str:
    """A part of a rule file on one line."""
    if isinstance(part, dict):
        text = ", ".join(f"{key}: {written(each, True)}" for key, each in part.items())
    elif isinstance(part, list):
        text = ", ".join(written(each, True) for each in part)
        is_inner = is_inner and len(part) > 1
    else:
        return " ".join(str(part).split())
    return f"({text})" if is_inner and text else text or "none"


def whom(applies_to: AppliesTo) -> str:
    return in_words(f"{spoken(question)} is {in_words(answers, 'or')}" for question, answers in applies_to.items())


def members_watched(step: Step) -> str:
    """Return the members that a group's step is for: `any member`, or `bank or savings`."""
    return "any member" if isinstance(step.members, bool) else in_words(step.members, "or")
