"""Plans a new policy and period, and writes them without overwriting anything."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from policyengine.authoring.needs import BookForm, needs_of_everything
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.inputs.infer.proposing import TableKind
from policyengine.metrics.registry import built_in_methods
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.reading.loading import load_policy
from policyengine.rules.rulebook import Rulebook
from policyengine.starter.drafting import drafted, is_shipped
from policyengine.starter.exports import Proposal, account_of, propose_layout
from policyengine.starter.folder import folder_files
from policyengine.starter.layout_names import layout_names
from policyengine.starter.period import blank_period
from policyengine.starter.policy import InstitutionDetails, blank_policy
from policyengine.starter.workbook import workbook_bytes


@dataclass(frozen=True)
class PeriodChoices:
    book: BookForm | None = None
    as_of: date | None = None
    is_workbook: bool = False
    exports: Sequence[tuple[Path, TableKind | None]] = ()
    """Each with what it holds, if the user has said."""


@dataclass
class Plan:
    policy: Path
    period: Path
    files: dict[Path, bytes] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


def plan_policy(folder: Path, regimes: Sequence[str], institution: InstitutionDetails, choices: PeriodChoices) -> Plan:
    """A policy for these editions, families or paths, and its first period."""
    on = choices.as_of or date.today()
    proposals, choices = (
        _proposed(choices, drafted(regimes, on, choices.book)[1], institution.currency)
        if choices.exports
        else ({}, choices)
    )
    alone, rulebook = drafted(regimes, on, choices.book)
    plan = _plan(folder / "policy.yaml", folder, choices, proposals, rulebook=rulebook, currency=institution.currency)
    names = [regime if is_shipped(regime) else _path_from(folder, Path(regime)) for regime in regimes]
    plan.files = {plan.policy: blank_policy(alone, names, institution, choices.book).encode()} | plan.files
    return plan


def plan_period(folder: Path, policy: Path, choices: PeriodChoices) -> Plan:
    """Another period for a policy that exists."""
    rulebook = compile_rulebook(load_policy(policy), choices.as_of or date.today(), built_in_methods())
    currency = rulebook.policy.institution.currency
    proposals, choices = _proposed(choices, rulebook, currency)
    return _plan(policy, folder, choices, proposals, rulebook=rulebook, currency=currency)


def _proposed(
    choices: PeriodChoices, rulebook: Rulebook, currency: str | None
) -> tuple[dict[Path, Proposal], PeriodChoices]:
    """Return a layout for each export, and the choices with the form of book that those show."""
    problems, proposals = Problems(), dict[Path, Proposal]()
    read = needs_of_everything(rulebook).columns
    for path, kind in choices.exports:
        with problems.gathering():
            proposal = propose_layout(path, kind=kind, currency=currency, as_of=choices.as_of, keep=read)
            if choices.is_workbook and any(each.kind == proposal.kind for each in proposals.values()):
                problems.add(
                    Source(str(path)), f"a workbook can name one file of {proposal.kind}; leave out --workbook"
                )
            if proposal.kind != "curves":
                if choices.book not in (None, proposal.kind):
                    fault = (
                        f"looks like `{proposal.kind}`, but the book is `{choices.book}`; a period has one or the "
                        f"other. If it is not, give it with --{choices.book} in place of --from"
                    )
                    problems.add(Source(str(path)), fault)
                choices = replace(choices, book=choices.book or proposal.kind)
            proposals[path] = proposal
    problems.raise_if_any()
    return proposals, choices


def _plan(
    policy: Path,
    folder: Path,
    choices: PeriodChoices,
    proposals: dict[Path, Proposal],
    *,
    rulebook: Rulebook,
    currency: str | None,
) -> Plan:
    name = str(choices.as_of or "period")
    plan = Plan(policy, folder / (f"{name}.xlsx" if choices.is_workbook else name))
    home = folder if choices.is_workbook else plan.period
    exports = defaultdict(list)
    names = layout_names(list(proposals), choices.as_of or date.today())
    for path, proposal in proposals.items():
        paths = {"file": _path_from(home, path)}
        paths["layout"] = _path_from(home, _add_layout(plan, folder / "layouts" / f"{names[path]}.yaml", proposal))
        exports[str(proposal.kind)].append(paths)
    if "curves" in exports and needs_of_everything(rulebook).rate_history:
        plan.remarks.append("If your export of rates covers past years, name it under `rate_history` too.")
    period = blank_period(rulebook, choices.book, choices.as_of, currency)
    period = replace(period, exports=exports, tables=tuple(each for each in period.tables if each.key not in exports))
    plan.remarks += period.remarks
    if choices.is_workbook:
        plan.files[plan.period] = workbook_bytes(period)
    else:
        plan.files |= {home / file: content for file, content in folder_files(period).items()}
    return plan


def _add_layout(plan: Plan, path: Path, proposal: Proposal) -> Path:
    """Return the layout's path.

    One kept from an earlier period holds the user's answers, so it is used as it stands.
    """
    while path in plan.files:
        path = path.with_stem(f"{path.stem}-2")
    if path.is_file():
        plan.remarks.append(f"{proposal.file} is read with the layout already in {path}.")
        return path
    plan.remarks += account_of(proposal)
    plan.files[path] = proposal.text.encode()
    return path


def _path_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def write(plan: Plan) -> None:
    """Writes every file or none."""
    problems = Problems()
    for path in filter(os.path.lexists, plan.files):
        remedy = "for a new period alone, add --policy" if path == plan.policy else "give another --as-of"
        problems.add(Source(str(path)), f"exists already, so nothing was written; name another folder, or {remedy}")
    problems.raise_if_any()
    written = []
    try:
        for path, content in plan.files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as stream:
                written.append(path)
                stream.write(content)
    except OSError as error:
        for each in written:
            each.unlink()
        raise InputError.at(Source(str(path)), f"cannot be written ({error.strerror}); name another folder") from error
