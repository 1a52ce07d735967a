"""A policy and its regimes to the rulebook in force on a date."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.text import match_key
from policyengine.rules.compiling.editions import edition_in_force, open_questions, standing
from policyengine.rules.compiling.forms import form_rules
from policyengine.rules.compiling.limit_checks import check_no_looser, checked_condition, checked_shape, tightened_limit
from policyengine.rules.compiling.namespace import AlreadyToldError, Namespace
from policyengine.rules.compiling.profiles import checked_exemption, checked_profile, questions_left_open
from policyengine.rules.compiling.ratings import rating_rules
from policyengine.rules.compiling.rule_ids import RuleIds
from policyengine.rules.compiling.steps import all_roles, step_rules
from policyengine.rules.language.duties import Duty
from policyengine.rules.language.files import BOARD
from policyengine.rules.language.limits import Limit, Requirement
from policyengine.rules.language.measures import Methods
from policyengine.rules.language.ratings import Rating
from policyengine.rules.language.schedules import Schedule
from policyengine.rules.reading.loading import Policy, Regime
from policyengine.rules.rulebook import (
    DutyRule,
    LimitRule,
    RatingRule,
    RequirementRule,
    Rulebook,
    Trigger,
    figures_behind,
)


def compile_rulebook(policy: Policy, as_of: date, methods: Methods) -> Rulebook:
    """Raises `InputError` with every fault of the policy and its regimes, in the order of their lines."""
    problems = Problems()
    problems.found.extend(policy.problems)
    try:
        rulebook = _Compiler(policy, _regimes_in_force(policy, as_of, problems), as_of, methods, problems).rulebook()
    except AlreadyToldError:
        rulebook = None
    if problems.found or rulebook is None:
        raise InputError(sorted(problems.found, key=lambda each: (each.source.file, each.source.line or 0)))
    return rulebook


def _regimes_in_force(policy: Policy, as_of: date, problems: Problems) -> list[Regime]:
    regimes: dict[str, Regime] = {}
    for named in policy.regimes:
        with problems.gathering():
            regime = edition_in_force(named, policy.model.institution.profile, as_of)
            problems.found.extend(regime.problems)
            if regime.model.id in regimes:
                problems.add(named.source, f"a regime with the id '{regime.model.id}' is named twice; keep one")
            regimes[regime.model.id] = regime
    if len(regimes) < len(policy.regimes):
        raise AlreadyToldError
    return list(regimes.values())


class _Compiler:
    def __init__(
        self, policy: Policy, regimes: list[Regime], as_of: date, methods: Methods, problems: Problems
    ) -> None:
        self.policy, self.regimes, self.as_of, self.problems = policy, regimes, as_of, problems
        self.names = Namespace(policy, regimes, methods, problems)
        self.ids = RuleIds(self.names, as_of)
        self.limits: dict[str, LimitRule] = {}
        self.declines = self._declines()

    def rulebook(self) -> Rulebook:
        notes = [*(note for file in self.names.files.values() for note in file.notes), *checked_profile(self.names)]
        self.ids.check_distinct()
        self.names.resolve_all()
        files = self.names.files
        for owner, file in files.items():
            for name, limit in file.model.limits.items():
                with suppress(AlreadyToldError):
                    self.limits[f"{owner}/{name}"] = self._limit(owner, name, limit)
        ratings = rating_rules(self.names, self.ids, self._rule)
        controls = []
        for name, control in self.policy.model.controls.items():
            with suppress(AlreadyToldError):
                controls.append(self._control(name, control))
        requirements = [
            RequirementRule(
                **self._rule(owner, "requirements", name, each),
                requirement=each,
                met_by=self._met_by(each),
                triggers=self._triggers(owner, "requirements", name, each, ratings),
            )
            for owner, regime in self.names.regimes.items()
            for name, each in regime.model.requirements.items()
        ]
        duties = [
            DutyRule(
                **self._rule(owner, "duties", name, duty),
                duty=duty,
                triggers=self._triggers(owner, "duties", name, duty, ratings),
            )
            for owner, file in files.items()
            for name, duty in file.model.duties.items()
        ]
        answers = self.policy.model.institution.profile
        for regime in self.regimes:
            notes.extend(filter(None, [standing(regime.model, answers, self.as_of), *regime.model.notes]))
        forms = tuple(form_rules(self.names, notes))
        return Rulebook(
            as_of=self.as_of,
            policy=self.policy.model,
            policy_file=self.policy.tree.source.file,
            regimes=tuple(regime.model for regime in self.regimes),
            facts=self.names.facts,
            measures=self.names.measures,
            meanings=self.names.meanings,
            limits=tuple(self.limits.values()),
            requirements=tuple(requirements),
            duties=tuple(duties),
            steps=tuple(step_rules(self.names, self.ids, [*self.limits.values(), *ratings, *requirements, *duties])),
            schedules=self._schedules(),
            roles=all_roles(self.names),
            notes=tuple(notes),
            files={name: digest for file in reversed(files.values()) for name, digest in file.files.items()},
            controls=tuple(controls),
            ratings=ratings,
            datasets=self.names.datasets,
            open_questions={
                name: question
                for regime in self.regimes
                for name, question in open_questions(regime.model, answers).items()
            },
            answers=self.names.answers,
            forms=forms,
            contents=self.policy.contents,
        )

    def _declines(self) -> dict[str, tuple[str, Source]]:
        declines = {}
        for reference, reason in self.policy.model.declines.items():
            source = self.policy.source("declines", reference)
            if rule_id := self.ids.find(reference, source):
                declines[rule_id] = reason, source
        return declines

    def _rule(
        self, owner: str, section: str, name: str, written: Limit | Rating | Requirement | Duty
    ) -> dict[str, Any]:
        """What every kind of rule has."""
        source, rule_id = self.names.files[owner].source(section, name), f"{owner}/{name}"
        force: str | None = "expectation" if isinstance(written, Duty) else written.force
        if owner == BOARD:
            cite = written.cite or self.policy.model.title or "The board's policy"
            if force and not isinstance(written, Duty):
                self.problems.add(source, "force is for a regime's limits; remove it")
            force = "board"
        else:
            cite, force = written.cite or "", force or ("expectation" if isinstance(written, Rating) else None)
            if not cite:
                self.problems.add(source, f"'{name}' has no citation; add `cite` with the publication and paragraph")
            if not force:
                self.problems.add(source, f"'{name}' has no `force`; expected binding, expectation or recommendation")
        reason, declined_at = self.declines.get(rule_id, (None, source))
        if reason and force != "recommendation":
            self.problems.add(declined_at, f"only a recommendation can be declined, and {rule_id} is not one")
        return {
            "id": rule_id,
            "lineage": self.ids.lineage(owner, name),
            "title": written.title or name.replace("-", " ").capitalize(),
            "cite": cite,
            "force": force,
            "source": source,
            "exemption": checked_exemption(self.names, owner, written.applies_to, source),
            "declined": reason,
            "applies_when": checked_condition(written.applies_when, owner, self.names),
            "open_questions": questions_left_open(self.names, owner, written.applies_to),
        }

    def _triggers(
        self, owner: str, section: str, name: str, written: Requirement | Duty, ratings: Sequence[RatingRule]
    ) -> tuple[Trigger, ...]:
        rules: dict[str, LimitRule | RatingRule] = {**self.limits, **{rule.id: rule for rule in ratings}}
        triggers = []
        for reference, level in written.applies_while.items():
            source = self.names.files[owner].source(section, name, "applies_while", reference)
            rule_id = self.ids.find(reference, source, owner)
            if rule_id in rules:
                rule = rules[str(rule_id)]
                levels = {
                    match_key(word): word
                    for word in (rule.grades if isinstance(rule, RatingRule) else ("breach", "warning"))
                }
                if match_key(level) in levels:
                    triggers.append(Trigger(rule, levels[match_key(level)]))
                else:
                    self.problems.add(source, f"{reference} is never '{level}'{suggestion(level, levels.values())}")
            elif rule_id and not any(self.ids.is_under(kind, rule_id) for kind in ("limits", "ratings")):
                self.problems.add(source, f"'{reference}' is neither a limit nor a rating; name one of those")
        return tuple(triggers)

    def _control(self, name: str, control: Limit) -> LimitRule:
        source = self.policy.source("controls", name)
        if f"{BOARD}/{name}" in self.ids.every:
            self.problems.add(source, f"'{name}' already names a limit, a rating or a duty; rename one")
        for key in ("tightens", "warn_at", "covers", "remedies"):
            if getattr(control, key):
                self.problems.add(self.policy.source("controls", name, key), f"`{key}` is only for limits; remove it")
        if control.value is None:
            self.problems.add(source, f"'{name}' tests nothing; give it a `value` and a bound")
        if control.value is None or control.tightens:
            raise AlreadyToldError
        return self._limit(BOARD, name, control, "controls")

    def _limit(self, owner: str, name: str, limit: Limit, section: str = "limits") -> LimitRule:
        source = self.names.files[owner].source(section, name)
        original = self._tightened(owner, limit, source) if limit.tightens else None
        if original:
            limit = tightened_limit(limit, original)
        common = self._rule(owner, section, name, limit)
        if limit.value is None:
            self.problems.add(source, f"'{name}' limits nothing; give it a `value`, or a limit that it `tightens`")
            raise AlreadyToldError
        shape = checked_shape(limit, limit.value, owner, source, self.names)
        if original and not (original.exemption or original.declined):
            check_no_looser(limit, original, self.as_of, self.names)
        if limit.changes and not limit.on(self.as_of).bounds and not common["exemption"]:
            common["exemption"] = f"it begins on {min(change.starts for change in limit.changes)}"
        behind = figures_behind([limit.value], self.names.meanings, self.names.measures)
        implied = [kind for each in behind if "/" in each for kind in self.names.measures[each].settings.covers()]
        return LimitRule(
            **common,
            limit=limit.on(self.as_of),
            value=limit.value,
            unit=shape.unit.name or "number",
            dimensions=shape.dimensions,
            covers=frozenset(map(match_key, [*limit.covers, *implied])),
            tightens=original.id if original else None,
        )

    def _tightened(self, owner: str, limit: Limit, source: Source) -> LimitRule:
        if owner != BOARD or limit.value:
            fault = (
                "a regime changes another's limits with `extends`" if owner != BOARD else "remove `value` or `tightens`"
            )
            self.problems.add(source, f"`tightens` takes its value from a regime's limit; {fault}")
            raise AlreadyToldError
        rule_id = self.ids.find(str(limit.tightens), source)
        edition, _, name = (rule_id or "").partition("/")
        if rule_id and (edition == BOARD or name not in self.names.files[edition].tree.get("limits", ())):
            self.problems.add(source, f"{rule_id} is not a regime's limit, so it cannot be tightened")
        if rule_id is None or rule_id not in self.limits:
            raise AlreadyToldError
        return self.limits[rule_id]

    def _met_by(self, requirement: Requirement) -> tuple[str, ...]:
        kinds = set(map(match_key, requirement.any_of))
        met_by = [
            rule.id
            for rule in self.limits.values()
            if rule.owner == BOARD and not rule.exemption and kinds & rule.covers
        ]
        occasions = {step.when for step in self.policy.model.escalation if not step.members}
        is_early = "early_escalation" in kinds and not occasions.isdisjoint({"warning", "likely_to_exceed"})
        if "breach" in occasions and ("escalation" in kinds or is_early):
            met_by.append("its escalation steps")
        if "approval" in kinds and self.policy.model.approved:
            met_by.append("its record of approval")
        return tuple(met_by)

    def _schedules(self) -> dict[str, Schedule]:
        schedules = {}
        for owner, file in self.names.files.items():
            for name, schedule in file.model.schedules.items():
                with suppress(AlreadyToldError), self.names.telling(file.source("schedules", name, "measures")):
                    ids = tuple(self.names.meaning(word, (owner,)) for word in schedule.measures)
                    schedules[f"{owner}/{name}"] = schedule.model_copy(update={"measures": ids})
        return schedules
