"""The files that a check read, kept by their hashes so that it can be worked out again from the ledger alone."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO

from policyengine.basics.problems import InputError, Problem, Source
from policyengine.inputs.formats.typed import frame_as_parquet, frame_from_parquet
from policyengine.inputs.frames import period_from_copies
from policyengine.inputs.period import Period
from policyengine.inputs.reading import read_copied_period
from policyengine.inputs.sources import Progress
from policyengine.ledger.events import KeptFile
from policyengine.ledger.journal import Journal
from policyengine.ledger.refusals import Refusal

#: In bytes. A larger file is kept in the folder beside the ledger, so that the database stays quick to back up.
LARGEST_IN_LEDGER = 25_000_000
FOLDER_VARIABLE = "POLICYENGINE_INPUTS"


@dataclass(frozen=True)
class CheckFiles:
    """A check's files, ready to be recorded."""

    listed: tuple[KeptFile, ...]
    contents: Mapping[str, bytes]
    """By hash, those that go in the ledger itself."""
    large: Mapping[str, Path | bytes]
    """By hash, those that go in the folder."""


def inputs_folder(ledger_path: Path | None) -> Path | None:
    """Return the folder for large files. A ledger on a server has one only if the environment names it."""
    if ledger_path:
        return ledger_path.with_name(f"{ledger_path.name}-inputs")
    named = os.environ.get(FOLDER_VARIABLE)
    return Path(named) if named else None


def collect(policy_files: Mapping[str, bytes], period: Period, folder: Path | None) -> CheckFiles:
    """Return the files behind a check, or raise `InputError` if one is no longer as it was when it was read."""
    listed: list[KeptFile] = []
    contents: dict[str, bytes] = {}
    large: dict[str, Path | bytes] = {}
    originals = [
        *(("policy", name, content) for name, content in policy_files.items()),
        *(("period", name, original) for name, original in period.originals.items()),
    ]
    for part, name, original in originals:
        form = "file" if part == "policy" or isinstance(original, Path) else "settings"
        if not isinstance(original, Path | bytes):
            form, original = "frame", frame_as_parquet(original)
        if isinstance(original, Path):
            sha256 = period.files[name]
            original, size = _small_content(original, sha256)
        else:
            sha256, size = hashlib.sha256(original).hexdigest(), len(original)
        kept_in = "ledger" if size <= LARGEST_IN_LEDGER or part == "policy" else "folder" if folder else None
        if kept_in == "ledger" and isinstance(original, bytes):
            contents[sha256] = original
        elif kept_in:
            large[sha256] = original
        listed.append(KeptFile(name=name, part=part, form=form, sha256=sha256, size=size, kept_in=kept_in))
    return CheckFiles(tuple(listed), contents, large)


def _small_content(path: Path, sha256: str) -> tuple[Path | bytes, int]:
    """Return the file's bytes, or its path if it is large, and its size."""
    try:
        if (size := path.stat().st_size) > LARGEST_IN_LEDGER:
            return path, size
        content = path.read_bytes()
    except OSError:
        raise _changed(path) from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise _changed(path)
    return content, len(content)


def _changed(path: Path) -> InputError:
    return InputError.at(Source(str(path)), "changed or went while it was checked, so nothing was recorded; try again")


def keep_large(large: Mapping[str, Path | bytes], folder: Path | None) -> None:
    """Put each file in the folder under its hash, whole and on the disk, unless a sound copy is there already."""
    for sha256, original in large.items():
        assert folder is not None
        if hash_of_file(folder / sha256) == sha256:
            continue
        partial = None
        try:
            folder.mkdir(exist_ok=True)
            partial = folder / f".{sha256[:12]}.{os.urandom(6).hex()}.partial"
            with partial.open("xb") as target:
                with original.open("rb") if isinstance(original, Path) else BytesIO(original) as source:
                    shutil.copyfileobj(source, target)
                target.flush()
                os.fsync(target.fileno())
            if isinstance(original, Path) and hash_of_file(partial) != sha256:
                raise _changed(original)
            partial.replace(folder / sha256)
            _sync_folder(folder)
        except OSError as error:
            remedy = "see that this folder can be written to and has room"
            message = f"a large input file could not be kept ({error.strerror}), so nothing was recorded; {remedy}"
            raise InputError.at(Source(str(folder)), message) from None
        finally:
            if partial:
                with suppress(OSError):
                    partial.unlink()


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and needs no such step
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def hash_of_file(path: Path) -> str | None:
    """Return a file's SHA-256, or None if it cannot be read."""
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def not_kept_note(files: Iterable[KeptFile]) -> Iterator[str]:
    """Yield a note for each file that is not in the ledger itself."""
    for file in files:
        too_large = f"{file.name} is over {LARGEST_IN_LEDGER / 1e6:g} MB"
        if file.kept_in == "folder":
            yield f"{too_large}, so it is kept in the ledger's folder of inputs. Back that up with the ledger."
        elif file.kept_in is None:
            yield f"{too_large}, so the ledger keeps only its hash. Keep the file, as a replay will need it."


@dataclass(frozen=True)
class FileStore:
    """Gives kept files back, each checked against its hash."""

    journal: Journal
    folder: Path | None

    def open(self, file: KeptFile) -> IO[bytes]:
        """Return the file's content as a stream, or raise `InputError` if it was not kept, or is lost or altered."""
        if file.kept_in == "ledger":
            return BytesIO(self.journal.document(file.sha256))
        if file.kept_in is None:
            raise InputError.at(self.journal.source, f"only the hash of {file.name} was kept; give the check's files")
        if self.folder is None or hash_of_file(self.folder / file.sha256) != file.sha256:
            remedy = f"restore {self.folder}" if self.folder else "ask whoever runs the ledger where that folder is"
            message = f"{file.name} is missing from the ledger's folder of inputs, or has been altered; {remedy}"
            raise Refusal([Problem(self.journal.source, message)], None if self.folder else "inputs")
        return (self.folder / file.sha256).open("rb")

    @contextmanager
    def period_copies(self, files: Sequence[KeptFile]) -> Iterator["PeriodCopies"]:
        """Give the period's files in a private temporary folder, which is removed afterwards."""
        with tempfile.TemporaryDirectory(prefix="policyengine-") as folder:
            paths = {}
            for number, file in enumerate(file for file in files if file.part == "period"):
                # Only the ending is the user's, so that no name can lead out of the folder.
                ending = "".join(filter(str.isalnum, PurePosixPath(file.name).suffix))[:10]
                paths[file] = Path(folder, f"{number}.{ending or 'data'}")
                with self.open(file) as source, paths[file].open("xb") as target:
                    shutil.copyfileobj(source, target)
            yield PeriodCopies(paths)


@dataclass(frozen=True)
class PeriodCopies:
    """A period's kept files on the disk, so that reading them holds no transaction open."""

    paths: Mapping[KeptFile, Path]

    def read(self, currency: str, progress: Progress | None = None) -> Period:
        """Return the period as its check read it."""
        files = {file.name: path for file, path in self.paths.items() if file.form == "file"}
        (first, path), *_ = self.paths.items()
        if first.form == "file":
            return read_copied_period(files, currency, progress)
        frames = {
            file.name: frame_from_parquet(copy.read_bytes())
            for file, copy in self.paths.items()
            if file.form == "frame"
        }
        return period_from_copies(path.read_bytes(), frames, files, currency)


def places_in_a_folder(files: Sequence[tuple[str, str]]) -> list[str]:
    """Return a safe relative path for each name and its ending, in which files that name each other still can.

    Each `..` that a name starts with gets a folder to climb out of. A name that no system could keep is made plain.
    """
    steps = [name.replace("\\", "/").split("/") for name, _ in files]
    home = ["folder"] * max((parts.count("..") for parts in steps), default=0)
    places: dict[str, str] = {}
    for parts, (_, ending) in zip(steps, files, strict=True):
        is_absolute = not parts[0] or parts[0].endswith(":")
        kept = ["elsewhere"] if is_absolute else home[: len(home) - parts.count("..")]
        plain = [*kept, *([_plain_name(part) for part in parts if part not in ("", ".", "..")] or ["_"])]
        place, copy = "/".join(plain) + ending, 1
        while any(_clashes(place.casefold(), taken) for taken in places):
            copy += 1
            place = "/".join([f"copy-{copy}", *plain]) + ending
        places[place.casefold()] = place
    return list(places.values())


def _clashes(place: str, taken: str) -> bool:
    return place == taken or place.startswith(f"{taken}/") or taken.startswith(f"{place}/")


def _plain_name(name: str) -> str:
    plain = "".join(letter if letter.isprintable() and letter not in '<>:"|?*\\' else "_" for letter in name)
    if len(plain.encode()) > 150:
        plain = plain.encode()[:130].decode(errors="ignore") + PurePosixPath(plain).suffix[:8]
    plain = plain.rstrip(". ") or "_"
    stem = plain.partition(".")[0].casefold()
    is_reserved = stem in ("con", "prn", "aux", "nul") or (stem[:3] in ("com", "lpt") and stem[3:].isdigit())
    return f"_{plain}" if is_reserved else plain


def file_places(files: Sequence[KeptFile]) -> dict[KeptFile, str]:
    """Return where each of a check's files goes when they are written out: under `policy/` or `period/`."""
    endings = {"file": "", "frame": ".parquet", "settings": ".json"}
    places: dict[KeptFile, str] = {}
    for part in ("policy", "period"):
        own = [file for file in files if file.part == part]
        named = places_in_a_folder([(file.name, endings[file.form]) for file in own])
        places |= {file: f"{part}/{place}" for file, place in zip(own, named, strict=True)}
    return places


def write_out(files: Mapping[str, Callable[[], IO[bytes]]], folder: Path) -> list[Path]:
    """Save files at these places in a new or empty folder, and return their paths. Nothing is overwritten."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError.at(Source(str(folder)), "already holds files; name a new or empty folder")
        for place, opener in files.items():
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            with opener() as source, (folder / place).open("xb") as target:
                shutil.copyfileobj(source, target)
    except OSError as error:
        raise InputError.at(Source(str(folder)), f"cannot be written ({error.strerror}); name another folder") from None
    return [folder / place for place in files]
