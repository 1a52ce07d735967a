"""Runs both editions over each institution."""

import gc
import math
import traceback
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import cache
from multiprocessing import get_context
from pathlib import Path

from policyengine.authoring.finding import one_file
from policyengine.authoring.impact.institutions import institutions_in, periods_of, policy_of
from policyengine.authoring.impact.report import (
    OUTCOMES,
    EditionNamed,
    Impact,
    InstitutionImpact,
    Outcome,
    RuleImpact,
    outcome_of,
)
from policyengine.authoring.impact.sides import Edition, findings_under, outlawed_board_limits, with_reported
from policyengine.authoring.impact.summaries import count_outcomes, summaries
from policyengine.authoring.subjects import load_subject
from policyengine.authoring.tracing import looks_back
from policyengine.basics.log import LOGGER
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.evaluation.result import WORST_FIRST, Finding
from policyengine.inputs.period import Period
from policyengine.metrics.registry import built_in_methods
from policyengine.metrics.rows.book import Book
from policyengine.rules.compiling import compile_rulebook
from policyengine.rules.loading import Policy
from policyengine.rules.rulebook import Rulebook

#: Fewer institutions than this are done before another process could start.
WORTH_A_PROCESS = 150
#: How many a process takes at a time.
SHARE = 10

_Request = tuple[str, str, date | None, str | None]


@dataclass(frozen=True)
class _Terms:
    current: Edition
    draft: Edition
    as_of: date | None
    currency: str | None
    needs_history: bool


def study(
    current: str,
    draft: str,
    folder: Path,
    *,
    as_of: date | None = None,
    currency: str | None = None,
    leave_out: Path | None = None,
    processes: int = 1,
) -> Impact:
    """Raises `InputError` for a fault in an edition or the folder. An institution's own faults are in the report."""
    problems, request = Problems(), (current, draft, as_of, currency)
    with problems.gathering():
        terms = _terms(*request)
    with problems.gathering():
        places = institutions_in(folder, leave_out)
    problems.raise_if_any()
    institutions = _telling_apart(_in_shares(request, terms, places, min(processes, len(places) // WORTH_A_PROCESS)))
    regimes = terms.current.regime, terms.draft.regime
    institutions.sort(key=lambda each: OUTCOMES.index(each.outcome))
    return Impact(
        current=EditionNamed(id=regimes[0].model.id, title=regimes[0].model.title),
        draft=EditionNamed(id=regimes[1].model.id, title=regimes[1].model.title),
        outcomes=count_outcomes(each.outcome for each in institutions),
        rules=summaries(institutions),
        institutions=tuple(institutions),
    )


def _terms(current: str, draft: str, as_of: date | None, currency: str | None) -> _Terms:
    problems, regimes, needs_history = Problems(), [], False
    for name in (current, draft):
        with problems.gathering():
            subject = load_subject(one_file(name))
            if subject.regime is None:
                raise InputError.at(Source(name), "is a policy; expected a regime")
            rulebook = subject.rulebook(as_of or date.today())
            if not (rulebook.limits or rulebook.requirements):
                raise InputError.at(Source(name), "has no limit or requirement to try; add one under `limits`")
            needs_history |= any(looks_back(rule.limit, rulebook) for rule in rulebook.limits)
            regimes.append(subject.regime)
    problems.raise_if_any()
    kin = [name for each in regimes for name in (each.model.id, each.model.family) if name]
    return _Terms(Edition(regimes[0], kin), Edition(regimes[1], kin), as_of, currency, needs_history)


def _in_shares(request: _Request, terms: _Terms, places: Sequence[Path], processes: int) -> list[InstitutionImpact]:
    """In the order of `places`. The others work from the front and this process from the back, so all end together."""
    if processes < 2:
        return [_guarded(place, terms) for place in places]
    shares = [places[start : start + SHARE] for start in range(0, len(places), SHARE)]
    # Not forked, which is unsafe once the readers have started their threads.
    with ProcessPoolExecutor(processes - 1, get_context("spawn"), gc.set_threshold, gc.get_threshold()) as pool:
        waiting = [pool.submit(_share, request, share) for share in shares]
        own: list[InstitutionImpact] = []
        while waiting and waiting[-1].cancel():
            waiting.pop()
            own[:0] = [_guarded(place, terms) for place in shares[len(waiting)]]
        return [each for share in waiting for each in share.result()] + own


# Only for the other processes, which end with the study: the files may have changed before the next.
_kept_terms = cache(_terms)


def _share(request: _Request, places: Sequence[Path]) -> list[InstitutionImpact]:
    return [_guarded(place, _kept_terms(*request)) for place in places]


def _guarded(place: Path, terms: _Terms) -> InstitutionImpact:
    identifier = name = place.name
    try:
        policy = policy_of(place, terms.currency)
        institution = policy.model.institution
        identifier, name = institution.id, institution.name
        return _institution(
            place, policy, periods_of(place, institution.currency, terms.as_of, terms.needs_history), terms
        )
    except InputError as error:
        problems = tuple(map(str, error.problems))
    except Exception as error:
        # Whatever one institution's files do to the engine, the others still have their answers.
        LOGGER.info(traceback.format_exc())
        problems = (f"{place}: internal fault, so there is no result: {error!r}",)
    return InstitutionImpact(
        source=place.name, institution=identifier, name=name, outcome="not_evaluated", problems=problems
    )


def _institution(place: Path, policy: Policy, periods: Sequence[Period], terms: _Terms) -> InstitutionImpact:
    as_of, notes = periods[-1].as_of, list(periods[-1].notes)
    own, policy_fault = _own_rulebook(policy, as_of, terms)
    book = Book(periods[-1], policy.model)
    sides: list[dict[str, Finding]] = []
    current: Sequence[Rulebook | None] = [None] * len(periods)
    for edition in (terms.current, terms.draft):
        rulebooks = [edition.rulebook(policy, own, period.as_of) for period in periods]
        served = [with_reported(*each) for each in zip(periods, rulebooks, current, strict=True)]
        findings, made = findings_under(rulebooks, [period for period, _ in served], book, policy_fault)
        notes += [*served[-1][1], *made]
        sides.append(_deciding(findings))
        current = rulebooks
    notes += outlawed_board_limits(policy, own, rulebooks[-1], terms.draft.kin)
    before, after = sides
    rules = [
        RuleImpact(
            rule=name,
            outcome=_outcome(before.get(name), after.get(name)),
            current=before.get(name),
            draft=after.get(name),
        )
        for name in {**after, **before}
    ]
    return InstitutionImpact(
        source=place.name,
        institution=policy.model.institution.id,
        name=policy.model.institution.name,
        as_of=as_of,
        currency=policy.model.institution.currency,
        outcome=min((rule.outcome for rule in rules), key=OUTCOMES.index),
        rules=tuple(rules),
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


def _outcome(current: Finding | None, draft: Finding | None) -> Outcome:
    return outcome_of(current.status if current else None, draft.status if draft else None)


def _deciding(findings: Iterable[Finding]) -> dict[str, Finding]:
    by_rule: dict[str, list[Finding]] = {}
    for finding in findings:
        by_rule.setdefault(finding.rule.partition("/")[2], []).append(finding)
    return {
        name: min(
            own,
            key=lambda each: (WORST_FIRST.index(each.status), -math.inf if each.headroom is None else each.headroom),
        )
        for name, own in by_rule.items()
    }


def _telling_apart(institutions: list[InstitutionImpact]) -> list[InstitutionImpact]:
    ids, names = Counter(each.institution for each in institutions), Counter(each.name for each in institutions)
    repeated = "Another folder has the same institution's id; each is counted."
    return [
        each.model_copy(
            update={
                "name": f"{each.name} ({each.source})" if names[each.name] > 1 else each.name,
                "notes": (repeated, *each.notes) if ids[each.institution] > 1 else each.notes,
            }
        )
        for each in institutions
    ]
