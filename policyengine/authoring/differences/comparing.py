"""Two rule files to the list of their differences, in words."""

from collections.abc import Iterator
from datetime import date
from typing import Any, Literal, get_args

from pydantic import Field

from policyengine.authoring.bounds import Bound, BoundMove, Effect, bounds_by_side, moves, warnings_by_side
from policyengine.authoring.differences.effects import effect_of
from policyengine.authoring.differences.ratings import is_compared_here, rating_moves
from policyengine.authoring.differences.trees import Edit, KeyPath, edits
from policyengine.authoring.locating import one_file
from policyengine.authoring.rule_file import FileUnderStudy, load_rule_file
from policyengine.authoring.timeline import any_rulebook
from policyengine.authoring.tracing import limits_by_figure
from policyengine.authoring.wording import spoken, written
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.text import capitalised, in_words, sentence
from policyengine.evaluation.records import Record
from policyengine.metrics.method import methods_among
from policyengine.rules.formulas.formula import formulas_in
from policyengine.rules.language.limits import BOUND_SIDES, Limit, Side
from policyengine.rules.language.measures import DESCRIPTION
from policyengine.rules.rulebook import Rulebook

_BOUND_KEYS = (*BOUND_SIDES, "warn_at", "changes")
_NOUNS = {
    "forms": "form",
    "ratings": "rating",
    "datasets": "dataset",
    "duties": "duty",
    "classes": "class",
    "escalation": "escalation step",
    "declines": "declining",
}
_COUNTABLE = ("limits", "controls", "requirements", "measures", "facts", "parameters", "schedules", "roles", "tables")


class Difference(Record):
    effect: Effect
    """`changed` where the files alone cannot tell, and `reworded` where no finding can move."""
    path: KeyPath
    """The keys that lead to it."""
    old: str | None
    """As written. None for a part that the file lacks."""
    new: str | None
    explanation: str
    limits: tuple[str, ...] = ()
    """The limits and other rules that rest on a figure or rating that differs."""
    table: str = Field(default="", exclude=True)
    """For a row of a measure's table, the words for that table, with which the explanation starts."""


class Differences(Record):
    format: Literal[1] = 1
    old: str
    new: str
    differences: tuple[Difference, ...]


def compare(old_name: str, new_name: str, today: date) -> Differences:
    """Raises `InputError` if either file has a fault, or if they are not of one kind."""
    problems, sides = Problems(), []
    for name in (old_name, new_name):
        with problems.gathering():
            file = load_rule_file(one_file(name))
            sides.append((file, any_rulebook(file, today)))
    problems.raise_if_any()
    (old, old_rules), (new, new_rules) = sides
    if bool(old.regime) != bool(new.regime):
        raise InputError.at(Source(new_name), "one is a regime and the other a policy; give two of a kind")
    found = differences_between(old, old_rules, new, new_rules)
    return Differences(old=old.name, new=new.name, differences=tuple(found))


def differences_between(
    old: FileUnderStudy, old_rules: Rulebook, new: FileUnderStudy, new_rules: Rulebook
) -> list[Difference]:
    """Return how two compiled files of one kind differ, what is tighter first."""
    found = [
        *_bounds("limits", old, old_rules, new, new_rules),
        *(() if old.regime else _bounds("controls", old, old_rules, new, new_rules)),
        *_ratings(old, old_rules, new, new_rules),
        *_settings(old, old_rules, new, new_rules),
        *_regime_files(old, new),
    ]
    return sorted(found, key=lambda difference: get_args(Effect).index(difference.effect))


def _difference(effect: Effect, path: KeyPath, about: str, before: str | None, after: str | None) -> Difference:
    if before is None:
        how = f"added ({after})"
    else:
        how = f"removed (was {before})" if after is None else f"was {before}, now {after}"
    explanation = sentence(f"{about}: {how}")
    return Difference(effect=effect, path=path, old=before, new=after, explanation=explanation)


def _bounds(
    section: str, old: FileUnderStudy, old_rules: Rulebook, new: FileUnderStudy, new_rules: Rulebook
) -> Iterator[Difference]:
    """Compared as they stand on each date, so a move is found whether in the limit, a table or `changes`."""
    for name, after in getattr(new.loaded.model, section).items():
        if (before := getattr(old.loaded.model, section).get(name)) is None:
            continue
        is_same_figure = (str(before.value), before.tightens) == (str(after.value), after.tightens)
        days = sorted({date.min, *(change.starts for limit in (before, after) for change in limit.changes)})
        spans: dict[tuple[str, BoundMove, date], date | None] = {}
        for day, end in zip(days, [*days[1:], None], strict=True):
            for what, move in bound_moves(before.on(day), old_rules, after.on(day), new_rules):
                running = (key for key, until in spans.items() if key[:2] == (what, move) and until == day)
                spans[next(running, (what, move, day))] = end
        for (what, move, start), until in spans.items():
            scope = f" for {', '.join(move.labels)}" if move.labels else ""
            when = (f" from {start}" if start > date.min else "") + (f" before {until}" if until else "")
            effect = move.effect if is_same_figure or move.effect == "reworded" else "changed"
            figure = "" if is_same_figure else " (on a different figure)"
            about = f"{section.removesuffix('s')} {name}, {what}{scope}{when}{figure}"
            yield _difference(effect, (section, name, what, *move.labels), about, move.old, move.new)
        if not spans:
            for edit in edits(
                _bounds_as_written(old, section, name), _bounds_as_written(new, section, name), (section, name)
            ):
                yield _worded(edit, "reworded", _about(edit.path))


def _ratings(
    old: FileUnderStudy, old_rules: Rulebook, new: FileUnderStudy, new_rules: Rulebook
) -> Iterator[Difference]:
    earlier = {rule.name: rule for rule in old_rules.ratings if rule.owner == old.owner}
    for rule in (rule for rule in new_rules.ratings if rule.owner == new.owner and rule.name in earlier):
        readers = tuple(
            other.id for other in new_rules.ratings if rule.id in (part.id for part in other.with_parts[1:])
        )
        for keys, what, move in rating_moves(earlier[rule.name], old_rules, rule, new_rules):
            path, about = ("ratings", rule.name, *keys), f"rating {rule.name}, {what}"
            difference = _difference(move.effect, path, about, move.old, move.new)
            yield difference.model_copy(update={"limits": readers if keys[0] in ("grades", "matrix") else ()})


def _bounds_as_written(file: FileUnderStudy, section: str, name: str) -> dict[str, Any]:
    return {key: part for key, part in file.loaded.tree[section][name].items() if key in _BOUND_KEYS}


def bound_moves(
    before: Limit, old_rules: Rulebook, after: Limit, new_rules: Rulebook
) -> Iterator[tuple[str, BoundMove]]:
    """Yield each move of a limit's bounds and warning levels, after words such as `upper bound` for which moved."""
    for what, read in (("bound", bounds_by_side), ("warning level", _warning_levels)):
        old, new = read(before, old_rules), read(after, new_rules)
        for side in {**old, **new}:
            named = f"{side} {what}" if len({**old, **new}) > 1 else what
            if side in old and side in new:
                yield from ((named, move) for move in moves(old[side], new[side], side))
            elif side in new:
                yield named, BoundMove("tighter", (), None, new[side].worded())
            else:
                yield named, BoundMove("looser", (), old[side].worded(), None)


def _warning_levels(limit: Limit, rulebook: Rulebook) -> dict[Side, Bound]:
    if limit.tightens and not limit.bounds:
        # It only warns, on whichever side the regime bounds.
        own = (rule.limit for rule in rulebook.limits if rule.tightens and rule.limit.warn_at == limit.warn_at)
        limit = next(own, limit)
    return warnings_by_side(limit, rulebook)


def _settings(
    old: FileUnderStudy, old_rules: Rulebook, new: FileUnderStudy, new_rules: Rulebook
) -> Iterator[Difference]:
    in_measures = {
        id(leaf)
        for each in (old, new)
        for leaf in _leaves([each.loaded.tree.get("measures"), each.loaded.tree.get("forms")])
    }
    alike: dict[tuple[Any, ...], list[Edit]] = {}
    for edit in edits(*_with_same_sections(old.loaded.tree, new.loaded.tree)):
        is_bound = edit.path[0] in ("limits", "controls") and len(edit.path) > 2 and edit.path[2] in _BOUND_KEYS
        leaves = [id(leaf) for leaf in _leaves([edit.before, edit.after])]
        # A table is written out in the measures that use it, and is told there.
        is_told = edit.path[2:] == ("table",) or (leaves and in_measures.issuperset(leaves))
        if is_bound or is_compared_here(edit.path) or (edit.path[0] == "tables" and is_told):
            continue
        is_shared = edit.path[0] == "measures" and len(edit.path) > 2
        key = (edit.path[2:], written(edit.before), written(edit.after)) if is_shared else (edit,)
        alike.setdefault(key, []).append(edit)
    shocks, resting = _shocks(old_rules) & _shocks(new_rules), limits_by_figure(new_rules)
    for first, *others in alike.values():
        names = [edit.path[1] for edit in (first, *others) if edit.path[1:]]
        about = _about(first.path, names)
        effects = {effect_of(edit, shocks) for edit in (first, *others)}
        difference = _worded(first, effects.pop() if len(effects) == 1 else "changed", about)
        if difference.effect != "reworded":
            ids = _figures_changed(first.path[0], names, new_rules)
            limits = dict.fromkeys(rule for figure_id, rules in resting.items() if figure_id in ids for rule in rules)
            difference = difference.model_copy(update={"limits": tuple(limits)})
        if first.path[0] == "measures" and len(first.path) > 3:
            difference = difference.model_copy(update={"table": capitalised(_about(first.path[:3], names))})
        yield difference


def _figures_changed(section: str, names: list[str], rulebook: Rulebook) -> list[str]:
    """Return the ids of the measures that these entries of a section define or supply."""
    if section == "datasets":
        return [measure_id for name in names for measure_id in rulebook.columns_of(name)]
    if section == "tables":
        return [measure.id for measure in rulebook.measures.values() if measure.table in names]
    is_figure = section in ("measures", "parameters")
    return [measure_id for measure_id in rulebook.measures if is_figure and measure_id.rpartition("/")[2] in names]


def _with_same_sections(old: dict[str, Any], new: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A section that one file lacks is an empty one, so each of its entries is told by itself."""
    empty: dict[str, Any] = {key: {} for key, part in {**old, **new}.items() if isinstance(part, dict)}
    old, new = empty | old, empty | new
    if "control_thresholds" in empty:
        before, after = _with_same_sections(old["control_thresholds"], new["control_thresholds"])
        return old | {"control_thresholds": before}, new | {"control_thresholds": after}
    return old, new


def _leaves(part: Any) -> Iterator[str]:
    """But for the names of tables, which do not outlast being written out."""
    if isinstance(part, dict):
        yield from _leaves([inner for key, inner in part.items() if key != "table"])
    elif isinstance(part, list):
        for each in part:
            yield from _leaves(each)
    elif part is not None:
        yield part


def _shocks(rulebook: Rulebook) -> set[str]:
    """The names of the figures that some scenario moves rates by, and no bound reads."""
    scenarios = [method.shocks() for method in methods_among(rulebook).values()]
    alone = {word for formula in formulas_in(scenarios) for word in formula.words if formula.text.lstrip("+- ") == word}
    bounding = rulebook.reads([rule.limit.bounds for rule in rulebook.limits])
    return {word.rpartition("/")[2] for word in alone} - {each.rpartition("/")[2] for each in bounding}


def _about(path: KeyPath, names: list[str] | None = None) -> str:
    section, *rest = path
    if rest and (section in _NOUNS or section in _COUNTABLE):
        names = names or rest[:1]
        noun = section if len(names) > 1 else _NOUNS.get(section) or section.removesuffix("s")
        return ", ".join([f"{noun} {in_words(names)}", *map(spoken, rest[1:])])
    return ", ".join(map(spoken, path))


def _worded(edit: Edit, effect: Effect, about: str) -> Difference:
    before, after = (None if part is None else written(part) for part in (edit.before, edit.after))
    difference = _difference(effect, edit.path, about, before, after)
    entry = edit.after if before is None else edit.before if after is None else None
    if not (isinstance(entry, dict) and isinstance(entry.get("title"), str)):
        return difference
    # A whole rule or measure that comes or goes is told by its title.
    settings = "; ".join(
        f"{spoken(key)} {written(part, True)}" for key, part in entry.items() if key not in DESCRIPTION
    )
    told = f"{about}: {'added' if before is None else 'removed'}, “{written(entry['title'])}”"
    told += f" ({settings})" if settings else ""
    told += f", from {written(entry['cite'])}" if "cite" in entry else ""
    return difference.model_copy(update={"explanation": sentence(told)})


def _regime_files(old: FileUnderStudy, new: FileUnderStudy) -> Iterator[Difference]:
    """Two policies in two folders may name different regimes by the same path."""
    if old.regime:
        return
    earlier = {named.editions[0].model.id: named.editions[0] for named in old.policy.regimes}
    for later in (named.editions[0] for named in new.policy.regimes):
        if (name := later.model.id) in earlier and earlier[name].tree != later.tree:
            about = f"regime {name}, whose own file differs (compare the two with `rules diff`)"
            yield _difference(
                "changed", ("regimes", name), about, earlier[name].tree.source.file, later.tree.source.file
            )
