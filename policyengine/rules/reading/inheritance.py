"""Works on trees before they are typed: `extends`, `like` and `{table: name}`."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from policyengine.basics.problems import Problems, suggestion
from policyengine.basics.trees import Fields, Items, fields_at, items_at, locate, text_at
from policyengine.rules.language.limits import BOUND_SIDES
from policyengine.rules.language.measures import DESCRIPTION

_SECTIONS = (
    "tables",
    "profile",
    "classes",
    "parameters",
    "facts",
    "datasets",
    "measures",
    "limits",
    "ratings",
    "requirements",
    "duties",
    "schedules",
    "forms",
    "roles",
)
#: A rating that is given another of these keeps nothing of how it was graded.
_RATED_FROM = ("value", "worst_of", "matrix_of")
_NEVER_INHERITED = (
    "format",
    "id",
    "title",
    "extends",
    "drops",
    "family",
    "in_force_from",
    "replaced_on",
    "replaced_by",
    "still_governs",
)


def overlaid(inherited: Fields, given: Fields) -> Fields:
    """Keys in `given` replace the inherited ones, and keep their own file and line."""
    own_keys = {key: key for key in given}
    pairs = [(own_keys.get(key, key), given.get(key, value)) for key, value in inherited.items()]
    return fields_at(pairs + [(key, value) for key, value in given.items() if key not in inherited], given.source)


def without(fields: Fields, *keys: str) -> Fields:
    return fields_at(((key, value) for key, value in fields.items() if key not in keys), fields.source)


def extended(parent: Fields, heir: Fields, problems: Problems) -> Fields:
    """Sections merge entry by entry, and an entry key by key."""
    drops = heir.get("drops", [])
    drops = [drop for drop in (drops if isinstance(drops, list) else [drops]) if isinstance(drop, str)]
    sections = {name: parent[name] for name in _SECTIONS if isinstance(parent.get(name), Fields)}
    inherited_names = [name for section in sections.values() for name in section]
    if "escalation" in parent:
        inherited_names.append("escalation")
    for drop in drops:
        if drop not in inherited_names:
            problems.add(
                locate(heir, "drops"), f"nothing inherited is called '{drop}'{suggestion(drop, inherited_names)}"
            )
    tree = overlaid(without(parent, *_NEVER_INHERITED, *{"escalation"}.intersection(drops)), heir)
    for name, section in sections.items():
        kept, given = without(section, *drops), heir.get(name)
        if given is None:
            tree[name] = kept
        elif isinstance(given, Fields):
            tree[name] = overlaid(kept, given)
            for key in kept.keys() & given.keys():
                if name != "tables" and isinstance(kept[key], Fields) and isinstance(given[key], Fields):
                    tree[name][key] = _amended(kept[key], given[key], heir.get("title"))
                    if name == "limits":
                        _check_changes(kept[key], given[key], problems)
    inherited_tables = list(sections.get("tables", ()))
    for name in unread_tables(tree):
        # Most likely misspelt, which would leave the inherited table in force.
        if inherited_tables and name not in inherited_tables:
            message = f"nothing reads the table '{name}', so it has no effect{suggestion(name, inherited_tables)}"
            problems.add(name.source, message)
    return tree


def _check_changes(inherited: Fields, given: Fields, problems: Problems) -> None:
    """From its date, an inherited change would take over from the bound that the heir gives."""
    if "changes" in given or not isinstance(changes := inherited.get("changes"), Items):
        return
    if any(isinstance(change, Fields) and _sides(change) & _sides(given) for change in changes):
        problems.add(
            given.source,
            f"the inherited `changes` ({changes.source}) would replace this bound; "
            "give `changes` here too, or `changes: []` for none",
        )


def _sides(limit: Fields) -> set[str]:
    return {side for word, side in BOUND_SIDES.items() if word in limit}


def _amended(inherited: Fields, given: Fields, heir_title: Any) -> Fields:
    if any(key in given and given[key] != inherited.get(key) for key in ("method", "formula", "like", "dataset")):
        inherited = without(inherited, *(key for key in inherited if key not in DESCRIPTION))
    if any(key in given and key not in inherited for key in _RATED_FROM) and inherited.keys() & {"grades", "worst_of"}:
        inherited = without(inherited, *_RATED_FROM, "grades", "matrix", "over")
    sides = _sides(given)
    entry = overlaid(without(inherited, *(word for word, side in BOUND_SIDES.items() if side in sides)), given)
    if "cite" not in given and isinstance(entry.get("cite"), str) and given.keys() - set(DESCRIPTION):
        # The parent's publication does not hold the heir's figure, so it cannot be cited alone.
        entry["cite"] = text_at(f"{entry['cite']}, as amended by {heir_title}", given.source)
    return entry


def unread_tables(tree: Fields) -> list[Any]:
    """The names of the file's tables that no `{table: name}` and no formula reads."""
    if not isinstance(tables := tree.get("tables"), Fields):
        return []
    texts = list(_texts(without(tree, "notes"), ""))
    named = {text for key, text in texts if key == "table"}
    words = {word for key, text in texts if key != "table" for word in re.findall(r"\w[\w.-]*", text)}
    figures = {
        name
        for section in ("facts", "measures", "parameters")
        for name in tree.get(section, ())
        if isinstance(name, str)
    }
    in_formulas = set(map(table_key, words - figures))
    return [name for name in tables if name not in named and table_key(name) not in in_formulas]


def table_key(name: str) -> str:
    """Return a table's name as a formula can write it, with underscores for hyphens."""
    return name.replace("-", "_")


def _texts(part: Any, key: str) -> Iterator[tuple[str, str]]:
    """Yield each piece of text that is not mere description, with the key that it stands under."""
    if isinstance(part, str) and key not in (*DESCRIPTION, "method"):
        yield key, part
    for own_key, inner in part.items() if isinstance(part, dict) else ():
        yield from _texts(inner, own_key)
    for inner in part if isinstance(part, list) else ():
        yield from _texts(inner, key)


def with_tables(node: Any, find_table: Callable[[Any], Any]) -> Any:
    """Writes out each `{table: name}`. Other keys beside it replace the table's."""
    if isinstance(node, Items):
        return items_at((with_tables(item, find_table) for item in node), node.source)
    if not isinstance(node, Fields):
        return node
    fields = fields_at(((key, with_tables(value, find_table)) for key, value in node.items()), node.source)
    if "table" not in fields:
        return fields
    table, own = find_table(fields["table"]), without(fields, "table")
    # Keys beside a table that is a list have no meaning; left as they are, typing refuses them.
    return overlaid(table, own) if isinstance(table, Fields) else fields if own else table
