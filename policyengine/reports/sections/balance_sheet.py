"""Mix and growth by category, foreign currency, and derivatives."""

from collections import defaultdict
from collections.abc import Iterable

from policyengine.basics.dates import add_months
from policyengine.basics.text import capitalised, match_key
from policyengine.evaluation.background.records import Holding
from policyengine.reports.context import ReportContext, percent, short_date
from policyengine.reports.document import Cell, Column, Section, Table, figures, row, section

_SIDES = {"asset": "assets", "liability": "liabilities", "equity": "equity"}


def balance_sheet(context: ReportContext) -> Section:
    holdings = context.background.holdings
    assets = sum(each.balance for each in holdings if each.side == "asset")
    derivatives = [
        row(
            each.instrument.replace("_", " "),
            each.purpose or "Not given",
            context.money(each.receive),
            context.money(each.pay),
        )
        for each in context.background.derivatives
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
    """By match key."""
    totals: dict[str, float] = defaultdict(float)
    for each in holdings:
        if each.side == side:
            totals[match_key(each.category)] += each.balance
    return totals


def _mix(context: ReportContext, assets: float) -> Table:
    holdings, earlier = context.background.holdings, context.past.results
    days = {add_months(context.result.as_of, -12), *(each.as_of for each in earlier[-1:])}
    compared = [each for each in reversed(earlier) if each.as_of in days and each.background.holdings]
    names = {match_key(each.category): capitalised(each.category) for each in holdings}

    def cells(balance: float, before: Iterable[float]) -> list[Cell]:
        growth = [percent(balance / each - 1, signed=True) if each else Cell("new") for each in before]
        return [context.money(balance), context.share(balance, assets), *growth]

    rows = []
    for side, title in _SIDES.items():
        now = _by_category(holdings, side)
        before = [_by_category(each.background.holdings, side) for each in compared]
        for key in sorted(now, key=lambda key: -now[key]):
            rows.append(row(names[key], *cells(now[key], [each[key] for each in before]), kind="part"))
        if now:
            totals = cells(sum(now.values()), [sum(each.values()) for each in before])
            rows.append(row(f"Total {title}", *totals, kind="total"))
    growth_since = (f"Growth since {short_date(each.as_of)}" for each in compared)
    columns = (Column("Category"), *figures("Balance", "Share of assets", *growth_since))
    return Table(columns, tuple(rows), "Mix and growth" if compared else "Mix", scaled=True)


def _foreign_currency(context: ReportContext, assets: float) -> Table:
    by_currency: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for each in context.background.holdings:
        if each.currency != context.currency:
            by_currency[each.currency][each.side] += each.balance
    rows = []
    for currency, sides in sorted(by_currency.items()):
        owed, hedges = sides["liability"], sides["receive"] - sides["pay"]
        unhedged = sides["asset"] - owed + hedges
        amounts = map(context.money, (sides["asset"], owed, hedges, unhedged))
        rows.append(row(currency, *amounts, context.share(owed, assets), context.share(unhedged, assets)))
    headings = ("Assets", "Liabilities", "Derivatives, net", "Net position", "Liabilities to assets", "Net to assets")
    note = "The last two columns are shares of total assets. Options are left out, as is equity, which nobody is owed."
    return Table((Column("Currency"), *figures(*headings)), tuple(rows), "Foreign currency", note, scaled=True)
