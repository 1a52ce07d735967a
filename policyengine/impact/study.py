"""Runs both editions over each institution."""

import gc
import math
import traceback
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from multiprocessing import get_context
from pathlib import Path

from policyengine.authoring.locating import one_file
from policyengine.authoring.problems import ProblemRecord
from policyengine.authoring.rule_file import load_rule_file
from policyengine.authoring.tracing import looks_back
from policyengine.basics.log import LOGGER
from policyengine.basics.problems import InputError, Problem, Problems, Source
from policyengine.evaluation.result import Finding, Rating
from policyengine.evaluation.status import WORST_FIRST
from policyengine.impact.cautions import draft_problems, later_bounds
from policyengine.impact.institutions import institutions_in, periods_of, policy_of
from policyengine.impact.report import (
    OUTCOMES,
    WARNING_WORDS,
    EditionNamed,
    Impact,
    InstitutionImpact,
    Outcome,
    RatingImpact,
    RuleImpact,
    grade_move,
    outcome_of,
    warning_move,
)
from policyengine.impact.sides import Side, findings_under, outlawed_board_limits, with_reported
from policyengine.impact.summaries import count_outcomes, rating_summaries, summaries
from policyengine.inputs.period import Period
from policyengine.metrics.registry import built_in_methods
from policyengine.metrics.rows.book import Book
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.reading.loading import Policy
from policyengine.rules.rulebook import Rulebook

#: Fewer institutions than this are done before another process could start.
WORTH_A_PROCESS = 150
#: How many a process takes at a time.
SHARE = 10


@dataclass(frozen=True)
class _Request:
    """What another process needs in order to make the same terms."""

    current: str
    draft: str
    as_of: date | None
    bounds_on: date | None
    currency: str | None


@dataclass(frozen=True)
class _Terms:
    current: Side
    draft: Side
    request: _Request
    needs_history: bool


def study(
    current: str,
    draft: str,
    folder: Path,
    *,
    as_of: date | None = None,
    bounds_on: date | None = None,
    currency: str | None = None,
    leave_out: Path | None = None,
    processes: int = 1,
) -> Impact:
    """Raises `InputError` for a fault in an edition or the folder. An institution's own faults are in the report."""
    problems, request = Problems(), _Request(current, draft, as_of, bounds_on, currency)
    with problems.gathering():
        terms = _terms(request)
    with problems.gathering():
        places = institutions_in(folder, leave_out)
    problems.raise_if_any()
    institutions = _telling_apart(_in_shares(terms, places, min(processes, len(places) // WORTH_A_PROCESS)))
    regimes = terms.current.regime, terms.draft.regime
    institutions.sort(key=lambda each: OUTCOMES.index(each.outcome))
    earliest = min((each.as_of for each in institutions if each.as_of), default=as_of or date.today())
    return Impact(
        current=EditionNamed(id=regimes[0].model.id, title=regimes[0].model.title),
        draft=EditionNamed(id=regimes[1].model.id, title=regimes[1].model.title),
        problems=draft_problems(current, draft, as_of or date.today()),
        bounds_on=bounds_on,
        later_bounds=later_bounds(*regimes, after=bounds_on or earliest),
        outcomes=count_outcomes(each.outcome for each in institutions),
        rules=summaries(institutions),
        institutions=tuple(institutions),
        warnings={
            move: sum(any(rule.warning == move for rule in institution.rules) for institution in institutions)
            for move in WARNING_WORDS
        },
        ratings=rating_summaries(institutions),
    )


def _terms(request: _Request) -> _Terms:
    problems, regimes, needs_history = Problems(), [], False
    for name in (request.current, request.draft):
        with problems.gathering():
            file = load_rule_file(one_file(name))
            if file.regime is None:
                raise InputError.at(Source(name), "is a policy; expected a regime")
            rulebook = file.rulebook(request.as_of or date.today())
            if not rulebook.checks_something:
                raise InputError.at(Source(name), "has no limit, rating or requirement to try; add one under `limits`")
            needs_history |= looks_back([rule.formulas for rule in rulebook.rules], rulebook)
            regimes.append(file.regime)
    problems.raise_if_any()
    aliases = [name for each in regimes for name in (each.model.id, each.model.family) if name]
    return _Terms(Side(regimes[0], aliases), Side(regimes[1], aliases), request, needs_history)


def _in_shares(terms: _Terms, places: Sequence[Path], processes: int) -> list[InstitutionImpact]:
    """In the order of `places`. The others work from the front and this process from the back, so all end together."""
    if processes < 2:
        return [_guarded(place, terms) for place in places]
    shares = [places[start : start + SHARE] for start in range(0, len(places), SHARE)]
    # Not forked, which is unsafe once the readers have started their threads.
    with ProcessPoolExecutor(processes - 1, get_context("spawn"), gc.set_threshold, gc.get_threshold()) as pool:
        waiting = [pool.submit(_share, terms.request, share) for share in shares]
        own: list[InstitutionImpact] = []
        while waiting and waiting[-1].cancel():
            waiting.pop()
            own[:0] = [_guarded(place, terms) for place in shares[len(waiting)]]
        return [each for share in waiting for each in share.result()] + own


# Only for the other processes, which end with the study: the files may have changed before the next.
_kept_terms = cache(_terms)


def _share(request: _Request, places: Sequence[Path]) -> list[InstitutionImpact]:
    return [_guarded(place, _kept_terms(request)) for place in places]


def _guarded(place: Path, terms: _Terms) -> InstitutionImpact:
    identifier = name = place.name
    try:
        policy = policy_of(place, terms.request.currency)
        institution = policy.model.institution
        identifier, name = institution.id, institution.name
        periods = periods_of(place, institution.currency, terms.request.as_of, terms.needs_history)
        if policy.model.members or any(period.members for period in periods):
            message = "is a group, which a study does not consolidate; give each member a folder of its own"
            raise InputError.at(Source(str(place)), message)
        return _institution(place, policy, periods, terms)
    except InputError as error:
        problems = error.problems
    except Exception as error:
        # Whatever one institution's files do to the engine, the others still have their answers.
        LOGGER.info(traceback.format_exc())
        problems = (Problem(Source(str(place)), f"internal fault, so there is no result: {error!r}"),)
    return InstitutionImpact(
        source=place.name,
        institution=identifier,
        institution_name=name,
        outcome="not_evaluated",
        problems=tuple(map(ProblemRecord.of, problems)),
    )


def _institution(place: Path, policy: Policy, periods: Sequence[Period], terms: _Terms) -> InstitutionImpact:
    as_of, notes = periods[-1].as_of, list(periods[-1].notes)
    bounds_on = terms.request.bounds_on or as_of
    own, policy_fault = _own_rulebook(policy, as_of, terms)
    book = Book(periods[-1], policy.model)
    sides: list[dict[str, Finding]] = []
    grades: list[dict[str, Rating]] = []
    current: Sequence[Rulebook | None] = [None] * len(periods)
    for edition in (terms.current, terms.draft):
        rulebooks = [edition.rulebook(policy, own, period.as_of) for period in periods[:-1]]
        # The bounds are of one day, and the figures, with any that they look back to, of the reporting date.
        rulebooks.append(replace(edition.rulebook(policy, own, bounds_on), as_of=as_of))
        served = [with_reported(*each) for each in zip(periods, rulebooks, current, strict=True)]
        findings, ratings, made = findings_under(rulebooks, [period for period, _ in served], book, policy_fault)
        notes = [*served[-1][1], *notes, *made]
        sides.append(_deciding(findings))
        best_first = sorted(ratings, key=lambda rating: rating.place)
        worst = {rating.rule: rating for rating in best_first}
        grades.append({rating.rule.partition("/")[2]: worst[rating.rule] for rating in ratings})
        current = rulebooks
    notes[:0] = outlawed_board_limits(policy, own, rulebooks[-1], terms.draft.aliases, bounds_on)
    before, after = sides
    rules = [
        RuleImpact(
            name=name,
            outcome=outcome_of(before.get(name), after.get(name)),
            current=before.get(name),
            draft=after.get(name),
            warning=warning_move(before.get(name), after.get(name)),
        )
        for name in {**after, **before}
    ]
    was, now = grades
    rated = [
        RatingImpact(
            name=name, move=grade_move(was.get(name), now.get(name)), current=was.get(name), draft=now.get(name)
        )
        for name in {**now, **was}
    ]
    ungraded: Outcome = "not_evaluated" if any(rating.move == "not_graded" for rating in rated) else "no_breach"
    return InstitutionImpact(
        source=place.name,
        institution=policy.model.institution.id,
        institution_name=policy.model.institution.name,
        as_of=as_of,
        currency=policy.model.institution.currency,
        outcome=min((rule.outcome for rule in rules), key=OUTCOMES.index, default=ungraded),
        rules=tuple(rules),
        ratings=tuple(rated),
        notes=tuple(dict.fromkeys(notes)),
    )


def _own_rulebook(policy: Policy, as_of: date, terms: _Terms) -> tuple[Rulebook | None, str | None]:
    """The policy under its own regimes where the study needs that, or else why it cannot be had."""
    if not policy.files:
        return None, "there is no policy.yaml to hold against it"
    limits = policy.model.limits.values()
    has_requirements = any(edition.regime.model.requirements for edition in (terms.current, terms.draft))
    has_named_bounds = any(bound.words for each in limits if each.tightens for bound in each.on(as_of).bounds.values())
    if not (limits and (has_requirements or has_named_bounds)):
        return None, None
    try:
        return compile_rulebook(policy, as_of, built_in_methods()), None
    except InputError as error:
        return None, f"the policy has a fault ({error.problems[0]})"


def _deciding(findings: Iterable[Finding]) -> dict[str, Finding]:
    """By each rule's name, its worst finding, and among those the one with least headroom."""

    def rank(finding: Finding) -> tuple[int, float]:
        return WORST_FIRST.index(finding.status), -math.inf if finding.headroom is None else finding.headroom

    by_name: dict[str, list[Finding]] = {}
    for finding in findings:
        by_name.setdefault(finding.rule.partition("/")[2], []).append(finding)
    return {name: min(own, key=rank) for name, own in by_name.items()}


def _telling_apart(institutions: list[InstitutionImpact]) -> list[InstitutionImpact]:
    ids = Counter(each.institution for each in institutions)
    names = Counter(each.institution_name for each in institutions)
    told_apart = []
    for each in institutions:
        changes: dict[str, object] = {}
        if names[each.institution_name] > 1:
            changes["institution_name"] = f"{each.institution_name} ({each.source})"
        if ids[each.institution] > 1:
            changes["notes"] = ("Another folder has the same institution's id; each is counted.", *each.notes)
        told_apart.append(each.model_copy(update=changes))
    return told_apart
