"""The typed events write what the first release wrote."""

import json
import shutil

from policyengine.ledger.events import typed_event
from policyengine.ledger.store import Store
from tests.support import FIXTURES


def test_every_event_of_the_first_release_is_written_again_byte_for_byte(tmp_path):
    with Store(shutil.copy(FIXTURES / "ledger/sample.db", tmp_path)).transaction("read") as journal:
        stored = list(journal.events())
    assert len({event.kind for event in stored}) == 19
    assert [json.dumps(typed_event(event).body()) for event in stored] == [json.dumps(event.body) for event in stored]
