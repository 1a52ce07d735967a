"""Reads rule files, following `extends`, `regimes` and tables."""

import os
import posixpath
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Generic, TypeVar

from policyengine.basics.documents import Document, parse_document, read_document
from policyengine.basics.problems import InputError, Problem, Problems, Source, suggestion
from policyengine.basics.trees import Fields, locate
from policyengine.basics.validation import validate
from policyengine.rules.language.files import MemberById, PolicyFile, RegimeFile, RuleFile
from policyengine.rules.reading.catalogue import read_shipped, shipped_editions, shipped_families, shipped_tables
from policyengine.rules.reading.inheritance import extended, with_tables, without

_MAY_READ_TABLES = ("measures", "parameters", "limits", "ratings", "controls", "forms")

FileModel = TypeVar("FileModel", bound=RuleFile, covariant=True)


@dataclass(frozen=True, eq=False)
class Loaded(Generic[FileModel]):
    """A rule file with inheritance and tables written out. `tree` says where each part of `model` was written.

    Entries with faults are left out of `model`, so that the rest can still be checked; `problems` tells of them.
    """

    model: FileModel
    tree: Fields
    files: dict[str, str]
    problems: tuple[Problem, ...]
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    def source(self, *path: str | int) -> Source:
        return locate(self.tree, *path)


Regime = Loaded[RegimeFile]


@dataclass(frozen=True)
class NamedRegime:
    """An entry of a policy's `regimes`: one edition, or every edition of a family."""

    editions: tuple[Regime, ...]
    family: str | None
    source: Source


@dataclass(frozen=True, eq=False)
class Policy(Loaded[PolicyFile]):
    regimes: tuple[NamedRegime, ...] = ()
    contents: Mapping[str, bytes] = field(default_factory=dict, kw_only=True)
    """The bytes of the policy's file, then of the institution's own regime files, by the paths that lead to them."""

    @property
    def member_ids(self) -> dict[str, str]:
        """By name, the id of each member but those that are still known only by a path."""
        members = self.model.members.items()
        return {name: member.institution for name, member in members if isinstance(member, MemberById)}

    def with_member_ids(self, ids: Mapping[str, str]) -> "Policy":
        """Return the policy with these members known by id. The rule is who they are, and not where a file lies."""
        if not self.model.members:
            return self
        members = {
            name: MemberById.model_construct(institution=ids[name]) if name in ids and isinstance(path, str) else path
            for name, path in self.model.members.items()
        }
        return replace(self, model=self.model.model_copy(update={"members": members}))


def load_policy(path: Path, *, confine_to: Path | None = None) -> Policy:
    """Raises `InputError` only if too little can be read to go on; other faults wait in `problems`."""
    return _policy(_Reader(path.parent, confine_to), path)


def load_kept_policy(contents: Mapping[str, bytes]) -> Policy:
    """Return the policy that had these `contents`, without opening any of the institution's files."""
    return _policy(_Reader(Path(), None, kept=contents), Path(next(iter(contents))))


def _policy(reader: "_Reader", path: Path) -> Policy:
    tree = reader.read(path, path.name)
    if "institution" not in tree and "id" in tree:
        raise InputError.at(tree.source, "this is a regime; expected a policy that names it under `regimes`")
    names = tree.get("regimes", [])
    regimes = []
    for name in names if isinstance(names, list) else [names]:
        with reader.problems.gathering():
            if isinstance(name, str) and name:
                regimes.append(_named_regime(name, reader))
    loaded = reader.typed(PolicyFile, tree)
    if len(regimes) < len(loaded.model.regimes):
        raise InputError(loaded.problems)
    parts = loaded.model, loaded.tree, loaded.files, loaded.problems, tuple(regimes)
    return Policy(*parts, notes=loaded.notes, contents=reader.contents)


def load_regime(name: str, folder: Path = Path(), *, confine_to: Path | None = None) -> Regime:
    """A shipped edition by its id, or a file by its path from `folder`."""
    if name in shipped_editions():
        return _shipped_regime(str(name))
    reader = _Reader(folder, confine_to)
    return reader.typed(RegimeFile, reader.inherited_tree(name, folder, ()))


def with_tables_written_out(tree: Fields) -> Fields:
    """For a rule file's tree that has been added to since it was loaded."""
    return _Reader(Path(), None).written_out(tree)


def table_in(tree: Fields, name: str) -> Any:
    """Return one of a rule file's own tables, or else a shipped one, with any table inside it written out."""
    return _Reader(Path(), None).table(name, tree, ())


@cache
def _shipped_regime(edition: str) -> Regime:
    reader = _Reader(Path(), None)
    return reader.typed(RegimeFile, reader.inherited_tree(edition, Path(), ()))


def _named_regime(name: Any, policy: "_Reader") -> NamedRegime:
    if name in shipped_editions():
        return NamedRegime((_shipped_regime(str(name)),), None, name.source)
    if name in shipped_families():
        return NamedRegime(tuple(map(_shipped_regime, shipped_families()[name])), str(name), name.source)
    reader = _Reader(policy.home, policy.confine_to, kept=policy.kept, contents=policy.contents)
    return NamedRegime((reader.typed(RegimeFile, reader.inherited_tree(name, reader.home, ())),), None, name.source)


@dataclass
class _Reader:
    home: Path
    confine_to: Path | None
    files: dict[str, str] = field(default_factory=dict)
    problems: Problems = field(default_factory=Problems)
    notes: list[str] = field(default_factory=list)
    kept: Mapping[str, bytes] | None = None
    """Where given, the institution's files come from here and never from the disk."""
    contents: dict[str, bytes] = field(default_factory=dict)

    def read(self, path: Path, route: str) -> Fields:
        """`route` is the path as the files write it, which is the same wherever the policy's folder is moved."""
        if self.kept is None:
            document, name = read_document(path), Path(os.path.relpath(path, self.home)).as_posix()
        else:
            document, name = parse_document(self.kept[route], route, path.name), route
        if self.contents.setdefault(route, document.content) != document.content:
            raise InputError.at(Source(str(path)), f"changed while it was read, or two files are both '{route}'")
        return self._noted(document, name)

    def _read_shipped(self, path: Path) -> Fields:
        document = read_shipped(path)
        return self._noted(document, document.tree.source.file)

    def _noted(self, document: Document, name: str) -> Fields:
        self.files[name] = document.sha256
        self.problems.found.extend(document.problems.found)
        self.notes.extend(document.notes)
        return document.tree

    def inherited_tree(self, name: Any, folder: Path, heirs: tuple[Path, ...], heir_route: str = "") -> Fields:
        source = getattr(name, "source", Source(name))
        shipped = shipped_editions().get(name)
        written = name.replace("\\", "/").replace("\0", "")
        path = shipped or folder / written
        route = posixpath.normpath(posixpath.join(posixpath.dirname(heir_route), written))
        if not shipped and self.confine_to and not path.resolve().is_relative_to(self.confine_to.resolve()):
            raise InputError.at(source, f"'{name}' is outside the folder given; put the file in that folder")
        # Not Path.is_file, which raises on a name that is too long.
        if not (shipped or (os.path.isfile(path) if self.kept is None else route in self.kept)):  # noqa: PTH113
            known = [*shipped_editions(), *(() if heirs else shipped_families())]
            raise InputError.at(source, f"'{name}' is neither a shipped regime nor a file{suggestion(name, known)}")
        identity = path.resolve() if self.kept is None else Path(route)
        if identity in heirs:
            raise InputError.at(source, f"'{name}' extends itself, through this file; remove one `extends`")
        tree = self._read_shipped(path) if shipped else self.read(path, route)
        if not (isinstance(parent := tree.get("extends"), str) and parent):
            return tree
        return extended(self.inherited_tree(parent, path.parent, (*heirs, identity), route), tree, self.problems)

    def written_out(self, tree: Fields) -> Fields:
        tree = without(tree)
        for section in (name for name in _MAY_READ_TABLES if isinstance(tree.get(name), Fields)):
            try:
                tree[section] = with_tables(tree[section], lambda name: self.table(name, tree, ()))
            except InputError as error:
                raise InputError([*self.problems.found, *error.problems]) from None
        return tree

    def typed(self, model: type[FileModel], tree: Fields) -> Loaded[FileModel]:
        tree = self.written_out(tree)
        try:
            typed = validate(model, tree)
        except InputError as error:
            self.problems.found.extend(error.problems)
            try:
                typed = validate(model, _sound_parts(model, tree))
            except InputError:
                raise InputError(self.problems.found) from None
        return Loaded(typed, tree, self.files, tuple(self.problems.found), notes=tuple(self.notes))

    def table(self, name: Any, tree: Fields, outer: tuple[str, ...]) -> Any:
        own = tree["tables"] if isinstance(tree.get("tables"), Fields) else {}
        if not isinstance(name, str) or name in outer:
            raise InputError.at(name.source, "a table is named by one word, and cannot hold itself")
        if name in own:
            table = own[name]
        elif name in shipped_tables():
            table = self._read_shipped(shipped_tables()[name])["contents"]
        else:
            raise InputError.at(locate(name), f"unknown table '{name}'{suggestion(name, [*own, *shipped_tables()])}")
        return with_tables(table, lambda inner: self.table(inner, tree, (*outer, name)))


def _sound_parts(model: type[RuleFile], tree: Fields) -> Fields:
    """The tree without the optional sections and the entries that cannot be typed."""
    required = [name for name, each in model.model_fields.items() if each.is_required()]
    frame = without(tree, *(key for key in tree if key not in required))

    def is_sound(key: str, part: Any) -> bool:
        trial = without(frame)
        trial[key] = part
        try:
            validate(model, trial)
        except InputError:
            return False
        return True

    sound = without(frame)
    for key, part in without(tree, *required).items():
        if isinstance(part, Fields) and not is_sound(key, part):
            faulty = [name for name in part if not is_sound(key, without(part, *(part.keys() - {name})))]
            part = without(part, *faulty)
        if is_sound(key, part):
            sound[key] = part
    return sound
