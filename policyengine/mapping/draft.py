"""A period that is being put together in the browser: its exports, a layout for each table, and the form's answers.

Once all are given it is written out as an ordinary `period.yaml` with its layouts, which is all that is ever checked.
"""

import hashlib
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal

import yaml
from pydantic import BaseModel

from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import in_words
from policyengine.inputs.formats.cells import cell_key
from policyengine.mapping.asks import Asks
from policyengine.mapping.export import Export, place_of
from policyengine.mapping.holdings import holdings_under
from policyengine.mapping.kept import EDITING, LEFT_OUT, KeptLayout, KeptLayouts, LayoutVersion, write_whole
from policyengine.mapping.reading import Summary
from policyengine.mapping.review import Review, moved, review_of
from policyengine.mapping.starts import Start, proposed_start, start_from_file, suggested_date

PERIOD_FILE = "period.yaml"
#: The folder of the period that holds what the workbench writes, apart from the period's own file.
WRITTEN = "confirmed"
TYPED_CURVES = f"{WRITTEN}/typed-curves.csv"
_CHANGED_MEANWHILE = "this upload was changed after the page was shown, so nothing was done; look it over again"


class DraftTable(BaseModel):
    """One table in one of the period's files."""

    id: int
    file: str
    start: Start
    state: Literal["to confirm", "confirmed", "left out"] = "to confirm"
    layout_id: int | None = None
    version: LayoutVersion | None = None
    """The kept layout that it started from, or once confirmed, that it is read with."""
    summary: Summary = Summary()

    @property
    def sheets(self) -> list[str]:
        """Those that it is read from."""
        return list(self.start.settings.get("sheet", ()))

    @property
    def title(self) -> str:
        """Its file, with its sheets."""
        return (
            f"{self.file}, {'sheet' if len(self.sheets) == 1 else 'sheets'} {in_words(self.sheets)}"
            if self.sheets
            else self.file
        )

    @property
    def is_recognised(self) -> bool:
        """False while nothing shows what it holds, as for a workbook's cover."""
        has_no_amounts = ("columns", "balance") in self.start.unanswered and "balance" not in self.start.settings.get(
            "columns", {}
        )
        return bool(self.start.holds) and not has_no_amounts

    @property
    def stamp(self) -> str:
        """A digest that changes whenever its form would."""
        return hashlib.sha256(self.model_dump_json(include={"file", "start", "version"}).encode()).hexdigest()[:16]


class Draft(BaseModel):
    """All that has been said of the period so far."""

    as_of: date
    dated_by: str = ""
    """The file that gave the date, until a person has."""
    is_dated: bool = False
    """A person has given the date."""
    files: list[str] = []
    """Those that have been looked at."""
    intended: dict[str, str] = {}
    """By file, what a person said that it holds when they added it."""
    tables: list[DraftTable] = []
    tables_made: int = 0
    answers: dict[str, str] = {}
    """The period's form, as typed."""
    settings: dict[str, Any] | None = None
    """What those answers come to, as a `period.yaml` has it. None until they are complete."""
    typed_curves: str = ""
    copied_curves: dict[str, str] = {}
    """For a group, the text of each curve that it takes from a member, by its file in the period."""
    member_versions: dict[str, int] = {}
    """For a group, the versions of its members' checks that were last previewed, and that `accepted` is about."""
    accepted: dict[str, str] = {}
    revising: int | None = None
    """The id of a kept layout, if the draft is there only to revise it."""

    @property
    def waiting(self) -> list[DraftTable]:
        """The tables that nobody has confirmed or left out, with those that look like none last."""
        waiting = [table for table in self.tables if table.state == "to confirm"]
        return sorted(waiting, key=lambda table: not table.is_recognised)

    @property
    def confirmed(self) -> list[DraftTable]:
        """The tables that are read."""
        return [table for table in self.tables if table.state == "confirmed"]

    @property
    def is_complete(self) -> bool:
        """True once it can be checked."""
        return self.settings is not None and not self.waiting

    @property
    def form_basis(self) -> object:
        """All that the period's form shows or replaces."""
        return self.as_of, self.answers, [(table.id, table.summary.currencies) for table in self.confirmed]

    @property
    def balances(self) -> dict[str, dict[str, float]]:
        """The confirmed tables' balances by side and category, with no currency converted."""
        balances: dict[str, dict[str, float]] = {}
        for total in (total for table in self.confirmed for total in table.summary.totals):
            categories = balances.setdefault(total.side, {})
            categories[total.category] = categories.get(total.category, 0) + total.balance
        return balances

    def table(self, table_id: int) -> DraftTable | None:
        """Return the table with this id, if it is still there."""
        return next((table for table in self.tables if table.id == table_id), None)

    def tables_named_in(self, message: str) -> list[DraftTable]:
        """Return the confirmed tables whose file, and sheet if it has one, a message names."""
        named = [table for table in self.confirmed if table.file in message]
        return [table for table in named if any(sheet in message for sheet in table.sheets)] or named

    def add(self, file: str, start: Start) -> DraftTable:
        """Return a new table, which is yet to be confirmed."""
        self.tables_made += 1
        self.tables.append(DraftTable(id=self.tables_made, file=file, start=start))
        return self.tables[-1]


def _is_layout(file: str) -> bool:
    return file.lower().endswith((".yaml", ".yml"))


def draft_in(upload_folder: Path) -> Draft | None:
    """Return an upload's draft, or None if it came with its own period."""
    with suppress(FileNotFoundError):
        return Draft.model_validate_json((upload_folder / "draft.json").read_bytes())
    return None


def refuse_reserved_names(folder: Path) -> None:
    """Raise `InputError` if a folder of exports has anything that a draft would write over."""
    for path in folder.glob("*"):
        if path.name.casefold() == PERIOD_FILE:
            raise InputError.at(Source(path.name), "gives a period of its own; send it from New period, with its files")
        if path.name.casefold() == WRITTEN:
            raise InputError.at(Source(path.name), "is a name that the workbench needs; rename it")


def begin_draft(upload_folder: Path, draft: Draft) -> None:
    """Make an upload's files those of a draft."""
    (upload_folder / "period").mkdir(exist_ok=True)
    write_whole(upload_folder / "draft.json", draft.model_dump_json())


@dataclass(frozen=True)
class DraftEditor:
    """What one person can do to an upload's draft. Each method raises `InputError` if it is refused."""

    upload_folder: Path
    asks: Asks
    layouts: KeptLayouts
    by: str
    today: date

    @property
    def folder(self) -> Path:
        """The period's."""
        return self.upload_folder / "period"

    @property
    def draft(self) -> Draft:
        """As it stands now."""
        draft = draft_in(self.upload_folder)
        if draft is None:
            raise InputError.at(Source(""), "this upload has been discarded")
        return draft

    @property
    def unsorted(self) -> list[str]:
        """The files whose tables have not been looked for, without those that systems and spreadsheets leave behind."""
        paths = (
            path for path in sorted(self.folder.rglob("*")) if path.is_file() and not path.name.startswith((".", "~$"))
        )
        names = (path.relative_to(self.folder).as_posix() for path in paths)
        seen = {*self.draft.files, PERIOD_FILE}
        return [name for name in names if name not in seen and not name.startswith(f"{WRITTEN}/")]

    @contextmanager
    def editing(self) -> Iterator[Draft]:
        """Give the draft, and afterwards save it with the period's files that follow from it."""
        with EDITING:
            draft = self.draft
            yield draft
            self._write_period(draft)
            begin_draft(self.upload_folder, draft)

    def export(self, file: str, as_of: date | None = None) -> Export:
        """Return one of the period's files, opened for the draft's date."""
        return Export(self.folder, file, as_of or self.draft.as_of, self.asks.currency)

    def sort_files(self) -> None:
        """Find the tables in each new file. One whose kept layout fits it in every way needs nobody's attention."""
        draft = self.draft
        exports = [self.export(file) for file in self.unsorted if not _is_layout(file)]
        sent = [file for file in self.unsorted if _is_layout(file)]
        for export in exports:
            self._take_sent_layouts(draft, export, sent)
            self._find_tables(draft, export)
        by_file = {export.file: export for export in exports}
        new = [table for table in draft.waiting if table.file in by_file]
        if not (draft.is_dated or draft.dated_by):
            dated = ((suggested_date(by_file[table.file], table.start, self.asks), table.file) for table in new)
            draft.as_of, draft.dated_by = next(((day, file) for day, file in dated if day), (draft.as_of, ""))
        for table in (table for table in new if table.version):
            by_file[table.file].as_of = draft.as_of
            review = review_of(by_file[table.file], table.start, self.asks, table.version)
            if review.is_unchanged and review.reading:
                table.state, table.summary = "confirmed", review.reading.summary
        with self.editing() as saved:
            saved.tables = [table for table in saved.tables if table.file not in by_file]
            saved.tables += [table for table in draft.tables if table.file in by_file]
            saved.tables.sort(key=lambda table: table.id)
            saved.files += [*by_file, *sent]
            saved.tables_made = max(saved.tables_made, draft.tables_made)
            if not saved.is_dated:
                saved.as_of, saved.dated_by = draft.as_of, draft.dated_by

    def _take_sent_layouts(self, draft: Draft, export: Export, sent: list[str]) -> None:
        """Add a table for a layout file that came with an export and reads it. A person still confirms it."""
        starts = {Path(name).stem: start_from_file(export, name) for name in sent}
        fitting = [start for name, start in starts.items() if start and name == export.lasting_name]
        for start in fitting or [start for start in starts.values() if start][:1]:
            draft.add(export.file, start)

    def _find_tables(self, draft: Draft, export: Export) -> None:
        """Add a table for each sheet that none of the draft's covers, so that no sheet is passed over unasked."""
        try:
            sheets = export.sheets()
        except InputError:
            sheets = []  # its review tells why

        holds = draft.intended.get(export.file, "")

        def is_covered(sheet: str) -> bool:
            own = [table for table in draft.tables if table.file == export.file]
            return any(not sheet or cell_key(sheet) in map(cell_key, table.sheets) for table in own)

        for sheet in sheets or [""]:
            if not is_covered(sheet):
                with suppress(InputError):
                    self._add_kept(draft, export, sheet)
        if not any(map(is_covered, sheets or [""])):
            whole = proposed_start(export, holds, {}, self.asks)
            if not sheets or len(whole.settings.get("sheet", ())) > 1:
                draft.add(export.file, whole)
        for sheet in sheets:
            if not is_covered(sheet):
                draft.add(export.file, proposed_start(export, holds, {"sheet": [sheet]}, self.asks))

    def _add_kept(self, draft: Draft, export: Export, sheet: str) -> None:
        """Add a table for each kept layout that fits a file or one of its sheets."""
        for layout, settings in self.layouts.found_for(export, sheet):
            if layout.latest.holds == LEFT_OUT:
                table = draft.add(export.file, Start(settings=place_of(settings)))
                table.state = "left out"
            else:
                table = draft.add(export.file, Start(holds=layout.latest.holds, settings=settings))
                table.version = layout.latest
            table.layout_id = layout.id

    def open_to_revise(self, layout: KeptLayout) -> DraftTable:
        """Return a table of the draft's one file under a kept layout, however far apart their headings are."""
        if len(self.unsorted) != 1:
            raise InputError.at(Source(""), "choose one export to try the layout on")
        (file,), version = self.unsorted, layout.latest
        export, settings = self.export(file), dict(version.settings)
        if not set(version.sheets) <= set(export.sheets(with_hidden=True)):
            del settings["sheet"]
        with self.editing() as draft:
            table = draft.add(file, Start(holds=version.holds, settings=settings))
            table.layout_id, table.version = layout.id, None if version.holds == LEFT_OUT else version
            draft.files.append(file)
            draft.as_of = suggested_date(export, table.start, self.asks) or draft.as_of
        return table

    def review(self, table: DraftTable, as_of: date) -> Review:
        """Return what the mapping screen shows of a table."""
        return review_of(self.export(table.file, as_of), table.start, self.asks, table.version)

    def answer(self, shown: DraftTable, review: Review, sent: Mapping[str, str], as_of: date) -> bool:
        """Take the mapping form's answers, and return whether the table will now be read in any other way."""
        holds, settings = review.form.settings_from(sent)
        is_changed = (holds, settings) != (review.start.holds, review.start.settings)
        if is_changed:
            settings = moved(self.export(shown.file), review, holds, settings, self.asks)
        with self.editing() as draft:
            table = self._unchanged(draft, shown)
            if is_changed:
                table.start = review.start.model_copy(update={"holds": holds, "settings": settings, "guesses": []})
                table.state = "to confirm"
                if "strict" not in settings:  # it is another table now, and is proposed afresh
                    table.start, table.version = Start(holds=holds, settings=settings), None
                self._cover_lost_sheets(draft, table, shown.sheets)
            if as_of != draft.as_of:
                draft.as_of, draft.is_dated, is_changed = as_of, True, True
        return is_changed

    def _cover_lost_sheets(self, draft: Draft, table: DraftTable, before: list[str]) -> None:
        """Drop the unconfirmed tables of sheets that this one has taken in, and add one for each that it has let go."""
        taken = set(table.sheets) - set(before)
        others = [other for other in draft.tables if other.file == table.file and other is not table]
        spare = [other for other in others if other.state != "confirmed" and taken >= {*other.sheets} and other.sheets]
        draft.tables = [other for other in draft.tables if other not in spare]
        for sheet in before:
            if not any(sheet in other.sheets for other in (table, *others)):
                draft.add(table.file, Start(settings={"sheet": [sheet]}))

    def confirm(self, shown: DraftTable, review: Review) -> None:
        """Keep the table's layout in this person's name, and have the period read the table with it."""
        if not (review.can_be_confirmed and review.reading):
            raise InputError.at(Source(""), "the layout is not confirmed, as the file cannot yet be read with it")
        version = self._version(shown, review.start, review.headings)
        with self.editing() as draft:
            table = self._unchanged(draft, shown)
            if table.layout_id is None:
                # Two layouts for one export would have the next read twice, which is meant only where this one is.
                in_use = {other.layout_id for other in draft.tables}
                own = (kept for kept in self.layouts.all() if kept.latest.is_for(version.name, version.sheets))
                unused = next((kept for kept in own if kept.id not in in_use and not kept.retired_by), None)
                table.layout_id, table.version = (unused.id, unused.latest) if unused else (None, None)
            layout = self.layouts.keep(version, table.layout_id if self._is_revised(draft, table, version) else None)
            table.start = Start(holds=version.holds, settings=version.settings)
            table.state, table.summary = "confirmed", review.reading.summary
            table.layout_id, table.version = layout.id, layout.latest

    def _is_revised(self, draft: Draft, table: DraftTable, version: LayoutVersion) -> bool:
        """Return whether this is a new version of the table's kept layout, and not another export's own layout."""
        layout = self.layouts.get(table.layout_id)
        if layout is None:
            return False
        before = layout.latest
        is_same_export = draft.revising == layout.id or before.is_for(version.name, version.sheets)
        is_overtaken = table.version not in (None, before) and before.settings != version.settings
        if is_same_export and is_overtaken:
            table.version = before
            begin_draft(self.upload_folder, draft)
            raise InputError.at(
                Source(""),
                f"{before.by} has revised this layout since you began. Confirm again to put yours in its place",
            )
        is_shared = any(other.layout_id == layout.id and other is not table for other in draft.tables)
        is_alike = before.holds == version.holds and all(
            before.settings.get(name) == version.settings.get(name) for name in ("constants", "scale", "quoted_as")
        )
        return is_same_export or (is_alike and not is_shared)

    def _version(self, table: DraftTable, start: Start, headings: list[str]) -> LayoutVersion:
        return LayoutVersion(
            by=self.by,
            on=self.today,
            holds=start.holds,
            settings=start.settings,
            headings=headings,
            name=self.export(table.file).lasting_name,
            file=table.file,
            upload=self.upload_folder.name,
        )

    def leave_out(self, table_id: int) -> None:
        """Have the period do without a table. That of a sheet with no layout is remembered for later exports."""
        with self.editing() as draft:
            table = draft.table(table_id)
            if table is None or table.state == "left out":
                return
            others = [other for other in draft.tables if other.file == table.file and other is not table]
            if table.layout_id is None and any(other.sheets == table.sheets for other in others):
                draft.tables.remove(table)
                return
            table.state = "left out"
            if table.sheets and others and table.layout_id is None:
                start = Start(holds=LEFT_OUT, settings={"sheet": table.sheets})
                table.layout_id = self.layouts.keep(self._version(table, start, []), None).id

    def leave_out_unconfirmed(self, file: str) -> None:
        """Leave out each of a file's tables that nobody has confirmed."""
        for table in self.draft.waiting:
            if table.file == file:
                self.leave_out(table.id)

    def read_again(self, table_id: int) -> DraftTable:
        """Return a further table from the same file, such as a derivative's other leg or a vendor's other measure."""
        with self.editing() as draft:
            table = draft.table(table_id)
            if table is None:
                raise InputError.at(Source(""), _CHANGED_MEANWHILE)
            twins = [other for other in draft.waiting if other is not table and other.start == table.start]
            return next((twin for twin in twins if twin.file == table.file), None) or draft.add(table.file, table.start)

    def remove_file(self, file: str) -> None:
        """Delete one of the draft's files, with its tables."""
        with self.editing() as draft:
            if file in draft.files:
                (self.folder / file).unlink(missing_ok=True)
                draft.files.remove(file)
                draft.tables = [table for table in draft.tables if table.file != file]

    def take_files(self, source: Path, holds: str = "") -> None:
        """Move a folder's files into the period. One that replaces another is read with the same layouts."""
        refuse_reserved_names(source)
        with self.editing() as draft:
            for path in (path for path in sorted(source.rglob("*")) if path.is_file()):
                name = path.relative_to(source).as_posix()
                try:
                    (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                    path.replace(self.folder / name)
                except OSError as error:
                    raise InputError.at(Source(name), f"could not be saved ({error.strerror})") from error
                draft.intended[name] = holds if holds in holdings_under(self.asks) else ""
                draft.files = [file for file in draft.files if file != name]
                for table in draft.confirmed:
                    table.state = "to confirm" if table.file == name else table.state
                # The reasons were given for other data.
                draft.accepted = {}

    @staticmethod
    def _unchanged(draft: Draft, shown: DraftTable) -> DraftTable:
        table = draft.table(shown.id)
        if table is None or table.stamp != shown.stamp:
            raise InputError.at(Source(""), _CHANGED_MEANWHILE)
        return table

    def _write_period(self, draft: Draft) -> None:
        shutil.rmtree(self.folder / WRITTEN, ignore_errors=True)
        if not draft.is_complete:
            (self.folder / PERIOD_FILE).unlink(missing_ok=True)
            return
        period: dict[str, Any] = {
            "as_of": draft.as_of,
            **deepcopy(draft.settings or {}),
        }
        holdings = holdings_under(self.asks)
        for table in draft.confirmed:
            assert table.version is not None
            name = f"{WRITTEN}/layout-{table.id}.yaml"
            write_whole(self.folder / name, table.version.model_copy(update={"settings": table.start.settings}).text)
            for *outer, key in holdings[table.start.holds].routes if table.start.holds in holdings else ():
                listing = period.setdefault(outer[0], {}) if outer else period
                listing.setdefault(key, []).append({"file": table.file, "layout": name})
        if draft.typed_curves:
            write_whole(self.folder / TYPED_CURVES, draft.typed_curves)
        for name, text in draft.copied_curves.items():
            write_whole(self.folder / name, text)
        period |= {"accepted": draft.accepted} if draft.accepted else {}
        text = yaml.safe_dump(period, sort_keys=False, allow_unicode=True, width=120)
        write_whole(self.folder / PERIOD_FILE, f"# Written by the workbench. Facts are in whole units.\n{text}")
