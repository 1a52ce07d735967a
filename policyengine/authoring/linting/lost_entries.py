"""A list or table given under `extends` replaces the inherited one whole, so a change to one row can lose the rest."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from policyengine.authoring.differences.trees import entry_name, listed
from policyengine.authoring.linting.remarks import Remark, remark
from policyengine.authoring.wording import written
from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import in_words, match_key
from policyengine.basics.trees import Fields, as_tree, locate
from policyengine.rules.language.limits import BOUND_SIDES
from policyengine.rules.language.measures import DESCRIPTION
from policyengine.rules.reading.loading import Regime, with_tables_written_out

MOST_NAMED = 8

_REPEAT = "write them here too"
_WORKED_OUT_BY = ("method", "like")


def lost_entry_remarks(own: Fields, regime: Regime, parent: Regime) -> Iterator[Remark]:
    """`own` is the file as written. What it names under `drops` is written afresh, and so loses nothing unawares."""
    drops = listed(own.get("drops"))
    lost = list(_lost(parent.tree.get("escalation"), own.get("escalation")))
    if lost and "escalation" not in drops:
        remedy = f"{_REPEAT}, or if that is meant add `drops: [escalation]`"
        yield _warning(locate(own, "escalation"), "`escalation`", lost, remedy)
    for section, entries in own.items():
        for name, given in entries.items() if isinstance(entries, dict) else ():
            if name in drops:
                continue
            if section == "tables":
                yield from _from_table(name, regime, parent)
                continue
            before, after = (section_of(each.tree, section).get(name) for each in (parent, regime))
            if isinstance(given, Fields) and isinstance(before, Fields) and isinstance(after, Fields):
                yield from _from_entry(name, given, before, after)


def section_of(tree: Fields, name: str) -> dict[Any, Any]:
    return tree[name] if isinstance(tree.get(name), dict) else {}


def reads_shipped_table(regime: Regime, name: str) -> bool:
    return any(f"/{name}." in path for path in regime.files)


def _from_table(name: Any, regime: Regime, parent: Regime) -> Iterator[Remark]:
    inherited, given = (section_of(each.tree, "tables").get(name) for each in (parent, regime))
    if inherited is None and not reads_shipped_table(parent, name):
        return
    if lost := list(_lost(_table(name, parent), _table(name, regime))):
        starts_afresh = isinstance(inherited, dict) and isinstance(given, dict) and "table" not in given
        base = inherited.get("table") if inherited and starts_afresh else None
        keep = f"add `table: {base}` above your rows" if base else _REPEAT
        meant = "" if inherited is None else f", or if that is meant add `drops: [{name}]`"
        yield _warning(name.source, f"table '{name}'", lost, keep + meant)


def _table(name: str, regime: Regime) -> Any:
    """With the tables that it names written out. None if one of them is unknown, which loading tells of."""
    reading = {"tables": section_of(regime.tree, "tables"), "measures": {name: {"table": name}}}
    with suppress(InputError):
        return with_tables_written_out(as_tree(reading, regime.tree.source))["measures"][name]
    return None


def _from_entry(name: str, given: Fields, before: Fields, after: Fields) -> Iterator[Remark]:
    remedy = f"{_REPEAT}, or if that is meant add `drops: [{name}]` and write it afresh"
    for key in given:
        # Two warning levels are figures, and not entries.
        if key != "warn_at" and (lost := list(_lost(_replaced_by(key, before), after.get(key)))):
            yield _warning(locate(given, key), f"`{key}` of {name}", lost, remedy)
    # Another method starts with no settings. A formula in place of a method, or the reverse, plainly has none to keep.
    if "formula" not in before and (method := next((each for each in _WORKED_OUT_BY if each in given), None)):
        settings = (each for each in before if each not in (*DESCRIPTION, *_WORKED_OUT_BY))
        if lost := [each for each in settings if each not in after]:
            yield _warning(locate(given, method), f"settings of {name}", lost, remedy)


def _replaced_by(key: Any, before: Fields) -> Any:
    """`below` replaces `at_most`, as they bound the same side."""
    keys = [word for word, side in BOUND_SIDES.items() if side == BOUND_SIDES.get(key)] or [key]
    return next((before[each] for each in keys if each in before), None)


def _lost(before: Any, after: Any) -> Iterator[str]:
    """Nothing where `after` is `[]` or `{}`, which can only be meant. A key left blank may not be."""
    if after in (None, [], {}):
        return
    if after == "" and isinstance(before, dict):
        after = {}
    if isinstance(before, dict) and isinstance(after, dict):
        kept = {match_key(key): row for key, row in after.items()}
        for key, row in before.items():
            if match_key(key) in kept:
                yield from (f"{key} {inner}" for inner in _lost(row, kept[match_key(key)]))
            elif key not in BOUND_SIDES or BOUND_SIDES[key] not in map(BOUND_SIDES.get, after):
                yield key
    elif isinstance(before, list) or isinstance(after, list):
        yield from _lost_items(listed(before), listed(after))


def _lost_items(before: list[Any], after: list[Any]) -> Iterator[str]:
    unclaimed = [item for item in after if item not in before]
    for item in (each for each in before if each not in after):
        successor = next((each for each in unclaimed if _is_same_item(item, each)), None)
        if successor is None:
            yield f"'{_name(item)}'"
        else:
            unclaimed.remove(successor)
            yield from (f"{inner} of '{_name(item)}'" for inner in _lost(item, successor))


def _is_same_item(one: Any, other: Any) -> bool:
    """A band that has only been given another label is still there."""
    is_same_band = isinstance(one, dict) and isinstance(other, dict) and "label" in one
    is_same_band = is_same_band and one.get("up_to") == other.get("up_to")
    return is_same_band or match_key(_name(one)) == match_key(_name(other))


def _name(item: Any) -> str:
    if not isinstance(item, dict):
        return written(item)
    return f"from {written(item['from'])}" if "from" in item else entry_name(item)


def _warning(source: Source, what: str, lost: list[str], remedy: str) -> Remark:
    if len(lost) > MOST_NAMED + 1:
        lost = [*lost[:MOST_NAMED], f"{len(lost) - MOST_NAMED} more"]
    return remark("warning", source, f"this replaces the inherited {what}, and leaves out {in_words(lost)}; {remedy}")
