"""Notes on the data, and what the figures were worked out from."""

from policyengine.basics.dates import long_date
from policyengine.reports.context import ReportContext, short_date, some_of
from policyengine.reports.document import (
    APPENDIX,
    Cell,
    Column,
    Paragraph,
    Points,
    Section,
    Table,
    figures,
    row,
    section,
)


def notes(context: ReportContext) -> Section:
    """Return the section with every note on the check, and every manual adjustment."""
    adjustments = [
        row(
            Cell(adjustment.id, (adjustment.source,)),
            Cell(adjustment.category, (adjustment.side,)),
            context.money(adjustment.amount),
            adjustment.reason,
            adjustment.approver,
        )
        for adjustment in context.report_data.adjustments
    ]
    columns = (Column("Entry"), Column("Category"), *figures("Amount"), Column("Reason", share=2), Column("Approver"))
    nothing = Paragraph("No default, approximation or exclusion moved a figure.")
    return section(
        "Notes on the data",
        "Notes",
        Points(tuple(map(context.plain, context.result.notes))) if context.result.notes else nothing,
        Table(columns, tuple(adjustments), "Manual adjustments, included in every figure", scaled=True, stacks=True),
        context.omission("adjustments", "Manual adjustments"),
        context.omission("schedules", "The rule files' schedules"),
        context.omission("exposures", "Value and earnings by scenario"),
    )


def provenance(context: ReportContext) -> Section:
    """Return the section that identifies the engine, the files and the ledger behind the figures."""
    result = context.result
    earlier = [short_date(past.as_of) for past in reversed(context.past.results)]
    lines = [
        f"Checked on {long_date(result.checked_on)} with {result.provenance.engine}.",
        *(f"Regime {edition}: {title}." for edition, title in result.regimes.items()),
        *([f"Earlier results read: {some_of(earlier, 12, ', ')}."] if earlier else []),
        *([f"Ledger head: {head}"] if (head := result.provenance.ledger_head) else []),
    ]
    digests = dict(result.provenance.files)
    for path, member in context.members.items():
        own = member.result.provenance.files.items()
        # Members under one regime have all read the same file.
        digests |= {f"{'/'.join(path)}: {name}": digest for name, digest in own if digests.get(name) != digest}
    files = tuple(row(name, Cell(details=(digest,))) for name, digest in digests.items())
    columns = (Column("File"), Column("SHA-256", share=1.8))
    return section(f"{APPENDIX}: provenance", "Provenance", Points(tuple(lines)), Table(columns, files, stacks=True))
