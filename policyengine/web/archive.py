"""Finds a recorded check's files under the folder by their hashes, wherever they have been moved."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PureWindowsPath

from policyengine.basics.problems import InputError, Source
from policyengine.evaluation.evaluator import CheckInput
from policyengine.ledger.access import Access
from policyengine.ledger.audit import kept_input, kept_policy, stored_check
from policyengine.ledger.institution import RecordedCheck
from policyengine.loading import Progress, period_from, read_inputs, with_rules
from policyengine.rules.reading.loading import load_policy
from policyengine.web.uploads import Uploads, member_policy_files


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder, self._uploads = folder, Uploads(folder)

    def bounds(self, path: Path) -> Path:
        """The folder outside which this file may name no other."""
        upload = self._uploads.holding(path)
        return upload.folder if upload else self.folder

    def policy_of(self, check: RecordedCheck) -> Path | None:
        return self._find(check, check.policy)

    def period_of(self, check: RecordedCheck) -> Path | None:
        return self._find(check, check.period)

    def own_policy(self) -> tuple[str, Path] | None:
        """The folder's policy.yaml, after its institution's id."""
        with suppress(InputError):
            if (path := self.folder / "policy.yaml").is_file():
                return load_policy(path, confine_to=self.folder).model.institution.id, path
        return None

    def is_recorded(self, path: Path, checks: Iterable[RecordedCheck]) -> bool:
        """Whether any of these checks read this policy, and the rule files that it names, as they are now."""
        hashes = set(map(hash_of, self.policy_files(path)))
        return any(hashes <= set(each.files.values()) for each in checks)

    def policy_files(self, path: Path, *, with_members: bool = False) -> list[Path]:
        """It and the rule files that it names, apart from shipped ones; and if asked, those of a group's members."""
        policy = load_policy(path, confine_to=self.bounds(path))
        files = {path}
        for each in (policy, *(edition for named in policy.regimes for edition in named.editions)):
            for home in (path.parent, Path(each.tree.source.file).parent):
                files |= {home / name for name, sha256 in each.files.items() if hash_of(home / name) == sha256}
        if with_members:
            files.update(*(self.policy_files(own) for own in member_policy_files(path, self.bounds(path))))
        named = {Path(os.path.normpath(each)) for each in files}
        return sorted(each for each in named if each.is_relative_to(self.bounds(path)))

    def period_files(self, check: RecordedCheck) -> list[Path]:
        path = self.period_of(check)
        if path is None:
            raise _missing(check)
        named = {path, *_beside(path, check)}
        return sorted(each for each in named if each.is_relative_to(self.bounds(path)))

    def read(self, access: Access, check: RecordedCheck, progress: Progress | None = None) -> CheckInput:
        """Return a check's period and rules from the ledger's copies, or else from the files under the folder."""
        with access.reading() as ledger:
            stored = stored_check(ledger, check.as_of, check.version)
            policy = kept_policy(ledger, stored) if stored.inputs else None
        if policy is None:
            return self._read_originals(check, progress)
        if stored.members or all(file.kept_in for file in stored.inputs):
            return kept_input(access, check.as_of, check.version, progress=progress)
        path = self.period_of(check)
        if path is None:
            raise _missing(check, file_name(check.period))
        period = period_from(path, policy.model.institution.currency, confine_to=self.bounds(path), progress=progress)
        if changed := [name for name, sha256 in period.files.items() if sha256 not in check.files.values()]:
            raise _missing(check, changed[0])
        return with_rules(policy, period, check.policy_version)

    def _read_originals(self, check: RecordedCheck, progress: Progress | None) -> CheckInput:
        """Raises `InputError` unless each of the user's files is the one recorded. Shipped rules may be newer."""
        policy, period = self.policy_of(check), self.period_of(check)
        if policy is None or period is None:
            raise _missing(check, file_name(check.period if policy else check.policy))
        bounds = Path(os.path.commonpath([self.bounds(policy), self.bounds(period)]))
        try:
            (check_input,) = read_inputs(policy, [period], confine_to=bounds, progress=progress)
        except InputError:
            raise _missing(check) from None
        read = [*((each.name, hash_of(each)) for each in self.policy_files(policy)), *check_input.period.files.items()]
        if changed := [name for name, sha256 in read if sha256 not in check.files.values()]:
            raise _missing(check, changed[0])
        return check_input

    def _find(self, check: RecordedCheck, recorded_as: str) -> Path | None:
        """Of the copies, the one with most of the check's other files beside it."""
        name = file_name(recorded_as)
        wanted = check.files.get(name)
        copies = [each for each in self._files(Path(name).suffix) if wanted and hash_of(each) == wanted]
        return max(copies, key=lambda each: (len(_beside(each, check)), str(each) == recorded_as), default=None)

    def _files(self, suffix: str) -> Iterator[Path]:
        for parent, folders, names in os.walk(self.folder):
            folders[:] = sorted(each for each in folders if not each.startswith("."))
            for path in (Path(parent, each) for each in sorted(names) if each.endswith(suffix)):
                upload = self._uploads.holding(path)
                if not path.is_symlink() and (upload is None or upload.is_kept):
                    yield path


def file_name(recorded_as: str) -> str:
    return PureWindowsPath(recorded_as).name


def _beside(path: Path, check: RecordedCheck) -> list[Path]:
    named = ((Path(os.path.normpath(path.parent / name)), sha256) for name, sha256 in check.files.items())
    return [each for each, sha256 in named if hash_of(each) == sha256]


def _missing(check: RecordedCheck, name: str = "a file") -> InputError:
    message = (
        f"this needs the files of the check as of {check.as_of}, and {name} is not in the workbench's folder as it "
        "was then. Put an unchanged copy of the policy and the period anywhere in that folder"
    )
    return InputError.at(Source(""), message)


def hash_of(path: Path) -> str | None:
    try:
        status = path.stat()
        return _hash_as_at(path, status.st_mtime_ns, status.st_size) if path.is_file() else None
    except (OSError, ValueError):
        return None


@lru_cache(maxsize=4096)
def _hash_as_at(path: Path, modified: int, size: int) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
