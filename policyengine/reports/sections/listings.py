"""Every finding, measure, notice and action, a row each, for the workbook and the CSV files."""

from datetime import date

from policyengine.basics.csv_text import as_words
from policyengine.basics.display import show_scope
from policyengine.basics.text import capitalised
from policyengine.evaluation.result import Result
from policyengine.reports.context import FORCES, status_cell
from policyengine.reports.document import APPENDIX, Cell, Column, Row, Section, Table, figures, row, section
from policyengine.reports.sections.ratings import rating_listing
from policyengine.reports.trends import use_of

NOTICE_COLUMNS = ("id", "rule", "scope", "to", "addresses", "due", "state", "raised_on", "subject", "body")
_CLOSING_COLUMNS = ("closed_by", "closed_on", "closed_because")
ACTION_COLUMNS = (
    "id",
    "rule",
    "scope",
    "title",
    "owner",
    "due",
    "state",
    "raised_on",
    "root_cause",
    "plan",
    "cite",
    *_CLOSING_COLUMNS,
)


def notice_rows(result: Result) -> list[dict[str, object]]:
    return [dict(notice) for notice in result.notices]


def action_rows(result: Result) -> list[dict[str, object]]:
    """Return a row for each action that stands, awaits closing, or has been closed since the last report."""
    actions = {action.id: action for action in (*result.actions, *result.actions_to_close, *result.actions_closed)}
    rows = []
    for action in actions.values():
        closed = action.closed
        closing = (closed.by, closed.on, closed.note) if closed else (None, None, None)
        rows.append(dict(action) | dict(zip(_CLOSING_COLUMNS, closing, strict=True)))
    return rows


def listings(result: Result) -> list[Section]:
    """Return the workbook's last sheets, which list every finding, grade, measure, action and notice."""
    return [
        section(f"{APPENDIX}: all findings", "All findings", _findings(result)),
        section(f"{APPENDIX}: members' findings", "Findings of members", _members_findings(result)),
        section(f"{APPENDIX}: all ratings", "All ratings", rating_listing(result.ratings)),
        section(f"{APPENDIX}: all measures", "All measures", _measures(result)),
        section(f"{APPENDIX}: all actions", "All actions", _records(action_rows(result), ACTION_COLUMNS)),
        section(f"{APPENDIX}: all notices", "All notices", _records(notice_rows(result), NOTICE_COLUMNS[:-1])),
    ]


def _findings(result: Result) -> Table:
    bounds = figures("Figure", "At most", "Below", "At least", "Above", "Headroom", "Used")
    columns = (Column("Status", "short"), *map(Column, ("Rule", "Title", "Scope", "Force")), *bounds)
    rows = [
        row(
            status_cell(finding),
            finding.rule,
            finding.title,
            show_scope(finding.scope),
            FORCES[finding.force],
            *(
                Cell(value=figure, unit=finding.unit)
                for figure in (
                    finding.value,
                    finding.at_most,
                    finding.below,
                    finding.at_least,
                    finding.above,
                    finding.headroom,
                )
            ),
            Cell(value=use_of(finding), unit="ratio"),
            Cell(value=finding.since),
            finding.explanation,
            finding.cite,
            "Yes" if finding.rests_on_reported else "",
            Cell(value=finding.ours, unit=finding.unit),
        )
        for finding in result.findings
    ]
    last = (Column("Since", "short"), Column("Explanation", share=2), Column("Source"), Column("As reported", "short"))
    return Table((*columns, *last, *figures("From the book")), tuple(rows))


def _members_findings(result: Result) -> Table:
    """Return every finding of every member, each beside its member and the currency of its money."""
    _, *members = result.with_all_members()
    rows = [
        row(member.institution_name, member.currency, *listed.cells)
        for member in members
        for listed in _findings(member).rows
    ]
    columns = _findings(result).columns if members else ()
    return Table((Column("Member"), Column("Currency", "short"), *columns), tuple(rows))


def _measures(result: Result) -> Table:
    dimensions = list(dict.fromkeys(name for measure in result.measures for name in measure.scope))
    scope = (Column(capitalised(dimension), "short") for dimension in dimensions)
    columns = (Column("Measure"), Column("Title"), *scope, *figures("Value"), Column("Unit", "short"), Column("Remark"))
    rows = [
        row(
            measure.name,
            measure.title,
            *(measure.scope.get(name, "") for name in dimensions),
            Cell(value=measure.value, unit=measure.unit),
            result.currency if measure.unit == "money" else measure.unit,
            measure.reason
            or ("As reported" if measure.reported else "From reported figures" if measure.rests_on_reported else ""),
            Cell(value=measure.ours, unit=measure.unit),
        )
        for measure in result.measures
    ]
    return Table((*columns, *figures("From the book")), tuple(rows))


def _records(records: list[dict[str, object]], names: tuple[str, ...]) -> Table:
    short = ("id", "due", "state", "raised_on", "closed_on")
    columns = (Column(capitalised(name.replace("_", " ")), "short" if name in short else "text") for name in names)
    return Table(tuple(columns), tuple(Row(tuple(_cell(record[name]) for name in names)) for record in records))


def _cell(value: object) -> Cell:
    return Cell(value=value) if isinstance(value, date) else Cell(as_words(value))
