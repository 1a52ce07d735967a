"""Each upload is a folder of its own, with a `policy` and a `period` part. Nothing in it may name a file outside."""

import hashlib
import json
import os
import re
import secrets
import shutil
import stat
import time
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from pathlib import Path, PureWindowsPath
from typing import IO, Literal

from werkzeug.datastructures import FileStorage

from policyengine.basics.documents import read_document
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.text import in_words, without_controls
from policyengine.inputs.reading import files_named_by, period_files_in
from policyengine.mapping.acceptance import accept_in_file, settings_beside
from policyengine.mapping.draft import draft_in
from policyengine.mapping.export import is_period_workbook
from policyengine.web.loose_files import places_of

Part = Literal["policy", "period"]
#: By side and then by category.
Balances = dict[str, dict[str, float]]

MOST_FILES = 500
#: A zip file may unpack to this many times the largest upload.
MOST_GROWTH = 10
UNRECORDED_SECONDS = 7 * 24 * 60 * 60
YAML = (".yaml", ".yml")
WORKBOOKS = (".xlsx", ".xlsm", ".ods", ".xls")

_NOT_FOR_NAMES = re.compile(r'[<>:"|?*]|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)|[. ]$', re.IGNORECASE)


@dataclass(frozen=True)
class Upload:
    folder: Path

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def institution(self) -> str | None:
        with suppress(OSError):
            return (self.folder / "institution").read_text(encoding="utf-8")
        return None

    @property
    def made(self) -> datetime:
        return datetime.fromtimestamp(self.folder.stat().st_mtime)

    def assign(self, institution: str) -> None:
        (self.folder / "institution").write_text(institution, encoding="utf-8")

    @property
    def is_kept(self) -> bool:
        return (self.folder / "recorded").exists()

    @property
    def has_own_policy(self) -> bool:
        """True if someone sent a policy with it. One that the workbench put in gives way to an approved version."""
        return bool(self.files("policy")) and not (self.folder / "stand-in policy").exists()

    def mark_policy_as_stand_in(self) -> None:
        (self.folder / "stand-in policy").touch()

    def keep(self) -> None:
        (self.folder / "recorded").touch()

    def release(self) -> None:
        (self.folder / "recorded").unlink()

    @property
    def balances(self) -> Balances:
        """Those of its book as it was last read. Empty until it has been."""
        with suppress(OSError, ValueError):
            return dict(json.loads((self.folder / "balances").read_bytes()))
        return {}

    def note_balances(self, balances: Balances) -> None:
        with suppress(OSError):  # it was discarded meanwhile
            (self.folder / "balances").write_text(json.dumps(balances), encoding="utf-8")

    def discard(self) -> None:
        if not self.is_kept:
            shutil.rmtree(self.folder, ignore_errors=True)

    def files(self, part: Part) -> list[Path]:
        return sorted(file for file in (self.folder / part).rglob("*") if file.is_file())

    @property
    def names(self) -> list[str]:
        """Those of the period's files that a person sent, or else the policy's."""
        draft = draft_in(self.folder)
        return draft.files if draft else [path.name for path in self.files("period") or self.files("policy")]

    @property
    def fingerprint(self) -> str:
        """A digest that changes whenever one of the period's files does."""
        digest = hashlib.sha256()
        for path in self.files("period"):
            with suppress(OSError):
                status = path.stat()
                content = path.read_bytes() if path.suffix in YAML and status.st_size < 1e6 else None
                digest.update(repr((path, content or (status.st_size, status.st_mtime_ns))).encode())
        return digest.hexdigest()

    def receive(self, part: Part, files: Sequence[FileStorage], largest: int) -> None:
        """Save the files, unpacking any zip file, or raise `InputError` for every one that cannot be taken."""
        problems, room, count = Problems(), largest * MOST_GROWTH, 0
        for file in files:
            with problems.gathering():
                before = count
                for name, stream in _unpacked(file, problems):
                    count += 1
                    if count > MOST_FILES:
                        raise InputError.at(Source(name), f"is one file too many; upload at most {MOST_FILES}")
                    with problems.gathering():
                        room -= _save(stream, self.folder.joinpath(part, *_steps(name)), name, room)
                    if room < 0:
                        raise InputError.at(Source(name), "is too large once unpacked; check it with the command")
                if count == before and not problems.found:
                    raise InputError.at(Source(file.filename or ""), "holds no file; make the zip file again")
            if count > MOST_FILES or room < 0:
                break
        problems.raise_if_any()

    def add_missing(self, earlier: "Upload") -> None:
        """Put this upload's period files in place of the earlier one's of the same names, beside all its others."""
        sent, home = self.folder / "sent", earlier.folder / "period"
        (self.folder / "period").rename(sent)
        shutil.copytree(home, self.folder / "period")
        for path in (path for path in sent.rglob("*") if path.is_file()):
            place = path.relative_to(sent)
            alike = [old.relative_to(home) for old in earlier.files("period") if old.name == path.name]
            if len(alike) > 1 and place not in alike:
                fault = "could replace more than one file; upload a zip file that has it in its folder"
                raise InputError.at(Source(path.name), fault)
            target = self.folder / "period" / (alike[0] if len(alike) == 1 else place)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
        shutil.rmtree(sent)

    def put(self, part: Part, contents: Mapping[str, bytes]) -> None:
        """Save files in one part, each at its relative path."""
        for name, content in contents.items():
            _save(BytesIO(content), self.folder.joinpath(part, *_steps(name)), name, len(content))

    def copy_in(self, part: Part, files: Sequence[Path], home: Path | None = None) -> None:
        """Copy files into one part, keeping their places under `home`, or else relative to each other."""
        if files:
            home = home or Path(os.path.commonpath([file.parent for file in files]))
            for file in files:
                path = self.folder / part / file.relative_to(home)
                path.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, path)

    def policy(self) -> Path:
        """The one file that names an institution. Others may be regimes of its own, or a group's members' policies."""
        files, problems = [file for file in self.files("policy") if file.suffix.lower() in YAML], Problems()
        if len(files) == 1:
            return files[0]
        found = []
        for file in files:
            with problems.gathering():
                if "institution" in read_document(file).tree:
                    found.append(file)
        of_members = {member for file in found for member in _members_named_by(file)}
        found = [file for file in found if file.resolve() not in of_members]
        if len(found) != 1:
            problems.add(Source("Policy"), "expected one .yaml file that has an `institution`, with any that it names")
            problems.raise_if_any()
        return found[0]

    @property
    def stated_currency(self) -> str | None:
        """The institution's currency as its policy has it, even where the rest of that cannot be read."""
        with suppress(InputError, LookupError, TypeError):
            written = str(read_document(self.policy()).tree["institution"]["currency"])
            return written.upper() if re.fullmatch("[A-Za-z]{3}", written) else None
        return None

    def periods(self) -> list[Path]:
        """Each folder that the command would take for a period; or else the files that could be given to it.

        A period that a group's names as a member's is part of that one.
        """
        found = self._all_periods()
        if len(found) < 2:
            return found
        own_files = {source: period_files_in(source)[0] if source.is_dir() else source for source in found}
        of_members = {member for file in own_files.values() for member in _members_named_by(file)}
        tops = [source for source, file in own_files.items() if not {source.resolve(), file.resolve()} & of_members]
        return tops or found

    def _all_periods(self) -> list[Path]:
        files = self.files("period")
        folders = [folder for folder in dict.fromkeys(file.parent for file in files) if period_files_in(folder)]
        if folders:
            return folders
        found = [file for file in files if file.suffix.lower() in YAML and _may_be_dated(file)]
        found = found or _not_named_by_another([file for file in files if file.suffix.lower() in WORKBOOKS])
        if files and not found:
            given = in_words(file.name for file in files[:5])
            message = f"{given} came with nothing to give the reporting date; add the template, or a period.yaml"
            raise InputError.at(Source("Period"), message)
        return found

    def restore_folders(self) -> None:
        """If one period came as loose files, move each to the path that the period gives for it."""
        top, files = self.folder / "period", self.files("period")
        if len(files) < 2 or any(file.parent != top for file in files):
            return
        try:
            period, *others = self.periods()
        except InputError:
            return  # the preview tells it
        if others:
            return
        period = period_files_in(period)[0] if period.is_dir() else period
        for name, place in places_of([file.name for file in files], period.name, files_named_by(period)).items():
            path = top.joinpath(*_steps(place))
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                (top / name).rename(path)
            except OSError as error:
                raise InputError.at(Source(name), f"could not be saved ({error.strerror})") from error

    @property
    def is_only_exports(self) -> bool:
        """True if it has tables, and nothing that gives their date and facts."""
        files = self.files("period")
        if any(_may_be_dated(path) or path.stem == "period" for path in files if path.suffix.lower() in YAML):
            return False
        has_tables = any(path.suffix.lower() not in YAML for path in files)
        return has_tables and not any(is_period_workbook(path) for path in files if path.suffix.lower() in WORKBOOKS)

    def accept(self, period: Path, control: str, reason: str, datasets: Collection[str]) -> None:
        """Write the reason for accepting a failed control into one of its periods. A blank reason takes it back."""
        if period.suffix.lower() not in YAML:
            # A YAML file is taken before any workbook, so each workbook that is a period needs one.
            sources = [period_files_in(source)[0] if source.is_dir() else source for source in self.periods()]
            for workbook in (source for source in sources if source.suffix.lower() not in YAML):
                settings, has_tables = settings_beside(workbook, datasets)
                period = settings if workbook == period else period
                if not has_tables:
                    original = self.folder / "originals" / workbook.relative_to(self.folder / "period")
                    original.parent.mkdir(parents=True, exist_ok=True)
                    workbook.replace(original)
        accept_in_file(period, control, reason)


class Uploads:
    def __init__(self, folder: Path) -> None:
        self.folder = folder / "workbench" / "uploads"

    @contextmanager
    def receiving(self) -> Iterator[Upload]:
        """A new one, which is discarded if its files are refused. Old ones that were never recorded go first."""
        for old in self.folder.glob("[0-9a-f]" * 24):
            with suppress(OSError):
                if time.time() - old.stat().st_mtime > UNRECORDED_SECONDS:
                    Upload(old).discard()
        upload = Upload(self.folder / secrets.token_hex(12))
        try:
            upload.folder.mkdir(mode=0o700, parents=True)
        except OSError as error:
            raise InputError.at(Source("Upload"), f"could not be saved ({error.strerror})") from error
        try:
            yield upload
        except InputError:
            upload.discard()
            raise

    def find(self, upload_id: str, institution: str) -> Upload | None:
        upload = Upload(self.folder / upload_id)
        return upload if re.fullmatch("[0-9a-f]{24}", upload_id) and upload.institution == institution else None

    def of(self, institution: str) -> list[Upload]:
        """Return an institution's uploads, the newest first."""
        uploads = [self.find(folder.name, institution) for folder in self.folder.glob("*")]
        return sorted(filter(None, uploads), key=lambda upload: upload.made, reverse=True)

    def waiting(self, institution: str) -> list[Upload]:
        """Return those that are not recorded, the newest first."""
        return [upload for upload in self.of(institution) if not upload.is_kept]

    def holding(self, path: Path) -> Upload | None:
        return next((Upload(folder) for folder in path.parents if folder.parent == self.folder), None)


def _members_named_by(path: Path) -> list[Path]:
    """Return the paths that a group's policy or period gives for its members. The check tells of any fault in it."""
    with suppress(InputError, OSError, ValueError):
        members = read_document(path).tree.get("members") if path.suffix.lower() in YAML else None
        written = [place for place in members.values() if isinstance(place, str)] if isinstance(members, dict) else []
        return [(path.parent / place.replace("\\", "/")).resolve() for place in written]
    return []


def member_policy_files(path: Path, bounds: Path) -> list[Path]:
    """Return the policies of a group's members and of theirs, as far as they are files within `bounds`."""
    found = [path.resolve()]
    for policy in found:
        named = (file for file in _members_named_by(policy) if file.is_relative_to(bounds) and file.is_file())
        found += [file for file in dict.fromkeys(named) if file not in found]
    return found[1:]


def _may_be_dated(path: Path) -> bool:
    """A layout has no date. A file that cannot be read is taken for a period, so that its faults are told."""
    try:
        return "as_of" in read_document(path).tree
    except InputError:
        return True


def _not_named_by_another(workbooks: list[Path]) -> list[Path]:
    """An export that one of them names is a table, and no period of its own."""
    if len(workbooks) < 2:
        return workbooks
    tables = {
        PureWindowsPath(name).name
        for workbook in workbooks
        for name in files_named_by(workbook)
        if name != workbook.name
    }
    return [workbook for workbook in workbooks if workbook.name not in tables]


def _save(stream: IO[bytes], path: Path, name: str, room: int) -> int:
    """Return how many bytes the stream gave. Saving stops once they are more than `room`."""
    size = 0
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as target:
            for piece in iter(lambda: stream.read(1 << 20), b""):
                size += len(piece)
                if size > room:
                    break
                target.write(piece)
    except FileExistsError:
        raise InputError.at(Source(name), "is there twice; give each file its own name") from None
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise InputError.at(Source(name), "is damaged; make the zip file again") from None
    except OSError as error:
        raise InputError.at(Source(name), f"could not be saved ({error.strerror})") from error
    return size


def _unpacked(file: FileStorage, problems: Problems) -> Iterator[tuple[str, IO[bytes]]]:
    name = file.filename or ""
    if not name.lower().endswith(".zip"):
        yield name, file.stream
        return
    try:
        with zipfile.ZipFile(file.stream) as archive:
            for entry in archive.infolist():
                if stat.S_ISLNK(entry.external_attr >> 16):
                    problems.add(Source(entry.filename), "is a link; put the file itself in the zip file")
                    continue
                # Others may unpack a whole entry at once, past any bound.
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise NotImplementedError
                if not entry.is_dir() and not entry.filename.startswith("__MACOSX/"):
                    with archive.open(entry) as stream:
                        yield entry.filename, stream
    except (zipfile.BadZipFile, RuntimeError, ValueError, OSError):
        raise InputError.at(Source(name), "cannot be unpacked; expected a plain zip file with no password") from None


def _steps(name: str) -> tuple[str, ...]:
    path = PureWindowsPath(name)  # knows both kinds of slash
    if path.anchor or ".." in path.parts:
        raise InputError.at(Source(name), "names a place outside the upload; give it a plain name")
    if not 0 < len(path.parts) <= 12 or name != without_controls(name) or any(map(_NOT_FOR_NAMES.search, path.parts)):
        raise InputError.at(Source(name), "is not a name that every system can keep; rename the file")
    return path.parts
