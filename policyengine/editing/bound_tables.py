"""A bound with a row for each scenario, currency or band, of which the board may limit only some.

A label that a table lacks is not evaluated. So the rows that someone leaves blank are named in the limit's
`only_where`, which takes them out on purpose, and a label that nobody has seen yet is still not evaluated.
"""

import re
from collections.abc import Iterator
from typing import Any

from policyengine.editing.drafts import as_list
from policyengine.editing.fields import Field, RefusedError, put
from policyengine.editing.splicing import Keys
from policyengine.rules.language.limits import BOUND_SIDES
from policyengine.starter.usual_limits import LEVELS, Tree

_CONDITION = re.compile(r'\{(\w+): \{((?:"[^"]+": 0, )+)otherwise: 1\}\} == 1')


def table_in(level: Any) -> tuple[str, Tree] | None:
    """Return the dimension and the rows of a level that is a table by one dimension, with no `otherwise`."""
    if not isinstance(level, dict) or len(level) != 1:
        return None
    ((dimension, rows),) = level.items()
    is_plain = isinstance(rows, dict) and "otherwise" not in rows and all(isinstance(row, str) for row in rows.values())
    return (dimension, rows) if is_plain else None


def unlimited_rows(limit: Tree) -> list[str]:
    """Return the labels that `leave_out_blank_rows` took out of this limit."""
    condition = _CONDITION.fullmatch(str(limit.get("only_where")))
    return re.findall(r'"([^"]+)"', condition[2]) if condition else []


def with_blank_rows(limit: Tree) -> Tree:
    """Return the limit as its form shows it, with an empty row in its tables for each label that it leaves out."""
    blank = dict.fromkeys(unlimited_rows(limit), "")
    tables = {word: table_in(limit.get(word)) for word in LEVELS}
    return limit | {word: {table[0]: table[1] | blank | table[1]} for word, table in tables.items() if table}


def leave_out_blank_rows(limit: Tree, shown: Tree, prefix: Keys = ()) -> None:
    """Change a limit in place, so that it is not checked for the rows of `shown` to which it gives no bound.

    Their warning levels go too. Raises `RefusedError`, naming fields under `prefix`, for a row that is half filled in.
    A limit with a condition of its author's is left as it is.
    """
    if limit.get("only_where") and not unlimited_rows(limit):
        return
    limit.pop("only_where", None)
    bounds = [table_in(limit[word]) for word in BOUND_SIDES if word in limit]
    tables = [table for table in bounds if table]
    if not tables or len(tables) < len(bounds) or len({dimension for dimension, _ in tables}) > 1:
        return
    dimension = tables[0][0]
    bounded = set(_labels(limit, dimension, tuple(BOUND_SIDES)))
    later = {
        label
        for change in as_list(limit.get("changes"))
        if isinstance(change, dict)
        for label in _labels(change, dimension, tuple(BOUND_SIDES))
    }
    blank = [label for label in dict.fromkeys(_labels(shown, dimension, LEVELS)) if label not in bounded | later]
    for label in blank:
        put(limit, ("warn_at", dimension, label), None)
    reasons = {}
    for word in LEVELS:
        given = set(_labels(limit, dimension, (word,)))
        for label in sorted(bounded - given) if given else ():
            kind = "warning level" if word == "warn_at" else "bound on this side"
            name = Field((*prefix, word, dimension, label), "").name
            reasons[name] = f"this row has a limit, so give it a {kind} too, or else clear that of every row"
    if reasons:
        raise RefusedError(reasons)
    if blank:
        rows = "".join(f'"{label}": 0, ' for label in blank)
        limit["only_where"] = f"{{{dimension}: {{{rows}otherwise: 1}}}} == 1"


def _labels(limit: Tree, dimension: str, words: tuple[str, ...]) -> Iterator[str]:
    for word in words:
        table = table_in(limit.get(word))
        if table and table[0] == dimension:
            yield from table[1]
