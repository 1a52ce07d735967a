"""Opens a workbook of any format, and chooses the sheets that hold a table."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy

from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.text import match_key
from policyengine.inputs.formats.sheets import Sheet, open_archive
from policyengine.inputs.formats.tables import Grid, Place

ZIP_MARK = b"PK\x03\x04"
COMPOUND_FILE_MARK = b"\xd0\xcf\x11\xe0"


@contextmanager
def _unreadable_as_problem(place: Place) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in whatever way its library happens to
        raise InputError.at(
            place.at(), "cannot be read as a workbook; it may be damaged or have a password. Save it again as .xlsx"
        ) from error


class Workbook:
    """A workbook's sheets, each read at most once. A damaged file raises `InputError`."""

    def __init__(self, content: bytes, place: Place) -> None:
        self.place = place
        self._grids: dict[str, Grid] = {}
        with _unreadable_as_problem(place):
            self.sheets = _sheets(content, place)

    def grid(self, sheet: Sheet) -> Grid:
        """Return the cells of one of the sheets."""
        if sheet.name not in self._grids:
            with _unreadable_as_problem(self.place):
                self._grids[sheet.name] = sheet.read().grid(sheet.counts_from_1904)
        return self._grids[sheet.name]

    def only(self, sheets: Sequence[Sheet]) -> "Workbook":
        """Return the workbook with just these sheets, holding on to no cells of the others."""
        part = copy(self)
        part.sheets, part._grids = list(sheets), {}
        return part

    def named(self, names: Sequence[str], named_at: Source) -> list[Grid]:
        """Return the sheets with these names, in any case, or raise `InputError` if one is missing or empty."""
        sheets: dict[str, Sheet] = {}
        for name in names:
            alike = [sheet for sheet in self.sheets if match_key(sheet.name) == match_key(name)]
            if not alike:
                near = suggestion(name, (sheet.name for sheet in self.sheets))
                raise InputError.at(named_at, f"{self.place.name} has no sheet '{name}'{near}")
            sheets |= {sheet.name: sheet for sheet in alike}  # two may differ only by a space
        grids = list(map(self.grid, sheets.values()))
        for grid in grids:
            if grid.is_empty:
                raise InputError.at(grid.place.at(), "is empty; expected a row of headings and the rows under it")
        return grids


def _sheets(content: bytes, place: Place) -> list[Sheet]:
    if content.startswith(COMPOUND_FILE_MARK):
        from policyengine.inputs.formats.xls import xls_sheets

        return xls_sheets(content, place)
    archive = open_archive(content, place)
    if "xl/workbook.xml" in archive.namelist():
        from policyengine.inputs.formats.xlsx import xlsx_sheets

        return xlsx_sheets(archive, place)
    if "content.xml" in archive.namelist():
        from policyengine.inputs.formats.ods import ods_sheets

        return ods_sheets(archive, place)
    raise InputError.at(place.at(), "is an archive or a binary workbook; unpack it, or save it as .xlsx or CSV")
