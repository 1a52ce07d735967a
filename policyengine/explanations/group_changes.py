"""A what-if's changes to a group: which institutions each one reaches, and the consolidated books that follow.

Rates are the market's, so new curves reach every level. Facts, contracts and deals belong to the one institution that
is named, or else to the group itself. A category or an assumption reaches everyone beneath that one who has it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from policyengine.basics.display import show
from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.text import counted, in_words, match_key
from policyengine.evaluation.evaluator import CheckInput
from policyengine.explanations.changes import ChangedPeriod, Changes, applied, assumption_parts, side_total
from policyengine.explanations.periods import with_money_added
from policyengine.groups.consolidation import consolidated
from policyengine.groups.intragroup import names_of
from policyengine.groups.levels import MemberPath, levels_of, member_at, path_to
from policyengine.groups.members import naming_member, parties_of
from policyengine.rules.language.assumptions import MEMBER_MARK, OTHERWISE, CategoryAssumptions
from policyengine.rules.rulebook import TOTAL_ASSETS

_MOST_NAMED = 3


@dataclass(frozen=True)
class _Share:
    """The changes that fall to one institution."""

    own_book: Changes
    """To its own rows and assumptions, before any members' are added."""
    whole: Changes
    """To its facts, its curves and the assumptions that are about no row, after that."""


def applied_to_group(group: CheckInput, changes: Changes, target: MemberPath) -> ChangedPeriod:
    """Return a group and all its members with the changes made at `target`, or for an empty path at the group.

    Raises `InputError` with every fault, and for any change that would reach nobody.
    """
    problems = Problems()
    shares = _Router(group, target, problems).shares(changes)
    problems.raise_if_any()
    everyone = {name for party in parties_of(group) for name in names_of(party)}
    changed = _applied(group, (), shares, everyone)
    notes = list(changed.notes)
    if target and changes.facts:
        notes.append("A group's facts are its own, so its capital does not follow a member's.")
    if target and (changes.shift is not None or changes.curves_from):
        notes.append("Rates move for everyone, so the curves change at the group and at every member.")
    return replace(changed, notes=tuple(notes))


class _Router:
    """Deals a what-if's changes out among a group's institutions."""

    def __init__(self, group: CheckInput, target: MemberPath, problems: Problems) -> None:
        self.levels, self.target, self.problems = dict(levels_of(group)), target, problems
        self.named = member_at(group, target)
        self.own_book: dict[MemberPath, dict[str, Any]] = defaultdict(dict)
        self.whole: dict[MemberPath, dict[str, Any]] = defaultdict(dict)

    def shares(self, changes: Changes) -> dict[MemberPath, _Share]:
        """Return each institution's share, adding a problem for each change that has no one to take it."""
        self.whole[self.target] |= {"facts": changes.facts, "notes": changes.notes}
        self._contracts(changes)
        self._curves(changes)
        for contract in changes.remove:
            with self.problems.gathering():
                path, own_id = self._holder_of(contract)
                self.own_book[path].setdefault("remove", []).append(own_id)
        for written in changes.remove_categories:
            with self.problems.gathering():
                paths, category = self._holders("category", written, Source("remove"))
                for path in paths:
                    self.own_book[path].setdefault("remove_categories", []).append(category)
        for setting, text in changes.assumptions.items():
            with self.problems.gathering():
                self._assumption(setting, text)
        return {path: _Share(Changes(**self.own_book[path]), Changes(**self.whole[path])) for path in self.levels}

    def _contracts(self, changes: Changes) -> None:
        if changes.add is None and not changes.deals:
            return
        if self.named.members and _own(self.named).period.rows is None:
            name = self.named.rulebook.policy.institution.name
            first = "/".join((*self.target, next(iter(self.named.members))))
            self.problems.add(
                Source("member"),
                f"{name} has no book of its own to hold a new contract; name the member that would, such as {first}",
            )
        self.own_book[self.target] |= {"add": changes.add, "deals": changes.deals}

    def _curves(self, changes: Changes) -> None:
        quoted = {currency for level in self.levels.values() for currency in level.period.curves}
        for path, level in self.levels.items():
            own, is_named = level.period.curves, path == self.target
            # Whatever no level has goes to the one that is named, which refuses it in the usual words.
            if isinstance(changes.shift, Mapping):
                codes = {code: code.strip().upper() for code in changes.shift}
                kept = [code for code, key in codes.items() if key in own or (is_named and key not in quoted)]
                self.whole[path]["shift"] = {code: changes.shift[code] for code in kept} or None
            elif own or (is_named and not quoted):
                self.whole[path]["shift"] = changes.shift
            other = changes.curves_from
            if other and (own.keys() & other.curves.keys() or (is_named and quoted.isdisjoint(other.curves))):
                self.whole[path]["curves_from"] = other

    def _holder_of(self, contract: str) -> tuple[MemberPath, str]:
        """Return whose contract this is, with its id there. A group knows a member's as `bank/L17`."""
        path, own_id = self.target, contract
        while "/" in own_id:
            first, _, rest = own_id.partition("/")
            names = [name for name in self.levels[path].members if match_key(name) == match_key(first)]
            if not names:
                break
            path, own_id = (*path, names[0]), rest
        level = self.levels[path]
        if level.members and _own(level).period.positions is None:
            example = "/".join((*path[len(self.target) :], next(iter(level.members)), own_id))
            raise InputError.at(Source("remove"), f"'{contract}' names no member; write it as {example}")
        return path, own_id

    def _holders(self, column: str, written: str, source: Source) -> tuple[list[MemberPath], str]:
        """Return those with rows of their own that have a label, and the label. `bank › mortgages` is one member's."""
        member, _, label = (part.strip() for part in written.rpartition(MEMBER_MARK.strip()))
        top = (*self.target, *path_to(self.named, member)) if member else self.target
        present: dict[MemberPath, list[str]] = {}
        for path, level in self.levels.items():
            rows = _own(level).period.rows
            if path[: len(top)] == top and rows is not None:
                present[path] = list(map(str, rows[column].unique()))
        holders = [path for path, labels in present.items() if match_key(label) in map(match_key, labels)]
        if not holders:
            known = list(dict.fromkeys(known for labels in present.values() for known in labels))
            raise InputError.at(source, f"no row has the {column} '{label}'{suggestion(label, known)}")
        return holders, label

    def _assumption(self, setting: str, text: str) -> None:
        kind, name, part = assumption_parts(setting)
        beneath = [path for path in self.levels if path[: len(self.target)] == self.target]
        if kind in CategoryAssumptions.model_fields:
            paths, name = self._holders("category", name, Source("assumptions"))
        elif name and name != OTHERWISE:
            holders, name = self._holders("currency", name, Source("assumptions"))
            paths = [path for path in beneath if any(holder[: len(path)] == path for holder in holders)]
        else:
            paths = beneath
        for path in paths:
            is_of_whole = self.levels[path].members and kind not in CategoryAssumptions.model_fields
            share = self.whole if is_of_whole else self.own_book
            share[path].setdefault("assumptions", {})[".".join(filter(None, (kind, name, part)))] = text


def _own(level: CheckInput) -> CheckInput:
    return level.alone or level


def _applied(
    level: CheckInput, path: MemberPath, shares: Mapping[MemberPath, _Share], everyone: Collection[str]
) -> ChangedPeriod:
    """Return one institution with its share of the changes, consolidated again if any rows have changed."""
    problems, share, members, own = Problems(), shares[path], {}, None
    with problems.gathering():
        own = applied(_own(level), share.own_book)
    for name, member in level.members.items():
        with naming_member(name, problems):
            members[name] = _applied(member, (*path, name), shares, everyone)
    problems.raise_if_any()
    assert own is not None
    joined, notes, cautions = own.check_input, list(own.notes), list(own.cautions)
    rows_changed = share.own_book.reach_the_book or any(member.rows_changed for member in members.values())
    if members and rows_changed:
        joined = consolidated(joined, {name: member.check_input for name, member in members.items()}, everyone)
        joined = _with_total_assets_kept(level, joined, notes)
        known = {failure.explanation for failure in level.period.failures}
        cautions += [
            f"After the changes: {failure.explanation}"
            for failure in joined.period.failures
            if failure.explanation not in known
        ]
    elif members:
        joined = level
    whole = applied(joined, share.whole)
    return ChangedPeriod(
        whole.check_input,
        (*own.sentences, *whole.sentences),
        (*notes, *whole.notes),
        tuple(cautions),
        reach_the_book=rows_changed or whole.reach_the_book,
        rows_changed=rows_changed,
        members=members,
    )


def _with_total_assets_kept(before: CheckInput, after: CheckInput, notes: list[str]) -> CheckInput:
    """Return the group with any total assets that it states moved as its consolidated book has."""
    old, new = before.period, after.period
    if TOTAL_ASSETS not in old.facts or old.rows is None or new.rows is None:
        return after
    moved = round(side_total(new.rows, "asset") - side_total(old.rows, "asset"), 2)
    if moved:
        notes.append(f"The group's {TOTAL_ASSETS} is moved by {show(moved, 'money', new.currency)}, with its book.")
    return replace(after, period=with_money_added(replace(new, facts=old.facts), TOTAL_ASSETS, moved))


def sentences_of(changed: ChangedPeriod) -> Iterator[str]:
    """Yield each change once. In a group, each says where it was made."""
    if not changed.members:
        yield from changed.sentences
        return
    places: dict[str, list[str]] = defaultdict(list)
    for path, level in changed.levels():
        for sentence in level.sentences:
            places[sentence].append("/".join(path) or "the group")
    for sentence, names in places.items():
        more = [counted(len(names) - _MOST_NAMED, "other")] if len(names) > _MOST_NAMED + 1 else []
        yield f"At {in_words([*names[:_MOST_NAMED], *more] if more else names)}: {sentence}"
