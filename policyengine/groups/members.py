"""Who is in a group: its members' policies, followed from file to file, and the books that they bring."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from policyengine.basics.problems import InputError, Problems, Source
from policyengine.evaluation.evaluator import CheckInput
from policyengine.inputs.period import Period
from policyengine.rules.language.assumptions import MEMBER_MARK
from policyengine.rules.language.files import PolicyFile
from policyengine.rules.reading.loading import Policy, load_policy


@dataclass(frozen=True)
class PolicyTree:
    """A policy with those of its members that it names by a path, by name. The policy itself knows them by id."""

    policy: Policy
    members: Mapping[str, "PolicyTree"] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Party:
    """One institution of a group, with only its own rows. The group itself is one, and so is each group inside it."""

    path: tuple[str, ...]
    """The names that lead to it from the group. The group's own is empty."""
    policy: PolicyFile
    period: Period
    parents: tuple[PolicyFile, ...]
    """The policies of the groups that hold it, outermost first."""

    @property
    def name(self) -> str:
        """Its name in messages, such as `insurance › bank`. The group's own is its id."""
        return MEMBER_MARK.join(self.path) or self.policy.institution.id

    @property
    def entity(self) -> str:
        """The name of the group's direct member that it is, or is in."""
        return self.path[0] if self.path else self.policy.institution.id


def parties_of(check_input: CheckInput, path: tuple[str, ...] = (), *parents: PolicyFile) -> Iterator[Party]:
    """Yield the institution, then its members and theirs."""
    own = check_input.alone or check_input
    yield Party(path, own.rulebook.policy, own.period, parents)
    for name, member in check_input.members.items():
        yield from parties_of(member, (*path, name), *parents, own.rulebook.policy)


@contextmanager
def naming_member(name: str, problems: Problems) -> Iterator[None]:
    """Add the problems of the block to `problems`, each with the member's name before it."""
    try:
        yield
    except InputError as error:
        problems.found += [replace(problem, message=f"member {name}: {problem.message}") for problem in error.problems]


def load_policy_tree(path: Path, problems: Problems, *, confine_to: Path | None = None) -> PolicyTree:
    """Return the policy with its members'. A member that cannot be loaded is left out, and told in `problems`."""
    return policy_tree(load_policy(path, confine_to=confine_to), path, problems, confine_to)


def policy_tree(policy: Policy, path: Path, problems: Problems, confine_to: Path | None = None) -> PolicyTree:
    """Return what `load_policy_tree` does, for a policy that has been loaded from `path`."""
    return _with_members(policy, path, {policy.model.institution.id: "the group itself"}, problems, confine_to)


def _with_members(
    policy: Policy, path: Path, places: dict[str, str], problems: Problems, confine_to: Path | None
) -> PolicyTree:
    """`places` says where each institution met so far stands, which stops a cycle too."""
    members = {}
    for name, written in policy.model.members.items():
        with naming_member(name, problems):
            source = policy.source("members", name)
            if not isinstance(written, str):
                take_place(places, written.institution, name, source)
                continue
            file = _member_file(path.parent, written, source, confine_to)
            member = load_policy(file, confine_to=confine_to)
            take_place(places, member.model.institution.id, name, source)
            inner = Problems()
            members[name] = _with_members(member, file, places, inner, confine_to)
            inner.raise_if_any()
    ids = {name: member.policy.model.institution.id for name, member in members.items()}
    return PolicyTree(policy.with_member_ids(ids), members)


def take_place(places: dict[str, str], institution: str, name: str, source: Source) -> None:
    """Note where an institution stands in a group, or raise `InputError` if it has a place already."""
    if institution in places:
        raise InputError.at(
            source,
            f"'{institution}' is already {places[institution]}; list each institution once, with an id of its "
            "own, and never a group inside itself",
        )
    places[institution] = f"the member {name} ({source})"


def _member_file(folder: Path, written: str, source: Source, confine_to: Path | None) -> Path:
    file = folder / written.replace("\\", "/").replace("\0", "")
    if confine_to and not file.resolve().is_relative_to(confine_to.resolve()):
        raise InputError.at(source, f"'{written}' is outside the folder given; put the file in that folder")
    try:
        is_file = file.is_file()
    except OSError:
        is_file = False
    if not is_file:
        raise InputError.at(source, f"'{written}' is not a file; expected the path from here to the member's policy")
    return file
