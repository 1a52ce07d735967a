"""The part of a rulebook that says what follows a finding, as a plain record.

A ledger keeps it with each check, and so can escalate on a later day without the rule files.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date

from policyengine.compliance.rule_terms import terms_of
from policyengine.evaluation.records import Record
from policyengine.evaluation.terms import Terms
from policyengine.rules.language.duties import Every
from policyengine.rules.language.escalation import Step, TimeAllowed, Trigger, undefined_role_name
from policyengine.rules.language.files import BOARD
from policyengine.rules.language.limits import RuleForce
from policyengine.rules.rulebook import DutyRule, Rulebook, StepRule


class WorkingDays(Record):
    """The calendar in which an institution's business days are counted."""

    country: str | None = None
    weekend: tuple[int, ...] | None = None
    """Monday is 0. Without it, the country's."""
    added_holidays: tuple[date, ...] = ()
    removed_holidays: tuple[date, ...] = ()


class Addressee(Record):
    """A role, as notices address it."""

    name: str
    email: str | None = None
    outside: bool = False


class ActionTerms(Record):
    """The corrective action that a step requires."""

    title: str
    owner: str
    within: TimeAllowed | None


class StepTerms(Record):
    """An escalation step."""

    key: str
    """The same when steps are reordered or reworded, or a new edition comes, so that none is issued again."""
    owner: str = BOARD
    when: Trigger
    after: int = 0
    rules: tuple[str, ...] = ()
    notify: tuple[str, ...] = ()
    within: TimeAllowed | None = None
    action: ActionTerms | None = None
    cite: str | None = None
    together: bool = False


class MemberStep(Record):
    """A group's step for its members. Which rules it is for is worked out for each member."""

    step: StepTerms
    of_all: bool
    members: tuple[str, ...]
    """Unless it is for all, their names in the group. It also watches the members of those that are groups."""
    limits: tuple[str, ...]
    """As written."""


class DutyTerms(Record):
    """A duty and its calendar."""

    rule: str
    lineage: str
    title: str
    cite: str
    force: RuleForce
    every: Every | None
    within: TimeAllowed | None
    owner: str | None
    is_conditional: bool = False
    """Each check's figures decide whether it applies."""


class Procedure(Record):
    """An institution's roles, steps and duties, with the terms of its limits."""

    year_end: int
    working_days: WorkingDays
    roles: dict[str, Addressee]
    steps: tuple[StepTerms, ...]
    duties: tuple[DutyTerms, ...]
    tightens: dict[str, str]
    """For a board's limit, the regime's limit that it bounds more closely."""
    terms: Terms
    resting_duties: tuple[DutyTerms, ...] = ()
    """Those whose condition the check's figures do not meet."""
    member_steps: tuple[MemberStep, ...] = ()

    @property
    def every_duty(self) -> tuple[DutyTerms, ...]:
        """The resting ones too, which may still be owed for an earlier period."""
        return (*self.duties, *self.resting_duties)

    def role(self, role: str) -> Addressee:
        """Return a role's name and address. One that no file defines has its own word for a name."""
        return self.roles.get(role) or Addressee(name=undefined_role_name(role))

    def addresses(self, roles: tuple[str, ...]) -> tuple[str, ...]:
        """Return the addresses of those roles that have one, each once."""
        return tuple(dict.fromkeys(filter(None, (self.role(role).email for role in roles))))

    @property
    def quarters_counted(self) -> int:
        """How many quarter-ends the steps look back over."""
        return max((step.after for step in (*self.steps, *(own.step for own in self.member_steps))), default=0)


def procedure_of(
    rulebook: Rulebook, not_applying: Collection[str] = (), members: Mapping[str, str] | None = None
) -> Procedure:
    """Return the procedure that a rulebook lays down. Duties that do not apply are left out.

    `not_applying` has the ids of the duties whose condition a period's figures do not meet. `members` is as in
    `Terms`.
    """
    duties = [_duty_terms(rule) for rule in rulebook.duties if not rule.exemption]
    institution = rulebook.policy.institution
    seen: Counter[str] = Counter()
    steps = [(rule.step, _step_terms(rule, rulebook, seen)) for rule in rulebook.steps]
    return Procedure(
        year_end=institution.year_end,
        working_days=WorkingDays(
            country=institution.country,
            weekend=institution.weekend,
            added_holidays=institution.holidays.add,
            removed_holidays=institution.holidays.remove,
        ),
        roles={
            name: Addressee(name=role.name, email=role.email, outside=role.outside)
            for name, role in rulebook.roles.items()
        },
        steps=tuple(terms for step, terms in steps if not step.members),
        member_steps=tuple(_member_steps(steps)),
        duties=tuple(duty for duty in duties if duty.rule not in not_applying),
        resting_duties=tuple(duty for duty in duties if duty.rule in not_applying),
        tightens={rule.id: rule.tightens for rule in rulebook.limits if rule.tightens},
        terms=terms_of(rulebook).model_copy(update={"members": dict(members or {})}),
    )


def _member_steps(steps: Sequence[tuple[Step, StepTerms]]) -> Iterator[MemberStep]:
    """Yield the steps for members. The board's steps that chase anything late then chase what those raise too."""
    for step, terms in steps if any(step.members for step, _ in steps) else ():
        chases_all = step.when in ("overdue", "unacknowledged") and terms.owner == BOARD and not step.limits
        if step.members or chases_all:
            names = () if isinstance(step.members, bool) else step.members
            yield MemberStep(step=terms, of_all=not names, members=names, limits=step.limits)


def _duty_terms(rule: DutyRule) -> DutyTerms:
    return DutyTerms(
        rule=rule.id,
        lineage=rule.lineage,
        title=rule.title,
        cite=rule.cite,
        force=rule.force,
        every=rule.duty.every,
        within=rule.duty.within,
        owner=rule.duty.owner,
        is_conditional=rule.is_conditional,
    )


def _step_terms(rule: StepRule, rulebook: Rulebook, seen: Counter[str]) -> StepTerms:
    step, action = rule.step, rule.step.action
    family = next((regime.family for regime in rulebook.regimes if regime.id == rule.owner), None) or rule.owner
    key = f"{family}|{step.when}|{step.after or 0}|{','.join(sorted(step.notify))}|{action.owner if action else ''}"
    key += "|members" if step.members else ""
    seen[key] += 1
    return StepTerms(
        key=f"{key}|{seen[key]}",
        owner=rule.owner,
        when=step.when,
        after=step.after or 0,
        rules=tuple(sorted(rule.rules)),
        notify=step.notify,
        within=step.within,
        action=ActionTerms(title=action.title, owner=action.owner, within=action.within) if action else None,
        cite=step.cite,
        together=step.together,
    )
