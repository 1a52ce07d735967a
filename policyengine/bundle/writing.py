"""Writes a bundle from one transaction, so that all of it is of the same moment."""

import hashlib
import json
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from io import BytesIO
from itertools import chain
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from pydantic import BaseModel

from policyengine.basics.csv_text import csv_text
from policyengine.basics.dates import is_quarter_end, long_date
from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import without_controls
from policyengine.basics.version import __version__
from policyengine.bundle import layout
from policyengine.bundle.layout import Bundle, Row
from policyengine.bundle.verifying import hash_list
from policyengine.evaluation.responses import Action, DutyDate, LimitException, Notice
from policyengine.evaluation.result import Result
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.ledger import audit, proposals, queries, reporting, trail
from policyengine.ledger.access import Access
from policyengine.ledger.events import CheckRecorded
from policyengine.ledger.institution import InstitutionLedger
from policyengine.ledger.kept_files import FileStore, hash_of_file
from policyengine.ledger.mail import notice_message
from policyengine.ledger.membership import has_joined, members_listed
from policyengine.ledger.tables import EVENTS
from policyengine.ledger.updates import with_updates
from policyengine.reports import page
from policyengine.reports.contents import report_of
from policyengine.reports.document import Report
from policyengine.reports.forms import forms_workbook
from policyengine.reports.pdf import PdfError, pdf_bytes
from policyengine.reports.policy_document import document_of
from policyengine.reports.sections.policy import version_status
from policyengine.reports.sections.verdict import verdict_tone


def write_bundle(access: Access, out: Path, since: date | None, until: date | None, today: date | None) -> Bundle:
    """Write the bundle as a new file, whole or not at all, and return what it is of."""
    if since and until and until < since:
        raise InputError.at(Source(str(out)), f"would run from {since} to {until}, which is backwards; swap the dates")
    with access.reading(today) as ledger:
        faults = audit.verify(ledger.journal, None).faults
        if faults:
            raise ledger.journal.damage(f"no bundle was made, because the ledger is not sound: {faults[0]}")
        bundle = Bundle(
            institution=ledger.institution,
            since=since,
            until=until,
            made_on=ledger.today,
            engine=f"policyengine {__version__}",
            head=ledger.journal.head,
        )
        if (since or until) and not any(bundle.covers(check.as_of) for check in ledger.versions()):
            raise ledger.refusal("no check is recorded for a reporting date in that span; widen it")
        try:
            file = out.open("xb")
        except OSError as error:
            raise _unwritten(out, error) from None
        try:
            with file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
                _Writer(archive, ledger, FileStore(ledger.journal, access.inputs_folder), bundle).write()
        except BaseException as error:
            out.unlink(missing_ok=True)
            if isinstance(error, OSError):
                raise _unwritten(out, error) from None
            raise
    return bundle.model_copy(update={"sha256": hash_of_file(out)})


def _unwritten(out: Path, error: OSError) -> InputError:
    return InputError.at(Source(str(out)), f"cannot be written ({error.strerror}); choose another name")


@dataclass
class _Writer:
    archive: zipfile.ZipFile
    ledger: InstitutionLedger
    store: FileStore
    bundle: Bundle
    folder: str = ""
    """Where it goes in the archive. A member's bundle lies whole inside its group's."""
    hashes: dict[str, str] = field(default_factory=dict)

    def write(self) -> str:
        """Write everything, and return the institution's name."""
        rows = self._chain()
        results = self._reports()
        responses = self._responses(rows, results)
        subjects = {action.id for action in responses["actions"]}
        included = [row for row in rows if layout.is_required(row, self.bundle) or row["subject"] in subjects]
        included += [row for row in self._in_window(rows) if row["kind"].startswith("duty_")]
        for row in included:
            self._kept_files(row)
        versions = proposals.versions(self.ledger)
        for version in versions:
            with suppress(InputError):  # its files are there, even if this release can no longer read them
                self._document(f"policy/{version.id}/policy", document_of(self.ledger, version.id), with_pdf=True)
        members = self._members(included)
        events = [event for event in trail.events(self.ledger, None) if self._is_in_view(event.number)]
        self._table("events.csv", events, trail.Event)
        self._add(layout.ABOUT, self.bundle.model_dump_json(indent=2, exclude={"sha256"}).encode())
        name = results[-1].institution_name if results else versions[-1].institution_name if versions else None
        index = _index_page(
            bundle=self.bundle,
            name=name or self.bundle.institution,
            members=members,
            versions=versions,
            results=results[::-1],
            checks=self._check_files(included),
            evidence=[(row, path) for row in rows for path in layout.files_of(row) if self._is_evidence(path)],
            paths=dict.fromkeys(sorted(self.hashes)),
            events=len(rows),
            others=self.ledger.journal.length - len(rows),
            roles=list(filter(trail.EventFilter(kind="role").keeps, events)),
            **responses,
        )
        self._add(layout.INDEX, index.encode())
        self._add(layout.HASHES, hash_list(self.hashes).encode())
        return name or self.bundle.institution

    def _is_in_view(self, number: int) -> bool:
        return self.ledger.up_to is None or number <= self.ledger.up_to

    def _members(self, rows: Sequence[Row]) -> list[dict[str, Any]]:
        """Write a bundle for each member of the checks that these events record, over the dates that it was one."""
        group, naming = self.ledger, defaultdict[str, list[Row]](list)
        for row in rows:
            for member in layout.members_of(row):
                naming[member.institution].append(row)
        listed, written = members_listed(group, group.today).values() if naming else (), []
        for institution, own_rows in naming.items():
            ledger, folder = group.of(institution), layout.member_folder(institution)
            if institution not in listed or not has_joined(ledger, group.institution):
                # What it has done since it left is not the group's to hand over.
                ledger = replace(ledger, up_to=max(row["number"] for row in own_rows))
            days = [date.fromisoformat(row["subject"]) for row in own_rows]
            bundle = self.bundle.model_copy(update={"institution": institution, "since": min(days), "until": max(days)})
            writer = _Writer(self.archive, ledger, self.store, bundle, self.folder + folder)
            written.append({"name": writer.write(), "bundle": bundle, "index": folder + layout.INDEX})
            self.hashes |= {folder + path: sha256 for path, sha256 in writer.hashes.items()}
        return written

    def _is_evidence(self, path: str) -> bool:
        return path.startswith("evidence/") and path in self.hashes

    def _chain(self) -> list[Row]:
        """Write every event, and return the institution's own. Of another's, only its link in the chain is given."""
        own: list[Row] = []
        lines = []
        for row in chain.from_iterable(self.ledger.journal.batches(EVENTS)):
            is_own = row["institution"] == self.bundle.institution and self._is_in_view(row["number"])
            lines.append(json.dumps(dict(row) if is_own else {key: row[key] for key in ("number", "previous", "hash")}))
            own += [row] if is_own else []
        self._add(layout.CHAIN, "".join(f"{line}\n" for line in lines).encode())
        return own

    def _reports(self) -> list[Result]:
        days, results = list(filter(self.bundle.covers, self.ledger.dates())), []
        for day in days:
            results.append(reporting.result_on(self.ledger, day))
            self._add(f"checks/{day}/result.json", results[-1].to_json().encode())
            # Typesetting is slow, and a ledger may hold a check for every day.
            with_pdf = day == days[-1] or is_quarter_end(day, self.ledger.procedure(self.ledger.check(day)).year_end)
            report = report_of(results[-1], reporting.history_before(self.ledger, day))
            self._document(f"checks/{day}/report", report, with_pdf=with_pdf)
            if results[-1].forms and with_pdf:
                self._add(f"checks/{day}/forms.xlsx", forms_workbook(results[-1]))
        return results

    def _in_window(self, rows: Sequence[Row]) -> list[Row]:
        """Return the events from `since` until a date beyond `until` was next recorded."""
        since, until = str(self.bundle.since or date.min), str(self.bundle.until or date.max)
        beyond = (row for row in rows if row["kind"] == CheckRecorded.kind and row["subject"] > until)
        end = next((row["number"] for row in beyond), self.ledger.journal.length + 1)
        return [row for row in rows if row["day"] >= since and row["number"] < end]

    def _responses(self, rows: Sequence[Row], results: Sequence[Result]) -> dict[str, Any]:
        """Write and return those that stood at a date which the bundle covers, or that were acted on meanwhile."""
        ledger, ids = self.ledger, {row["subject"] for row in self._in_window(rows)}
        for result in results:
            ids.update(item.id for item in result.notices)
            ids.update(item.id for item in (*result.actions, *result.actions_to_close))
            ids.update(item.id for item in result.exceptions)
        notices = with_updates(ledger, queries.notices(ledger, ledger.procedure(), ids).values())
        latest = ledger.latest() if notices else None
        for notice in notices:
            assert latest is not None
            self._add(f"notices/{notice.id}.eml", bytes(notice_message(latest, notice)))
        actions, exceptions = queries.actions(ledger, ids).values(), queries.exceptions(ledger, ids).values()
        breaches = [
            breach
            for breach in (queries.breaches(ledger) if results else ())
            if breach.since <= results[-1].as_of and (breach.ended_on or date.max) >= results[0].as_of
        ]
        self._table("breaches.csv", breaches, queries.RecordedBreach)
        self._table("notices.csv", notices, Notice)
        self._table("actions.csv", actions, Action)
        self._table("exceptions.csv", exceptions, LimitException)
        self._table("duties.csv", results[-1].duties if results else (), DutyDate)
        return {"breaches": breaches, "notices": notices, "actions": list(actions), "exceptions": list(exceptions)}

    def _kept_files(self, row: Row) -> None:
        inputs = {path: file for file, path in layout.inputs_of(row).items()}
        for path, sha256 in layout.files_of(row).items():
            if path in inputs:
                self._add_stream(path, partial(self.store.open, inputs[path]), inputs[path].size)
            elif path not in self.hashes:
                self._add(path, self.ledger.journal.document(sha256))

    def _check_files(self, rows: Sequence[Row]) -> list[dict[str, Any]]:
        by_number = {row["number"]: row for row in rows}
        checks = [check for check in self.ledger.versions() if check.number in by_number]
        return [
            {"check": check, "folder": layout.check_folder(row), "inputs": layout.inputs_of(row)}
            for check in sorted(checks, key=lambda check: (check.as_of, check.version), reverse=True)
            for row in [by_number[check.number]]
        ]

    def _document(self, stem: str, document: Report, *, with_pdf: bool) -> None:
        self._add(f"{stem}.html", page.html_text(document).encode())
        if with_pdf and not self.folder:  # typesetting fifty members' would take minutes
            with suppress(PdfError):  # the page has it all
                self._add(f"{stem}.pdf", pdf_bytes(document))

    def _table(self, path: str, records: Iterable[BaseModel], model: type[BaseModel]) -> None:
        rows = (record.model_dump(mode="json") for record in records)
        flat = ({name: _flat(value) for name, value in row.items()} for row in rows)
        self._add(path, csv_text(flat, list(model.model_fields)).encode("utf-8-sig"))

    def _add(self, path: str, content: bytes) -> None:
        self._add_stream(path, partial(BytesIO, content), len(content))

    def _add_stream(self, path: str, opener: Callable[[], IO[bytes]], size: int) -> None:
        if path in self.hashes:
            return
        made_on = max(self.bundle.made_on, date(1980, 1, 1))  # the first day that a zip file can hold
        entry = zipfile.ZipInfo(self.folder + path, (min(made_on.year, 2107), made_on.month, made_on.day, 0, 0, 0))
        entry.compress_type, entry.file_size, entry.external_attr = zipfile.ZIP_DEFLATED, size, 0o100644 << 16
        digest = hashlib.sha256()
        with opener() as source, self.archive.open(entry, "w") as target:
            for piece in iter(partial(source.read, 1 << 20), b""):
                digest.update(piece)
                target.write(piece)
        self.hashes[path] = digest.hexdigest()


def _flat(value: object) -> object:
    """Return a list of records as one cell of JSON, and anything else as it is."""
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list) and dict in map(type, value) else value


def _index_page(**values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("policyengine.bundle"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.filters.update(
        long_date=long_date, quoted=quote, version_status=version_status, verdict_tone=verdict_tone
    )
    styles, policy = Markup(page.styles()), page.content_security_policy()
    return environment.get_template("index.html").render(styles=styles, policy=policy, words=STATUS_WORDS, **values)


def _as_text(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return without_controls(value)
    return "" if value is None else value
