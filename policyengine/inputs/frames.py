"""Periods, and parts of periods, from Python's own objects. They go through the same checks as files."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.text import match_key
from policyengine.basics.trees import Fields, as_tree, fields_at
from policyengine.basics.validation import validate
from policyengine.inputs.assembly import PeriodReader, assemble, headings_of
from policyengine.inputs.formats.cells import cell_text, tidy
from policyengine.inputs.formats.tables import Grid, Outline, Place, Table
from policyengine.inputs.formats.typed import as_grid, frame_table
from policyengine.inputs.group import RECORDED, MemberPeriod
from policyengine.inputs.infer.draft import InferenceContext
from policyengine.inputs.layout import AnyLayout, Layout
from policyengine.inputs.period import Period
from policyengine.inputs.period_file import TABLES, PeriodFile
from policyengine.inputs.read.book import concatenate, refuse_repeated_ids
from policyengine.inputs.sources import Folder
from policyengine.inputs.table_reading import outline_for

_SETTINGS = ("as_of", "scale", "facts", "reported", "fx", "commentary", "opinion", "partial_book", "accepted")


@dataclass(frozen=True, eq=False)
class PeriodData:
    """A period built in Python. Fields are the keys of `period.yaml`, with a DataFrame in place of each file.

    Frames have the columns and units of the files, so rates are in percent. Messages count their rows from 1.
    """

    as_of: date | str
    facts: Mapping[str, float | str] = field(default_factory=dict)
    positions: pd.DataFrame | None = None
    gap: pd.DataFrame | None = None
    curves: pd.DataFrame | Mapping[str, pd.DataFrame] | None = None
    fx: Mapping[str, float] | str = field(default_factory=dict)
    scale: str = "units"
    adjustments: pd.DataFrame | None = None
    rate_history: pd.DataFrame | Mapping[str, pd.DataFrame] | None = None
    reported: Mapping[str, Any] = field(default_factory=dict)
    commentary: str | None = None
    opinion: str | None = None
    layouts: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """How to read a frame, in a file's settings: `{"positions": {"rates_as": "fraction"}}`."""
    partial_book: bool | None = None
    accepted: Mapping[str, str] | None = None
    datasets: Mapping[str, Any] | None = None
    """By name: a DataFrame, or a file's settings with a DataFrame as its `file`."""
    members: Mapping[str, "PeriodData | str | Path"] = field(default_factory=dict)
    """For a group, each member's period by its name."""


def period_from_data(data: PeriodData, currency: str) -> Period:
    """Return the period with amounts in the institution's `currency`, or raise `InputError`."""
    source, problems = Source("period"), Problems()
    written = {name: value for name in _SETTINGS if (value := getattr(data, name)) is not None}
    frames: dict[str, Any] = {}
    for name in data.layouts.keys() - set(TABLES):
        problems.add(source, f"layouts names no table '{name}'{suggestion(str(name), TABLES)}")
    for name in TABLES:
        given, layout = getattr(data, name), data.layouts.get(name, {})
        if isinstance(given, Mapping) and name in ("curves", "rate_history"):
            frames |= {f"{name}[{code}]": frame for code, frame in given.items()}
            written[name] = {code: {**layout, "file": f"{name}[{code}]"} for code in given}
        elif given is not None:
            frames[name], written[name] = given, {**layout, "file": name}
    if isinstance(data.reported, Mapping):
        written["reported"] = {
            name: _named_frames(f"reported[{name}]", given, frames) for name, given in data.reported.items()
        }
    if isinstance(data.datasets, Mapping):
        written["datasets"] = {
            name: _named_frames(
                f"datasets[{name}]", {"file": given} if isinstance(given, pd.DataFrame) else given, frames
            )
            for name, given in data.datasets.items()
        }
    elif data.datasets is not None:
        problems.add(source, f"datasets is a {type(data.datasets).__name__}; expected a DataFrame under each name")
    for name, frame in frames.items():
        if not isinstance(frame, pd.DataFrame):
            problems.add(source, f"{name} is a {type(frame).__name__}; expected a pandas DataFrame")
    problems.raise_if_any()
    members = {
        str(name): MemberPeriod(given if isinstance(given, PeriodData) or given == RECORDED else Path(given), source)
        for name, given in data.members.items()
    }
    return replace(_assembled(as_tree(written, source, _plain), Frames(frames), currency), members=members)


def period_from_copies(
    settings: bytes, frames: Mapping[str, pd.DataFrame], copies: Mapping[str, Path], currency: str
) -> Period:
    """Return a period that was built in Python, from copies of its `originals`. No other file is opened."""
    return _assembled(as_tree(json.loads(settings), Source("period")), Frames(frames, copies), currency)


def _assembled(tree: Fields, origin: "Frames", currency: str) -> Period:
    origin.hashes["period"] = hashlib.sha256(json.dumps(tree, sort_keys=True).encode()).hexdigest()
    origin.originals |= {"period": json.dumps(tree).encode(), **origin.frames}
    return assemble(validate(PeriodFile, tree), tree, origin, currency, Problems())


def _named_frames(name: str, given: Any, frames: dict[str, Any]) -> Any:
    """Return a file's settings with a name in place of each DataFrame, which `frames` gets."""
    if isinstance(given, list | tuple):
        return [_named_frames(f"{name}[{index}]", entry, frames) for index, entry in enumerate(given)]
    if isinstance(given, Mapping) and isinstance(given.get("file"), pd.DataFrame):
        frames[name] = given["file"]
        return {**given, "file": name}
    return given


def read_positions(source: Path | pd.DataFrame, like: Period) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return further contracts under a period's date, scale and exchange rates, and the notes on reading them.

    A file with the headings of one of the period's own is read by that one's layout.
    """
    layout, notes = None, []
    if isinstance(source, pd.DataFrame):
        reader, name = _reader(Frames({"positions": source}), "positions", like), "positions"
    else:
        reader, name = _reader(Folder(source.parent), str(source), like), source.name
        layout = _periods_layout_for(source, like)
        notes += [f"{name} was read by the layout of the period's own file."] if layout else []
    frames = reader.contracts("positions", [layout or Layout(file=name)])
    reader.problems.raise_if_any()
    notes += [*reader.context.notes, *(failure.explanation for failure in reader.context.failures)]
    return concatenate_positions(frames), tuple(dict.fromkeys(notes))


def _periods_layout_for(path: Path, like: Period) -> Layout | None:
    """Return the period's layout whose headings the file has, or None. Raises `InputError` if several would do."""
    fitting: dict[str, tuple[bool, Layout]] = {}
    for layout, headings in like.layouts:
        if layout.model_fields_set <= {"file", "sheet", "layout"}:
            continue
        named = set(map(match_key, [*layout.columns.values(), *layout.select]))
        # The added file may be a copy of the export, with its titles, or only the table.
        area = str(replace(layout.area, last_line=None)) if layout.area else None
        bare = {"sheet": (), "range": None}
        for place in (
            {"range": area},
            {"range": area, "sheet": ()},
            bare,
            bare | {"encoding": None, "separator": None},
        ):
            trial = layout.model_copy(update={"file": path.name, "layout": None, **place})
            found = _headings_under(trial, path, like)
            if found and (found == headings or (named and named <= found)):
                fitting.setdefault(trial.model_dump_json(), (found == headings, trial))
                break
    best = [layout for is_same, layout in fitting.values() if is_same] or [layout for _, layout in fitting.values()]
    if len(best) > 1:
        remedy = "give it our own headings, such as `side` and `balance`, or enter the deal by its terms"
        raise InputError.at(Source(str(path)), f"has the headings of several of the period's layouts; {remedy}")
    return best[0] if best else None


def _headings_under(layout: Layout, path: Path, like: Period) -> frozenset[str]:
    context = _reader(Folder(path.parent), str(path), like).context
    try:
        tables = Folder(path.parent).tables(layout, outline_for(layout, context), Source(str(path)), context)
    except InputError:
        return frozenset()
    return frozenset().union(*map(headings_of, tables))


def concatenate_positions(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return one book from several, with every column's type kept, or raise `InputError` if two rows share an id."""
    positions, problems = concatenate(frames), Problems()
    refuse_repeated_ids(positions, problems)
    problems.raise_if_any()
    return positions


def _reader(origin: Folder, name: str, like: Period) -> PeriodReader:
    context = InferenceContext(like.as_of, like.currency, like.scale, None if like.already_converted else like.fx)
    return PeriodReader(fields_at((), Source(name)), origin, context, Problems())


def _plain(value: Any) -> Any:
    if isinstance(value, pd.Series):
        return dict(value.items())
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | Mapping | list | tuple) else tidy(cell_text(value))


class Frames(Folder):
    """Gives DataFrames as tables. A layout file, or a vendor's, is found from the current folder."""

    def __init__(self, frames: Mapping[str, pd.DataFrame], copies: Mapping[str, Path] | None = None) -> None:
        super().__init__(Path(), copies=copies)
        self.frames = frames

    def completed(self, layout: AnyLayout, named_at: Source) -> AnyLayout:
        if layout.sheet and layout.file in self.frames:
            raise InputError.at(named_at, "`sheet` is for files; give a DataFrame's settings directly")
        return super().completed(layout, named_at)

    def tables(self, layout: Layout, outline: Outline, named_at: Source, context: InferenceContext) -> list[Table]:
        return [self._table(layout.file, outline)]

    def grids(self, layout: Layout, outline: Outline, named_at: Source, context: InferenceContext) -> list[Grid]:
        if layout.file not in self.frames:
            return super().grids(layout, outline, named_at, context)
        return [as_grid(self._table(layout.file, Outline(outline.score)))]

    def _table(self, name: str, outline: Outline) -> Table:
        table, digest = frame_table(self.frames[name], Place(name, name), outline), hashlib.sha256()
        for column in table.columns:
            digest.update(json.dumps([column.heading, column.texts()]).encode())
            digest.update(b"" if column.codes is None else column.codes.astype("<i4").tobytes())
        self.hashes[name] = digest.hexdigest()
        return table
