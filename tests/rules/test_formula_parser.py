import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policyengine.rules.formulas.expressions import Across, Name, Operation, Pick
from policyengine.rules.formulas.parser import parse_expression
from policyengine.rules.formulas.shapes import shape_of
from policyengine.rules.formulas.units import CONDITION, MONEY, NUMBER, RATIO, YEARS, Shape

SHAPES = {
    "loss": Shape(MONEY, ("currency", "scenario")),
    "capital": Shape(MONEY),
    "term": Shape(YEARS),
    "yield": Shape(RATIO),
}


def shape(text):
    return shape_of(parse_expression(text), SHAPES.__getitem__)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum(a over currency and band)", Across("sum", Name("a"), ("currency", "band"))),
        ('pick(a, band = "Over 5 years")', Pick(Name("a"), "band", "Over 5 years")),
        ("edition-2017/a / b", Operation("/", (Name("edition-2017/a"), Name("b")))),
        ("a-b/c", Operation("-", (Name("a"), Operation("/", (Name("b"), Name("c")))))),
        ("class × lambda", Operation("*", (Name("class"), Name("lambda")))),
    ],
)
def test_structure(text, expected):
    assert parse_expression(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("max(sum(max(loss, 0) over currency) over scenario) / capital", Shape(RATIO)),
        ("0.5 * loss", Shape(MONEY, ("currency", "scenario"))),
        ("pick(loss, scenario = up) + EUR 1,000", Shape(MONEY, ("currency",))),
        ("capital * term / capital", Shape(YEARS)),
        ("1 - yield", Shape(RATIO)),
        ("count(loss > 0 over currency, scenario)", Shape(NUMBER)),
        ("2y < term <= 5y and not yield > 25bp", Shape(CONDITION)),
        ("capital if yield > 0 else previous(capital, 1y)", Shape(MONEY)),
    ],
)
def test_units_and_dimensions(text, expected):
    assert shape(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("capital + yield", "cannot add or subtract money and a ratio"),
        ("yield > 15", "give the number its unit"),
        ("sum(loss over curency)", "did you mean 'currency'"),
        ("capital and term", "works on conditions"),
        ("summ(loss over currency)", "did you mean 'sum'"),
        ("max(capital)", "expected max"),
        ("(capital", "brackets"),
        ("capital ** 2", "cannot read"),
        ("capital.real", "cannot read"),
        ("__import__('os').system('true')", "cannot read"),
        ("[capital for capital in loss]", "cannot read"),
        ("capital > 5,000", "its currency"),
        ("max(capital, 5,000)", "comma"),
        ("+".join(["capital"] * 100), "split it into measures"),
    ],
)
def test_refusals_name_the_remedy(text, message):
    with pytest.raises(ValueError, match=message):
        shape(text)


PIECES = [*SHAPES, *"()+-*/,<=", "sum(", "max(", "pick(", "previous(", " over currency)", " if ", " else ", " and ",
          "5%", "0", "1y", "EUR 5", '"x"', " ", "t0", "٣", "\\", "\0"]  # fmt: skip


@settings(derandomize=True, deadline=None, max_examples=1000)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_gives_a_shape_or_a_clear_error(text):
    try:
        assert isinstance(shape_of(parse_expression(text), lambda word: SHAPES.get(word, Shape(MONEY))), Shape)
    except ValueError as error:
        assert ";" in str(error) or "belongs only" in str(error)
