"""A setting with rows as a table, in the terminal and in the workbench."""

from typing import Any

from policyengine.authoring.wording import spoken, written

_FEWEST_ROWS = 3


def setting_table(part: Any) -> tuple[list[str], list[list[str]]] | None:
    """Its headings and rows, or None for a setting that reads better on one line."""
    rows = list(part.values()) if isinstance(part, dict) else part
    if not (isinstance(rows, list) and len(rows) >= _FEWEST_ROWS and all(isinstance(row, dict) for row in rows)):
        return None
    if isinstance(part, dict):
        rows = [{"": key, **row} for key, row in part.items()]
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[written(row[column]) if column in row else "" for column in columns] for row in rows]
    return [spoken(each).capitalize() for each in columns], cells
