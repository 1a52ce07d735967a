"""The plans that a workbench keeps: ordinary plan files, in a folder for each institution."""

import hashlib
import re
import secrets
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from policyengine.basics.documents import MAX_BYTES, parse_document
from policyengine.basics.problems import InputError, Problem, Source
from policyengine.planning.plan import Plan, plan_in

#: What a plan's problems call its file, which has no name that a person would know.
FILE_NAME = "plan.yaml"

_ID = re.compile(r"[0-9a-f]{12}")


@dataclass(frozen=True)
class KeptPlan:
    """Its file may have been changed by hand, so it need not be sound."""

    id: str
    content: bytes

    @cached_property
    def _read(self) -> Plan | InputError:
        try:
            return plan_in(parse_document(self.content, FILE_NAME, FILE_NAME), "Untitled plan")
        except InputError as error:
            return error

    def plan(self) -> Plan:
        """Return the plan, or raise `InputError` with its `problems`."""
        if isinstance(self._read, InputError):
            raise self._read
        return self._read

    @property
    def problems(self) -> tuple[Problem, ...]:
        """Why the file cannot be read as a plan. Empty for a sound one."""
        return self._read.problems if isinstance(self._read, InputError) else ()

    @property
    def title(self) -> str:
        return "A plan that cannot be read" if self.problems else self.plan().title


class KeptPlans:
    """One institution's plans, under a workbench's folder."""

    def __init__(self, folder: Path, institution: str) -> None:
        self.folder = folder / "workbench" / "plans" / hashlib.sha256(institution.encode()).hexdigest()[:24]

    def all(self) -> list[KeptPlan]:
        """Return them in the order of their titles."""
        found = filter(None, (self.find(path.stem) for path in self.folder.glob("*.yaml")))
        return sorted(found, key=lambda kept: (kept.title.casefold(), kept.id))

    def find(self, plan_id: str) -> KeptPlan | None:
        """Return the plan with this id, or None."""
        path = self.folder / f"{plan_id}.yaml"
        if not (_ID.fullmatch(plan_id) and path.is_file()):
            return None
        with path.open("rb") as stream:
            return KeptPlan(plan_id, stream.read(MAX_BYTES))

    def save(self, content: bytes, plan_id: str | None = None) -> KeptPlan:
        """Keep a plan, whole or not at all: as a new one, or in place of that with this id."""
        path = self.folder / f"{plan_id or secrets.token_hex(6)}.yaml"
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.with_suffix(".new").write_bytes(content)
            path.with_suffix(".new").replace(path)
        except OSError as error:
            message = f"could not be saved ({error.strerror}); ask whoever runs the workbench"
            raise InputError.at(Source("The plan"), message) from error
        return KeptPlan(path.stem, content)

    def remove(self, kept: KeptPlan) -> None:
        """Delete a plan's file."""
        (self.folder / f"{kept.id}.yaml").unlink(missing_ok=True)
