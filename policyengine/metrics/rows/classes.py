"""Which of the policy's classes a measure rests on."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from policyengine.metrics.rows.filters import Match


def classes_in(settings: Any, key: str = "") -> Iterator[str]:
    """Every class that a measure's settings name, however deep."""
    if isinstance(settings, Match):
        yield from (*settings.in_class, *settings.not_in_class)
        yield from (*settings.one_of, *settings.none_of) if key == "class" else ()
    elif isinstance(settings, BaseModel):
        for name in getattr(settings, "keyed_by_class", ()):
            yield from getattr(settings, name)
        yield from classes_in(settings.__dict__)
    elif isinstance(settings, dict):
        for name, each in settings.items():
            yield from classes_in(each, name)
    elif isinstance(settings, tuple | list):
        for each in settings:
            yield from classes_in(each)
