"""Verifies a bundle with no ledger: every file against the list of hashes, and the chain against its own."""

import hashlib
import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import IO, TypeVar

from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import repeated
from policyengine.bundle.layout import (
    ABOUT,
    CHAIN,
    HASHES,
    Bundle,
    files_of,
    is_required,
    member_folder,
    members_figures,
    members_of,
)
from policyengine.ledger.audit import Verification, head_given
from policyengine.ledger.journal import ORIGIN, hash_of

Opener = Callable[[], IO[bytes]]
Entry = TypeVar("Entry")

_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError)
_MALFORMED = (ValueError, KeyError, TypeError, AttributeError)
_LARGEST_LIST = 1_000_000_000  # bytes
_LINK = {"number", "previous", "hash"}


def is_bundle(path: Path) -> bool:
    """Return whether this is a zip file, or a folder that a bundle was unpacked into, and so no ledger."""
    with suppress(OSError):
        if path.is_dir():
            return any((path / name).exists() for name in (ABOUT, CHAIN, HASHES))
        with path.open("rb") as stream:
            return stream.read(2) == b"PK"
    return path.suffix.lower() == ".zip"


def verify_bundle(path: Path, head: str | None) -> Verification:
    """Return every altered, missing or added file, and every fault in the chain. With `head`, it must hold that."""
    source = Source(str(path))
    wanted = head_given(head, source)
    with ExitStack() as cleanup:
        try:
            entries = _in_folder(path) if path.is_dir() else _in_zip(cleanup.enter_context(zipfile.ZipFile(path)))
        except (*_UNREADABLE, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is damaged, or is no zip file"
            message = f"cannot be opened as a bundle ({cause}); check the name, or ask for another copy"
            raise InputError.at(source, message) from None
        files = dict(entries)
        if not files.keys() & {ABOUT, CHAIN, HASHES}:
            raise InputError.at(source, f"is not a bundle: it has no {HASHES} at its top")
        hashes = {name: _hash(opener) for name, opener in files.items()}
        faults = [f"{name} is there twice" for name in repeated(name for name, _ in entries)]
        faults += _against_the_list(_content(files.get(HASHES)), hashes)
        return _with_the_chain(files, hashes, faults, wanted)


def _in_zip(archive: zipfile.ZipFile) -> list[tuple[str, Opener]]:
    # Some programs add an empty entry for each folder.
    entries = (entry for entry in archive.infolist() if entry.file_size or not entry.is_dir())
    return [(entry.filename, partial(archive.open, entry)) for entry in entries]


def _in_folder(folder: Path) -> list[tuple[str, Opener]]:
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return [(path.relative_to(folder).as_posix(), partial(_plain_file, path)) for path in sorted(paths)]


def _plain_file(path: Path) -> IO[bytes]:
    if path.is_symlink() or not path.is_file():
        raise OSError
    return path.open("rb")


def _hash(opener: Opener) -> str | None:
    digest = hashlib.sha256()
    try:
        with opener() as stream:
            for piece in iter(partial(stream.read, 1 << 20), b""):
                digest.update(piece)
    except _UNREADABLE:
        return None
    return digest.hexdigest()


def _content(opener: Opener | None) -> bytes | None:
    if opener:
        with suppress(*_UNREADABLE), opener() as stream:
            return stream.read(_LARGEST_LIST)
    return None


def _against_the_list(listing: bytes | None, hashes: Mapping[str, str | None]) -> Iterator[str]:
    if listing is None:
        yield f"{HASHES} is missing or cannot be read"
        return
    text = listing.decode(errors="replace")
    listed = {name: sha256 for sha256, name in re.findall(r"(?m)^([0-9a-f]{64})  (.+)$", text)}
    if text != hash_list(listed):
        yield f"{HASHES} was edited"
    for name, sha256 in listed.items():
        if name not in hashes:
            yield f"{name} is missing"
        elif hashes[name] != sha256:
            yield f"{name} was altered"
    yield from (f"{name} was added" for name in hashes if name not in listed and name != HASHES)


def hash_list(hashes: Mapping[str, str]) -> str:
    """Return the list of hashes, in the form that `sha256sum --check` reads."""
    return "".join(f"{hashes[name]}  {name}\n" for name in sorted(hashes))


def _inside(folder: str, entries: Mapping[str, Entry]) -> dict[str, Entry]:
    return {name.removeprefix(folder): entry for name, entry in entries.items() if name.startswith(folder)}


def _with_the_chain(
    files: Mapping[str, Opener], hashes: Mapping[str, str | None], faults: list[str], wanted: str
) -> Verification:
    """The events name their files by hash, so those are caught even if the list of hashes was rewritten to suit."""
    about, chain = _content(files.get(ABOUT)), _content(files.get(CHAIN))
    count, previous, head_found, members = 0, ORIGIN, not wanted, set[str]()
    try:
        bundle = Bundle.model_validate_json(about or b"")
        for count, line in enumerate((chain or b"").splitlines(), 1):
            row = json.loads(line)
            if (row["number"], row["previous"]) != (count, previous):
                faults.append(f"event {row['number']} does not follow the one before it: one was removed or moved")
            if row.keys() != _LINK and hash_of(row) != row["hash"]:
                faults.append(f"event {row['number']} does not match its hash: it was edited")
            elif row.keys() != _LINK:
                for name, sha256 in (files_of(row) | members_figures(row)).items():
                    if hashes.get(name) != sha256 and (name in hashes or is_required(row, bundle)):
                        faults.append(f"{name} {'was altered' if name in hashes else 'is missing'}")
                members.update(member.institution for member in members_of(row) if is_required(row, bundle))
            previous = str(row["hash"])
            head_found = head_found or previous.startswith(wanted)
        if previous != bundle.head:
            faults.append(f"the events do not end with the head in {ABOUT}: they were cut short or rewritten")
    except _MALFORMED:
        faults.append(f"{ABOUT} or {CHAIN} is missing or cannot be read, so the chain of events is not verified")
    for folder in map(member_folder, sorted(members)):
        # Its chain must end in the same head, or it could be another ledger's.
        own = _with_the_chain(_inside(folder, files), _inside(folder, hashes), [], previous)
        faults += [f"in {folder}, {fault}" for fault in own.faults]
    if not head_found:
        faults.append(f"no event has the hash {wanted}: the ledger was cut short or rewritten since, or is another")
    return Verification(events=count, head=previous, faults=tuple(dict.fromkeys(faults)), files=len(hashes))
