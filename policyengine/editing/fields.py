"""A form as data: fields that each stand for one setting of the policy, and how what is typed changes a draft."""

import copy
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal
from urllib.parse import quote

from policyengine.basics.documents import parse_yaml
from policyengine.basics.problems import InputError, Problem, Problems, Source
from policyengine.basics.text import match_key, without_controls
from policyengine.basics.trees import plain_tree
from policyengine.editing.drafts import Draft, Fault, as_list, part_at
from policyengine.editing.splicing import Keys
from policyengine.starter.usual_limits import Tree
from policyengine.starter.wording import inline

#: The text in each field, by its name. A ticked box is `TICKED`, and any other is blank.
Typed = Mapping[str, str]
Options = tuple[tuple[str, str], ...]
Layout = Literal["column", "row", "ticks", "fold"]
TICKED = "yes"

_TRUE = ("true", "yes", "on", "1", "y", "t")
#: The language's keys, where a message names one that the forms call something else.
_KEY_WORDS = {
    "give it at_most, at_least, below or above": "give it a highest or a lowest figure",
    "warn_at": "the warning level",
    "at_most": "at most",
    "at_least": "at least",
    "give it `notify`, an `action` or both": "tick someone to tell, or give an action",
    "give it a `value`, or a limit that it `tightens`": "give it a formula, or choose a limit to tighten",
    "`tightens` takes its value from a regime's limit; remove `value` or `tightens`": (
        "a limit has a formula or tightens the regulator's; clear one of the two"
    ),
    "declare it under `facts` or `measures`": "add it under Figures",
    "`core`": "a stable share",
    "`maturity`": "an average stay",
    "`": "",
}


class RefusedError(InputError):
    """What was typed cannot be saved. `reasons` are by the name of their field; that under "" is about them all."""

    def __init__(self, reasons: Mapping[str, str]) -> None:
        super().__init__(Problem(Source(""), reason) for reason in reasons.values())
        self.reasons = dict(reasons)


@dataclass(frozen=True)
class Field:
    path: Keys
    """From the form's `base`. A field with a `shown` value is only named by it, and left to the form's `finish`."""
    label: str
    hint: str = ""
    kind: Literal["text", "figure", "formula", "lines", "choice", "options", "tick"] = "text"
    """A `figure` or a `formula` may be typed as a table. `choice` is a drop-down, and `options` are all in sight."""
    options: Options = ()
    is_required: bool = False
    member: str | None = None
    """For a tick, the word that it puts in the list at `path`. Without one, a tick is a setting that is true."""
    shown: str | None = None

    @property
    def name(self) -> str:
        steps = (*self.path, *(() if self.member is None else (self.member,)))
        return "/".join(quote(str(step), safe="") for step in steps)

    def text_of(self, setting: Any) -> str:
        """Return what the field shows for the setting at its path."""
        if self.shown is not None:
            return self.shown
        if self.kind == "tick":
            words = [match_key(word) for word in as_list(setting) if isinstance(word, str)]
            is_ticked = match_key(self.member) in words if self.member else any(word in _TRUE for word in words)
            return TICKED if is_ticked else ""
        text = "" if setting is None else setting if isinstance(setting, str) else inline(setting)
        lines = [without_controls(line) for line in text.splitlines()]
        return ("\n" if self.kind in ("lines", "formula") else " ").join(lines).strip()

    def setting_from(self, text: str, before: Any) -> Any:
        """Return the setting that this text gives, or None to leave it out. Raises `ValueError`."""
        if self.member:
            others = [word for word in as_list(before) if match_key(str(word)) != match_key(self.member)]
            return [*others, self.member] if text else others or None
        if self.kind == "tick":
            return "true" if text else None
        if self.kind in ("figure", "formula") and text.startswith(("{", "[")):
            problems = Problems()
            with problems.gathering():
                written = parse_yaml(f"typed: {' '.join(text.split())}", self.label, problems)["typed"]
            if problems.found:
                raise ValueError("this table cannot be read; expected one such as {currency: {EUR: 9%, otherwise: 5%}}")
            return plain_tree(written)
        return text or None


@dataclass(frozen=True)
class Group:
    """Fields that are shown together: one under another, side by side, as ticks, or folded away."""

    title: str
    fields: tuple[Field, ...]
    hint: str = ""
    layout: Layout = "column"


@dataclass(frozen=True)
class Form:
    title: str
    base: Keys
    groups: tuple[Group, ...]
    lead: str = ""
    place: Callable[[Typed], Keys] | None = None
    """For a new entry, the path that it takes, in place of `base`."""
    finish: Callable[[Tree, Typed], None] | None = None
    """Changes the tree in place, for what no one field does. It may raise `RefusedError`."""
    may_unsettle: bool = False
    """It is saved although it gives other parts of the policy faults, which are then put right in turn."""
    figures: Options = ()
    """The names that its formulas may read, with their titles."""

    @property
    def fields(self) -> list[Field]:
        return [field for group in self.groups for field in group.fields]

    def values(self, draft: Draft) -> dict[str, str]:
        """Return what each field shows before anything is typed."""
        entry = None if self.place else draft.at(*self.base)
        return {field.name: field.text_of(part_at(entry, field.path)) for field in self.fields}

    def applied(self, draft: Draft, typed: Typed) -> Draft:
        """Return the draft with each field that differs from `values` changed, or raise `RefusedError`."""
        missing = [field for field in self.fields if field.is_required and not typed[field.name]]
        if missing:
            raise RefusedError({field.name: f"“{field.label}” needs an answer" for field in missing})
        base, tree, shown = (
            self.place(typed) if self.place else self.base,
            copy.deepcopy(draft.tree),
            self.values(draft),
        )
        changed = [field for field in self.fields if typed[field.name] != shown[field.name]]
        reasons = {}
        # Emptied fields go last and from the end, since taking an item from a list moves those after it.
        emptied = [field for field in reversed(changed) if not typed[field.name]]
        for field in (*(field for field in changed if typed[field.name]), *emptied):
            if field.shown is None:
                try:
                    path = (*base, *field.path)
                    put(tree, path, field.setting_from(typed[field.name], part_at(tree, path)))
                except ValueError as error:
                    reasons[field.name] = str(error)
        if reasons:
            raise RefusedError(reasons)
        if self.finish:
            self.finish(tree, typed)
        if tree == draft.tree:
            return draft
        after = draft.holding(tree)
        self._refuse_faults(draft, after, base, typed)
        return after

    def _refuse_faults(self, before: Draft, after: Draft, base: Keys, typed: Typed) -> None:
        """A fault that was there already stops nothing, nor does one elsewhere that another fault may have hidden."""
        reasons: dict[str, str] = {}
        for fault in after.faults:
            field = self.field_of(fault, base, typed)
            is_own = field or (len(base) > 1 and fault.path[: len(base)] == base)
            if fault not in before.faults and (is_own or not (before.faults or self.may_unsettle)):
                name = field.name if field else ""
                reasons[name] = "; ".join(filter(None, [reasons.get(name), in_plain_words(fault)]))
        if reasons:
            raise RefusedError(reasons)

    def field_of(self, fault: Fault, base: Keys, typed: Typed) -> Field | None:
        """Return the field that a fault is about, or None if it is about no one of them."""
        path = fault.path[len(base) :]
        if fault.path[: len(base)] != base:
            return None
        under = [field for field in self.fields if field.path[: len(path)] == path[: len(field.path)]]
        lacking = re.findall(r"'(\w+)' is missing|(?:needs|and) `(\w+)`", fault.message)
        missing = [field for field in under if any(field.path[-1] in keys for keys in lacking)]
        quoted = [field for field in reversed(under) if typed[field.name] and typed[field.name] in fault.message]
        bare = [
            field for field in under if "its unit" in fault.message and re.fullmatch(r"-?[\d.,]+", typed[field.name])
        ]
        return next(iter([*missing, *bare, *quoted, *under] if path else missing), None)


def in_plain_words(fault: Fault) -> str:
    """Return a fault's message without the keys of the file, for someone who sees only the forms."""
    message = re.sub(r"^[\w-]+: (?=.)", "", fault.message) if fault.path else fault.message
    message = re.sub(r"^'\w+' is missing; add it", "this is needed too; fill it in", message)
    message = re.sub(r"looser than \S+/\S+, which", "looser than the regulator's limit, which", message)
    message = re.sub(r"'by \w+: .*?(\S+)' has", r"'\1' has", message)
    for keys, words in _KEY_WORDS.items():
        message = message.replace(keys, words)
    return message


def put(tree: Any, path: Keys, setting: Any) -> None:
    """Change a tree in place. None takes the setting out, and with it any list or mapping that is left empty."""
    step, *rest = path
    if rest:
        kind = list if isinstance(rest[0], int) else dict
        inner = part_at(tree, (step,))
        if not isinstance(inner, kind):
            if setting is None:
                return
            inner = kind()
        put(inner, tuple(rest), setting)
        setting = inner or None
    is_there = part_at(tree, (step,)) is not None
    if setting is None:
        if is_there:
            del tree[step]
    elif isinstance(tree, list) and not is_there:
        tree.append(setting)
    else:
        tree[step] = setting


def choice(path: Keys, label: str, options: Iterable[tuple[str, str]], current: Any, **more: Any) -> Field:
    """Return a field with these options, and with the current setting if that is written some other way."""
    listed = dict(options)
    if current and isinstance(current, str) and current not in listed:
        same = next((key for key in listed if match_key(key) == match_key(current)), None)
        listed = {current if key == same else key: text for key, text in listed.items()}
        listed.setdefault(current, current)
    return replace(Field(path, label, kind="choice", options=tuple(listed.items())), **more)


def ticks(path: Keys, options: Mapping[str, str], current: Any) -> Iterator[Field]:
    """Yield a tick for each option, and for each word of the current list that is none of them."""
    labels = {match_key(word): (word, word) for word in as_list(current) if isinstance(word, str)}
    labels = {match_key(word): (word, label) for word, label in options.items()} | {
        key: pair for key, pair in labels.items() if key not in map(match_key, options)
    }
    return (Field(path, label, kind="tick", member=word) for word, label in labels.values() if word.strip())


# The parts of a policy, as the editor lists them


@dataclass(frozen=True)
class Entry:
    """One limit, step or the like in a section's list."""

    key: str
    title: str
    details: tuple[str, ...]
    paths: tuple[Keys, ...]
    """Where it is written, which is what removing it takes out."""
    heading: str = ""
    """Entries are listed under their headings."""
    can_be_removed: bool = True


#: Balances by side and by category.
Book = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Section:
    """A tab of the editor. It is one form, or else a list of entries with a form for each."""

    title: str
    lead: str
    keys: tuple[Keys, ...]
    """The parts of the policy that it covers."""
    form: Callable[[Draft, Book, str], Form | None]
    """Takes an entry's key or one of `additions`, and returns None if there is no such entry."""
    entries: Callable[[Draft, Book], Iterable[Entry]] | None = None
    additions: Options = ()
    """The key and the label of each form for a new entry."""
    offers_categories: bool = False
    """Its lists and forms read the `Book`."""
