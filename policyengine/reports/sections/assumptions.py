"""Key assumptions, their caps, and their effect on the limits."""

from dataclasses import replace

from policyengine.basics.text import capitalised
from policyengine.evaluation.background.records import DepositTerms, Sensitivity
from policyengine.evaluation.escalation.identity import finding_key
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.metrics.figures import is_equal
from policyengine.reports.context import FORCES, ReportContext, label_of
from policyengine.reports.document import Cell, Column, Row, Section, Table, figures, row, section

_KINDS = {
    "prepayment": "Prepaid each year",
    "early_redemption": "Redeemed early",
    "pass_through": "Share of a market move that its rate follows",
    "lag": "Delay before its rate follows",
    "equity_term": "Term for which it is invested",
    "volatility": "Volatility of options",
}


def assumptions(context: ReportContext) -> Section:
    background = context.background
    editions = dict.fromkeys(each.capped_by for each in background.deposits)
    others = [
        row(
            capitalised(each.applies_to),
            _KINDS[each.kind],
            Cell() if each.balance is None else context.money(each.balance),
            context.figure(each.value, each.unit),
        )
        for each in background.assumed
    ]
    columns = (Column("Applies to"), Column("Assumption", share=1.5), *figures("Balance", "Figure"))
    return section(
        "Key assumptions",
        "Assumptions",
        *(_deposits(context, edition) for edition in editions),
        context.omission("deposits", "The assumptions on deposits"),
        Table(columns, tuple(others), "Other assumptions" if editions else "", scaled=True),
        context.omission("assumed", "The other assumptions"),
        _effects(context),
        context.omission("sensitivities", "The assumptions' effect on the limits"),
    )


def _deposits(context: ReportContext, edition: str | None) -> Table:
    terms = [each for each in context.background.deposits if each.capped_by == edition]
    headings = ["Balance", "Core share", "Maturity"]
    note = ""
    if edition:
        headings = ["Balance", "Core share", "Its cap", "Share used", "Maturity", "Its cap", "Maturity used"]
        is_cut = any(
            not (is_equal(each.core, each.core_used) and is_equal(each.maturity, each.maturity_used)) for each in terms
        )
        note = (
            f"The caps are those of {context.result.regimes.get(edition, edition)}, and hold for averages over "
            "categories. "
        ) + ("Where one is exceeded, its measures use the lower figure." if is_cut else "None is exceeded.")
        if any(each.average_maturity_cap for each in terms):
            note += " An average cap counts the volatile part, at zero."
    rows = tuple(_deposit_row(context, each) for each in terms)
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


def _effects(context: ReportContext) -> Table:
    by_finding: dict[str, dict[str, Sensitivity]] = {}
    for each in context.background.sensitivities:
        by_finding.setdefault(finding_key(each.rule, each.scope), {})[each.change] = each
    changes = list(dict.fromkeys(each.change for each in context.background.sensitivities))
    rows = []
    for key, found in by_finding.items():
        if finding := context.findings.get(key):
            name = Cell(finding.heading, (f"{FORCES[finding.force]}: {context.limit(finding).text}",))
            outcomes = [finding, *map(found.get, changes)]
            rows.append(row(name, *(_outcome(context, finding, each) if each else Cell() for each in outcomes)))
    columns = (Column("Rule"), *figures("As the policy assumes", *changes))
    note = "Each column is the check run again with that one change. These are not findings."
    return Table(columns, tuple(rows), "Their effect on the limits", note)


def _outcome(context: ReportContext, finding: Finding, outcome: Finding | Sensitivity) -> Cell:
    figure, word = context.of_finding(finding, outcome.value), STATUS_WORDS[outcome.status]
    status = None if outcome.status == "within" else outcome.status
    return replace(figure, details=(word,), prefix=f"{word}:", status=status)
