"""A policy that is being changed: its files, what they come to, and where they are kept between visits."""

import base64
import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from policyengine.basics.documents import parse_document
from policyengine.basics.problems import InputError, Problem, Source
from policyengine.basics.trees import plain_tree
from policyengine.editing.splicing import Keys, rewritten
from policyengine.governance.substance import under_study
from policyengine.rules.language.files import RegimeFile
from policyengine.rules.reading.loading import Policy, load_kept_policy
from policyengine.rules.rulebook import Rulebook
from policyengine.starter.usual_limits import Tree
from policyengine.starter.wording import yaml_lines


@dataclass(frozen=True)
class Fault:
    """A problem of the policy, placed by its keys. The path is empty for one in another file."""

    path: Keys
    message: str


@dataclass(frozen=True)
class Draft:
    """It need not be sound, so that one change can wait for the next that it calls for."""

    files: Mapping[str, bytes]
    """The policy's own file first, then the institution's regime files."""
    day: date
    """The date whose editions and bounds the forms show."""
    origin: str = ""
    """What it was copied from, in words. Blank for one that was begun in the workbench."""
    in_force: str | None = None
    """The newest approved version when it was begun."""
    saved_by: str | None = None
    """None until someone changes it."""
    saved_on: date | None = None
    other_institutions: Mapping[str, str] = field(default_factory=dict)
    """By id, the names of those that the form for members offers. They depend on who looks, and are not saved."""

    @property
    def name(self) -> str:
        return next(iter(self.files))

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(dict(self.files)).encode()).hexdigest()

    @cached_property
    def tree(self) -> Tree:
        """The policy as plain dicts, lists and text. Nothing may change it in place."""
        tree: Tree = plain_tree(parse_document(self.files[self.name], self.name, self.name).tree)
        return tree

    def at(self, *path: str | int) -> Any:
        """Return the part of the policy at this path, or None."""
        return part_at(self.tree, path)

    def entries(self, *path: str | int) -> dict[str, Any]:
        """Return the mapping at this path, or an empty one if something else is there."""
        return found if isinstance(found := self.at(*path), dict) else {}

    def holding(self, tree: Tree) -> "Draft":
        """Return the draft with its policy changed to this tree, and the rest of its text as it was."""
        return replace(self, files={**self.files, self.name: rewritten(self.files[self.name], tree, self.name)})

    def policy(self) -> Policy:
        """Return the policy as it would be proposed, or raise `InputError` if too little of it can be read."""
        return load_kept_policy(self.files)

    @property
    def rulebook(self) -> Rulebook | None:
        """None while it has a fault."""
        return self._compiled[0]

    @property
    def faults(self) -> list[Fault]:
        return self._compiled[1]

    @cached_property
    def regulators(self) -> Rulebook | None:
        """The rules of its regimes, which can be had whatever is wrong with the board's own. None if they cannot."""
        if self.rulebook:
            return self.rulebook
        for answers in (self.entries("institution", "profile"), {}):
            institution = {"id": "draft", "name": "Draft", "currency": "XXX", "profile": answers}
            rulebook, _ = self._compile(
                {"format": "1", "institution": institution, "regimes": self.at("regimes") or []}
            )
            if rulebook:
                return rulebook
        return None

    @property
    def regimes(self) -> tuple[RegimeFile, ...]:
        return self.regulators.regimes if self.regulators else ()

    @cached_property
    def _compiled(self) -> tuple[Rulebook | None, list[Fault]]:
        rulebook, faults = self._compile(self.tree)
        # The tree does not show a key that the text gives twice.
        repeats = parse_document(self.files[self.name], self.name, self.name).problems.found
        return (None, [*(Fault((), str(problem)) for problem in repeats), *faults]) if repeats else (rulebook, faults)

    def _compile(self, tree: Tree) -> tuple[Rulebook | None, list[Fault]]:
        """The tree is written with every key and item on a line of its own, so that a problem's line is its path."""
        content = re.sub(r"(?m)^ *-$", r"\g<0> !item", "\n".join(yaml_lines(tree, is_spread=True))).encode()
        try:
            return under_study(load_kept_policy({**self.files, self.name: content})).rulebook(self.day), []
        except InputError as error:
            paths = dict(_lines_and_paths(parse_document(content, self.name, self.name).tree))
            return None, [self._fault(problem, paths) for problem in error.problems]

    def _fault(self, problem: Problem, paths: Mapping[int | None, Keys]) -> Fault:
        if problem.source.file != self.name:
            return Fault((), str(problem))
        return Fault(paths.get(problem.source.line, ()), re.sub(r" \([^()]*\.ya?ml:\d+\)", "", problem.message))


def part_at(part: Any, path: Keys) -> Any:
    """Return what a tree holds at this path, or None."""
    for step in path:
        is_there = step in part if isinstance(part, dict) else isinstance(part, list) and step in range(len(part))
        if not is_there:
            return None
        part = part[step]
    return part


def as_list(part: Any) -> list[Any]:
    """Return a setting that takes one value or several as a list."""
    return part if isinstance(part, list) else [part] if part else []


def _lines_and_paths(part: Any, path: Keys = ()) -> Iterator[tuple[int | None, Keys]]:
    for step, inner in part.items() if isinstance(part, dict) else enumerate(part) if isinstance(part, list) else ():
        yield (
            (inner if isinstance(step, int) else step).source.line,
            (*path, step if isinstance(step, int) else str(step)),
        )
        yield from _lines_and_paths(inner, (*path, step))


class Drafts:
    """The one draft of each institution, kept in the workbench's folder so that it outlasts a restart."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / "workbench" / "drafts"

    def find(self, institution: str, day: date) -> Draft | None:
        """Return the institution's draft, or None. Raises `InputError` if its file is damaged."""
        try:
            kept = json.loads(self._path(institution).read_bytes())
            files = {name: base64.b64decode(content) for name, content in kept["files"].items()}
            saved_on = date.fromisoformat(kept["saved_on"])
            return Draft(files, day, kept["origin"], kept["in_force"], kept["saved_by"], saved_on)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            message = "cannot be read; ask whoever runs the workbench to restore it from a backup, or to delete it"
            raise InputError.at(Source(str(self._path(institution))), message) from None

    def institutions(self) -> list[str]:
        """Return the ids of those that have a draft."""
        found = []
        for path in self.folder.glob("*.json"):
            with suppress(OSError, ValueError, KeyError, TypeError):
                found.append(json.loads(path.read_bytes())["institution"])
        return sorted(found)

    def save(self, institution: str, draft: Draft, by: str) -> None:
        """Keep the draft in place of any other, whole or not at all."""
        kept = {
            "institution": institution,
            "files": {name: base64.b64encode(content).decode() for name, content in draft.files.items()},
            "origin": draft.origin,
            "in_force": draft.in_force,
            "saved_by": by,
            "saved_on": draft.day.isoformat(),
        }
        path = self._path(institution)
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.with_suffix(".new").write_text(json.dumps(kept), encoding="utf-8")
            path.with_suffix(".new").replace(path)
        except OSError as error:
            message = f"could not be saved ({error.strerror}); ask whoever runs the workbench"
            raise InputError.at(Source("The draft"), message) from error

    def discard(self, institution: str) -> None:
        self._path(institution).unlink(missing_ok=True)

    def discard_if_same(self, institution: str, draft: Draft) -> None:
        """Discard the institution's draft, unless someone has changed it since it was this one."""
        kept = self.find(institution, draft.day)
        if kept and kept.files == draft.files:
            self.discard(institution)

    def _path(self, institution: str) -> Path:
        return self.folder / f"{hashlib.sha256(institution.encode()).hexdigest()[:24]}.json"
