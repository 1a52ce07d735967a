"""Opens the files that a period names, whatever their kind, and keeps the hash of each."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, Literal

import pandas as pd

from policyengine.basics.documents import read_document
from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.text import marked_encoding
from policyengine.basics.trees import fields_at, text_at
from policyengine.basics.validation import validate
from policyengine.inputs import limits
from policyengine.inputs.formats.tables import Grid, Outline, Place, Table
from policyengine.inputs.formats.text import BLOCK_BYTES, TextFile
from policyengine.inputs.formats.typed import PARQUET_MARK, as_grid, parquet_table
from policyengine.inputs.formats.workbooks import COMPOUND_FILE_MARK, ZIP_MARK, Workbook
from policyengine.inputs.infer.draft import InferenceContext
from policyengine.inputs.infer.headings import choose_sheets
from policyengine.inputs.layout import AnyLayout, Layout, PositionLayout, ReportedLayout

Progress = Callable[[int, int], None]

_USUAL_LINE_BYTES = 4096
_JOINED_LISTS = ("keep", "ignore", "totals", "skip", "remarks", "fill_down")


class Folder:
    """Where a period's tables come from. With `confine_to`, it opens no file outside that folder.

    With `copies`, a name leads only to the copy that is listed for it.
    `named_at`, in its methods, is the line that names a file.
    """

    def __init__(
        self,
        path: Path,
        confine_to: Path | None = None,
        progress: Progress | None = None,
        copies: Mapping[str, Path] | None = None,
    ) -> None:
        self.path, self.confine_to, self.progress, self.copies = path, confine_to, progress, copies
        self.originals: dict[str, Path | pd.DataFrame | bytes] = {}
        self.hashes: dict[str, str] = {}
        self._sizes: dict[Path, int] = {}
        self._done: dict[Path, int] = {}
        self._workbooks: dict[Path, Workbook] = {}

    def expect(self, names: Iterable[str]) -> None:
        """Count these files towards the total that progress is told against."""
        for name in names:
            with suppress(InputError):
                path = self.find(name, Source(name))[0]
                self._sizes[path] = path.stat().st_size

    def find(self, written: str, named_at: Source) -> tuple[Path, Place]:
        """Return the file that a period names, or raise `InputError` if it is missing or may not be read."""
        name = written.replace("\\", "/")
        path = self.path / name
        place = Place(os.path.normpath(path), Path(os.path.normpath(name)).as_posix())
        if self.copies is not None:
            if place.name not in self.copies:
                raise InputError.at(named_at, f"'{written}' is not among the files that were kept")
            return self.copies[place.name], place
        try:
            if self.confine_to and not path.resolve().is_relative_to(self.confine_to.resolve()):
                raise InputError.at(named_at, f"'{written}' is outside the folder that may be read; put it inside")
            if not path.is_file():
                beside = [each.name for each in path.parent.iterdir() if each.is_file()] if path.parent.is_dir() else []
                fault = "is not a file" if path.exists() else f"does not exist{suggestion(path.name, sorted(beside))}"
                raise InputError.at(named_at, f"'{written}' {fault}")
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError.at(named_at, f"'{written}' cannot be opened; expected the path of a file") from error
        self.originals.setdefault(place.name, path.absolute())
        return path, place

    def completed(self, layout: AnyLayout, named_at: Source) -> AnyLayout:
        """Return the layout with the settings of any layout file that it names. Its own are added, and win."""
        if not layout.layout:
            return layout
        path, place = self.find(layout.layout, named_at)
        document = read_document(path, place.file)
        document.problems.raise_if_any()
        self.hashes[place.name] = document.sha256
        tree = fields_at([(text_at("file", named_at), layout.file), *document.tree.items()], document.tree.source)
        kept = validate(type(layout), tree)
        given = {name: getattr(layout, name) for name in layout.model_fields_set}
        mappings = [
            name for name, value in given.items() if isinstance(value, dict) and isinstance(getattr(kept, name), dict)
        ]
        merged = {name: getattr(kept, name) | given[name] for name in mappings}
        merged |= {name: getattr(kept, name) + given[name] for name in _JOINED_LISTS if name in given}
        return kept.model_copy(update=given | merged)

    def tables(self, layout: Layout, outline: Outline, named_at: Source, context: InferenceContext) -> list[Table]:
        """Return the tables of contracts in a file, which may be very large: one, or one for each sheet."""
        path, place = self.find(layout.file, named_at)
        kind = kind_of(path, place)
        settings = layout if isinstance(layout, PositionLayout) else PositionLayout.model_construct(**dict(layout))
        if kind != "json" and (settings.missing_rate is not None or settings.off_balance_sheet):
            fault = "is not FIRE's JSON; remove `missing_rate` and `off_balance_sheet`, which are for that alone"
            raise InputError.at(named_at, f"'{layout.file}' {fault}")
        if kind == "workbook":
            grids = self._sheets(self.workbook(path, place), layout, outline, named_at, context, by_currency=False)
            return [grid.within(outline.area).table(outline) for grid in grids]
        _refuse_sheet(layout, named_at)
        if kind == "parquet":
            return [parquet_table(b"".join(self._pieces(path, place, limits.PARQUET_BYTES)), place, outline)]
        if kind == "json":
            from policyengine.inputs.read.fire.documents import fire_table  # slow to import, and seldom needed

            if layout.range:
                raise InputError.at(named_at, f"'{layout.file}' is JSON, which has no cells; remove `range`")
            return [fire_table(b"".join(self._pieces(path, place, limits.JSON_BYTES)), place, settings, context)]
        return [self._text(path, place, layout, context, limits.TEXT_BYTES).table(outline)]

    def grids(self, layout: Layout, outline: Outline, named_at: Source, context: InferenceContext) -> list[Grid]:
        """Return all the cells of a smaller file, or of each of its sheets that holds the table."""
        path, place = self.find(layout.file, named_at)
        kind = kind_of(path, place)
        if kind == "workbook":
            by_currency = not (layout.strict or isinstance(layout, ReportedLayout))
            return self._sheets(self.workbook(path, place), layout, outline, named_at, context, by_currency=by_currency)
        _refuse_sheet(layout, named_at)
        if kind == "parquet":
            content = b"".join(self._pieces(path, place, limits.SMALL_TABLE_BYTES))
            return [as_grid(parquet_table(content, place, Outline(outline.score)))]
        if kind == "json":
            raise InputError.at(place.at(), "is JSON, which is read only as positions; expected CSV or a workbook")
        return [self._text(path, place, layout, context, limits.SMALL_TABLE_BYTES).grid(outline)]

    def workbook(self, path: Path, place: Place) -> Workbook:
        """Return a workbook, which is opened only once however many tables it holds."""
        if path not in self._workbooks:
            self._workbooks[path] = Workbook(b"".join(self._pieces(path, place, limits.WORKBOOK_BYTES)), place)
        return self._workbooks[path]

    def _sheets(
        self,
        workbook: Workbook,
        layout: Layout,
        outline: Outline,
        named_at: Source,
        context: InferenceContext,
        *,
        by_currency: bool,
    ) -> list[Grid]:
        grids = workbook.named(layout.sheet, named_at)
        grids = grids or choose_sheets(workbook, outline.score, context, by_currency=by_currency)
        for grid in grids:
            grid.within(outline.area).report_far_cells(context.note)
        return grids

    def _text(self, path: Path, place: Place, layout: Layout, context: InferenceContext, most: int) -> TextFile:
        separated = replace(place, separator=layout.separator)
        return TextFile(separated, lambda: self._pieces(path, place, most), layout.encoding, context.note)

    def _pieces(self, path: Path, place: Place, most: int) -> Iterator[bytes]:
        """The hash is of the very bytes that are read, so a file that changes meanwhile cannot pass for another."""
        digest, done = hashlib.sha256(), 0
        try:
            self._sizes[path] = path.stat().st_size
            if self._sizes[path] > most:
                raise InputError.at(place.at(), f"is over {most:,} bytes, the most for a file of this kind; split it")
            with path.open("rb") as stream:
                while piece := _next_piece(stream):
                    digest.update(piece)
                    done += len(piece)
                    self._done[path] = max(done, self._done.get(path, 0))
                    if self.progress:
                        self.progress(sum(self._done.values()), sum(self._sizes.values()))
                    yield piece
        except OSError as error:
            raise _unopened(place, error) from error
        self.hashes[place.name] = digest.hexdigest()


def _next_piece(stream: BinaryIO) -> bytes:
    """Return a block and the rest of its last line, so that it is seldom copied to be cut and joined again."""
    start = stream.tell()
    stream.seek(start + BLOCK_BYTES)
    size = BLOCK_BYTES + len(stream.readline(_USUAL_LINE_BYTES))
    stream.seek(start)
    return stream.read(size)


def kind_of(path: Path, place: Place) -> Literal["text", "workbook", "parquet", "json"]:
    """Return the file's format by its content, since exports often have another format's extension."""
    try:
        with path.open("rb") as stream:
            head = stream.read(400)
    except OSError as error:
        raise _unopened(place, error) from error
    if head.startswith((ZIP_MARK, COMPOUND_FILE_MARK)):
        return "workbook"
    if head.startswith(PARQUET_MARK):
        return "parquet"
    text = head.decode(marked_encoding(head) or "utf-8", errors="replace").lstrip().lower()
    if text.startswith(("<?xml", "<html", "<!doctype", "<table", "mime-version", "%pdf")):
        raise InputError.at(place.at(), "is a web page, XML or PDF, whatever its name; save it as .xlsx or CSV")
    if head.startswith(b"\x1f\x8b"):
        raise InputError.at(place.at(), "is compressed; unpack it first")
    return "json" if path.suffix.lower() == ".json" or re.match(r'\[?\s*\{\s*"', text) else "text"


def _unopened(place: Place, error: OSError) -> InputError:
    return InputError.at(place.at(), f"cannot be opened ({error.strerror}); is another program using it?")


def _refuse_sheet(layout: Layout, named_at: Source) -> None:
    if layout.sheet:
        raise InputError.at(named_at, f"'{layout.file}' is not a workbook, so it has no sheets; remove `sheet`")
