"""A table that a rule file holds or shares, as a formula that looks a figure up in it."""

from collections.abc import Sequence
from typing import Any

from policyengine.basics.problems import suggestion
from policyengine.basics.text import match_key
from policyengine.basics.trees import Fields, Items, fields_at
from policyengine.rules.formulas.formula import Formula, read_formula


def table_formula(name: str, table: Any, steps: Sequence[str]) -> Formula:
    """Return the formula that reads a table, or raise `ValueError`.

    Each step is either the dimension whose labels the table lists at that depth, or one entry there. With no steps,
    the table must be headed by its dimensions, as `{currency: {EUR: 10%}}` is.
    """
    try:
        return read_formula(_headed(table, steps))
    except ValueError as error:
        if steps or isinstance(table, str):
            raise ValueError(f"in the table '{name}': {error}") from None
        raise ValueError(
            f"the table '{name}' cannot be read as it stands ({error}); if it has no headings, say what it is looked "
            f"up by, as in lookup({name}, currency)"
        ) from None


def _headed(part: Any, steps: Sequence[str]) -> Any:
    if not steps:
        if isinstance(part, dict) and len(part) > 1:
            raise ValueError(
                f"it goes on to list {', '.join(list(part)[:6])}; name one of those, or what they stand for"
            )
        return part
    step, *rest = steps
    if isinstance(part, Items) and all(isinstance(row, Fields) and "label" in row for row in part):
        part = fields_at(((row["label"], row) for row in part), part.source)
    if not isinstance(part, Fields):
        return part  # one figure holds for every label below it
    entries = {match_key(label): entry for label, entry in part.items()}
    chosen = entries.get(match_key(step.strip("\"'")))
    if chosen is None and step[0] in "\"'":
        raise ValueError(f"there is no entry {step}{suggestion(step[1:-1], part)}")
    is_heading = len(part) == 1 and isinstance(chosen, Fields) and step[0] not in "\"'"
    if chosen is not None and not is_heading:
        return _headed(chosen, rest)
    rows = chosen if isinstance(chosen, Fields) else part
    listed = fields_at(((label, _headed(entry, rest)) for label, entry in rows.items()), rows.source)
    return fields_at([(step, listed)], part.source)
