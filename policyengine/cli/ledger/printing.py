"""Lists of the ledger's records as a table, JSON or CSV."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from policyengine.basics.display import show_scope
from policyengine.basics.text import without_controls

if TYPE_CHECKING:
    from pydantic import BaseModel

Row = Mapping[str, Any]


def about(row: Row) -> str:
    return f"{row['rule']}, {show_scope(row['scope'])}" if row["scope"] else str(row["rule"])


def signed(signature: Row | None) -> str:
    return f"{signature['by']}, {signature['on']}" if signature else ""


def _check_status(row: Row) -> str:
    status = str(row["status"]).replace("_", " ") + (" (provisional)" if row["provisional"] else "")
    if row.get("held_open") and row["status"] != "breach" and not row["withdrawn"]:
        status += "; an earlier breach stays open"
    return f"withdrawn (was {status})" if row["withdrawn"] else status


def _check_reason(row: Row) -> str:
    withdrawal = row["withdrawn"] and f"Withdrawn by {signed(row['withdrawn'])}: {row['withdrawn']['note']}"
    return "; ".join(filter(None, [row["reason"], withdrawal]))


def _mail(row: Row) -> str:
    from policyengine.evaluation.responses import Notice

    return Notice.model_construct(**row).delivery


#: For each kind of record, the columns of its table. JSON and CSV have every field.
TABLES: dict[str, dict[str, str | Callable[[Row], str]]] = {
    "institutions": {"Id": "id"},
    "checks": {
        "As of": "as_of",
        "Version": "version",
        "Status": _check_status,
        "Policy": "policy_version",
        "Recorded": signed,
        "~Reason": _check_reason,
    },
    "members": {
        "Name": "name",
        "Id": "institution",
        "As of": "as_of",
        "Status": lambda row: _check_status(row["check"]) if row["check"] else "missing" if row["joined"] else "",
        "Recorded": lambda row: signed(row["check"]),
        "~In the group's check": lambda row: (
            "yes" if row["is_consolidated"] else "no" if row["joined"] else "no, it has not joined"
        ),
    },
    "groups": {
        "Id": "group",
        "Group": "group_name",
        "Listed as": "name",
        "Joined": lambda row: signed(row["joined"]) or "no",
    },
    "versions": {
        "Id": "id",
        "Effective": "effective",
        "State": lambda row: row["state"] + (", in force" if row["in_force"] else ""),
        "Proposed": lambda row: signed(row["proposed"]),
        "Decided": lambda row: signed(row["approved"] or row["declined"]),
        "~Reason": lambda row: row["proposed"]["note"] or "",
    },
    "breaches": {
        "Id": "breach_id",
        "Rule": about,
        "Since": lambda row: f"{row['since']}{' (again)' if row['recurring'] else ''}",
        "State": lambda row: row["state"].replace("_", " "),
        "Ended on": "ended_on",
    },
    "notices": {
        "Id": "id",
        "State": "state",
        "Due": "due",
        "To": lambda row: ", ".join(row["to"]),
        "Mail": _mail,
        "~Subject": lambda row: " ".join(filter(None, [row["subject"], row["update"] and f"({row['update']})"])),
    },
    "actions": {"Id": "id", "State": "state", "Due": "due", "Owner": "owner", "Rule": about, "~Action": "title"},
    "exceptions": {
        "Id": "id",
        "State": "state",
        "Rule": about,
        ">Ceiling": "shown_ceiling",
        "Until": "until",
        "~Signed": lambda row: "; ".join(
            f"{act} by {signed(row[act])}" for act in ("requested", "approved", "ended") if row[act]
        ),
    },
    "duties": {
        "State": "state",
        "Due": "due",
        "Period end": "period_end",
        "Duty": "rule",
        "Attested": lambda row: signed(row["attested"]),
        "~Title": "title",
    },
    "escalations": {
        "Id": "id",
        "State": "state",
        "Due": "due",
        "For": lambda row: ", ".join(row["to"] or [row["owner"]]),
        "~What": lambda row: str(row["subject"] or row["title"]),
    },
    "events": {"Number": "number", "Day": "on", "By": "by", "Event": "kind", "Subject": "subject", "~Note": "note"},
}
TABLES["outbox"] = TABLES["notices"]
_WHEN_EMPTY = {"outbox": "No notice is waiting to be sent.", "escalations": "Nothing new has fallen due."}


def print_records(kind: str, records: Sequence["BaseModel"], model: type["BaseModel"], output_format: str) -> None:
    print_rows(kind, [each.model_dump(mode="json") for each in records], list(model.model_fields), output_format)


def print_rows(kind: str, rows: Sequence[Row], fields: Sequence[str], output_format: str) -> None:
    if output_format == "json":
        click.echo(json.dumps(rows, indent=2, default=str))
    elif output_format == "csv":
        from policyengine.basics.csv_text import csv_text

        print_exactly(csv_text(({name: _flat(value) for name, value in row.items()} for row in rows), fields))
    elif rows:
        _print_table(TABLES[kind], rows)
    else:
        click.echo(_WHEN_EMPTY.get(kind, f"No {kind} to list."))


def print_exactly(text: str) -> None:
    """For formats that fix their own line endings."""
    sys.stdout.flush()
    click.echo(text.encode(), nl=False)


def print_text(text: str) -> None:
    click.echo("\n".join(map(without_controls, text.splitlines())))


def _flat(value: Any) -> Any:
    """A list of records is one cell of JSON."""
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list) and dict in map(type, value) else value


def _print_table(columns: Mapping[str, str | Callable[[Row], str]], rows: Sequence[Row]) -> None:
    from policyengine.cli.terminal import console, print_table

    cells = ([row[each] if isinstance(each, str) else each(row) for each in columns.values()] for row in rows)
    print_table(list(columns), (["" if cell is None else str(cell) for cell in row] for row in cells), console())
