"""Slips in adapting a file, after which it may still compile and yet not say what its author meant."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from policyengine.authoring.differences.trees import listed
from policyengine.authoring.linting.remarks import Remark, remark
from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.basics.documents import read_document
from policyengine.basics.problems import InputError, suggestion
from policyengine.basics.quantities import parse_quantity
from policyengine.basics.text import in_words
from policyengine.basics.trees import Fields, locate
from policyengine.rules.reading.catalogue import read_shipped, shipped_editions, shipped_tables
from policyengine.rules.reading.inheritance import overlaid, unread_tables, without
from policyengine.rules.reading.loading import Regime, load_regime

#: A move in rates of this size is more likely basis points written as per cent.
IMPLAUSIBLE_SHOCK = 0.5
MOST_NAMED = 6


def adapting_remarks(file: FileUnderStudy) -> Iterator[Remark]:
    written = read_document(file.path).tree
    parent = _parent(file)
    if not (parent and parent.model.tables):  # otherwise loading has judged them
        yield from _unread_tables(written, parent)
    yield from _implausible_shocks(file.loaded.tree.get("measures"))
    if file.regime:
        yield from _borrowed_id(file.regime)
    if parent:
        yield from _misnamed_limits(written, parent)
        yield from _shrunken_tables(written, parent)


def _parent(file: FileUnderStudy) -> Regime | None:
    with suppress(InputError):  # its faults are told as the heir's
        if parent := file.parent():
            return parent.regime
    return None


def _section(tree: Fields, name: str) -> dict[Any, Any]:
    return tree[name] if isinstance(tree.get(name), dict) else {}


def _unread_tables(written: Fields, parent: Regime | None) -> Iterator[Remark]:
    for name in unread_tables(written):
        if parent and any(f"/{name}." in path for path in parent.files):
            continue  # it stands in for a shipped table that an ancestor reads
        message = f"nothing reads the table '{name}'; write {{table: {name}}} where it belongs, or remove it"
        yield remark("warning", name.source, message)


def _shrunken_tables(written: Fields, parent: Regime) -> Iterator[Remark]:
    for name, table in _section(written, "tables").items():
        inherited = _section(parent.tree, "tables").get(name)
        if inherited is None or name in listed(written.get("drops")):
            continue
        if lost := list(_lost(_written_out(inherited), _written_out(table))):
            if len(lost) > MOST_NAMED + 1:
                lost[MOST_NAMED:] = [f"{len(lost) - MOST_NAMED} more"]
            base = None if "table" in table else inherited.get("table")
            keep = f"add `table: {base}` above your rows" if base else "write them here too"
            message = f"this replaces the inherited table, and leaves out {in_words(lost)}"
            yield remark("warning", name.source, f"{message}; {keep}, or if that is meant add `drops: [{name}]`")


def _written_out(table: Any) -> Any:
    """None where it rests on a table that is not a shipped one of rows by name."""
    if not isinstance(table, Fields) or "table" not in table:
        return table
    path = shipped_tables().get(str(table["table"]))
    contents = read_shipped(path).tree["contents"] if path else None
    return overlaid(contents, without(table, "table")) if isinstance(contents, Fields) else None


def _lost(before: Any, after: Any) -> Iterator[str]:
    for key, row in before.items() if isinstance(before, dict) and isinstance(after, dict) else ():
        if key in after:
            yield from (f"{key} {inner}" for inner in _lost(row, after[key]))
        else:
            yield key


def _misnamed_limits(written: Fields, parent: Regime) -> Iterator[Remark]:
    inherited = _section(parent.tree, "limits")
    for name, limit in _section(written, "limits").items():
        if inherited and name not in inherited and isinstance(limit, dict) and "value" not in limit:
            message = f"no inherited limit is called '{name}'{suggestion(name, inherited)}"
            yield remark("error", name.source, message)


def _borrowed_id(regime: Regime) -> Iterator[Remark]:
    edition = regime.model.id
    if edition in shipped_editions() and regime.tree != load_regime(edition).tree:
        message = f"'{edition}' is the id of a shipped edition that differs from this; choose an `id` of your own"
        yield remark("warning", locate(regime.tree, "id"), message)


def _implausible_shocks(part: Any, key: str = "", is_size: bool = False) -> Iterator[Remark]:
    if isinstance(part, dict):
        for name, inner in part.items():
            yield from _implausible_shocks(inner, name, is_size or name == "shock_sizes")
    elif is_size and isinstance(part, str):
        with suppress(ValueError):
            if (size := parse_quantity(part)).unit == "ratio" and abs(size.value) >= IMPLAUSIBLE_SHOCK:
                message = f"{key}: {part} is a move of {size.value * 1e4:,.0f}bp; if basis points are meant, write bp"
                yield remark("warning", locate(part), message)
