"""Every place where two rule files differ. It knows nothing of what keys mean, so it misses none."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

from policyengine.authoring.wording import written

KeyPath = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Edit:
    """None stands for a part that one file lacks."""

    path: KeyPath
    before: Any
    after: Any


def edits(before: Any, after: Any, path: KeyPath = ()) -> Iterator[Edit]:
    if listed(before) == listed(after):
        return
    if isinstance(before, dict) and isinstance(after, dict):
        for key in {**before, **after}:
            yield from edits(before.get(key), after.get(key), (*path, key))
    elif _are_lists_of_entries(before, after):
        yield from _list_edits(listed(before), listed(after), path)
    else:
        yield Edit(path, before, after)


def listed(part: Any) -> list[Any]:
    """`a` and `[a]` mean the same wherever both are allowed."""
    return [] if part is None else list(part) if isinstance(part, list) else [part]


def _are_lists_of_entries(*parts: Any) -> bool:
    return all(
        part is None or (isinstance(part, list) and all(isinstance(each, dict) for each in part)) for part in parts
    )


def _list_edits(before: list[Any], after: list[Any], path: KeyPath) -> Iterator[Edit]:
    """Entries are paired by what they hold and not by their place, so one insertion is one edit."""
    partner: dict[int, int] = {}
    likenesses: list[Callable[[Any], Hashable]] = [
        written,
        entry_name,
        lambda entry: "when" in entry and (written([entry["when"], entry.get("limits")]), _is_for_members(entry)),
        lambda entry: "when" in entry and (written([entry["when"], entry.get("after")]), _is_for_members(entry)),
        lambda entry: "up_to" in entry and written(entry["up_to"]),
    ]
    for likeness in likenesses:
        for index, entry in enumerate(before):
            if index not in partner and (sought := likeness(entry)):
                free = (place for place in range(len(after)) if place not in partner.values())
                if (place := next((each for each in free if likeness(after[each]) == sought), None)) is not None:
                    partner[index] = place
    for index, entry in enumerate(before):
        if index in partner:
            yield from edits(entry, after[partner[index]], (*path, entry_name(entry)))
        else:
            yield Edit((*path, entry_name(entry)), entry, None)
    for place, entry in enumerate(after):
        if place not in partner.values():
            yield Edit((*path, entry_name(entry)), None, entry)
    if (places := [partner[index] for index in sorted(partner)]) != sorted(places):
        yield Edit((*path, "order"), list(map(entry_name, before)), list(map(entry_name, after)))


def _is_for_members(step: dict[str, Any]) -> bool:
    return written(step.get("members") or "no").casefold() not in ("false", "no")


def entry_name(entry: dict[str, Any]) -> str:
    if named := entry.get("label") or entry.get("title"):
        return written(named)
    if "when" in entry:
        words = {"limits": "of", "after": "after"}
        occasion = f"on {written(entry['when'])}{' at a member' * _is_for_members(entry)}"
        return " ".join([occasion, *(f"{word} {written(entry[key])}" for key, word in words.items() if key in entry)])
    return written(entry)
