"""Finds the rule files, and the tests beside them, that a user names."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from policyengine.basics.documents import MAX_BYTES
from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.text import in_words, marked_encoding
from policyengine.rules.reading.catalogue import shipped_editions, shipped_families

_ENDINGS = (".yaml", ".yml")
# By its text, so that a rule file with a slip in its YAML is found, and refused, and not passed over.
_OWN_KEYS = re.compile(r"^(institution|regimes|extends|limits|requirements|duties|measures) *:", re.MULTILINE)


def is_tests_file(path: Path) -> bool:
    return path.suffix.lower() in _ENDINGS and path.stem.endswith(".test")


def tests_beside(rule_file: Path) -> Path:
    return _with_either_ending(rule_file, f"{rule_file.stem}.test")


def rule_file_beside(tests_file: Path) -> Path:
    return _with_either_ending(tests_file, tests_file.stem.removesuffix(".test"))


def _with_either_ending(neighbour: Path, stem: str) -> Path:
    paths = [neighbour.with_name(stem + ending) for ending in (neighbour.suffix, *_ENDINGS)]
    return next((path for path in paths if path.exists()), paths[0])


def one_file(name: str, folder: Path = Path()) -> Path:
    """A shipped edition's file, or a path from `folder`."""
    if name in shipped_editions():
        return shipped_editions()[name]
    if os.path.isfile(folder / name):  # noqa: PTH113, as Path.is_file raises on a name that is too long
        return folder / name
    if name in shipped_families():
        message = f"'{name}' is a family; name one edition: {in_words(shipped_families()[name], 'or')}"
    else:
        message = f"'{name}' is neither a shipped edition nor a file{suggestion(name, shipped_editions())}"
    raise InputError.at(getattr(name, "source", Source(name)), message)


def rule_files(name: str) -> list[Path]:
    """Those that an edition, a family, a folder, a rule file or a file of tests stands for."""
    if name in shipped_families() and name not in shipped_editions() and not is_folder(name):
        return [shipped_editions()[edition] for edition in shipped_families()[name]]
    paths = _in_folder(Path(name)) if is_folder(name) else [one_file(name)]
    return list(dict.fromkeys(rule_file_beside(path) if is_tests_file(path) else path for path in paths))


def is_folder(name: str) -> bool:
    return name not in shipped_editions() and os.path.isdir(name)  # noqa: PTH112


def _in_folder(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(each for each in folders if not each.startswith("."))
        for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if is_tests_file(path) or (path.suffix.lower() in _ENDINGS and _reads_as_rules(path)):
                yield path


def _reads_as_rules(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES)
    except OSError:
        return True
    return bool(_OWN_KEYS.search(content.decode(marked_encoding(content[:4]) or "utf-8", "replace")))
