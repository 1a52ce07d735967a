"""Tables that a period supplies: how they are read, what a limit makes of them, and what a changed row means."""

from io import BytesIO

import openpyxl
import pandas as pd
import pytest

import policyengine
from policyengine.starter.workbook import period_workbook
from tests.support import POSITIONS_HEADER, TODAY, check, finding, measure, problems, write, write_period, write_policy

RULES = """
datasets:
  lines: {title: Approved lines, by: counterparty, columns: {line: money}}
measures:
  placed: {method: balance, where: {side: asset}, by: counterparty}
  line: {dataset: lines, column: line}
limits:
  lines: {value: placed / line, at_most: 100%}
"""
HEADINGS = [*POSITIONS_HEADER.split(","), "counterparty"]


def rows(north=1100):
    terms = [2, "fixed", "2030-12-31", "", "quarterly", "bullet"]
    return [
        ["P1", "asset", "placements", "EUR", north, *terms, "North"],
        ["P2", "asset", "placements", "EUR", 300, *terms, "South"],
    ]


def period(folder, lines, layout="lines.csv", settings="", as_of="2026-09-30", north=1100):
    write(folder / as_of / "lines.csv", lines)
    positions = "\n".join(",".join(map(str, row)) for row in [HEADINGS, *rows(north)])
    return write_period(
        folder, f"partial_book: true\ndatasets: {{lines: {layout}}}\n{settings}", as_of, positions=positions
    )


def shares(result):
    return {found.scope.get("counterparty"): found.value for found in result.findings}


@pytest.mark.parametrize(
    ("lines", "layout", "settings"),
    [
        ("counterparty,line\nNorth,1000\n south ,400\nUnused,5\n", "lines.csv", ""),
        ("Approved lines\n\nLine;Counterparty\n1.000,00;North\n€ 400;South\n", "lines.csv", ""),
        (
            "Name,Limit,Notes\nNorth,1,a\nSouth,0.4,b\n",
            "{file: lines.csv, scale: thousands, columns: {counterparty: Name, line: Limit}, ignore: Notes}",
            "",
        ),
        ("counterparty,line,currency\nNorth,2000,USD\nSouth,400,EUR\n", "lines.csv", "fx: {USD: 0.5}"),
        (
            "counterparty,line,state\nNorth,9,old\nNorth,1000,new\nSouth,400,new\n",
            "{file: lines.csv, strict: true, select: {state: {include: new, exclude: old}}}",
            "",
        ),
        ("counterparty,line\nNorth,1000\nSouth,400\nTotal,1400\n", "{file: lines.csv, totals: Total}", ""),
        ("counterparty,line\nNorth,1000\nSouth,400\n", "lines.csv", "scale: millions"),
    ],
)
def test_each_label_is_held_against_its_own_row(tmp_path, lines, layout, settings):
    result = check(write_policy(tmp_path, RULES), period(tmp_path, lines, layout, settings))
    assert (shares(result), result.provisional) == ({"North": 1.1, "South": 0.75}, False)


@pytest.mark.parametrize("lines", ["counterparty,line\nNorth,2000\n", "counterparty,line\nNorth,2000\nSouth,\n"])
def test_a_label_with_no_figure_is_not_passed(tmp_path, lines):
    result = check(write_policy(tmp_path, RULES), period(tmp_path, lines))
    assert finding(result, "board/lines", counterparty="South").status == "not_evaluated"


@pytest.mark.parametrize(
    ("lines", "line", "words"),
    [
        ("counterparty,line\nNorth,1\nSouth,2\nNORTH ,3\n", 4, "line 2"),
        ("counterparty,limit\nNorth,1\n", 1, "no column for line"),
        ("counterparty,line,line\nNorth,1,2\n", 1, "two columns"),
        ("counterparty,line\nNorth,1\nSouth,4oo\n", 3, "'4oo'"),
        ("counterparty,line\nNorth,#REF!\n", 2, "#REF!"),
        ("counterparty,line\nNorth,25%\n", 2, "expected an amount"),
        ("counterparty,line\nNorth,USD 25\n", 2, "not in EUR"),
        ("counterparty,line,currency\nNorth,25,USD\n", 2, "no exchange rate"),
        ("counterparty,line\nNorth,1\n,2\n", 3, "blank"),
        ("counterparty,line\nNorth,1\nTotal,1\n", 3, "`totals`"),
        ("counterparty,line\nNorth,1,000\n", 2, "more cells"),
        ("Lines in EUR thousands\ncounterparty,line\nNorth,1\n", 1, "thousands"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line(tmp_path, lines, line, words):
    (problem,) = problems(write_policy(tmp_path, RULES), period(tmp_path, lines))
    assert problem.startswith(f"lines.csv:{line}:")
    assert words in problem


def test_a_column_that_nothing_reads_fails_a_control(tmp_path):
    result = check(
        write_policy(tmp_path, RULES), period(tmp_path, "counterparty,line,expires\nNorth,5000,2020-01-01\n")
    )
    assert [control.name for control in result.controls if control.status == "failed"] == ["unread-columns"]


def test_ratios_terms_and_numbers_are_read_in_their_units(tmp_path):
    rules = """
        datasets: {lines: {by: [counterparty, desk], columns: {weight: ratio, longest term: years, deals: number}}}
        measures:
          weight: {dataset: lines, column: weight}
          term: {dataset: lines, column: longest term}
          deals: {dataset: lines, column: deals}
        limits: {deals: {value: deals, at_most: 5}}
    """
    policy, heading = write_policy(tmp_path, rules), "counterparty,desk,weight,Longest_Term,deals\n"
    result = check(policy, period(tmp_path, f"{heading}North,A,150%,18m,3\nNorth,B,25bp,2y,7\n"))
    assert [measure(result, f"board/{name}", desk="A") for name in ("weight", "term", "deals")] == [1.5, 1.5, 3]
    assert (measure(result, "board/weight", desk="B"), finding(result, "board/deals", desk="B").status) == (
        0.0025,
        "breach",
    )
    assert [problem[:12] for problem in problems(policy, period(tmp_path, f"{heading}North,A,1.5,18,3\n"))] == [
        "lines.csv:2:"
    ] * 2


def test_an_amount_that_only_the_table_has_is_not_lost_from_a_sum(tmp_path):
    policy = write_policy(
        tmp_path, RULES.replace("placed / line, at_most: 100%", "placed + 50% * line, at_most: EUR 2000")
    )
    result = check(policy, period(tmp_path, "counterparty,line\nNorth,0\nSouth,100\nWest,5000\n"))
    assert shares(result) == {"North": 1100, "South": 350, "West": 2500}


def test_a_table_that_is_absent_or_empty_adds_up_to_nothing_known(tmp_path):
    policy = write_policy(
        tmp_path, RULES.replace("placed / line, at_most: 100%", "sum(line over counterparty), at_most: EUR 9")
    )
    assert check(policy, period(tmp_path, "counterparty,line\n")).status == "not_evaluated"
    assert check(policy, write_period(tmp_path)).status == "not_evaluated"


def test_a_periods_workbook_has_a_sheet_for_it(tmp_path):
    policy = write_policy(tmp_path, RULES)
    book = openpyxl.load_workbook(BytesIO(period_workbook(policy, as_of=TODAY.replace(month=9, day=30))))
    book["positions"].delete_rows(1, 5)
    for number, row in enumerate([HEADINGS, *rows()], 1):
        for column, cell in enumerate(row, 1):
            book["positions"].cell(number, column, cell)
    book["positions"].delete_cols(len(HEADINGS) + 1, 5)
    book["lines"].append(["North", 1000])
    book["lines"].append(["South", 400])
    book.save(tmp_path / "period.xlsx")
    result = check(policy, tmp_path / "period.xlsx")
    assert shares(result) == {"North": 1.1, "South": 0.75}
    assert not any("not read" in note for note in result.notes)


def test_a_frame_is_kept_by_the_ledger_and_replayed(tmp_path):
    lines = pd.DataFrame({"counterparty": ["North", "South"], "line": [1000.0, 400.0]})
    data = policyengine.PeriodData(
        "2026-09-30", positions=pd.DataFrame(rows(), columns=HEADINGS), datasets={"lines": lines}
    )
    result = policyengine.check(write_policy(tmp_path, RULES), data, ledger=tmp_path / "ledger.db", today=TODAY)
    assert shares(result) == {"North": 1.1, "South": 0.75}
    assert not policyengine.Ledger(tmp_path / "ledger.db").replay()[-1].differences


def test_a_table_by_another_spelling_of_the_books_column_is_refused(tmp_path):
    policy = write_policy(tmp_path, RULES.replace("by: counterparty, columns", "by: Counterparty, columns"))
    (problem,) = problems(policy, write_period(tmp_path))
    assert problem.startswith("policy.yaml:10:")


def test_a_move_is_split_between_the_book_and_the_table(tmp_path):
    june = period(tmp_path, "counterparty,line\nNorth,1000\nSouth,400\n", as_of="2026-06-30")
    september = period(tmp_path, "counterparty,line\nNorth,2000\nSouth,400\n", north=1200)
    explained = policyengine.explain(
        write_policy(tmp_path, RULES), june, september, rule="lines", scope={"counterparty": "North"}
    )
    moves = {part.causes: part.value for part in explained.movement.parts if part.value}
    assert moves == {("book",): pytest.approx(0.1), ("datasets",): pytest.approx(-0.6)}


@pytest.mark.parametrize("in_ledger", [False, True])
@pytest.mark.parametrize(
    ("lines", "north", "is_cured"),
    [("North,1200\nSouth,400", 1090, False), ("North,1000\nSouth,900", 990, True)],
)
def test_a_changed_row_is_no_cure_but_another_rows_change_is_no_matter(tmp_path, in_ledger, lines, north, is_cured):
    policy = write_policy(tmp_path, RULES)
    june = period(tmp_path, "counterparty,line\nNorth,1000\nSouth,400\n", as_of="2026-06-30")
    september = period(tmp_path, f"counterparty,line\n{lines}\n", north=north)
    result = policyengine.check(
        policy, june, september, today=TODAY, ledger=tmp_path / "ledger.db" if in_ledger else None
    )
    assert (result.status, len(result.cured), len(result.limit_changes)) == ("within", is_cured, not is_cured)
    if in_ledger:
        assert not policyengine.Ledger(tmp_path / "ledger.db").replay()[-1].differences


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("{dataset: line, column: line}", "'lines'"),
        ("{dataset: lines, column: lien}", "'line'"),
        ("{dataset: lines}", "'column'"),
    ],
)
def test_a_measure_of_an_unknown_table_or_column_is_refused_before_any_data(tmp_path, written, words):
    policy = write_policy(tmp_path, RULES.replace("{dataset: lines, column: line}", written))
    (problem,) = problems(policy, write_period(tmp_path))
    assert problem.startswith("policy.yaml:8:")
    assert words in problem
