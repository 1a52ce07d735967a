"""Page one, which stands alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from policyengine.basics.dates import add_months
from policyengine.basics.text import capitalised, counted, in_words
from policyengine.compliance.identity import finding_key
from policyengine.evaluation.responses import Action, Notice
from policyengine.evaluation.result import Finding
from policyengine.reports.context import FORCES, ReportContext, quotation, short_date, some_of
from policyengine.reports.document import Block, Charts, Paragraph, Points, Section, Table, section
from policyengine.reports.sections import members
from policyengine.reports.sections.abbreviations import abbreviations
from policyengine.reports.sections.controls import ACCEPTED_TITLE, acceptances
from policyengine.reports.sections.decisions import decisions
from policyengine.reports.sections.exceptions import (
    EXCEPTION_COLUMNS,
    MOST_ON_PAGE_ONE,
    exception_groups,
    exception_row,
    tally,
)
from policyengine.reports.sections.limits import moved_by, trend_charts, use_table
from policyengine.reports.sections.policy import changes_in_brief
from policyengine.reports.sections.ratings import ratings_in_brief
from policyengine.reports.sections.responses import CLOSED_TITLE
from policyengine.reports.sections.verdict import verdict
from policyengine.reports.trends import by_rule, use_of, worst_first

RECENT_BREACHES_TITLE = "In breach in the last three months, and not now"
NEAREST_TITLE = "Within, and nearest to their limits"

MOST_POINTS = 4
MOST_CLOSED = 3
MOST_CAUSES = 2
LINES_ON_A_PAGE = 58


def page_one(context: ReportContext) -> Section:
    """Return the summary: all that a director must see, and then as many extras as fit on one page."""
    blocks, footing = list(_essentials(context)), list(filter(None, [abbreviations(context.result)]))
    for extra in _extras(context):
        if sum(map(_lines, [*blocks, extra, *footing])) <= LINES_ON_A_PAGE:
            blocks.append(extra)
    blocks += footing
    return replace(section("Summary", "Summary", *blocks), crowded=sum(map(_lines, blocks)) > LINES_ON_A_PAGE)


def member_summaries(context: ReportContext) -> Iterator[Section]:
    """Yield a section for each of a group's members, worst first, with the essentials of its own page one."""
    for standing in members.standings(context):
        own, result = standing.context, standing.context.result
        rules = in_words(["its own policy", *result.regimes.values()])
        basis = f"Checked against {rules}. Its money is in {result.currency}, and its own report has the rest."
        limits = worst_first(found[0] for found in by_rule(own.limits) if found[0].status == "within")
        yield section(
            f"Member: {standing.name}",
            standing.name,
            Paragraph(basis),
            *_essentials(own, for_its_board=False),
            use_table(own, [[finding] for finding in limits[:MOST_POINTS]], NEAREST_TITLE),
        )


def _essentials(context: ReportContext, *, for_its_board: bool = True) -> tuple[Block, ...]:
    """Return all that a director must see. The motions, and how any members stand, are only for its own board."""
    result, groups = context.result, exception_groups(context)
    rows = tuple(exception_row(context, group) for group in groups[:MOST_ON_PAGE_ONE])
    rest = [
        f"{context.with_whose(group[0].title, group[0].rule)}: {tally(group)}" for group in groups[MOST_ON_PAGE_ONE:]
    ]
    cured = [
        f"{context.with_whose(context.about(breach.rule, breach.scope), breach.rule)}, "
        f"in breach from {short_date(breach.since)}"
        for breach in result.cured
    ]
    likely = [
        f"{context.with_whose(finding.heading, finding.rule)}, "
        f"now {context.of_finding(finding, finding.value).text} against {context.limit(finding).text}"
        for finding in context.limits_and_ratings
        if finding.likely_to_exceed
    ]
    ended = recent_breaches(context)
    is_group = for_its_board and bool(result.members)
    of_members = (
        [
            members.grid(context, members.MOST_MEMBERS_ON_PAGE_ONE),
            *members.breaches(context, members.MOST_BREACHES_ON_PAGE_ONE),
            members.matters_at_members(context),
        ]
        if is_group
        else []
    )
    whose = "The consolidated book's breaches and warnings" if result.members else "Breaches and warnings"
    return section(
        "Summary",
        "Summary",
        verdict(result) if for_its_board else replace(verdict(result), counts=()),
        Points(tuple(_cautions(context)), "Read this with care"),
        Points(tuple(map(context.because, acceptances(result))), ACCEPTED_TITLE),
        *of_members,
        Table(EXCEPTION_COLUMNS, rows, whose, stacks=True),
        Paragraph(f"Also, under “Findings explained”: {some_of(rest, 5)}.") if rest else None,
        ratings_in_brief(context),
        decisions(context) if for_its_board else None,
        changes_in_brief(context),
        _unchecked(context),
        Points(tuple(_other_warnings(context)), "Policy and duties"),
        Points(tuple(_overdue(context)), "Overdue"),
        Points(tuple(_closed(context)), CLOSED_TITLE),
        Paragraph(f"{some_of(cured, 3)}.", "Cured since the last check") if cured else None,
        Paragraph(f"{some_of(ended, 3)}.", RECENT_BREACHES_TITLE) if ended else None,
        Paragraph(f"{some_of(likely, 3)}.", "Likely to exceed, if the last move repeats") if likely else None,
    ).blocks


def recent_breaches(context: ReportContext) -> list[str]:
    """Return a phrase for each breach of the last three months that is neither open now nor listed as just cured."""
    phrases = []
    for breach in context.past.breaches(since=add_months(context.result.as_of, -3)):
        worst = breach.worst
        if not breach.is_reported_now:
            figure = worst.grade or context.of_finding(worst, worst.value).text
            phrases.append(
                f"{worst.heading} ({FORCES[worst.force].lower()}), {figure} "
                f"at {short_date(breach.worst_day)} against {context.limit(worst).text}"
            )
    return phrases


def _cautions(context: ReportContext) -> Iterator[str]:
    cautions = context.result.cautions
    yield from map(context.plain, cautions[:MOST_POINTS])
    if len(cautions) > MOST_POINTS:
        yield f"The notes hold {len(cautions) - MOST_POINTS:,} more of this kind."


def _extras(context: ReportContext) -> Iterator[Block]:
    """Yield what page one adds, in this order, while it has room."""
    if context.result.opinion:
        yield Paragraph(context.result.opinion, "Management's opinion", quoted=True)
    tightest = worst_first(group[0] for group in by_rule(context.limits))
    yield Points(tuple(_causes(context))[:MOST_CAUSES], "What drives the figures")
    yield trend_charts(context, tightest, 2)
    within = [[finding] for finding in tightest if finding.status == "within" and use_of(finding)]
    yield use_table(context, within[:3], NEAREST_TITLE)


def _causes(context: ReportContext) -> Iterator[str]:
    for drivers in context.report_data.drivers:
        finding = context.findings.get(finding_key(drivers.rule, drivers.scope))
        if finding and finding.status in ("breach", "warning"):
            yield f"{context.with_whose(finding.heading, finding.rule)}. {moved_by(drivers)}"


def _lines(block: Block) -> float:
    """Return roughly how many printed lines the block takes."""
    match block:
        case Table():
            return (
                4
                + len(block.note) / 120
                + len(block.rows) * (4.5 if block.columns == EXCEPTION_COLUMNS or block.is_grid else 2.6)
            )
        case Points():
            return 2.5 + sum(1.2 + len(point) // 115 for point in block.items) if block.items else 0
        case Paragraph():
            return 2.5 + sum(1.2 + len(line) // 115 for line in block.text.splitlines())
        case Charts():
            return 15 if block.cells else 0
    return 9


def _other_warnings(context: ReportContext) -> Iterator[str]:
    found = [finding for finding in context.result.findings if finding.status == "warning"]
    for force, name in FORCES.items():
        if lacking := [finding.title for finding in found if finding.kind == "requirement" and finding.force == force]:
            number = counted(len(lacking), "warning")
            yield f"{number} that the policy lacks what a {name.lower()} asks: {some_of(lacking, 3)}."
    if duties := [finding.title for finding in found if finding.kind == "duty"]:
        yield f"{counted(len(duties), 'warning')} that a duty is overdue or not attested: {some_of(duties, 3)}."


def _overdue(context: ReportContext) -> Iterator[str]:
    result = context.result
    kinds: list[tuple[str, str, Sequence[Action | Notice]]] = [
        ("corrective action", "", result.actions),
        ("corrective action", " still to be closed, though no longer called for", result.actions_to_close),
        ("notice", "", result.notices),
    ]
    for noun, remark, responses in kinds:
        named = [
            _described(context, response, response.due)
            for response in responses
            if response.state == "overdue" and response.due
        ]
        if named:
            yield f"{counted(len(named), noun)}{remark}: {some_of(list(dict.fromkeys(named)), 3)}."


def _closed(context: ReportContext) -> Iterator[str]:
    """Yield the actions closed since the last report, first those whose finding is still in breach."""

    def is_in_breach(action: Action) -> bool:
        level, scope = context.level_of(action.scope)
        finding = level.findings.get(finding_key(action.rule, scope))
        return bool(finding and (finding.status == "breach" or finding.since))

    closed = sorted(context.result.actions_closed, key=is_in_breach, reverse=True)
    for action in closed[:MOST_CLOSED]:
        if action.closed:
            still = ", which is still in breach" if is_in_breach(action) else ""
            yield (
                f"“{action.title.rstrip('.')}”, on {context.about(action.rule, action.scope)}{still}. Closed by "
                f"{action.closed.by} on {short_date(action.closed.on)}: {quotation(action.closed.note or '')}"
            )
    if len(closed) > MOST_CLOSED:
        yield f"And {len(closed) - MOST_CLOSED:,} more, under “Corrective actions and notices”."


def _described(context: ReportContext, response: Action | Notice, due: date) -> str:
    about = context.about(response.rule, response.scope)
    if isinstance(response, Action):
        return f"“{response.title.rstrip('.')}” ({context.roles(response.owner)}, due {short_date(due)}), on {about}"
    return f"{about} (to {context.roles(*response.to)}, due {short_date(due)})"


def _unchecked(context: ReportContext) -> Points | Paragraph:
    title = "What could not be checked"
    by_reason: dict[str, list[Finding]] = {}
    for finding in context.result.findings:
        if finding.status == "not_evaluated":
            by_reason.setdefault(finding.reason or finding.explanation, []).append(finding)
    ungraded = [rating.heading for rating in context.result.ratings if rating.grade is None]
    if not by_reason and ungraded:
        return Paragraph(f"No grade could be given for: {some_of(ungraded, 3)}.", title)
    if not by_reason and context.result.provisional:
        return Paragraph("Every rule that applies was checked, but on data that is in doubt.", title)
    if not by_reason and any(
        finding.status == "not_evaluated" for member in context.members.values() for finding in member.result.findings
    ):
        return Paragraph("Every rule on the consolidated book was checked, but not every rule of its members.", title)
    if not by_reason:
        return Paragraph("Nothing: every rule that applies was checked.", title)
    points = []
    for reason, findings in [*by_reason.items()][:MOST_POINTS]:
        names = [_unchecked_name(group) for group in by_rule(findings)]
        points.append(f"{some_of(names, 3)}. {capitalised(context.because(reason))}")
    if rest := [finding for findings in [*by_reason.values()][MOST_POINTS:] for finding in findings]:
        points.append(
            f"For other reasons, under “Findings explained”: {some_of([group[0].title for group in by_rule(rest)], 3)}."
        )
    return Points(tuple(points), title)


def _unchecked_name(group: Sequence[Finding]) -> str:
    first = group[0]
    name = first.heading if len(group) == 1 else f"{first.title}, in {len(group):,} places"
    since = min((finding.since for finding in group if finding.since), default=None)
    return f"{name} ({FORCES[first.force].lower()}{f', in breach since {short_date(since)}' if since else ''})"
