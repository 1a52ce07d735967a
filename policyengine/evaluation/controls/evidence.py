"""Runs the controls that need the rules, and notes what later checks will compare themselves with."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from policyengine.basics.display import show, with_scope
from policyengine.basics.text import capitalised, in_words, match_key, with_full_stop
from policyengine.evaluation.applicability import unanswered_questions
from policyengine.evaluation.calculation.arithmetic import finite
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.calculation.datasets import datasets_of
from policyengine.evaluation.controls.records import (
    BookSummary,
    Control,
    ControlSettings,
    Failure,
    Filter,
    PeriodEvidence,
)
from policyengine.evaluation.findings import limit_findings
from policyengine.evaluation.ratings import Grader
from policyengine.evaluation.resolved_rules import fingerprint_text
from policyengine.evaluation.result import Finding, Rating
from policyengine.inputs.controls import bare_name, book_digests, exceeds, failures_of
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.period import ControlFailure, Period
from policyengine.metrics.method import methods_among
from policyengine.metrics.rows.book import POLICY_COLUMNS
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.filters import conditions_in, filters_in
from policyengine.metrics.rows.row_figures import TERMS
from policyengine.rules.formulas.expressions import Expression, Name, Operation, parts
from policyengine.rules.formulas.formula import Formula, formulas_in
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.rulebook import LimitRule, RatingRule, Rulebook

_MOST_COLUMNS_NAMED = 60
_MOST_FIGURES_NAMED = 3
_STATUS_PHRASES = {"breach": "a breach", "warning": "a warning", "within": "within the limit"}


def evidence_of(calculator: Calculator) -> PeriodEvidence:
    """Return the failures that the calculator's period shows by itself, with a summary of it for other checks."""
    rulebook, period = calculator.rulebook, calculator.period
    failures = [
        *_unread_columns(rulebook, period),
        *failures_of(_as_supplied(period), rulebook.policy.thresholds),
        *_outsized_facts(calculator),
        *_disputed_limits(calculator),
        *_disputed_measures(calculator),
        *unanswered_questions(calculator),
        *(failure for table in datasets_of(rulebook, period).values() for failure in table.failures),
        *_open_questions(calculator),
    ]
    divisors = {name: finite(calculator.figure(name).at(())) for name in _divisors(rulebook) if name in period.facts}
    return PeriodEvidence(
        currency=period.currency,
        settings=_settings(rulebook),
        failures=grouped(failures),
        not_run=_not_run(calculator),
        board_controls=tuple(_board_control(rule, calculator) for rule in rulebook.controls),
        accepted=dict(period.accepted),
        partial_book=period.partial_book,
        is_group=period.consolidation is not None,
        book=None if period.rows is None else _book_summary(calculator),
        divisors={name: value for name, value in divisors.items() if value is not None},
        exchange_rates=dict(period.fx),
    )


def _as_supplied(period: Period) -> Period:
    """Return the period with only its own rows, since each member's are tested in that member's check."""
    return replace(period.consolidation.own, failures=period.failures) if period.consolidation else period


def grouped(failures: Iterable[ControlFailure]) -> tuple[Failure, ...]:
    """Return one record for all the failures that share an explanation."""
    keys = defaultdict(list)
    for failure in failures:
        keys[failure.control, failure.explanation].append(failure.key)
    return tuple(Failure(control=control, explanation=text, keys=tuple(own)) for (control, text), own in keys.items())


def _settings(rulebook: Rulebook) -> ControlSettings:
    policy = rulebook.policy
    thresholds, blocks = policy.thresholds, policy.on_failed_control == "block"
    return ControlSettings(
        blocks=blocks,
        total_change=thresholds.change.total,
        category_share=thresholds.change.category,
        fact_multiple=thresholds.change.fact_multiple,
        exchange_rate_move=thresholds.exchange_rates.move,
        digest=_digest([thresholds, blocks, policy.controls]),
    )


def _digest(settings: object) -> str:
    return hashlib.sha256(fingerprint_text(settings).encode()).hexdigest()[:16]


def _not_run(calculator: Calculator) -> dict[str, str]:
    period = calculator.period
    reasons: dict[str, str] = {}
    if period.positions is None:
        reasons |= dict.fromkeys(("terms", "amortisation", "rate-units"), "The period lists no contracts.")
    if period.rows is None:
        reasons |= dict.fromkeys(("balance", "derivative-legs", "stale", "scale"), "The period has no book.")
    elif period.gap and period.gap.is_net:
        reasons |= dict.fromkeys(("balance", "derivative-legs"), "The schedule gives net positions only.")
    elif period.partial_book:
        reasons["balance"] = "The period says that its book is not the whole balance sheet."
    if not period.curves:
        reasons["curve"] = "The period has no curve."
    if not period.fx:
        reasons["exchange-rates"] = "The period has no exchange rate."
    if not calculator.reported:
        reasons["reported"] = "The period reports no figure."
    elif not any(map(calculator.can_be_worked_out, calculator.reported)):
        reasons["reported"] = "No reported figure can also be worked out from the period's data."
    return reasons


def _unread_columns(rulebook: Rulebook, period: Period) -> Iterator[ControlFailure]:
    read = _columns_read(rulebook) if period.unread_columns else set()
    by_file = defaultdict(list)
    for column in period.unread_columns:
        if column.taken_for:
            yield ControlFailure(
                "unread-columns",
                f"{match_key(column.heading)} as {column.taken_for}",
                f"{column.file}: {quoted(column.heading)} was read as the {column.taken_for.replace('_', ' ')}, in "
                "spite of further words in its heading. If that is right, name it under `columns`.",
            )
        elif column_key(column.name or column.heading) not in read:
            by_file[column.file].append(column.heading or column.name or "")
    # Files are renamed from one period to the next, so a column is known by its heading and how often that is met.
    times_met: Counter[str] = Counter()
    for file, headings in by_file.items():
        named = list(map(quoted, headings[:_MOST_COLUMNS_NAMED]))
        if len(headings) > len(named):
            named.append(f"{len(headings) - len(named):,} more")
        explanation = (
            f"{file}: nothing reads the {'column' if len(headings) == 1 else 'columns'} {in_words(named)}, so a "
            "contract's terms may have been missed. In the file's layout, name each under `columns`, `keep` or "
            "`ignore`."
        )
        for key in map(match_key, headings):
            times_met[key] += 1
            yield ControlFailure("unread-columns", f"{key} {times_met[key]}", explanation)


def _columns_read(rulebook: Rulebook) -> set[str]:
    """Return the keys of the book's columns that any measure chooses, groups or leaves out by, or takes figures of."""
    names: list[str] = []
    for method in methods_among(rulebook).values():
        leave_out = method.rows_left_out()
        names += [name for name, _ in conditions_in(method)]
        names += [*method.columns_read(), *([leave_out.column] if leave_out else [])]
    # These names mean something that is worked out, whatever columns the book has.
    keys = set(map(column_key, names)) - {*POLICY_COLUMNS, *TERMS}
    return keys | {key.removeprefix("own_") for key in keys}


def _applying(rulebook: Rulebook) -> list[LimitRule | RatingRule]:
    rules: list[LimitRule | RatingRule] = [*rulebook.limits, *rulebook.ratings]
    return [rule for rule in rules if not rule.exemption]


def _outsized_facts(calculator: Calculator) -> Iterator[ControlFailure]:
    """Capital typed in whole units, in a period whose scale is thousands, brings every ratio within its limit."""
    rulebook, period = calculator.rulebook, calculator.period
    if period.rows is None or (period.gap and period.gap.is_net):
        return
    book_size = float(abs(calculator.book.whole.balance).sum())
    read = rulebook.reads([rule.formulas for rule in _applying(rulebook)])
    for name in (name for name in period.facts if name in read and rulebook.facts[name].unit == "money"):
        amount = finite(calculator.figure(name).at(())) or 0.0
        if 0 < book_size * rulebook.policy.thresholds.scale.fact_multiple < abs(amount):
            fact, book = (show(figure, "money", period.currency) for figure in (amount, book_size))
            yield ControlFailure(
                "scale",
                name,
                f"{capitalised(rulebook.title_of(name))} is given as {fact}, and all the rows of the book come to "
                f"{book}. Check that the book is whole, and that both are in the period's `scale`.",
            )


def _disputed_limits(calculator: Calculator) -> Iterator[ControlFailure]:
    """Yield each limit to which the book gives another status than the reported figures do."""
    rulebook, currency = calculator.rulebook, calculator.period.currency
    for rule in _applying(rulebook) if calculator.reported else ():
        if not any(map(calculator.can_be_worked_out, calculator.reported_behind(rule.formulas))):
            continue
        if isinstance(rule, RatingRule):
            yield from _disputed_grades(rule, calculator)
            continue
        theirs = {_scope_key(finding): finding for finding in limit_findings(rule, calculator)}
        disputes = []
        for ours in limit_findings(rule, calculator.from_book):
            # A scope with no finding is within, unless the whole limit could not be evaluated.
            reported = theirs.get(_scope_key(ours)) or (theirs.get(()) if ours.scope else None)
            status = reported.status if reported and reported.status != "not_applicable" else "within"
            if status != ours.status and {status, ours.status} <= _STATUS_PHRASES.keys():
                figure = f"{reported.shown(reported.value, currency)}, " if reported else ""
                disputes.append(
                    f"{ours.heading} is {ours.shown(ours.value, currency)}, {_STATUS_PHRASES[ours.status]}, when "
                    f"worked out from the book; on the reported figures it is {figure}{_STATUS_PHRASES[status]}."
                )
        if disputes:
            yield ControlFailure("reported", rule.lineage, " ".join(disputes[:_MOST_FIGURES_NAMED]))


def _disputed_grades(rule: RatingRule, calculator: Calculator) -> Iterator[ControlFailure]:
    theirs = {_scope_key(rating): rating.grade for rating in Grader(calculator).ratings(rule) if rating.grade}
    disputes = [
        f"{ours.heading} is graded {ours.grade} when worked out from the book; on the reported figures it is "
        f"{theirs[_scope_key(ours)]}."
        for ours in Grader(calculator.from_book).ratings(rule)
        if ours.grade and theirs.get(_scope_key(ours), ours.grade) != ours.grade
    ]
    if disputes:
        yield ControlFailure("reported", rule.lineage, " ".join(disputes[:_MOST_FIGURES_NAMED]))


def _scope_key(finding: Finding | Rating) -> tuple[str, ...]:
    return tuple(map(match_key, finding.scope.values()))


def _disputed_measures(calculator: Calculator) -> Iterator[ControlFailure]:
    """Yield each reported measure from which the book's differs in sign, or by more than the threshold."""
    rulebook, currency = calculator.rulebook, calculator.period.currency
    tolerance = rulebook.policy.thresholds.reported.difference
    for measure_id in calculator.reported:
        disputes = []
        for scope in calculator.figure(measure_id).values:
            record = calculator.record(measure_id, scope)
            theirs, ours = record.value, record.ours
            if theirs is None or ours is None or abs(ours - theirs) < (0.005 if record.unit == "money" else 1e-12):
                continue
            if ours * theirs < 0 or exceeds(abs(ours - theirs), tolerance * abs(theirs)):
                shown = [show(figure, record.unit, currency) for figure in (theirs, ours)]
                heading = with_scope(capitalised(record.title), record.scope)
                disputes.append(f"{heading} is reported as {shown[0]}, and the book gives {shown[1]}.")
        if len(disputes) > _MOST_FIGURES_NAMED:
            disputes[_MOST_FIGURES_NAMED:] = [f"{len(disputes) - _MOST_FIGURES_NAMED:,} more of its figures differ."]
        if disputes:
            yield ControlFailure("reported", measure_id.rpartition("/")[2], " ".join(disputes))


def _open_questions(calculator: Calculator) -> Iterator[ControlFailure]:
    """Yield each question that a figure rests on and that the policy leaves open."""
    rulebook = calculator.rulebook
    # A question comes to light only when its figure is worked out.
    for rule in _applying(rulebook):
        for name in rulebook.reads(rule.formulas):
            if name in rulebook.measures:
                calculator.figure(name)
    for key, sentence in dict.fromkeys(calculator.open_questions):
        yield ControlFailure("unanswered", key, sentence)


def _board_control(rule: LimitRule, calculator: Calculator) -> Control:
    findings, currency = limit_findings(rule, calculator), calculator.period.currency
    failing = [finding for finding in findings if finding.status in ("breach", "not_evaluated")]
    sentences = []
    for finding in (failing or findings)[:_MOST_FIGURES_NAMED]:
        subject = f"The board's control “{finding.heading}”"
        if finding.status in ("not_evaluated", "not_applicable"):
            outcome = "could not be worked out" if failing else "does not apply"
            sentences.append(f"{subject} {outcome}: {with_full_stop(finding.reason or '')}")
        else:
            sentences.append(
                f"{subject} {'fails' if failing else 'passes'}: it comes to {finding.shown(finding.value, currency)}, "
                f"and must be {finding.shown_limit(currency)}."
            )
    if len(failing) > len(sentences):
        sentences.append(f"It fails in {len(failing):,} places in all.")
    status = "failed" if failing else "passed"
    return Control(name=rule.id, title=rule.title, status=status, explanation=" ".join(sentences))


def _divisors(rulebook: Rulebook) -> list[str]:
    """Return the facts that a limit divides by. A bound of `15% * capital` divides by capital in all but form."""
    found: list[str] = []
    for rule in _applying(rulebook):
        bounds = list(rule.limit.bounds.values() if isinstance(rule, LimitRule) else formulas_in(rule.rating.grades))
        value = rule.value if isinstance(rule, LimitRule) else rule.rating.value
        behind = [
            rulebook.measures[name].settings for name in rulebook.reads(rule.formulas) if name in rulebook.measures
        ]
        formulas = [settings.formula for settings in behind if isinstance(settings, FormulaMeasure)]
        for formula in filter(None, (value, *bounds, *formulas)):
            for part in parts(formula.expression):
                if isinstance(part, Operation) and part.operator == "/":
                    found += _facts_in(part.operands[1], formula, rulebook)
                elif isinstance(part, Operation) and part.operator == "*" and formula in bounds:
                    found += _facts_in(part, formula, rulebook)
    return list(dict.fromkeys(found))


def _facts_in(expression: Expression, formula: Formula, rulebook: Rulebook) -> list[str]:
    """Return the facts that a part of a formula reads, itself or through other formulas."""
    named = [rulebook.meanings[formula][part.word] for part in parts(expression) if isinstance(part, Name)]
    for name in named:
        if name in rulebook.measures and isinstance(settings := rulebook.measures[name].settings, FormulaMeasure):
            named += [inner for inner in rulebook.meanings[settings.formula].values() if inner not in named]
    return [name for name in named if name in rulebook.facts]


def _book_summary(calculator: Calculator) -> BookSummary:
    rulebook, period, pools = calculator.rulebook, calculator.period, calculator.book.whole
    assert period.rows is not None
    balances: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    if not (period.gap and period.gap.is_net):
        for side, category, balance in zip(pools.labels["side"], pools.labels["category"], pools.balance, strict=True):
            balances[side][category] += float(balance)
    filters: dict[str, Filter] = {}
    for rule in _applying(rulebook):
        behind = [
            rulebook.measures[name].settings for name in rulebook.reads(rule.formulas) if name in rulebook.measures
        ]
        for where in filters_in(behind):
            if _digest(where) not in filters:
                filters[_digest(where)] = Filter(limit=rule.title, chooses_rows=calculator.book.chooses_any(where))
    # Adjustments come last. A new one does not make last quarter's file a new book.
    exported = period.rows.iloc[: len(period.rows) - len(period.adjustments)]
    read = _columns_read(rulebook) - {"file"}
    digest, undated_digest = book_digests(
        exported, period, [name for name in exported.columns if column_key(name) in read]
    )
    names = {bare_name(place).partition("[")[0] for place in exported["file"].unique()}
    is_at_home = pools.having("currency", period.currency) & pools.having("side", "asset", "liability")
    return BookSummary(
        digest=digest,
        undated_digest=undated_digest,
        files=tuple(sha256 for name, sha256 in period.files.items() if bare_name(name).partition("[")[0] in names),
        balances=balances,
        home_currency_total=float(pools.balance[is_at_home].sum()),
        filters=filters,
    )
