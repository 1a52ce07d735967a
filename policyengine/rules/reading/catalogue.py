"""The editions, families and tables that ship with the engine."""

from functools import cache
from pathlib import Path

from policyengine.basics.documents import Document, read_document
from policyengine.basics.shipped import shipped_folder


def _by_name(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.yaml")) if "." not in path.stem}


@cache
def shipped_editions() -> dict[str, Path]:
    return _by_name(shipped_folder("regimes"))


@cache
def shipped_tables() -> dict[str, Path]:
    return _by_name(shipped_folder("regimes") / "tables")


@cache
def read_shipped(path: Path) -> Document:
    """Named from the folder of regimes, so results are the same wherever the engine is installed."""
    return read_document(path, path.relative_to(shipped_folder("regimes").parent).as_posix())


@cache
def shipped_families() -> dict[str, list[str]]:
    families: dict[str, list[str]] = {}
    for edition, path in shipped_editions().items():
        if family := read_shipped(path).tree.get("family"):
            families.setdefault(str(family), []).append(edition)
    return families
