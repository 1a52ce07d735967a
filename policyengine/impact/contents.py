"""A study as a document, which the page and the terminal each lay out."""

from collections.abc import Iterator
from datetime import date

from policyengine.basics.dates import long_date
from policyengine.basics.text import counted, in_words
from policyengine.evaluation.status import Status, worst
from policyengine.impact.chart import spread_chart
from policyengine.impact.report import OUTCOME_WORDS, WARNING_WORDS, GradeMove, Impact, Outcome, RatingSummary, Spread
from policyengine.impact.summaries import rows_by_rule, values_of
from policyengine.reports.context import some_of
from policyengine.reports.document import (
    Block,
    Cell,
    Charts,
    Column,
    Count,
    Points,
    Report,
    Section,
    Table,
    Verdict,
    figures,
    row,
    section,
)
from policyengine.reports.svg import MARKS

MOST_NAMED = 20
MOST_NAMED_IN_A_NOTE = 4

_TONES: dict[Outcome, Status] = {
    "newly_in_breach": "breach",
    "still_in_breach": "breach",
    "not_evaluated": "not_evaluated",
    "cured": "within",
    "no_breach": "within",
}


def document_of(impact: Impact) -> Report:
    unread = tuple(str(problem) for each in impact.institutions for problem in each.problems)
    summary: tuple[Block, ...] = (
        Points(tuple(map(str, impact.problems)), "Check the draft first: it may not say what you meant"),
        _verdict(impact),
        Points(_later_bounds(impact), "Later bounds, not tried here"),
        _by_rule(impact),
        *map(_between_grades, impact.ratings),
        Points(unread, "Could not be read"),
    )
    sections = (
        section("Summary", "Summary", *summary),
        section(
            "Who is affected",
            "Affected",
            *_affected(impact),
            *_warned(impact),
            *_regraded(impact),
            Points(_unevaluated(impact), "Not evaluated"),
        ),
        _spreads(impact),
        section("Notes", "Notes", Points(_notes(impact))),
    )
    days = sorted({each.as_of for each in impact.institutions if each.as_of})
    return Report(
        title="Impact of a draft",
        heading=impact.draft.title,
        as_of=" to ".join(map(long_date, dict.fromkeys(days[:1] + days[-1:]))),
        checked_on=date.today(),
        basis=f"{impact.draft.id} beside the current edition, {impact.current.title} ({impact.current.id})",
        sections=tuple(each for each in sections if each.blocks),
    )


def _verdict(impact: Impact) -> Verdict:
    parts = [
        f"{number:,} {'with no breach' if outcome == 'no_breach' else OUTCOME_WORDS[outcome].lower()}"
        for outcome, number in impact.outcomes.items()
        if number or outcome in ("newly_in_breach", "cured")
    ]
    counts = tuple(Count(OUTCOME_WORDS[each], number, _TONES[each]) for each, number in impact.outcomes.items())
    bounds = f", under the bounds of {long_date(impact.bounds_on)}" if impact.bounds_on else ""
    sentence = f"Of {counted(len(impact.institutions), 'institution')}{bounds}: {in_words(parts)}."
    moves = {f"{WARNING_WORDS[move].lower()} on some rule": number for move, number in impact.warnings.items()}
    for move in ("worse", "better"):
        moved = [
            institution
            for institution in impact.institutions
            if any(rating.move == move for rating in institution.ratings)
        ]
        moves[f"with a {move} grade"] = len(moved)
    if any(moves.values()):
        sentence += f" Among them: {in_words(f'{number:,} {words}' for words, number in moves.items() if number)}."
    counts += (Count(WARNING_WORDS["newly_in_warning"], impact.warnings.get("newly_in_warning", 0), "warning"),)
    return Verdict(sentence, worst(each.status for each in counts if each.number), counts)


def _later_bounds(impact: Impact) -> tuple[str, ...]:
    whose = {"current": "the current edition's", "draft": "the draft's"}
    return tuple(
        f"From {long_date(each.starts)}, {whose[each.edition]} limit {each.rule_name} must be {each.text}. "
        f"To see whom that catches, add --bounds-on {each.starts}."
        for each in impact.later_bounds
    )


def _by_rule(impact: Impact) -> Table:
    warnings = WARNING_WORDS if any(impact.warnings.values()) else {}
    rows = (
        row(
            Cell(rule.name, (rule.title,)),
            *(f"{number:,}" for number in (*rule.outcomes.values(), *(rule.warnings[move] for move in warnings))),
        )
        for rule in impact.rules
    )
    note = (
        "In the totals above, an institution counts once, in the first of these columns that any of its rules is in. "
        "One that could not be read counts there as not evaluated, and is in no table."
    )
    note += " The moves into and out of warning are among those with no breach." if warnings else ""
    return Table(
        (Column("Rule"), *figures(*OUTCOME_WORDS.values(), *warnings.values())),
        tuple(rows),
        "By rule",
        note,
        whole=True,
    )


def _between_grades(rating: RatingSummary) -> Table:
    counts = {(pair.current, pair.draft): pair.count for pair in rating.counts}
    rows = [
        row(before, *(f"{counts.get((before, after), 0):,}" for after in rating.draft_grades))
        for before in rating.current_grades
    ]
    columns = (Column("Current grade"), *figures(*(f"Draft: {grade}" for grade in rating.draft_grades)))
    return Table(columns, tuple(rows), f"Moves between grades: {rating.title} ({rating.name})", whole=True)


def _warned(impact: Impact) -> Iterator[Table]:
    by_name = sorted(impact.institutions, key=lambda institution: institution.institution_name)
    for move, title in WARNING_WORDS.items():
        rows = [
            row(institution.institution_name, rule.name, *map(institution.standing, (rule.current, rule.draft)))
            for institution in by_name
            for rule in institution.rules
            if rule.warning == move
        ]
        yield Table(
            tuple(map(Column, ("Institution", "Rule", "Current", "Draft"))), tuple(rows), title, stacks=True, whole=True
        )


def _regraded(impact: Impact) -> Iterator[Table]:
    by_name = sorted(impact.institutions, key=lambda institution: institution.institution_name)
    titles: dict[GradeMove, str] = {
        "worse": "A worse grade",
        "better": "A better grade",
        "changed": "Grades that cannot be compared",
    }
    for move, title in titles.items():
        rows = [
            row(institution.institution_name, rating.name, *map(institution.graded, (rating.current, rating.draft)))
            for institution in by_name
            for rating in institution.ratings
            if rating.move == move
        ]
        yield Table(
            tuple(map(Column, ("Institution", "Rating", "Current", "Draft"))),
            tuple(rows),
            title,
            stacks=True,
            whole=True,
        )


def _affected(impact: Impact) -> Iterator[Table]:
    """A rule with no figure under either edition has nothing to compare, and is left to `_unevaluated`."""
    columns = tuple(map(Column, ("Institution", "Rule", "Current", "Draft")))
    by_name = sorted(impact.institutions, key=lambda each: each.institution_name)
    titles = OUTCOME_WORDS | {"not_evaluated": "Not evaluated under one edition"}
    for outcome, title in titles.items():
        rows = [
            row(each.institution_name, rule.name, each.standing(rule.current), each.standing(rule.draft))
            for each in by_name
            for rule in each.rules
            if rule.outcome == outcome != "no_breach"
            and any(finding.status != "not_evaluated" for finding in rule.findings)
        ]
        yield Table(columns, tuple(rows), title, stacks=True, whole=True)


def _unevaluated(impact: Impact) -> tuple[str, ...]:
    """Each reason once, with the institutions and the rules that it stops."""
    names: dict[str, list[str]] = {}
    for each in impact.institutions:
        stopped: dict[str, list[str]] = {}
        for rule in each.rules:
            for finding in rule.findings:
                if finding.status == "not_evaluated":
                    stopped.setdefault(finding.reason or finding.explanation, []).append(rule.name)
        for rating in each.ratings:
            for reason in (side.reason for side in (rating.current, rating.draft) if side and side.reason):
                stopped.setdefault(reason, []).append(rating.name)
        for reason, rules in stopped.items():
            names.setdefault(f"{in_words(dict.fromkeys(rules))}: {reason}", []).append(each.institution_name)
    return tuple(f"{some_of(institutions, MOST_NAMED, ', ')}, on {why}" for why, institutions in names.items())


def _spreads(impact: Impact) -> Section:
    rows, charts, by_rule = [], [], rows_by_rule(impact.institutions)
    for rule in impact.rules:
        editions = values_of(by_rule[rule.name])
        rows += [row(rule.name, each.edition, *_spread_cells(each.spread)) for each in editions]
        if chart := spread_chart(editions):
            charts.append(Cell(rule.title, (rule.name,), chart=chart))
    headings = figures("Institutions", "Lowest", "Lower quartile", "Median", "Upper quartile", "Highest")
    key = f"Each mark is an institution. {MARKS} The shaded box holds the middle half, with a line at the median."
    table = Table((Column("Rule"), Column("Edition", "short"), *headings), tuple(rows), whole=True)
    return section("The spread of values", "Spread", Charts(tuple(charts), key), table)


def _spread_cells(spread: Spread) -> list[str]:
    values = spread.lowest, spread.lower_quartile, spread.median, spread.upper_quartile, spread.highest
    return [f"{spread.count:,}", *map(spread.shown, values)]


def _notes(impact: Impact) -> tuple[str, ...]:
    """Each note once, with the institutions that it is about; the rarest first."""
    names: dict[str, list[str]] = {}
    for each in impact.institutions:
        for note in each.notes:
            names.setdefault(note, []).append(each.institution_name)
    rarest_first = sorted(names, key=lambda note: len(names[note]))
    return tuple(f"{some_of(names[note], MOST_NAMED_IN_A_NOTE, ', ')}: {note}" for note in rarest_first)
