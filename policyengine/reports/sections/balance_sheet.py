"""Mix and growth by category, foreign currency, and derivatives."""

from collections import defaultdict
from collections.abc import Iterable

from policyengine.basics.dates import add_months
from policyengine.basics.text import capitalised, match_key
from policyengine.evaluation.report_data import Holding
from policyengine.reports.context import ReportContext, percent, short_date
from policyengine.reports.document import Cell, Column, Section, Table, figures, row, section

_SIDES = {"asset": "assets", "liability": "liabilities", "equity": "equity"}


def balance_sheet(context: ReportContext) -> Section:
    """Return the section on the mix and growth of the book, its foreign currency and its derivatives."""
    holdings = context.report_data.holdings
    assets = sum(holding.balance for holding in holdings if holding.side == "asset")
    derivatives = [
        row(
            derivative.instrument.replace("_", " "),
            derivative.purpose or "Not given",
            context.money(derivative.receive),
            context.money(derivative.pay),
        )
        for derivative in context.report_data.derivatives
    ]
    columns = (Column("Instrument"), Column("Purpose"), *figures("Notional, receive", "Notional, pay"))
    note = "A derivative that was entered as two legs is in both columns."
    return section(
        "The balance sheet",
        "Balance sheet",
        _mix(context, assets),
        _foreign_currency(context, assets),
        Table(columns, tuple(derivatives), "Derivatives", note, scaled=True),
        context.omission("holdings", "The mix"),
        context.omission("derivatives", "Derivatives"),
    )


def _by_category(holdings: Iterable[Holding], side: str) -> dict[str, float]:
    """Return one side's balances by category, whatever the case of its name."""
    totals: dict[str, float] = defaultdict(float)
    for holding in holdings:
        if holding.side == side:
            totals[match_key(holding.category)] += holding.balance
    return totals


def _mix(context: ReportContext, assets: float) -> Table:
    holdings, earlier = context.report_data.holdings, context.past.results
    days = {add_months(context.result.as_of, -12), *(past.as_of for past in earlier[-1:])}
    compared = [past for past in reversed(earlier) if past.as_of in days and past.background.holdings]
    names = {match_key(holding.category): capitalised(holding.category) for holding in holdings}

    def cells(balance: float, before: Iterable[float]) -> list[Cell]:
        growth = [percent(balance / then - 1, signed=True) if then else Cell("new") for then in before]
        return [context.money(balance), context.share(balance, assets), *growth]

    rows = []
    for side, title in _SIDES.items():
        now = _by_category(holdings, side)
        before = [_by_category(past.background.holdings, side) for past in compared]
        for key in sorted(now, key=lambda key: -now[key]):
            rows.append(row(names[key], *cells(now[key], [then[key] for then in before]), kind="part"))
        if now:
            totals = cells(sum(now.values()), [sum(then.values()) for then in before])
            rows.append(row(f"Total {title}", *totals, kind="total"))
    growth_since = (f"Growth since {short_date(past.as_of)}" for past in compared)
    columns = (Column("Category"), *figures("Balance", "Share of assets", *growth_since))
    return Table(columns, tuple(rows), "Mix and growth" if compared else "Mix", scaled=True)


def _foreign_currency(context: ReportContext, assets: float) -> Table:
    by_currency: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for holding in context.report_data.holdings:
        if holding.currency != context.currency:
            by_currency[holding.currency][holding.side] += holding.balance
    rows = []
    for currency, sides in sorted(by_currency.items()):
        owed, hedges = sides["liability"], sides["receive"] - sides["pay"]
        unhedged = sides["asset"] - owed + hedges
        amounts = map(context.money, (sides["asset"], owed, hedges, unhedged))
        rows.append(row(currency, *amounts, context.share(owed, assets), context.share(unhedged, assets)))
    headings = ("Assets", "Liabilities", "Derivatives, net", "Net position", "Liabilities to assets", "Net to assets")
    note = "The last two columns are shares of total assets. Options are left out, as is equity, which nobody is owed."
    return Table((Column("Currency"), *figures(*headings)), tuple(rows), "Foreign currency", note, scaled=True)
