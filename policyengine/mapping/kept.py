"""The layouts that people have confirmed at one institution, with their versions, and how an export finds its own."""

import hashlib
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from pydantic import BaseModel, ValidationError

from policyengine.basics.dates import long_date
from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import in_words
from policyengine.inputs.formats.cells import cell_key
from policyengine.inputs.layout import Layout
from policyengine.mapping.export import Export, Settings, headings_of, layout_of, place_of, share_in_common
from policyengine.starter.exports import layout_text

#: What a layout holds that only records a person's choice to leave one sheet of a workbook out.
LEFT_OUT = "nothing"
#: Held while a draft or a kept layout is read, changed and written. One server has the folder.
EDITING = threading.RLock()
#: The share of headings in common from which an export is taken for a changed one, and not for another.
_ALIKE = 0.6


def write_whole(path: Path, text: str | bytes) -> None:
    """Replace a file so that no reader sees a part of it, or raise `InputError`."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(text.encode() if isinstance(text, str) else text)
        partial.replace(path)
    except OSError as error:
        fault = f"it could not be saved ({error.strerror}); ask whoever runs the workbench"
        raise InputError.at(Source(""), fault) from error


class LayoutVersion(BaseModel):
    """A layout as one person confirmed it, with the export that they had before them."""

    by: str
    on: date
    holds: str
    settings: Settings
    headings: list[str]
    name: str
    """The export's, without its date."""
    file: str
    upload: str
    """The id of the upload that has the export, for as long as that is kept."""

    @property
    def sheets(self) -> list[str]:
        """Those that it reads."""
        return list(self.settings.get("sheet", ()))

    @property
    def title(self) -> str:
        """The export's lasting name, with its sheets."""
        return f"{self.name} ({in_words(self.sheets)})" if self.sheets else self.name

    @property
    def text(self) -> str:
        """The layout as a YAML file, which says who confirmed it."""
        heading = f"How to read {self.title}. Confirmed by {self.by} on {long_date(self.on)}."
        return layout_text(self.settings, heading)

    def is_for(self, name: str, sheets: Sequence[str]) -> bool:
        """Return True if it was confirmed for an export of this lasting name, and these sheets."""
        return cell_key(name) == cell_key(self.name) and [*map(cell_key, sheets)] == [*map(cell_key, self.sheets)]


class KeptLayout(BaseModel):
    """One export's layout through time."""

    id: int
    versions: list[LayoutVersion]
    retired_by: str | None = None
    retired_on: date | None = None

    @property
    def latest(self) -> LayoutVersion:
        """The version that the next export is read with."""
        return self.versions[-1]


class KeptLayouts:
    """An institution's layouts, a file for each under the workbench's folder."""

    def __init__(self, workbench_folder: Path, institution: str) -> None:
        # An id may be any text, and two may differ only by case.
        name = hashlib.sha256(institution.encode()).hexdigest()[:16]
        self.folder = workbench_folder / "workbench" / "layouts" / name

    def all(self) -> list[KeptLayout]:
        """Return every layout, oldest first, or raise `InputError` if one's file is damaged."""
        layouts = []
        for path in self.folder.glob("[0-9]*.json"):
            try:
                layouts.append(KeptLayout.model_validate_json(path.read_bytes()))
            except (OSError, ValidationError):
                fault = "is a kept layout that cannot be read; ask whoever runs the workbench to restore or remove it"
                raise InputError.at(Source(str(path)), fault) from None
        return sorted(layouts, key=lambda layout: layout.id)

    def get(self, layout_id: int | None) -> KeptLayout | None:
        """Return the layout with this id, if there is one."""
        return next((layout for layout in self.all() if layout.id == layout_id), None)

    def keep(self, version: LayoutVersion, revising: int | None) -> KeptLayout:
        """Return the layout with this as its latest version, or a new layout. One that changes nothing is not added."""
        with EDITING:
            layouts = self.all()
            layout = self.get(revising) or KeptLayout(id=layouts[-1].id + 1 if layouts else 1, versions=[])
            terms = {"holds", "settings", "headings", "name"}
            if not layout.versions or layout.latest.model_dump(include=terms) != version.model_dump(include=terms):
                layout.versions.append(version)
            layout.retired_by = layout.retired_on = None
            self._save(layout)
            return layout

    def retire(self, layout: KeptLayout, by: str, today: date) -> None:
        """Stop a layout being found for later exports. It stays listed."""
        if not layout.retired_by:
            self._save(layout.model_copy(update={"retired_by": by, "retired_on": today}))

    def found_for(self, export: Export, sheet: str) -> list[tuple[KeptLayout, Settings]]:
        """Return the layouts that fit a file or one of its sheets, each with its settings for it.

        They are all that were confirmed for an export of this name, as one file may be read twice; or else the one
        whose headings are nearest.
        """
        fitting = [
            (layout, *fit) for layout in self.all() if not layout.retired_by for fit in _fit(layout, export, sheet)
        ]
        own = [fit for fit in fitting if fit[0].latest.is_for(export.lasting_name, fit[1].get("sheet", ()))]
        nearest = sorted(fitting, key=lambda fit: (fit[2], fit[0].latest.name == export.lasting_name, fit[0].id))[-1:]
        return [(layout, settings) for layout, settings, _ in own or nearest]

    def _save(self, layout: KeptLayout) -> None:
        write_whole(self.folder / f"{layout.id}.json", layout.model_dump_json(indent=1))


def _fit(layout: KeptLayout, export: Export, sheet: str) -> Iterator[tuple[Settings, float]]:
    """Yield the layout's settings for this sheet and the share of headings in common, if they are alike enough."""
    version = layout.latest
    settings = {name: value for name, value in version.settings.items() if name != "sheet"}
    if sheet:
        present = {cell_key(name): name for name in export.sheets(with_hidden=True)}
        own = [present[cell_key(name)] for name in version.sheets if cell_key(name) in present]
        settings["sheet"] = own if sheet in own else [sheet]
    if version.holds == LEFT_OUT or export.format == "json":
        if version.is_for(export.lasting_name, settings.get("sheet", ())) and (
            version.holds == LEFT_OUT or not version.headings
        ):
            yield settings, 1.0
        return
    with suppress(InputError):
        sought = layout_of(Layout, export.file, place_of(settings) | {"keep": version.headings})
        table = export.first_rows(sought)
        share = share_in_common([*headings_of(table), *export.headings_beyond_range(sought, table)], version.headings)
        if share >= _ALIKE:
            yield settings, share
