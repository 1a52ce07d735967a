"""A forecast in the terminal: when each limit first warns or breaks, and then the figures behind that."""

from datetime import date

from rich.console import Console

from policyengine.basics.display import show
from policyengine.cli.terminal import print_heading, print_line, print_list, print_opening, print_table
from policyengine.planning.forecast import Forecast, LimitPath, LimitPoint, Outlook
from policyengine.planning.wording import month_of


def print_forecast(forecast: Forecast, console: Console) -> None:
    """Print each plan's answer and its limits' first dates, then the first plan's balance sheet and income."""
    print_opening(forecast.institution_name, forecast.as_of, console)
    for outlook in forecast.outlooks:
        print_heading(f"Plan: {outlook.plan}", console)
        print_line(outlook.sentence, console, style="bold")
        if outlook.fastest_growth:
            print_line(outlook.fastest_growth.sentence, console)
        headings = ("Limit", "Warns", "Breaks", "Unknown", ">Today", f">{month_of(outlook.dates[-1])}", ">Bound")
        print_table(headings, [_limit_row(path, forecast) for path in outlook.limits], console)
    print_list("Read this with care", (*forecast.cautions, *forecast.outlook.cautions), console)
    _print_figures(forecast.outlook, forecast.currency, console)
    print_list("What the plan says", forecast.outlook.premises, console)
    print_list("Notes", forecast.outlook.notes, console)


def _limit_row(path: LimitPath, forecast: Forecast) -> list[str]:
    def when(day: date | None) -> str:
        return "" if day is None else "today" if day == forecast.as_of else str(day)

    def shown(figure: float | None) -> str:
        return show(figure, path.unit or "number", forecast.currency, basis_points=path.basis_points)

    def standing(point: LimitPoint) -> str:
        return point.grade or shown(point.value)

    first, last = path.points[0], path.points[-1]
    bounds = " and ".join(f"{word.replace('_', ' ')} {shown(bound)}" for word, bound in last.bounds.items())
    name = f"{path.member}: {path.rule}" if path.member else path.rule
    dates = map(when, (path.early_warning_on, path.breaks_on, path.not_evaluated_on))
    return [name, *dates, standing(first) if first.as_of == forecast.as_of else "", standing(last), bounds]


def _print_figures(outlook: Outlook, currency: str, console: Console) -> None:
    income = {quarter.as_of: quarter.net_interest for quarter in outlook.income}
    rows = []
    for place, day in enumerate(outlook.dates):
        totals = (
            sum(line.balances[place] for line in outlook.balance_sheet if line.side == side)
            for side in ("asset", "liability")
        )
        earned = show(income[day], "money", currency) if day in income else ""
        rows.append([str(day), *(show(total, "money", currency) for total in totals), earned])
    if outlook.balance_sheet:
        print_heading(f"Balance sheet and income: {outlook.plan}", console)
        print_table(("Date", ">Assets", ">Liabilities", ">Net interest income of the quarter"), rows, console)
