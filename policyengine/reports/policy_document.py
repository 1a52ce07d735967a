"""A version of the policy as a board would adopt it. It holds no formula and no rule's id."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path

from policyengine.authoring.wording import members_watched, spoken, written
from policyengine.basics.dates import long_date
from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import capitalised, counted, in_words, sentence
from policyengine.governance.substance import under_study
from policyengine.governance.versions import PolicyVersion, as_approved
from policyengine.governance.wording import (
    ASSUMPTIONS,
    OCCASIONS,
    assumption_words,
    formula_words,
    grade_words,
    limit_words,
    warning_words,
    with_years,
)
from policyengine.ledger import proposals
from policyengine.ledger.governed_checks import policy_of
from policyengine.ledger.institution import InstitutionLedger
from policyengine.reports.document import Cell, Column, Paragraph, Points, Report, Row, Section, Table, row, section
from policyengine.reports.page import html_text
from policyengine.reports.pdf import PdfError, pdf_bytes
from policyengine.reports.sections.policy import changes_table, version_status
from policyengine.rules.language.controls import CONTROL_TITLES
from policyengine.rules.language.files import BOARD
from policyengine.rules.language.limits import RuleForce
from policyengine.rules.reading.loading import Policy
from policyengine.rules.rulebook import DependentRule, LimitRule, Rule, Rulebook, StepRule

_FORCES: dict[RuleForce, str] = {
    "binding": "Binding",
    "expectation": "Expected by the regulator",
    "recommendation": "Recommended by the regulator",
    "board": "Set by the board",
}


def document_of(ledger: InstitutionLedger, written_id: str) -> Report:
    """Return the document of the version whose id a person has typed. An unknown id is refused."""
    version = proposals.version_named(ledger, written_id)
    policy = policy_of(ledger, version)
    if version.state != "declined":
        # Approval is itself something that a regulator may ask of a policy, and this is the text that gets it.
        policy = as_approved(policy, version.approved or version.proposed)
    return _document(policy, version, proposals.versions(ledger), ledger.today)


def save_document(document: Report, path: Path) -> Path:
    """Write the document to a new file, as a page or a PDF by its ending, and return the path."""
    source, ending = Source(str(path)), path.suffix.lower()
    if ending not in (".html", ".htm", ".pdf"):
        raise InputError.at(source, "is neither a page nor a PDF; end its name with .html or .pdf")
    try:
        content = pdf_bytes(document) if ending == ".pdf" else html_text(document).encode()
        with path.open("xb") as file:
            file.write(content)
    except PdfError as reason:
        raise InputError.at(source, f"cannot be made, because {reason}. A page, ending in .html, prints too") from None
    except OSError as error:
        raise InputError.at(source, f"cannot be written ({error.strerror}); choose another name") from None
    return path


def _document(policy: Policy, version: PolicyVersion, versions: Sequence[PolicyVersion], today: date) -> Report:
    """Return the document of one version, with the bounds that stand on its effective date.

    `versions` are all of the institution's, oldest first, for its history.
    """
    rulebook = under_study(policy).rulebook(version.effective)
    sections = (
        _summary(rulebook, version),
        _members(version),
        _regulators_limits(rulebook),
        _assumptions(policy, rulebook),
        _escalation(rulebook),
        _controls(policy, rulebook),
        _duties(rulebook),
        _history(version, versions),
    )
    return Report(
        title=version.title,
        heading=version.institution_name,
        as_of=long_date(version.effective),
        checked_on=today,
        basis=f"Version {version.id}, as the ledger had it on {long_date(today)}",
        sections=tuple(part for part in sections if part.blocks),
    )


def _summary(rulebook: Rulebook, version: PolicyVersion) -> Section:
    institution, approval = rulebook.policy.institution, rulebook.policy.approved
    regimes = in_words(regime.title for regime in rulebook.regimes)
    about = [
        version_status(version),
        *([sentence(f"Minute: {version.approved.note}")] if version.approved and version.approved.note else []),
        *([f"It is due for review by {long_date(approval.review_by)}."] if approval and approval.review_by else []),
        f"Amounts are in {institution.currency}.",
        *([sentence(f"The institution is also bound by {regimes}")] if regimes else []),
    ]
    own = [rule for rule in rulebook.limits if rule.owner == BOARD]
    limits = _limits_table(own, rulebook, "The board's limits") if own else None
    return section(
        "The policy", "Policy", Points(tuple(about), "Standing"), limits, _ratings_table(rulebook, of_board=True)
    )


def _members(version: PolicyVersion) -> Section:
    rows = tuple(row(name, institution) for name, institution in version.members.items())
    lead = "The limits above are for the consolidated book. Each member is also checked under a policy of its own."
    table = Table((Column("Member"), Column("Its id in the ledger")), rows, stacks=True)
    return section("The group's members", "Members", Paragraph(lead) if rows else None, table if rows else None)


def _regulators_limits(rulebook: Rulebook) -> Section:
    rules = [rule for rule in rulebook.limits if rule.owner != BOARD and not rule.exemption]
    required = [
        " ".join(
            [
                sentence(f"{rule.title.rstrip('.')}: {'met' if rule.met_by else 'not met by this policy'}"),
                *_condition(rule, rulebook),
            ]
        )
        for rule in rulebook.requirements
        if not rule.exemption
    ]
    return section(
        "The regulator's rules",
        "Regulator",
        _limits_table(rules, rulebook, "Limits"),
        _ratings_table(rulebook, of_board=False),
        Points(tuple(required), "What the regulator asks this policy to hold"),
    )


def _limits_table(rules: Iterable[LimitRule], rulebook: Rulebook, title: str) -> Table:
    rows = [
        row(
            Cell(rule.title, tuple(_particulars(rule, rulebook))),
            Cell(capitalised(limit_words(rule.limit, rulebook)) or "None yet", tuple(_later_bounds(rule, rulebook))),
            warning_words(rule.limit, rulebook) or "None",
        )
        for rule in rules
    ]
    columns = (Column("What is limited", share=2.6), Column("Limit", share=1.2), Column("Warning level", share=0.8))
    return Table(columns, tuple(rows), title, stacks=True, whole=True)


def _ratings_table(rulebook: Rulebook, *, of_board: bool) -> Table:
    rows = []
    for rule in rulebook.ratings:
        if (rule.owner == BOARD) == of_board and not rule.exemption:
            details = [f"The figure is {formula_words(rule.rating.value, rulebook)}."] if rule.rating.value else []
            details += [*_condition(rule, rulebook), *([] if of_board else [sentence(rule.cite)])]
            rows.append(
                row(
                    Cell(rule.title, tuple(details)), Cell(details=tuple(map(capitalised, grade_words(rule, rulebook))))
                )
            )
    columns = (Column("What is graded", share=2.6), Column("Grades, best first", share=2))
    return Table(columns, tuple(rows), "The board's ratings" if of_board else "Ratings", stacks=True, whole=True)


def _condition(rule: Rule, rulebook: Rulebook) -> list[str]:
    when = rule.applies_when
    said = [f"It applies only under a condition: {formula_words(when, rulebook)}."] if when else []
    return said + (
        [f"It applies only while {rule.while_words}."] if isinstance(rule, DependentRule) and rule.triggers else []
    )


def _particulars(rule: LimitRule, rulebook: Rulebook) -> Iterator[str]:
    limit = rule.limit
    yield f"The figure is {formula_words(rule.value, rulebook)}."
    if rule.dimensions:
        dimensions = ("contract" if name == "id" else spoken(name) for name in rule.dimensions)
        yield f"It applies to each {in_words(dimensions)}."
    yield from _condition(rule, rulebook)
    if limit.only_where:
        yield f"It is checked only under a condition: {formula_words(limit.only_where, rulebook)}."
    if limit.unless:
        yield f"Going beyond it is only a warning under a condition: {formula_words(limit.unless, rulebook)}."
    for tightened in (other for other in rulebook.limits if other.id == rule.tightens):
        yield f"The regulator's own limit is {limit_words(tightened.limit, rulebook) or 'yet to begin'}."
    if rule.owner != BOARD:
        yield sentence(f"{_FORCES[rule.force]}: {rule.cite}")
    if rule.declined:
        yield sentence(f"The board has declined it: {rule.declined}")
    if rule.exemption:
        yield f"It does not apply: {rule.exemption}."
    if limit.note and rule.owner == BOARD and not rule.tightens:
        yield sentence(limit.note)


def _later_bounds(rule: LimitRule, rulebook: Rulebook) -> Iterator[str]:
    for change in sorted(rule.limit.changes, key=lambda change: change.starts):
        if change.starts > rulebook.as_of:
            warning = warning_words(change, rulebook)
            words = [limit_words(change, rulebook), warning and f"a warning at {warning}"]
            yield f"From {long_date(change.starts)}: {', with '.join(filter(None, words))}."


def _assumptions(policy: Policy, rulebook: Rulebook) -> Section:
    rows: list[Row] = []
    for kind, given in policy.tree.get("assumptions", {}).items():
        rows.append(row(ASSUMPTIONS.get(kind, capitalised(spoken(kind))), kind="heading"))
        for name, assumed in given.items() if isinstance(given, dict) else [("All", given)]:
            words = assumption_words(kind, assumed) or with_years(spoken(written(assumed)))
            rows.append(row(capitalised(name), words))
    choices = [
        *(
            f"{capitalised(spoken(name))} means {spoken(in_words(words))}."
            for name, words in rulebook.policy.classes.items()
        ),
        *_answers(rulebook),
    ]
    table = Table((Column("For"), Column("Assumed", share=2.5)), tuple(rows), stacks=True, whole=True)
    return section(
        "Assumptions",
        "Assumptions",
        table if rows else Paragraph("The policy makes no assumptions about its customers' behaviour."),
        Points(tuple(choices), "Definitions and choices"),
    )


def _answers(rulebook: Rulebook) -> Iterator[str]:
    profile = rulebook.policy.institution.profile
    for regime in rulebook.regimes:
        for name, question in regime.profile.items():
            answer = profile.get(name) or question.default or "not answered"
            yield sentence(f"In the institution's profile, {spoken(name)}: {spoken(answer)}")
        for name, parameter in regime.parameters.items():
            chosen = getattr(rulebook.measures[f"{regime.id}/{name}"].settings, "formula", parameter.default)
            yield sentence(f"{parameter.title or spoken(name)}: {formula_words(chosen, rulebook)}")


def _escalation(rulebook: Rulebook) -> Section:
    rows = tuple(_step_row(rule, rulebook) for rule in rulebook.steps if rule.rules or rule.step.members)
    columns = (Column("When", share=1.3), Column("Who is told"), Column("What must be done", share=1.3))
    addresses = tuple(row(role.name, role.email or "None: by hand") for role in rulebook.roles.values())
    return section(
        "Who is told, and when",
        "Escalation",
        Table(columns, rows, stacks=True, whole=True) if rows else Paragraph("The policy has nobody told of a breach."),
        Table((Column("Role"), Column("Address")), addresses, "Where notices go", stacks=True, whole=True),
    )


def _step_row(rule: StepRule, rulebook: Rulebook) -> Row:
    step, action = rule.step, rule.step.action
    lasting = f" at {counted(step.after, 'quarter-end')} in a row" if step.after and step.after > 1 else ""
    titles = in_words(dict.fromkeys(f"“{named.title}”" for named in rulebook.rules if named.id in rule.rules))
    details = [
        *(["For the board's own limits."] if step.limits == (BOARD,) else [f"For {titles}."] if step.limits else []),
        *([] if rule.owner == BOARD else ["The regulator's step, for its own rules."]),
    ]
    if step.members:
        own = [
            "its board's own limits" if name == BOARD else f"“{spoken(name.rpartition('/')[2])}”"
            for name in step.limits
        ]
        details = [f"At {members_watched(step)}" + (f", for {in_words(own)}." if own else ".")]
    told = in_words(map(rulebook.role_name, step.notify))
    done = Cell("")
    if action:
        within = f", within {action.within}" if action.within else ""
        done = Cell(action.title, (f"{rulebook.role_name(action.owner)}{within}",))
    when = (f"Within {step.within}" if step.within else "At once",) if told else ()
    return row(Cell(OCCASIONS[step.when] + lasting, tuple(details)), Cell(told, when), done)


def _controls(policy: Policy, rulebook: Rulebook) -> Section:
    blocks = rulebook.policy.on_failed_control == "block"
    outcome = "no limit counts as met" if blocks else "the report carries a caution"
    lead = (
        f"Each period's data is tested. If a test fails, the verdict is provisional and {outcome}. Management may "
        "accept a failure with a reason, which cures no breach until a second person has confirmed it."
    )
    thresholds = tuple(
        f"{CONTROL_TITLES[name]}: {spoken(written(given))}."
        for name, given in policy.tree.get("control_thresholds", {}).items()
    )
    return section(
        "Controls on the data",
        "Controls",
        Paragraph(lead),
        _limits_table(rulebook.controls, rulebook, "The board's own tests, which cannot be accepted"),
        Points(thresholds, "Thresholds that the board has set"),
    )


def _duties(rulebook: Rulebook) -> Section:
    rows = tuple(
        row(
            Cell(rule.title, tuple(_condition(rule, rulebook))),
            Cell(
                f"Every {rule.duty.every}" if rule.duty.every else "When it arises",
                (f"Within {rule.duty.within}",) if rule.duty.within else (),
            ),
            rulebook.role_name(rule.duty.owner) if rule.duty.owner else "",
        )
        for rule in rulebook.duties
        if not rule.exemption
    )
    columns = (Column("Duty", share=3), Column("When"), Column("Who"))
    return section("Duties", "Duties", Table(columns, rows, stacks=True, whole=True))


def _history(version: PolicyVersion, versions: Sequence[PolicyVersion]) -> Section:
    rows = tuple(
        row(
            Cell(other.id, ("This one",) if other.id == version.id else ()),
            Cell(f"{other.proposed.by}, {long_date(other.proposed.on)}", _said(other.proposed.note)),
            Cell(version_status(other), _said(decision.note if decision else None)),
        )
        for other in versions
        for decision in [other.approved or other.declined]
    )
    columns = (Column("Version", "short"), Column("Proposed by"), Column("Decision", share=1.4))
    changes = version.changes if version.compared_with else ()
    return section(
        "History",
        "History",
        changes_table(changes, f"What this version changes from {version.compared_with}"),
        Table(columns, rows, "Every version", stacks=True, whole=True),
    )


def _said(note: str | None) -> tuple[str, ...]:
    return tuple((note or "").splitlines())
