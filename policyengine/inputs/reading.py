"""A period from its folder, its `period.yaml` or its workbook."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from policyengine.basics.documents import read_document
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.trees import Fields, locate
from policyengine.basics.validation import validate
from policyengine.inputs.assembly import assemble
from policyengine.inputs.formats.workbooks import Workbook
from policyengine.inputs.group import RECORDED, MemberPeriod
from policyengine.inputs.layout import Layout
from policyengine.inputs.period import Period
from policyengine.inputs.period_file import PeriodFile
from policyengine.inputs.period_workbook import read_settings
from policyengine.inputs.sources import Folder, Progress, kind_of
from policyengine.rules.reading.inheritance import without

WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".ods", ".xls")
_SETTINGS_NAMES = tuple(f"period{ending}" for ending in (".yaml", ".yml", *WORKBOOK_ENDINGS))


def read_period(
    path: Path, currency: str, *, confine_to: Path | None = None, progress: Progress | None = None
) -> Period:
    """Read and check a period, with amounts in the institution's `currency`, or raise `InputError`.

    With `confine_to`, no file outside that folder is opened. `progress` is told the bytes read and the total.
    """
    rivals: list[Path] = []
    if path.is_dir():
        found = period_files_in(path)
        if not found:
            raise InputError.at(Source(str(path)), "has no period.yaml; expected a period's folder, or its workbook")
        path, *rivals = found
    elif not path.exists():
        raise InputError.at(Source(str(path)), "does not exist; expected a period's folder, period.yaml or workbook")
    return _read(path, Folder(path.parent, confine_to, progress), currency, rivals)


def read_copied_period(copies: Mapping[str, Path], currency: str, progress: Progress | None = None) -> Period:
    """Return a period from copies of its files, listed by the names in its `originals`. No other file is opened."""
    return _read(Path(next(iter(copies))), Folder(Path(), progress=progress, copies=copies), currency, [])


def _read(path: Path, folder: Folder, currency: str, rivals: list[Path]) -> Period:
    tree, problems, notes, spare_sheets = _settings_tree(path, folder)
    try:
        settings = validate(PeriodFile, tree)
    except InputError as error:
        problems.found.extend(error.problems)
        try:
            settings = validate(PeriodFile, without(tree, *_faulty_settings(tree)))
        except InputError:
            raise InputError(problems.found) from error
    folder.expect(layout.file for layout in _layouts(settings))
    named = {Path(layout.file.replace("\\", "/")) for layout in _layouts(settings)}
    for rival in [rival for rival in rivals if Path(rival.name) not in named]:
        problems.add(Source(str(rival)), f"could be the period as well as {path.name}; give one in place of the folder")
    period = assemble(settings, tree, folder, currency, problems)
    members = {
        name: MemberPeriod(
            RECORDED if written == RECORDED else path.parent / written.replace("\\", "/").replace("\0", ""),
            locate(tree, "members", name),
        )
        for name, written in settings.members.items()
    }
    return replace(period, notes=(*notes, *period.notes), spare_sheets=spare_sheets, members=members)


def _faulty_settings(tree: Fields) -> list[str]:
    """Return the settings with faults that the tables do not depend on, so that theirs can be told in the same go."""
    faulty = []
    for name in tree.keys() - {"as_of", "scale", "fx"}:
        try:
            validate(PeriodFile, without(tree, *(tree.keys() - {"as_of", name})))
        except InputError:
            # A key that is not known may be a mistyped `scale` or `fx`.
            faulty += [] if get_close_matches(name, ["scale", "fx"], cutoff=0.7) else [name]
    return [*faulty, *(["adjustments"] if {"positions", "gap"} & {*faulty} else [])]


def read_facts(path: Path, currency: str, *, confine_to: Path | None = None) -> Period:
    """Return a period with only its date, scale and facts, whatever is wrong with its tables; or raise `InputError`."""
    path = next(iter(period_files_in(path)), path) if path.is_dir() else path
    folder = Folder(path.parent, confine_to)
    tree = _settings_tree(path, folder)[0]
    tree = without(tree, *(tree.keys() - {"as_of", "scale", "facts"}))
    return assemble(validate(PeriodFile, tree), tree, folder, currency, Problems())


def period_files_in(folder: Path) -> list[Path]:
    """Return the files named as a period's own is. The first is read, and any other must be a table of it."""
    return [folder / name for name in _SETTINGS_NAMES if (folder / name).exists()]


def files_named_by(path: Path) -> list[str]:
    """Return the paths of a period's tables and layouts, as written; or none, if this is no period."""
    for faulty in (["facts"], ["facts", "reported"]):
        with suppress(InputError):
            settings = validate(PeriodFile, without(_settings_tree(path, Folder(path.parent))[0], *faulty))
            return [name for layout in _layouts(settings) for name in (layout.file, layout.layout) if name]
    return []


def _settings_tree(path: Path, folder: Folder) -> tuple[Fields, Problems, list[str], Workbook | None]:
    """Return the period's settings as written, their faults, notes, and a workbook's spare sheets."""
    path, place = folder.find(path.name, Source(str(path)))
    if kind_of(path, place) == "workbook":
        problems = Problems()
        tree, notes, spare_sheets = read_settings(folder.workbook(path, place), problems)
        return tree, problems, notes, spare_sheets
    if path.suffix.lower() in (".csv", ".tsv", ".parquet"):
        raise InputError.at(place.at(), "is a table, not a period; name it in a period.yaml, and give that instead")
    document = read_document(path, place.file)
    folder.hashes[place.name] = document.sha256
    return document.tree, document.problems, list(document.notes), None


def _layouts(settings: PeriodFile) -> Iterator[Layout]:
    yield from (*settings.positions, *settings.gap, *settings.adjustments)
    yield from (layout for layouts in settings.datasets.values() for layout in layouts)
    for entries in (given for given in settings.reported.values() if isinstance(given, tuple)):
        yield from (entry for entry in entries if isinstance(entry, Layout))
    for curves in (settings.curves, settings.rate_history):
        for layouts in curves.values() if isinstance(curves, Mapping) else [curves]:
            yield from layouts
