"""Writes a set of files into a folder, replacing only what an earlier run wrote there and nobody has changed."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from policyengine.basics.problems import InputError, Problems, Source

_OUR_NAME = re.compile(r"(?:[\w-]+/)*\w[\w.-]*")


def replace_files(folder: Path, contents: Mapping[str, bytes], manifest: str) -> list[Path]:
    """Returns the earlier run's files that no longer belong, and were kept because someone has changed them.

    `manifest` names the file that holds the digests of what we wrote. Commands that share a folder each have one.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        earlier = _read_manifest(folder / manifest)
        digests = {name: [hashlib.sha256(content).hexdigest()] for name, content in contents.items()}
        both = {name: [*earlier.get(name, ()), *digests.get(name, ())] for name in (*earlier, *digests)}
        problems = Problems()
        for name in contents:
            if os.path.lexists(folder / name) and not _is_one_of(folder / name, both[name]):
                why = "has been changed since it was written" if name in earlier else "is not from an earlier report"
                problems.add(Source(str(folder / name)), f"{why}, so it was kept; move it, or choose another folder")
        problems.raise_if_any()
        # Both runs' files are ours until the end, so that a run cut short can be repeated.
        _write(folder / manifest, json.dumps(both).encode())
        for name, content in contents.items():
            _write(folder / name, content)
        stale = [name for name in earlier if name not in contents and os.path.lexists(folder / name)]
        kept = [folder / name for name in stale if not _is_one_of(folder / name, earlier[name])]
        for path in {folder / name for name in stale}.difference(kept):
            path.unlink()
            with suppress(OSError):  # a folder that still holds something stays
                for inner in path.relative_to(folder).parents[:-1]:
                    (folder / inner).rmdir()
        _write(folder / manifest, json.dumps(digests, indent=0).encode())
    except OSError as error:
        cause = "a file stands where a folder is needed" if isinstance(error, FileExistsError) else error.strerror
        place = Source(str(error.filename2 or error.filename or folder))
        remedy = "close it if it is open, or choose another folder"
        raise InputError.at(place, f"cannot be written ({cause}); {remedy}") from error
    return kept


def _read_manifest(path: Path) -> dict[str, list[str]]:
    try:
        listed = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    entries = listed.items() if isinstance(listed, dict) else ()
    return {name: digests for name, digests in entries if _OUR_NAME.fullmatch(name) and isinstance(digests, list)}


def _is_one_of(path: Path, digests: list[str]) -> bool:
    return path.is_file() and not path.is_symlink() and hashlib.sha256(path.read_bytes()).hexdigest() in digests


def _write(path: Path, content: bytes) -> None:
    """Whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with suppress(OSError):
            partial.unlink()
