from datetime import datetime

import pyarrow as pa
import pyarrow.parquet
import pytest

from policyengine.inputs.formats.tables import Outline, Place
from policyengine.inputs.formats.typed import parquet_table
from tests.inputs.samples import days


@pytest.mark.parametrize("store_schema", [False, True])
@pytest.mark.parametrize("zone", [None, "UTC"])
def test_far_placeholder_dates_in_int96_can_be_named_as_blank(read, refusal, folder, store_schema, zone):
    moments = [datetime(9999, 12, 31, 23, 59, 59, 999_999), datetime(1, 1, 1), datetime(2031, 9, 30, 12)]
    terms = {"side": "asset", "category": "loans", "balance": 5, "rate_type": "non_interest"}
    table = pa.table(
        {"id": list("ABC"), "maturity": pa.array(moments, pa.timestamp("us", zone))}
        | {name: [value] * 3 for name, value in terms.items()}
    )
    path = folder / "book.parquet"
    pyarrow.parquet.write_table(table, path, use_deprecated_int96_timestamps=True, store_schema=store_schema)
    assert pyarrow.parquet.ParquetFile(path).schema.column(1).physical_type == "INT96"
    assert "'0001-01-01'" in refusal("positions: book.parquet")
    positions = read("positions: {file: book.parquet, blank: [9999-12-31, 0001-01-01]}").positions
    assert days(positions["maturity"]) == ["", "", "2031-09-30"]


def test_columns_with_one_name_keep_their_own_values(tmp_path):
    pyarrow.parquet.write_table(pa.table([["a"], ["b"], ["c"]], names=["x", "x", "x.y"]), tmp_path / "book")
    table = parquet_table((tmp_path / "book").read_bytes(), Place("book", "book"), Outline(len))
    assert [column.at(0) for column in table.columns] == ["a", "b", "c"]
