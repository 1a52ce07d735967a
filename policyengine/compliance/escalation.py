"""Fires the escalation steps: one notice and one action for each step that fires, and never a second."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, Self

from pydantic import SerializerFunctionWrapHandler, model_serializer

from policyengine.basics.dates import long_date
from policyengine.basics.text import in_words
from policyengine.compliance.breaches import Breaches, counted_status, is_held_open
from policyengine.compliance.deadlines import deadline
from policyengine.compliance.duties import DutyLog
from policyengine.compliance.history import History, quarter_ends, statuses_holding
from policyengine.compliance.identity import FindingIndex, lineage_in, together_key
from policyengine.compliance.notices import Occasion, compose, shared_occasion
from policyengine.compliance.procedure import Procedure, StepTerms
from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Action, DutyDate, LimitException, Notice
from policyengine.evaluation.result import Finding, Result
from policyengine.evaluation.status import STATUS_WORDS, Status
from policyengine.rules.language.escalation import Trigger

#: Who is reminded of an overdue duty that has no owner and no step.
DEFAULT_OWNER = "management"


class Cause(Record):
    """Why a notice or action was raised. While one stands for a cause, no other is raised for it."""

    finding: str
    """The finding's key."""
    step: str
    trigger: Trigger
    after: int = 0
    about: str | None = None
    """The notice or action that it chases."""
    members: tuple[str, ...] = ()
    """For a step with `together`, the keys of the findings that it was raised for and that still call for it."""
    member: str | None = None
    """For a group's step on a member's finding, that member's id."""

    @model_serializer(mode="wrap")
    def _as_stored(self, serialize: SerializerFunctionWrapHandler) -> dict[str, object]:
        return {name: value for name, value in serialize(self).items() if name not in ("members", "member") or value}

    def with_members(self, members: Iterable[str]) -> Self:
        """Return the same cause, for these findings."""
        return self.model_copy(update={"members": tuple(sorted(members))})


@dataclass(frozen=True)
class EscalationState:
    """What has been raised and decided so far, as it is on the day of the check. Without a ledger it is empty."""

    standing: Mapping[str, Cause] = field(default_factory=dict)
    """By id, what stood at the last check. Of two with one cause, the later counts."""
    stood_before: Mapping[str, Cause] = field(default_factory=dict)
    """What stood at the date before. It stands again for a breach that an earlier review of this date had cured."""
    adoptable: Mapping[str, Cause] = field(default_factory=dict)
    """What stands at a neighbouring check, and is used in place of raising the like again."""
    notices: Mapping[str, Notice] = field(default_factory=dict)
    actions: Mapping[str, Action] = field(default_factory=dict)
    """Those named above, and every other that is not closed."""
    closed_as_cured: Collection[str] = ()
    """Actions that cannot answer a finding which still stands: the cure has since been withdrawn or restated."""
    notices_raised: int = 0
    actions_raised: int = 0
    exceptions: Sequence[LimitException] = ()
    excepted: Mapping[str, str] = field(default_factory=dict)
    """By an exception's id, the key of its finding."""
    duties: DutyLog | None = None
    may_raise: Callable[[Cause], bool] = lambda cause: True


class Member(NamedTuple):
    """The member of a group whose findings are being answered."""

    institution: str
    name: str


class Steps:
    """A procedure's steps, by the rule and the trigger that they are for."""

    def __init__(self, procedure: Procedure) -> None:
        self._steps: dict[tuple[str, str], list[StepTerms]] = defaultdict(list)
        for step in procedure.steps:
            for rule in step.rules:
                self._steps[rule, step.when].append(step)

    def when(self, trigger: str, rule: str) -> list[StepTerms]:
        """Return a rule's steps for one trigger, in their order."""
        return self._steps.get((rule, trigger), [])

    def for_status(self, finding: Finding) -> list[StepTerms]:
        """Return the steps that a finding's status calls for. An excepted breach calls for none."""
        if finding.exception:
            return []
        steps = self.when(finding.status, finding.rule)
        if finding.status == "breach":
            # A breach has passed the warning level, and must not be quieter than a warning would have been.
            return steps + [step for step in self.when("warning", finding.rule) if not _is_answered(step, steps)]
        return steps


def _is_answered(warning: StepTerms, for_breach: list[StepTerms]) -> bool:
    """Return whether the steps for a breach, in the same file, take the place of a step for a warning."""
    at_once = [step for step in for_breach if step.owner == warning.owner and not step.after]
    if not warning.after:
        return bool(at_once)
    # Those who are owed word of a lasting warning are still owed it when the warning becomes a breach.
    is_told = set(warning.notify) <= {role for step in at_once for role in step.notify}
    return is_told and (not warning.action or any(step.action for step in at_once))


class Escalator:
    """Works out which notices and actions a result calls for.

    After `escalate`, `standing` has the id of each by its cause, `raised` has those that are new, and `withheld` counts
    those that the state did not allow to be raised.
    With `member`, the result is that member's and the steps are its group's.
    """

    def __init__(
        self, result: Result, history: History, breaches: Breaches, state: EscalationState, member: Member | None = None
    ) -> None:
        self.member = member
        self.result, self.procedure, self.history, self.state = result, history.procedure, history, state
        self.today = result.checked_on
        self.open_breaches = {key for key, breach in breaches.items() if not breach.cured_on}
        self.steps, self.findings = Steps(self.procedure), FindingIndex(result)
        self.notices, self.actions = dict(state.notices), dict(state.actions)
        self.raised: list[Notice | Action] = []
        self.withheld = 0
        self._adoptable = {cause: item for item, cause in state.adoptable.items() if item not in state.closed_as_cured}
        self.numbers = {"N": state.notices_raised, "A": state.actions_raised}
        self.breaches = breaches
        # By rule, step and trigger: the first occasion of a step with `together`, and the keys of all its findings.
        self._gathered: dict[tuple[str, str, Trigger], tuple[StepTerms, Occasion, set[str]]] = {}
        reopened = {
            item: cause
            for item, cause in state.stood_before.items()
            if item not in state.standing and any(map(self._is_held_open, (cause.finding, *cause.members)))
        }
        stood = {**reopened, **state.standing}
        self._stood = {item: cause for item, cause in stood.items() if item not in state.closed_as_cured}
        self.standing = self._still_standing(self._stood)

    def escalate(self) -> None:
        """Answer each finding, renew actions whose cure was undone, and chase what is late."""
        overdue = {duty.lineage: duty for duty in self.result.duties if duty.state == "overdue"}
        for key, finding in self.findings.by_key.items():
            if finding.kind != "duty" and not self._is_held_open(key):
                self._answer(key, finding)
            elif finding.kind == "duty" and key in overdue:
                self._chase_duty(finding, overdue[key])
        for (_, _, trigger), (step, occasion, keys) in self._gathered.items():
            self._fire_together(step, occasion, trigger, keys)
        for item, cause in self.state.standing.items():
            left = self._as_it_holds(item, cause) if item in self.state.closed_as_cured and not cause.about else None
            if left and not (left.members and self._sharing(left, self.standing_by_id())):
                self._renew(self.actions[item], left)
        for cause, item in list(self.standing.items()):
            if item in self.actions and not cause.about:
                self._chase_action(cause.finding, self.actions[item])
        for cause, item in list(self.standing.items()):
            if item in self.notices and cause.trigger != "unacknowledged" and self.is_shown(cause):
                self._chase_notice(cause.finding, self.notices[item])

    def is_shown(self, cause: Cause) -> bool:
        """Return whether the result shows a notice. A warning's gives way while the finding is a breach."""
        return cause.trigger != "warning" or not all(
            self.findings.status(key) == "breach" or self._is_held_open(key) for key in cause.members or [cause.finding]
        )

    def named_as(self, finding: Finding) -> dict[str, Any]:
        """Return the fields that tie a notice or action to its finding, which a new edition or label changes."""
        if self.member is None:
            return {"rule": finding.rule, "scope": finding.scope}
        own = {f"own {name}" if name == "member" else name: label for name, label in finding.scope.items()}
        return {"rule": finding.rule, "scope": {"member": self.member.name, **own}, "member": self.member.institution}

    def _is_held_open(self, key: str) -> bool:
        return is_held_open(key, self.findings, self.breaches)

    def _still_standing(self, before: Mapping[str, Cause]) -> dict[Cause, str]:
        causes = {item: self._as_it_holds(item, cause) for item, cause in before.items() if not cause.about}
        standing = {cause: item for item, cause in causes.items() if cause}
        for trigger in ("overdue", "unacknowledged"):
            chased = set(standing.values())
            standing |= {
                cause: item for item, cause in before.items() if cause.trigger == trigger and cause.about in chased
            }
        return standing

    def _as_it_holds(self, item: str, cause: Cause) -> Cause | None:
        """Return an earlier notice's or action's cause, less any members that have left; or None if it is over."""
        if not cause.members:
            return cause if self._holds(item, cause, cause.finding) else None
        if cause.finding in self.open_breaches and self._counted(cause.finding) == "not_evaluated":
            return cause  # nothing is known of any contract on the list
        members = self._those(cause.members, cause.after, lambda key: self._holds(item, cause, key))
        return cause.with_members(members) if members else None

    def _those(self, keys: Sequence[str], quarters: int, passes: Callable[[str], bool]) -> list[str]:
        """Return those of one rule's keys that pass a test, which reads this check and so many quarter-ends.

        Listed contracts with the same statuses at those checks fare alike, so only one of each kind is tested.
        """
        lineage = lineage_in(keys[0])
        if lineage not in self.findings.listed:
            return list(filter(passes, keys))
        days = quarter_ends(self.history.as_of, self.procedure.year_end, quarters)
        checks = [self.findings, *filter(None, map(self.history.on, days))]
        statuses = list(zip(*(map(check.listed.get(lineage, {}).get, keys) for check in checks), strict=True))
        known_singly = set(self.breaches).union(*(check.by_key for check in checks)).intersection(keys)
        kinds: Sequence[object] = statuses
        if known_singly:
            kinds = [key if key in known_singly else alike for key, alike in zip(keys, statuses, strict=True)]
        outcomes = {kind: passes(key) for kind, key in dict(zip(kinds, keys, strict=True)).items()}
        return list(compress(keys, map(outcomes.get, kinds)))

    def _counted(self, key: str) -> Status | None:
        return counted_status(key, self.findings, self.breaches)

    def _holds(self, item: str, cause: Cause, key: str) -> bool:
        """Return whether the finding with this key still calls for a notice or action that was raised before."""
        status, finding = self._counted(key), self.findings.by_key.get(key)
        own_or_shared = finding or (self.findings.by_key.get(cause.finding) if cause.members else None)
        if own_or_shared and own_or_shared.exception and item in self.notices:
            return False  # so that notices begin afresh when the exception ends
        if cause.after and self.history.count(key, cause.trigger, cause.after, self.breaches).refuted:
            return False
        if status == "not_evaluated" and cause.trigger == "breach":
            return key in self.open_breaches  # a late or restated period may have ended it
        if status == "not_evaluated":
            is_found = finding.status == status if finding else key in self.findings.listed.get(lineage_in(key), ())
            return cause.trigger != "not_evaluated" or is_found
        if cause.trigger == "likely_to_exceed":
            return bool(own_or_shared and own_or_shared.likely_to_exceed)
        return status in statuses_holding(cause.trigger)

    def _answer(self, key: str, finding: Finding) -> None:
        """Fire the steps that a finding calls for, or for each status among the contracts that it lists."""
        by_status: dict[Status, list[str]] = defaultdict(list)
        for member, status in (
            self.findings.listed[finding.lineage].items() if finding.offenders else [(key, finding.status)]
        ):
            by_status[status].append(member)
        for status, keys in by_status.items():
            occasion = Occasion(key, finding, STATUS_WORDS[status])
            for step in self.steps.for_status(finding.model_copy(update={"status": status})):
                due = self._those(keys, step.after, partial(self._has_lasted, step)) if step.after else keys
                self._fire_or_gather(step, occasion, "breach" if status == "breach" else step.when, due)
        if finding.likely_to_exceed:
            first = next(iter(by_status.values()))[:1]  # the trend of a list is that of its worst
            for step in self.steps.when("likely_to_exceed", finding.rule):
                self._fire_or_gather(step, Occasion(key, finding, "Likely to exceed"), step.when, first)

    def _has_lasted(self, step: StepTerms, key: str) -> bool:
        return self.history.count(key, step.when, step.after, self.breaches).reached

    def _fire_or_gather(self, step: StepTerms, occasion: Occasion, trigger: Trigger, keys: Sequence[str]) -> None:
        finding = occasion.finding
        if keys and (finding.offenders or (step.together and finding.scope)):
            self._gathered.setdefault((finding.lineage, step.key, trigger), (step, occasion, set()))[2].update(keys)
        elif keys:
            self._fire(step, occasion, trigger)

    def _fire_together(self, step: StepTerms, first: Occasion, trigger: Trigger, keys: set[str]) -> None:
        """Give a rule's findings one action, and one notice for those of them that its roles have not been told of."""
        lineage = first.finding.lineage

        def occasion(members: Collection[str], told_before: Sequence[str] = ()) -> Occasion:
            offenders = self.findings.offenders(lineage, members)
            assert offenders, "each member is one of this check's findings"
            return shared_occasion(first, offenders, told_before)

        action = None
        if step.action:
            cause = self._join_action(self._cause(step, together_key(lineage), "action", step.when), keys)
            is_new = cause not in self.standing
            action = self._action_for(cause, step, occasion(keys).finding if is_new else first.finding)
        for part, to in self._audiences(step):
            cause = self._cause(step, together_key(lineage), part, trigger)
            told = self._sharing(cause, self.standing_by_id())
            untold = keys.difference(*(earlier.members for earlier in told.values()))
            for item, neighbour in self._sharing(cause, self.state.adoptable).items():
                if item not in told and untold.intersection(neighbour.members):
                    self.standing[cause.with_members(untold.intersection(neighbour.members))] = item
                    untold = untold.difference(neighbour.members)
            if untold:
                self._notice_for(cause.with_members(untold), to, occasion(untold, list(told)), step, action)

    def _join_action(self, cause: Cause, keys: set[str]) -> Cause:
        """Return the cause of the action for these findings: the open one, which they join, or else a new one.

        Joining moves no deadline. A closed action answers only for the findings that it had when it was closed.
        """
        standing = self._sharing(cause, self.standing_by_id())
        newcomers = keys.difference(*(earlier.members for earlier in standing.values()))
        for item in self._sharing(cause, {**self.state.adoptable, **self._stood, **standing}):
            if item in self.actions and self.actions[item].state != "closed":
                members = standing[item].members if item in standing else ()
                joined = cause.with_members({*members, *newcomers})
                if joined.members:
                    self.standing.pop(standing.get(item, joined), None)
                    self.standing[joined] = item
                    return joined
        return cause.with_members(newcomers) if newcomers else list(standing.values())[-1]

    def standing_by_id(self) -> dict[str, Cause]:
        """Return the cause of each notice and action that stands."""
        return {item: cause for cause, item in self.standing.items()}

    def _sharing(self, cause: Cause, among: Mapping[str, Cause]) -> dict[str, Cause]:
        """Return those of some notices and actions, by id, that have this cause but for its members."""
        bare = cause.with_members(())
        return {item: other for item, other in among.items() if other.members and other.with_members(()) == bare}

    def _renew(self, closed: Action, cause: Cause) -> None:
        """Raise again an action that no step will: one opened by hand, or whose limit is now not evaluated."""
        action_id = self._id_for(cause, "A")
        if action_id and action_id not in self.actions:
            due = closed.first_due or closed.due
            self.actions[action_id] = Action(
                **closed.model_dump(include={"rule", "scope", "member", "title", "owner", "cite", "remedies"}),
                id=action_id,
                due=self.today + (due - closed.raised_on) if due else None,
                state="open",
                raised_on=self.today,
            )
            self.raised.append(self.actions[action_id])

    def _chase_duty(self, finding: Finding, latest: DutyDate) -> None:
        named = self.steps.when("overdue", finding.rule) + self.steps.for_status(finding)
        for step in [step for step in named if not step.after] or [_reminder(latest.owner or DEFAULT_OWNER)]:
            for_period = step.model_copy(update={"key": f"{step.key}|{latest.period_end}", "when": "overdue"})
            self._fire(for_period, Occasion(finding.lineage, finding, "Overdue duty"), "overdue")

    def _chase_action(self, key: str, action: Action) -> None:
        finding = self._finding_to_chase(key)
        if finding and action.state == "overdue" and action.due:
            owner = self.procedure.role(action.owner).name
            opening = f"Action {action.id} of {owner} was due by {long_date(action.due)}, and is open: {action.title}"
            for step in self.steps.when("overdue", finding.rule) or [_reminder(action.owner)]:
                for_date = step.model_copy(update={"key": f"{step.key}|{action.due}"})
                self._fire(for_date, Occasion(key, finding, "Overdue action", opening), "overdue", action.id)

    def _chase_notice(self, key: str, notice: Notice) -> None:
        """Fire the steps for an unanswered notice. Each waits until the one before it has gone unanswered too."""
        finding = self._finding_to_chase(key)
        if not finding or not self._is_late(notice):
            return
        to = in_words(self.procedure.role(role).name for role in notice.to)
        lacking = "released" if notice.state == "draft" else "acknowledged"
        opening = f"Notice {notice.id} to {to} was due by {long_date(notice.due)}, and has not been {lacking}."
        for step in self.steps.when("unacknowledged", finding.rule):
            occasion = Occasion(key, finding, f"Notice not {lacking}", opening)
            issued = self._fire(step, occasion, "unacknowledged", notice.id)
            if step.notify and not any(map(self._is_late, issued)):
                break

    def _finding_to_chase(self, key: str) -> Finding | None:
        finding = self.findings.find(key) or self.findings.by_key.get(lineage_in(key))
        return None if finding is None or finding.exception else finding

    def _is_late(self, notice: Notice) -> bool:
        return notice.state == "overdue" or (notice.state == "draft" and notice.due < self.today)

    def _fire(self, step: StepTerms, occasion: Occasion, trigger: Trigger, about: str | None = None) -> list[Notice]:
        """Return a step's notices, having raised them and its action unless they stand already."""

        action = self._action_for(self._cause(step, occasion.key, "action", step.when, about), step, occasion.finding)
        notices = (
            self._notice_for(self._cause(step, occasion.key, part, trigger, about), to, occasion, step, action)
            for part, to in self._audiences(step)
        )
        return list(filter(None, notices))

    def _audiences(self, step: StepTerms) -> Iterator[tuple[str, tuple[str, ...]]]:
        """Yield a step's roles in two parts: those inside are told at once, while an authority's copy is a draft."""
        for part in ("inside", "outside"):
            to = tuple(role for role in step.notify if self.procedure.role(role).outside == (part == "outside"))
            if to:
                yield part, to

    def _action_for(self, cause: Cause, step: StepTerms, finding: Finding) -> Action | None:
        """Return the action that stands for a cause, raising it if need be; or None if there is to be none."""
        action_id = self._id_for(cause, "A") if step.action else None
        if step.action and action_id and action_id not in self.actions:
            within = step.action.within
            self.actions[action_id] = Action(
                id=action_id,
                **self.named_as(finding),
                title=f"{step.action.title.rstrip('.')} ({self.member.name})" if self.member else step.action.title,
                owner=step.action.owner,
                due=deadline(self.today, within, self.procedure.working_days) if within else None,
                cite=step.cite or finding.cite,
                state="open",
                raised_on=self.today,
                remedies=finding.remedies,
            )
            self.raised.append(self.actions[action_id])
        return self.actions[action_id] if action_id else None

    def _notice_for(
        self, cause: Cause, to: tuple[str, ...], occasion: Occasion, step: StepTerms, action: Action | None
    ) -> Notice | None:
        """Return the notice that stands for a cause, raising it if need be; or None if it is withheld."""
        notice_id = self._id_for(cause, "N")
        if notice_id and notice_id not in self.notices:
            notice = compose(notice_id, to, occasion, step, action, self.result, self.procedure, self.today)
            notice = self.notices[notice_id] = notice.model_copy(update=self.named_as(occasion.finding))
            self.raised.append(notice)
        return self.notices[notice_id] if notice_id else None

    def _cause(self, step: StepTerms, key: str, part: str, trigger: Trigger, about: str | None = None) -> Cause:
        """Return the cause of one part of a step: its action, or its notice to those inside or outside."""
        # Quarters of warning are not quarters of breach: such a notice stands for as long as the breach does.
        after = step.after if trigger == step.when else 0
        member = self.member.institution if self.member else None
        return Cause(finding=key, step=f"{step.key}|{part}", trigger=trigger, after=after, about=about, member=member)

    def _id_for(self, cause: Cause, letter: str) -> str | None:
        """Return the id of what stands for a cause or is to be raised for it; or None if it is withheld."""
        if cause not in self.standing:
            if cause in self._adoptable:
                self.standing[cause] = self._adoptable[cause]
            elif self.state.may_raise(cause):
                self.numbers[letter] += 1
                self.standing[cause] = f"{letter}-{self.numbers[letter]}"
            else:
                self.withheld += 1
        return self.standing.get(cause)


def _reminder(role: str) -> StepTerms:
    """Return the step for something overdue where the rules do not say who is to hear of it."""
    return StepTerms(key="reminder", when="overdue", notify=(role,))
