"""A group's members: the grid of members against limits, their breaches, and the balances between them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from policyengine.basics.display import show_scope
from policyengine.basics.text import capitalised, counted, in_words
from policyengine.evaluation.responses import Action, Notice
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import STATUS_WORDS, WORST_FIRST, Status, worst
from policyengine.reports.context import ReportContext, some_of
from policyengine.reports.document import Cell, Column, Paragraph, Points, Row, Section, Table, figures, row, section
from policyengine.reports.sections.exceptions import EXCEPTION_COLUMNS, exception_row
from policyengine.reports.trends import by_rule, use_of, worst_first
from policyengine.rules.language.assumptions import MEMBER_MARK

GRID_TITLE = "Members against limits"
BREACHES_TITLE = "Members' breaches"
ELIMINATIONS_TITLE = "Balances within the group"

#: What page one has room for. The section on members has the rest.
MOST_MEMBERS_ON_PAGE_ONE = 8
MOST_BREACHES_ON_PAGE_ONE = 3
#: Limits beyond these share the grid's last column.
MOST_LIMIT_COLUMNS = 4

_MOST_NAMED = 6
_SIDES = {
    "asset": "Asset",
    "liability": "Liability",
    "equity": "Equity",
    "receive": "Derivative, to receive",
    "pay": "Derivative, to pay",
}

#: Whether a limit is a board's, and its name without the edition. Regimes give like limits like names.
_LimitKey = tuple[bool, str]


@dataclass(frozen=True)
class Standing:
    """How one institution of a group stands, by its own findings alone."""

    context: ReportContext
    path: tuple[str, ...]
    """The names that lead to it from the group. The group's own is empty."""
    findings: Sequence[Finding]
    """The worst of each rule that applies, worst first."""
    within: str | None
    """The name of the group inside the group that holds it, if there is one."""

    @property
    def name(self) -> str:
        return self.context.result.institution_name

    @property
    def status(self) -> Status:
        return self.context.result.own_status

    @property
    def nearest(self) -> Finding | None:
        """Its worst finding, or if all is within, the limit of which it uses most."""
        return next(iter(self.findings), None)


def standings(context: ReportContext) -> list[Standing]:
    """Return every member at every depth, worst first: by status, whose limit is broken, doubt, and use of it."""

    def rank(standing: Standing) -> tuple[int, bool, bool, float]:
        use = use_of(standing.nearest) if standing.nearest else None
        is_boards = all(found.force == "board" for found in standing.findings if found.status == "breach")
        return WORST_FIRST.index(standing.status), is_boards, not standing.context.result.provisional, -(use or 0.0)

    return sorted((_standing(context, path) for path in context.members), key=rank)


def _standing(group: ReportContext, path: tuple[str, ...]) -> Standing:
    own, parent = group.members.get(path, group), group.members.get(path[:-1])
    applying = (finding for finding in own.result.findings if finding.status != "not_applicable")
    findings = worst_first(found[0] for found in by_rule(applying))
    return Standing(own, path, findings, parent.result.institution_name if parent else None)


def grid(context: ReportContext, most: int | None = None) -> Table:
    """Return the consolidated book and then the members, worst first, against their limits.

    With `most`, only so many members are shown, and a note says how the rest stand. It has no rows but for a group.
    """
    members = standings(context)
    if not members:
        return Table((), ())
    shown, rest = [_standing(context, ()), *members[:most]], members[most:] if most else []
    limits = _limit_columns(shown)
    has_others = any(_key(finding) not in limits for standing in shown for finding in _tabled(standing))
    columns = (Column("Institution", share=1.3), Column("Status", "short"), *map(Column, limits.values()))
    rows = tuple(_grid_row(standing, list(limits), has_others=has_others) for standing in shown)
    note = "Each is held to its own limits. A cell has a limit's worst figure, or is blank if the limit does not apply."
    if rest:
        note = f"Not shown: {counted(len(rest), 'more member')} ({_tally(rest)}). “Members” has them all. {note}"
    others = (Column("Other rules"),) if has_others else ()
    return Table((*columns, *others), rows, GRID_TITLE, note, stacks=True, whole=True, is_grid=True)


def _tally(members: Sequence[Standing]) -> str:
    statuses = Counter(standing.status for standing in members)
    words = {"breach": "in breach", "not_evaluated": "not fully checked", "warning": "with a warning"}
    told = [f"{number:,} {words.get(status, STATUS_WORDS[status].lower())}" for status, number in statuses.items()]
    provisional = sum(standing.context.result.provisional for standing in members)
    return ", ".join(told) + (f"; {provisional:,} provisional" if provisional else "")


def _tabled(standing: Standing) -> list[Finding]:
    """Return the findings that the grid has a place for. A requirement or duty has one only if it is not met."""
    return [
        finding for finding in standing.findings if finding.kind in ("limit", "rating") or finding.status != "within"
    ]


def _key(finding: Finding) -> _LimitKey:
    return finding.force == "board", finding.rule.rpartition("/")[2]


def _limit_columns(shown: Sequence[Standing]) -> dict[_LimitKey, str]:
    """Return the headings of the limits that get a column: those in breach, and then those that most share."""
    found: dict[_LimitKey, list[Finding]] = defaultdict(list)
    for standing in shown:
        for finding in standing.findings:
            if finding.kind in ("limit", "rating"):
                found[_key(finding)].append(finding)

    def rank(key: _LimitKey) -> tuple[bool, int, int]:
        status = worst(finding.status for finding in found[key])
        return status != "breach", -len(found[key]), WORST_FIRST.index(status)

    headings = {}
    for is_boards, name in sorted(sorted(found, key=rank)[:MOST_LIMIT_COLUMNS], key=lambda key: key[0]):
        titles = {finding.title for finding in found[is_boards, name]}
        whose = "board" if is_boards else "regulator"
        # One institution's title would misdescribe another's limit of the same name.
        in_general = f"{capitalised(name.replace('-', ' ').replace('_', ' '))}, as each {whose} defines it"
        headings[is_boards, name] = f"{titles.pop()} ({whose})" if len(titles) == 1 else in_general
    return headings


def _grid_row(standing: Standing, limits: Sequence[_LimitKey], *, has_others: bool) -> Row:
    context, result = standing.context, standing.context.result
    remarks = ["Consolidated"] * bool(result.members) + [f"In {standing.within}"] * bool(standing.within)
    is_doubted = result.provisional or bool(result.cures_held)
    doubt = ("Provisional" if result.provisional else "A breach stays open",) if is_doubted else ()
    tone = worst([standing.status, "warning"]) if is_doubted else standing.status
    placed: dict[_LimitKey | None, Finding] = {}
    for finding in _tabled(standing):
        has_column = _key(finding) in limits and finding.kind in ("limit", "rating")
        placed.setdefault(_key(finding) if has_column else None, finding)
    cells = [_limit_cell(context, placed[key]) if key in placed else Cell() for key in limits]
    if has_others:
        other = placed.get(None)
        is_pressing = other is not None and other.status != "within"
        cells.append(
            _limit_cell(context, other, other.title) if other and is_pressing else Cell("Within" * bool(other))
        )
    return row(Cell(standing.name, tuple(remarks)), Cell(STATUS_WORDS[standing.status], doubt, status=tone), *cells)


def _limit_cell(context: ReportContext, finding: Finding, *title: str) -> Cell:
    """Return a finding's figure over its limit. Words say its status too, for those who cannot see the colour."""
    word = STATUS_WORDS[finding.status]
    if finding.status == "not_evaluated" or (finding.value is None and finding.grade is None):
        return Cell(word, title, status=None if finding.status == "within" else finding.status)
    limit = context.limit(finding).text
    if finding.status != "within":
        limit = f"{'Excepted breach' if finding.exception else word}: {limit}".removesuffix(": ")
    figure = context.value_of(finding)
    details = (*title, limit, show_scope(finding.scope), *figure.details)
    # A workbook's column would mix the members' currencies, so money stays as text with its code.
    value = None if figure.unit == "money" else figure.value
    status = None if finding.status == "within" else finding.status
    return replace(figure, details=tuple(filter(None, details)), value=value, status=status)


def breaches(context: ReportContext, most: int | None = None) -> list[Table | Paragraph]:
    """Return a row for each rule that a member breaches. Beyond `most` of them, the members are only named."""
    found = [
        (place, standing, of_rule)
        for standing in standings(context)
        for place, of_rule in enumerate(by_rule(_in_breach(standing)))
    ]
    if most:
        # Where there is room for only a few, each member has one before any has a second.
        found.sort(key=lambda entry: entry[0])
    rows = []
    for _, standing, of_rule in found[:most]:
        status, rule, *others = exception_row(standing.context, of_rule).cells
        others = [replace(cell, value=None) if cell.unit == "money" else cell for cell in others]
        rows.append(row(status, replace(rule, text=f"{standing.name}: {rule.text}"), *others))
    blocks: list[Table | Paragraph] = [Table(EXCEPTION_COLUMNS, tuple(rows), BREACHES_TITLE, stacks=True, whole=True)]
    if most and found[most:]:
        names = list(dict.fromkeys(standing.name for _, standing, _ in found[most:]))
        blocks.append(Paragraph(f"And {len(found) - most:,} more, under “Members”, at: {some_of(names, _MOST_NAMED)}."))
    return blocks


def _in_breach(standing: Standing) -> list[Finding]:
    """Return a member's breaches, those of the regulator's rules first."""
    found = (finding for finding in standing.context.result.findings if finding.status == "breach")
    return sorted(found, key=lambda finding: finding.force == "board")


def matters_at_members(context: ReportContext) -> Points:
    """Return what else a group's board must know of its members, which their own summaries give in full."""
    named: dict[str, list[str]] = defaultdict(list)
    for standing in standings(context):
        for matter in _matters(standing):
            named[matter].append(standing.name)
    points = (f"{matter}: {some_of(names, _MOST_NAMED)}." for matter, names in named.items())
    return Points(tuple(points), "Also at the members")


def _matters(standing: Standing) -> Iterator[str]:
    result = standing.context.result
    responses: list[Action | Notice] = [*result.actions, *result.actions_to_close, *result.notices]
    matters = {
        "Some rules could not be checked": any(finding.status == "not_evaluated" for finding in result.findings),
        "The data failed a control": result.provisional,
        "Management has accepted a failed control": any(control.status == "accepted" for control in result.controls),
        "The figures come with a caution": bool(result.cautions) and not result.provisional,
        "An earlier breach stays open": bool(result.cures_held),
        "A corrective action or a notice is overdue": any(response.state == "overdue" for response in responses),
    }
    return (matter for matter, holds in matters.items() if holds)


def all_members(context: ReportContext) -> Section:
    """Return the section with whatever of the grid and of the members' breaches page one had no room for."""
    is_grid_cut = len(context.members) > MOST_MEMBERS_ON_PAGE_ONE
    (listed,) = breaches(context)
    is_list_cut = isinstance(listed, Table) and len(listed.rows) > MOST_BREACHES_ON_PAGE_ONE
    return section("Members", "Members", grid(context) if is_grid_cut else None, listed if is_list_cut else None)


def eliminations(context: ReportContext) -> Section:
    """Return the section on the balances between members, which the consolidated book leaves out."""
    result = context.result
    if not result.members:
        return section(ELIMINATIONS_TITLE, "Eliminations")
    names = {MEMBER_MARK.join(path): member.result.institution_name for path, member in context.members.items()}
    names.setdefault(result.institution, result.institution_name)
    rows = [
        row(
            *(names.get(party, party) for party in (found.member, found.counterparty)),
            _SIDES[found.side],
            found.currency,
            context.figure(float(found.rows), "number"),
            context.money(found.amount),
        )
        for found in result.eliminations
    ]
    totals = {side: [found.amount for found in result.eliminations if found.side == side] for side in _SIDES}
    rows += [
        row("Total", "", _SIDES[side], "", "", context.money(sum(amounts)), kind="total")
        for side, amounts in totals.items()
        if amounts
    ]
    columns = (
        *map(Column, ("In the book of", "With", "Side")),
        Column("Currency", "short"),
        *figures("Rows", "Amount"),
    )
    lead = "These count in each member's own figures and not in the group's. Amounts are at the group's exchange rates."
    doubts = [
        context.plain(control.explanation)
        for control in result.controls
        if control.name == "intragroup" and control.status != "passed"
    ]
    nothing = "No member marks a balance as being with another, so nothing is left out of the group's book."
    return section(
        ELIMINATIONS_TITLE,
        "Eliminations",
        Table(columns, tuple(rows), lead=lead, scaled=True) if rows else Paragraph(nothing),
        Points(tuple(doubts), "In doubt"),
    )


def motions_on_members(context: ReportContext) -> Iterator[str]:
    """Yield what a group's board is asked to resolve on its members. Their own boards decide the rest."""
    asked = {
        "breach": "note the limits in breach at {}, and require each board concerned to report its corrective action",
        "not_evaluated": "require {} to supply what is missing for the rules that could not be checked",
    }
    members = standings(context)
    for status, motion in asked.items():
        names = [standing.name for standing in members if any(found.status == status for found in standing.findings)]
        if names:
            more = [counted(len(names) - _MOST_NAMED, "more member")] if len(names) > _MOST_NAMED else []
            yield motion.format(in_words([*names[:_MOST_NAMED], *more]))
