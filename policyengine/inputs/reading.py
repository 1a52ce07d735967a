"""A period from its folder, its `period.yaml` or its workbook."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from policyengine.basics.documents import read_document
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.validation import validate
from policyengine.inputs.assembly import assemble
from policyengine.inputs.period import Period
from policyengine.inputs.period_file import Layout, PeriodFile
from policyengine.inputs.sources import Folder, Progress, kind_of
from policyengine.inputs.workbooks.settings import read_settings
from policyengine.rules.reading.inheritance import without

_SETTINGS_NAMES = ("period.yaml", "period.yml", "period.xlsx", "period.ods", "period.xls")


def read_period(
    path: Path, currency: str, *, confine_to: Path | None = None, progress: Progress | None = None
) -> Period:
    """Read and check a period, with amounts in the institution's `currency`, or raise `InputError`.

    With `confine_to`, no file outside that folder is opened. `progress` is told the bytes read and the total.
    """
    rivals: list[Path] = []
    if path.is_dir():
        found = [path / name for name in _SETTINGS_NAMES if (path / name).exists()]
        if not found:
            raise InputError.at(Source(str(path)), "has no period.yaml; expected a period's folder, or its workbook")
        path, *rivals = found
    elif not path.exists():
        raise InputError.at(Source(str(path)), "does not exist; expected a period's folder, period.yaml or workbook")
    folder = Folder(path.parent, confine_to, progress)
    place = folder.find(path.name, Source(str(path)))[1]
    problems, notes = Problems(), list[str]()
    if kind_of(path, place) == "workbook":
        tree, notes = read_settings(folder.workbook(path, place), problems)
    elif path.suffix.lower() in (".csv", ".tsv", ".parquet"):
        raise InputError.at(place.at(), "is a table, not a period; name it in a period.yaml, and give that instead")
    else:
        document = read_document(path, place.file)
        tree, problems, notes = document.tree, document.problems, list(document.notes)
        folder.hashes[place.name] = document.sha256
    try:
        settings = validate(PeriodFile, tree)
    except InputError as error:
        problems.found.extend(error.problems)
        try:
            # The tables do not depend on these, so their faults can be told in the same go.
            settings = validate(PeriodFile, without(tree, "facts", "reported"))
        except InputError:
            raise InputError(problems.found) from error
    folder.expect(layout.file for layout in _layouts(settings))
    named = {Path(layout.file.replace("\\", "/")) for layout in _layouts(settings)}
    for rival in [each for each in rivals if Path(each.name) not in named]:
        problems.add(Source(str(rival)), f"could be the period as well as {path.name}; give one in place of the folder")
    period = assemble(settings, tree, folder, currency, problems)
    return replace(period, notes=(*notes, *period.notes))


def _layouts(settings: PeriodFile) -> Iterator[Layout]:
    yield from (*settings.positions, *settings.gap, *settings.adjustments)
    for curves in (settings.curves, settings.rate_history):
        for layouts in curves.values() if isinstance(curves, Mapping) else [curves]:
            yield from layouts
