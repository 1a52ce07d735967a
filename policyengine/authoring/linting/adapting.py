"""Slips in adapting a file, after which it may still compile and yet not say what its author meant."""

from collections.abc import Iterator
from contextlib import suppress

from policyengine.authoring.linting.lost_entries import lost_entry_remarks, reads_shipped_table, section_of
from policyengine.authoring.linting.remarks import Remark, remark
from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.basics.documents import read_document
from policyengine.basics.problems import InputError, suggestion
from policyengine.basics.trees import Fields, locate
from policyengine.rules.reading.catalogue import shipped_editions
from policyengine.rules.reading.inheritance import unread_tables
from policyengine.rules.reading.loading import Regime, load_regime


def adapting_remarks(file: FileUnderStudy) -> Iterator[Remark]:
    written = read_document(file.path).tree
    parent = _parent(file)
    if not (parent and parent.model.tables):  # otherwise loading has judged them
        yield from _unread_tables(written, parent)
    if file.regime:
        yield from _borrowed_id(file.regime)
    if file.regime and parent:
        yield from _misnamed_limits(written, parent)
        yield from lost_entry_remarks(written, file.regime, parent)


def _parent(file: FileUnderStudy) -> Regime | None:
    with suppress(InputError):  # its faults are told as this file's
        if parent := file.parent():
            return parent.regime
    return None


def _unread_tables(written: Fields, parent: Regime | None) -> Iterator[Remark]:
    for name in unread_tables(written):
        if parent and reads_shipped_table(parent, name):
            continue  # it stands in for a shipped table that an ancestor reads
        message = f"nothing reads the table '{name}'; write {{table: {name}}} where it belongs, or remove it"
        yield remark("warning", name.source, message)


def _misnamed_limits(written: Fields, parent: Regime) -> Iterator[Remark]:
    inherited = section_of(parent.tree, "limits")
    for name, limit in section_of(written, "limits").items():
        if inherited and name not in inherited and isinstance(limit, dict) and "value" not in limit:
            message = f"no inherited limit is called '{name}'{suggestion(name, inherited)}"
            yield remark("error", name.source, message)


def _borrowed_id(regime: Regime) -> Iterator[Remark]:
    edition = regime.model.id
    if edition in shipped_editions() and regime.tree != load_regime(edition).tree:
        message = f"'{edition}' is the id of a shipped edition that differs from this; choose an `id` of your own"
        yield remark("warning", locate(regime.tree, "id"), message)
