"""Key assumptions, their caps, and their effect on the limits."""

from dataclasses import replace

from policyengine.basics.display import show, show_scope
from policyengine.basics.text import capitalised, in_words
from policyengine.evaluation.report_data import DepositTerms, PrescribedFigure, Sensitivity
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.evaluation.verdicts import headroom_of
from policyengine.metrics.figures import is_equal
from policyengine.reports.context import FORCES, ReportContext, label_of
from policyengine.reports.document import Cell, Column, Row, Section, Table, figures, row, section
from policyengine.reports.trends import by_rule
from policyengine.rules.language.limits import BOUND_SIDES

_KINDS = {
    "prepayment": "Prepaid each year",
    "early_redemption": "Redeemed early",
    "pass_through": "Share of a market move that its rate follows",
    "lag": "Delay before its rate follows",
    "rate_floor": "Lowest that its rate goes",
    "equity_term": "Term for which it is invested",
    "volatility": "Volatility of options",
    "refinancing_term": "Term of the market rate that a new loan follows",
    "refinancing_margin": "Margin of a new loan over that rate",
    "refinancing": "Prepaid each year where refinancing saves {}",
    "short_rate_volatility": "Volatility of the short rate, in option-adjusted figures",
    "mean_reversion": "Mean reversion of the short rate, in option-adjusted figures",
}
_PRESCRIBED_KINDS = _KINDS | {
    "core": "Core share",
    "maturity": "Maturity of the core",
    "run_off_over": "The core runs off evenly over",
    "price": "Price, as a share of its balance",
}


def assumptions(context: ReportContext) -> Section:
    """Return the section on the policy's assumptions, their caps, and how far the limits rest on them."""
    data = context.report_data
    editions = dict.fromkeys(terms.capped_by for terms in data.deposits)
    prescribers = dict.fromkeys(figure.prescribed_by for figure in data.prescribed)
    others = [
        row(
            capitalised(assumed.applies_to),
            _KINDS[assumed.kind].format(show(assumed.incentive, "ratio", "")),
            Cell() if assumed.balance is None else context.money(assumed.balance),
            context.figure(assumed.value, assumed.unit),
        )
        for assumed in data.assumed
    ]
    columns = (Column("Applies to"), Column("Assumption", share=1.5), *figures("Balance", "Figure"))
    return section(
        "Key assumptions",
        "Assumptions",
        *(_deposits(context, edition) for edition in editions),
        context.omission("deposits", "The assumptions on deposits"),
        *(_prescribed(context, owner) for owner in prescribers),
        context.omission("prescribed", "The figures that the rules prescribe"),
        Table(columns, tuple(others), "Other assumptions" if editions or prescribers else "", scaled=True),
        context.omission("assumed", "The other assumptions"),
        _effects(context),
        context.omission("sensitivities", "The assumptions' effect on the limits"),
    )


def _deposits(context: ReportContext, edition: str | None) -> Table:
    terms = [deposit for deposit in context.report_data.deposits if deposit.capped_by == edition]
    headings = ["Balance", "Core share", "Maturity"]
    note = ""
    if edition:
        headings = ["Balance", "Core share", "Its cap", "Share used", "Maturity", "Its cap", "Maturity used"]
        is_cut = any(
            not (is_equal(deposit.core, deposit.core_used) and is_equal(deposit.maturity, deposit.maturity_used))
            for deposit in terms
        )
        note = (
            f"The caps are those of {context.result.regimes.get(edition, edition)}, and hold for averages over "
            "categories. "
        ) + ("Where one is exceeded, its measures use the lower figure." if is_cut else "None is exceeded.")
        if any(deposit.average_maturity_cap for deposit in terms):
            note += " An average cap counts the volatile part, at zero."
    rows = tuple(_deposit_row(context, deposit) for deposit in terms)
    return Table((Column("Category"), *figures(*headings)), rows, "Deposits with no maturity", note, scaled=True)


def _deposit_row(context: ReportContext, terms: DepositTerms) -> Row:
    name = Cell(
        f"{capitalised(terms.category)}, {terms.currency}",
        (label_of("segment", terms.segment),) if terms.segment else (),
    )
    core, maturity = context.figure(terms.core, "ratio"), context.figure(terms.maturity, "years")
    if not terms.capped_by:
        return row(name, context.money(terms.balance), core, maturity)
    core_cap = Cell("none") if terms.core_cap is None else context.figure(terms.core_cap, "ratio")
    maturity_cap = Cell("none") if terms.maturity_cap is None else context.figure(terms.maturity_cap, "years")
    if terms.maturity_cap is None and terms.average_maturity_cap is not None:
        maturity_cap = replace(context.figure(terms.average_maturity_cap, "years"), details=("on average",))
    used = context.figure(terms.core_used, "ratio"), context.figure(terms.maturity_used, "years")
    return row(name, context.money(terms.balance), core, core_cap, used[0], maturity, maturity_cap, used[1])


def _prescribed(context: ReportContext, owner: str) -> Table:
    """Return the figures that one edition, or the board's own measures, use in place of the policy's assumptions."""
    rows = tuple(
        row(
            f"{capitalised(figure.category)}, {figure.currency}",
            _PRESCRIBED_KINDS[figure.kind],
            context.money(figure.balance),
            context.figure(figure.base, figure.unit),
            _shocked_cell(context, figure),
        )
        for figure in context.report_data.prescribed
        if figure.prescribed_by == owner
    )
    columns = (Column("Category"), Column("Figure"), *figures("Balance", "Today"), Column("Under shocks", share=2))
    source = context.result.regimes.get(owner, "the board's own limits")
    note = f"These figures are used whatever the policy assumes. Source: {source}."
    return Table(columns, rows, "Prescribed figures", note, scaled=True)


def _shocked_cell(context: ReportContext, figure: PrescribedFigure) -> Cell:
    scenarios_by_value: dict[float, list[str]] = {}
    for scenario, value in figure.shocked.items():
        scenarios_by_value.setdefault(value, []).append(label_of("scenario", scenario).lower())
    parts = [
        f"{context.figure(value, figure.unit).text} ({in_words(scenarios)})"
        for value, scenarios in scenarios_by_value.items()
    ]
    return Cell("; ".join(parts) or "The same")


def _effects(context: ReportContext) -> Table:
    """Return a row for each limit, with its worst finding today and under each change of assumption."""
    sensitivities = context.report_data.sensitivities
    outcomes: dict[str, dict[str, Sensitivity]] = {}
    for outcome in sensitivities:
        outcomes.setdefault(outcome.rule, {})[outcome.change] = outcome
    changes = list(dict.fromkeys(outcome.change for outcome in sensitivities))
    worst_today = {group[0].rule: group[0] for group in by_rule(context.limits)}
    rows = []
    for rule, by_change in outcomes.items():
        today = worst_today.get(rule)
        if today is None or {today.status, *(outcome.status for outcome in by_change.values())} == {"not_applicable"}:
            continue
        limit = context.limit(today).text
        name = Cell(today.title, (f"{FORCES[today.force]}: {limit}" if limit else FORCES[today.force],))
        breaches = sum(finding.rule == rule and finding.status == "breach" for finding in context.limits)
        cells = [
            _changed_cell(context, today, by_change[change]) if change in by_change else Cell() for change in changes
        ]
        rows.append(row(name, _outcome_cell(context, today, breaches), *cells))
    columns = (Column("Rule"), *figures("As the policy assumes", *changes))
    note = "Each column is the check run again with that one change. These are not findings. "
    if any(outcome.breaches is None for outcome in sensitivities):
        note += "This check followed only the case that is named: another scenario or currency may be in breach."
    else:
        note += "Each figure is the limit's worst case, over every scenario, currency and band."
    return Table(columns, tuple(rows), "Their effect on the limits", note)


def _changed_cell(context: ReportContext, today: Finding, outcome: Sensitivity) -> Cell:
    changes: dict[str, object] = {"scope": outcome.scope, "value": outcome.value, "status": outcome.status}
    if context.blocks_findings and outcome.status in ("within", "warning"):
        changes["status"] = "not_evaluated"  # the data is no better under another assumption
    if outcome.bounds:
        changes |= {word: outcome.bounds.get(word) for word in BOUND_SIDES}
    changed = today.model_copy(update=changes)
    cell = _outcome_cell(context, changed, outcome.breaches or 0)
    if changed.bounds == today.bounds:
        return cell
    return replace(cell, details=(*cell.details, f"Limit: {context.limit(changed).text}"))


def _outcome_cell(context: ReportContext, finding: Finding, breaches: int) -> Cell:
    word = STATUS_WORDS[finding.status]
    details = [word, capitalised(show_scope(finding.scope)), f"and {breaches - 1:,} more" if breaches > 1 else ""]
    if finding.status == "warning" and finding.value is not None and finding.bounds:
        details.append("Beyond the limit, but allowed" if headroom_of(finding.value, finding.bounds) < 0 else "")
    return replace(
        context.of_finding(finding, finding.value),
        details=tuple(filter(None, details)),
        prefix=f"{word}:",
        status=None if finding.status == "within" else finding.status,
    )
