from dataclasses import replace

import numpy as np

from policyengine.metrics.rows.columns import NO_LINE, BookColumns
from tests.metrics.harness import fixed, run


def test_rows_are_named_by_file_and_line_and_one_that_stands_in_no_file_by_its_source_alone(tmp_path):
    book = run(tmp_path, "all: {method: balance}", [fixed(12)] * 5).calculator.book
    assert book.lines_of(np.array([4])) == "positions.csv:6"
    assert book.lines_of(np.ones(5, dtype=bool)) == "positions.csv:2, positions.csv:3, positions.csv:4 and 2 more"
    made_up = replace(book.period, positions=book.rows.assign(file="the cure", line=NO_LINE))
    assert BookColumns(made_up, book.policy).lines_of(np.array([0, 1])) == "the cure"
