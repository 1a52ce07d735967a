"""Ratings: each grade, what earns it, and how it has moved."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from policyengine.basics.display import with_minus_sign
from policyengine.basics.text import capitalised, in_words
from policyengine.compliance.identity import finding_key
from policyengine.evaluation.result import Rating
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.reports.context import ReportContext, short_date, some_of
from policyengine.reports.document import Cell, Column, Points, Row, Section, Table, figures, row, section

#: A rating with more scopes than this shows only its worst.
MOST_SCOPES = 8
MOST_ON_PAGE_ONE = 4
MOST_DATES = 5
NOT_GRADED = "Not graded"


def ratings_by_rule(ratings: Iterable[Rating]) -> list[list[Rating]]:
    """Return each rule's grades, worst first. A rating comes before those that it is made of."""
    groups: dict[str, list[Rating]] = {}
    for rating in ratings:
        groups.setdefault(rating.rule, []).append(rating)
    parts = {part for group in groups.values() for part in group[0].made_of}
    ordered: dict[str, list[Rating]] = {}

    def add(rule: str) -> None:
        if rule in groups and rule not in ordered:
            ordered[rule] = sorted(groups[rule], key=lambda rating: -rating.place)
            for part in groups[rule][0].made_of:
                add(part)

    for rule in groups:
        if rule not in parts:
            add(rule)
    return list(ordered.values())


def whose(rating: Rating) -> str:
    """Return who set the rating."""
    return "Board's rating" if rating.force == "board" else "Regulator's rating"


def grade_cell(context: ReportContext, rating: Rating) -> Cell:
    """Return a grade, in the colour of its finding if that is a warning or worse. A grade is never green."""
    finding = context.findings.get(finding_key(rating.rule, rating.scope))
    if rating.grade is None:
        return Cell(NOT_GRADED, status="not_evaluated")
    details = ["Provisional"] if context.result.provisional else []
    if finding and finding.status in ("breach", "warning"):
        return Cell(capitalised(rating.grade), (STATUS_WORDS[finding.status], *details), status=finding.status)
    return Cell(capitalised(rating.grade), tuple(details), status="not_applicable")


def figure_cell(context: ReportContext, rating: Rating) -> Cell:
    """Return the figure that was graded, or an empty cell for a rating that has none of its own."""
    if rating.unit is None:
        return Cell()
    remarks = ("As reported",) if rating.rests_on_reported else ()
    return Cell(with_minus_sign(rating.shown(rating.value, context.currency)), remarks, rating.value, rating.unit)


def scale_lines(context: ReportContext, rating: Rating) -> list[str]:
    """Return how a rating's grades are earned, and which of them warn or breach."""
    if rating.made_of:
        titles = [
            f"“{context.words.rule_titles[part]}”" for part in rating.made_of if part in context.words.rule_titles
        ]
        lines = [f"From {in_words(titles)}"] if titles else []
        lines.append(f"Best to worst: {', '.join(rating.grades)}")
    else:
        lines = [f"{capitalised(grade)}: {_test_in_words(context, rating, grade)}" for grade in rating.grades]
    levels = {"A warning": rating.warn_at, "A breach": rating.breach_at}
    return lines + [f"{what} from {grade}" for what, grade in levels.items() if grade]


def _test_in_words(context: ReportContext, rating: Rating, grade: str) -> str:
    tests = [with_minus_sign(rating.shown_bounds(grade, context.currency))]
    if grade in rating.conditions:
        tests.append(f"when {context.words.formula(rating.conditions[grade], 'its condition is met')}")
    return ", ".join(filter(None, tests)) or ("otherwise" if grade == rating.grades[-1] else "not known")


def movement_cell(context: ReportContext, rating: Rating) -> Cell:
    """Return whether a grade is better or worse than at the last check that gave one."""
    earlier = [(day, then) for day, then in context.past.grades(rating)[:-1] if then and then.grade]
    if not earlier or rating.grade is None:
        return Cell(details=("No grade to compare" if earlier else "No earlier grade",))
    day, then = earlier[-1]
    if (then.grades, then.thresholds, then.conditions) != (rating.grades, rating.thresholds, rating.conditions):
        word = "Graded differently"
    else:
        word = "Unchanged" if then.place == rating.place else "Worse" if rating.place > then.place else "Better"
    figure = f" ({figure_cell(context, then).text})" if then.value is not None else ""
    return Cell(word, (f"{capitalised(then.grade or '')}{figure} at {short_date(day)}",))


def _name(rating: Rating, count: int = 1) -> Cell:
    return Cell(rating.heading, (whose(rating), *([f"The worst of {count:,}"] if count > 1 else [])))


def ratings_in_brief(context: ReportContext) -> Points:
    """Return for page one the worst grade of each rating that is no part of another."""
    groups = ratings_by_rule(context.result.ratings)
    parts = {part for group in groups for part in group[0].made_of}
    points = []
    for worst, *others in (group for group in groups if group[0].rule not in parts):
        among = f" That is the worst of {len(others) + 1:,}." if others else ""
        movement = movement_cell(context, worst)
        was = f" It was {movement.details[0][:1].lower()}{movement.details[0][1:]}." if movement.text else ""
        points.append(f"{context.plain(worst.explanation)}{among}{was}")
    if len(points) > MOST_ON_PAGE_ONE:
        points[MOST_ON_PAGE_ONE:] = [f"And {len(points) - MOST_ON_PAGE_ONE:,} more, under “Ratings”."]
    return Points(tuple(points), "Ratings")


def ratings(context: ReportContext) -> Section:
    """Return the section with every rating's grade, figure and scale."""
    rows: list[Row] = []
    groups = ratings_by_rule(context.result.ratings)
    parts = {part for group in groups for part in group[0].made_of}
    for group in groups:
        for rating in group[:MOST_SCOPES]:
            name = replace(_name(rating), details=(whose(rating), *([] if rating.force == "board" else [rating.cite])))
            scale = Cell(details=tuple(scale_lines(context, rating)))
            cells = (
                name,
                grade_cell(context, rating),
                figure_cell(context, rating),
                scale,
                movement_cell(context, rating),
            )
            rows.append(row(*cells, kind="part" if rating.rule in parts else "plain"))
        if len(group) > MOST_SCOPES:
            rest = f"{group[0].title}: a further {len(group) - MOST_SCOPES:,}, none worse, are listed in the workbook."
            rows.append(row(rest, kind="heading"))
    columns = (
        Column("Rating", share=1.6),
        Column("Grade", "short"),
        *figures("Figure"),
        Column("Grades", share=1.4),
        Column("Trend"),
    )
    reasons = Points(tuple(_not_graded(context, groups)), "What could not be graded")
    return section("Ratings", "Ratings", Table(columns, tuple(rows), stacks=True), reasons)


def _not_graded(context: ReportContext, groups: Sequence[Sequence[Rating]]) -> Iterator[str]:
    by_reason: dict[str, list[str]] = {}
    for rating in (rating for group in groups for rating in group if rating.reason):
        by_reason.setdefault(rating.reason or "", []).append(rating.heading)
    for reason, headings in list(by_reason.items())[:MOST_SCOPES]:
        yield f"{some_of(headings, 3)}. {capitalised(context.because(reason))}"


def grades_over_time(context: ReportContext) -> Table:
    """Return a table of each rating's worst grade at the latest few checks."""
    rows, days = [], []
    for worst, *others in ratings_by_rule(context.result.ratings):
        points = context.past.grades(worst, any_scope=True)[::-1][:MOST_DATES]
        days = [short_date(day) for day, _ in points]
        name = Cell(worst.title if others else worst.heading, (whose(worst),))
        rows.append(row(name, *(_past_grade(context, then, with_scope=bool(others)) for _, then in points)))
    return Table((Column("Rating"), *figures(*days)), tuple(rows), "Each rating's worst grade, latest first")


def _past_grade(context: ReportContext, rating: Rating | None, *, with_scope: bool) -> Cell:
    if rating is None:
        return Cell("no grade")
    details = [figure_cell(context, rating).text if rating.value is not None else ""]
    details += [capitalised(", ".join(rating.scope.values()))] if with_scope else []
    return Cell(capitalised(rating.grade or NOT_GRADED), tuple(filter(None, details)))


def rating_listing(ratings: Sequence[Rating]) -> Table:
    """Return a row for every grade, for the workbook."""
    rows = [
        row(
            rating.rule,
            rating.title,
            ", ".join(rating.scope.values()),
            rating.grade or NOT_GRADED,
            Cell(value=rating.value, unit=rating.unit),
            rating.explanation,
            rating.cite,
        )
        for rating in ratings
    ]
    first = map(Column, ("Rule", "Title", "Scope"))
    return Table(
        (*first, Column("Grade", "short"), *figures("Figure"), Column("Explanation", share=2), Column("Source")),
        tuple(rows),
    )
