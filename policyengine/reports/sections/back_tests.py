"""How the model's expectations compare with what happened."""

from collections.abc import Iterator

from policyengine.basics.dates import add_months, long_date
from policyengine.basics.text import capitalised, counted
from policyengine.metrics.backtests.records import Comparison
from policyengine.reports.context import ReportContext, percent
from policyengine.reports.document import Cell, Column, Paragraph, Row, Section, Table, figures, row, section

_SUBJECTS = {
    "run_off": "Share that left",
    "prepayment": "Prepaid, at a yearly rate",
    "early_redemption": "Share redeemed early",
    "pass_through": "Share of the market's move that its rate followed",
}
_PARTS = {"rates": "Moves in market rates", "volumes": "Changes in balances", "rest": "Not explained by the model"}


def back_tests(context: ReportContext) -> Section:
    """Return the section on the policy's back-tests, which is empty if it has none."""
    found = context.report_data.back_tests
    columns = (Column("Category"), Column("Assumption", share=2), *figures("Assumed", "Observed", "Difference"))
    rows = tuple(_assumption_row(context, comparison) for comparison in found if comparison.subject != "income")
    return section(
        "The model against experience",
        "Back-tests",
        *(block for comparison in found if comparison.subject == "income" for block in _income(context, comparison)),
        Table(columns, rows, "Assumed and observed", "Each assumption is as it stood at the start of its span."),
        context.omission("back_tests", "The back-tests"),
    )


def _income(context: ReportContext, found: Comparison) -> Iterator[Table | Paragraph]:
    title = f"Net interest income since {long_date(add_months(context.result.as_of, -found.months))}"
    if found.expected is None or found.observed is None:
        yield Paragraph(f"It could not be compared because {context.because(found.reason or '')}", title)
        return
    rows = (
        row("Projected, with rates and balances unchanged", context.money(found.expected)),
        *(row(_PARTS[name], context.money(amount), kind="part") for name, amount in found.parts.items()),
        row("Earned", context.money(found.observed), kind="total"),
    )
    note = f"The difference could not be split because {context.because(found.reason)}" if found.reason else ""
    yield Table((Column(""), *figures("Amount")), rows, title, note, scaled=True)


def _assumption_row(context: ReportContext, found: Comparison) -> Row:
    details = [f"Over {counted(found.months, 'month')}"]
    if "market_move" in found.parts:
        details[0] += f", in which the market moved {context.figure(found.parts['market_move'], 'ratio').text}"
    if found.reason:
        details.append(f"Not observed, because {context.because(found.reason)}")
    assumed, observed = found.expected, found.observed
    return row(
        capitalised(found.category or "all"),
        Cell(_SUBJECTS[found.subject], tuple(details)),
        Cell() if assumed is None else percent(assumed),
        Cell() if observed is None else percent(observed),
        Cell() if assumed is None or observed is None else percent(observed - assumed, signed=True),
    )
