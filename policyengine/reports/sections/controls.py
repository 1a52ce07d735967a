"""The controls on the data, and reported figures beside those that the book gives."""

from policyengine.basics.display import with_scope
from policyengine.basics.text import capitalised
from policyengine.evaluation.controls.records import NOTHING_FOUND, Control
from policyengine.evaluation.result import Result
from policyengine.evaluation.status import Status
from policyengine.reports.context import ReportContext
from policyengine.reports.document import Cell, Column, Paragraph, Points, Section, Table, figures, row, section
from policyengine.rules.language.controls import CONTROL_TITLES

ACCEPTED_TITLE = "Failed controls that management has accepted"

_TONES: dict[str, Status | None] = {"failed": "not_evaluated", "accepted": "warning", "passed": None}


def controls(context: ReportContext) -> Section:
    """Return the section that lists every control, and every reported figure."""
    every = failed_first(context.result)
    passed = [control for control in every if control.status == "passed" and control.name in CONTROL_TITLES]
    rows = [
        row(control_cell(control), control.title, context.plain(control.explanation))
        for control in every
        if control not in passed
    ]
    columns = (Column("Status", "short"), Column("Control"), Column("What it found", share=2.2))
    titles: dict[str, list[str]] = {}
    for control in passed:
        titles.setdefault(context.plain(control.explanation), []).append(control.title)
    clear = titles.pop(NOTHING_FOUND, [])
    return section(
        "Controls on the data",
        "Controls",
        None if every else Paragraph("None was run: the check was recorded by a release that had none."),
        Table(columns, tuple(rows), stacks=True),
        Points(tuple(f"{title}." for title in clear), "Passed"),
        Points(tuple(f"{'; '.join(own)}. {reason}" for reason, own in titles.items()), "With nothing to test"),
        reported_figures(context),
    )


def failed_first(result: Result) -> list[Control]:
    """Return the controls that failed, then those accepted, then those that passed."""
    return sorted(result.controls, key=lambda control: list(_TONES).index(control.status))


def control_cell(control: Control) -> Cell:
    """Return a control's status. A pass is not coloured, since green would be taken for a limit that is met."""
    return Cell(control.status.capitalize(), status=_TONES[control.status])


def acceptances(result: Result) -> list[str]:
    """Return, for each accepted failure, what was found and the reason for accepting it."""
    return [control.explanation for control in result.controls if control.status == "accepted"]


def reported_figures(context: ReportContext) -> Table:
    """Return each figure that another system reported, beside the book's."""
    rows = []
    for measure in (measure for measure in context.result.measures if measure.reported):
        ours = Cell("cannot be worked out") if measure.ours is None else context.figure(measure.ours, measure.unit)
        title = with_scope(capitalised(measure.title), measure.scope)
        rows.append(row(title, context.figure(measure.value, measure.unit), ours))
    columns = (Column("Figure"), *figures("As reported", "From the book"))
    return Table(columns, tuple(rows), "Figures reported by the institution's own system", scaled=True)
