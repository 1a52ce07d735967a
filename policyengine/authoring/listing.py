"""The editions that ship with the engine."""

from datetime import date
from typing import Literal

from policyengine.basics.shipped import shipped_folder
from policyengine.evaluation.records import Record
from policyengine.rules.language.files import RegimeFile
from policyengine.rules.reading.catalogue import shipped_editions
from policyengine.rules.reading.loading import load_regime


class Edition(Record):
    id: str
    title: str
    regulator: str | None
    family: str | None
    in_force_from: date | None
    replaced_on: date | None
    replaced_by: str | None
    limits: tuple[str, ...]
    """Like the requirements and duties, by the ids that they have in a result."""
    requirements: tuple[str, ...]
    duties: tuple[str, ...]
    ratings: tuple[str, ...] = ()


class Folders(Record):
    regimes: str
    """The editions' files, with their tests and tables."""
    policies: str
    """Sample policies."""
    schemas: str
    """JSON Schemas, for editors."""


class Editions(Record):
    format: Literal[1] = 1
    editions: tuple[Edition, ...]
    folders: Folders


def list_editions() -> Editions:
    editions = tuple(_edition(load_regime(name).model) for name in shipped_editions())
    folders = Folders(**{name: str(shipped_folder(name)) for name in Folders.model_fields})
    return Editions(editions=editions, folders=folders)


def _edition(regime: RegimeFile) -> Edition:
    sections = ("limits", "ratings", "requirements", "duties")
    rules = {section: [f"{regime.id}/{name}" for name in getattr(regime, section)] for section in sections}
    return Edition.model_validate({name: getattr(regime, name) for name in Edition.model_fields} | rules)
