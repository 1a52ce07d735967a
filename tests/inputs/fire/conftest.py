import json
from datetime import date
from types import SimpleNamespace

import pytest

from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.tables import Place
from policyengine.inputs.layout import PositionLayout
from policyengine.inputs.read.fire.documents import fire_table


@pytest.fixture
def write(folder):
    """Write these lists of records as the period's `fire.json`."""
    return lambda **data: (folder / "fire.json").write_text(json.dumps({"data": data}, indent=1))


@pytest.fixture
def translate():
    """Return the cells that these lists of records give, by heading, with the context and the unread fields."""

    def translated(layout=(), **data):
        context, place = ReadingContext(date(2026, 9, 30), "GBP"), Place("fire.json", "fire.json")
        settings = PositionLayout.model_validate({"file": "fire.json", **dict(layout)})
        table = fire_table(json.dumps({"data": data}).encode(), place, settings, context)
        columns = {column.heading: column.texts() for column in table.columns}
        unread = [column.heading for column in context.unread_columns]
        return SimpleNamespace(columns=columns, context=context, unread=unread)

    return translated
