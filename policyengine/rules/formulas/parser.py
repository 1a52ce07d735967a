"""A formula's text to an expression. Python's parser finds the structure; nothing is ever executed."""

import ast
import re
import warnings
from collections.abc import Iterator
from itertools import pairwise

from policyengine.basics.problems import suggestion
from policyengine.basics.quantities import QUANTITY_IN_TEXT, parse_in_unit, parse_quantity
from policyengine.basics.text import match_key, repeated
from policyengine.rules.formulas.expressions import (
    Across,
    Constant,
    Expression,
    Lookup,
    Name,
    Operation,
    Pick,
    Previous,
)

MAX_LENGTH = 2_000
MAX_DEPTH = 60

KEYWORDS = ("and", "or", "not", "if", "else", "over")
ACROSS_FUNCTIONS = ("sum", "max", "min", "average", "count", "cumulative")
_USAGE = {
    "abs": "abs(x)",
    "min": "min(a, b) or min(x over scenario)",
    "max": "max(a, b) or max(x over scenario)",
    "sum": "sum(x over currency)",
    "average": "average(x over band)",
    "count": "count(x > 0 over currency)",
    "cumulative": "cumulative(x over band)",
    "pick": "pick(x, scenario = parallel_up)",
    "previous": "previous(x) or previous(x, 1y)",
    "otherwise": "otherwise(x, 0)",
    "lookup": "lookup(weights, currency), with a table's name and what it is looked up by",
}
_OPERATORS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
    ast.And: "and", ast.Or: "or", ast.Not: "not", ast.USub: "negative",
}  # fmt: skip
_SIGNS = str.maketrans({"×": "*", "÷": "/", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "“": '"', "”": '"'})
_STEP = r"""(?:"[^"]*"|'[^']*'|(?:profile\.)?[^\W\d][\w ]*)"""
_LOOKUP = re.compile(rf"(?<!\w)(?i:lookup) ?\( ?\w[\w.-]* ?(?:, ?{_STEP} ?)*\)")
_TABLE_FORM = "expected a table such as {currency: {EUR: 10%, otherwise: 5%}}, or {table: name}"
_TOKEN = re.compile(
    r"""(?P<label>"[^"]*"|'[^']*')"""
    rf"|(?P<lookup>{_LOOKUP.pattern})"
    rf"|(?P<quantity>{QUANTITY_IN_TEXT.pattern}|(?<![\w.])(?:\d+(?:\.\d+)?|\.\d+)(?![\w.]))"
    # An edition's id has a hyphen and a digit, which tells `edition-1/name` from a subtraction and a division.
    r"|(?P<name>(?=[\w-]*\d)[a-z]\w*(?:-\w+)+/[^\W\d]\w*|(?<!\w)[^\W\d]\w*)"
)
_OVER = re.compile(r"\bover\s+(t\d+(?:\s*(?:,|and)\s*t\d+)*)\s*\)")
_HELP = "expected names, figures, + - * /, comparisons, and, or, and functions such as max(a, b)"


def parse_expression(written: str) -> Expression:
    """Raises `ValueError` with the remedy."""
    text = " ".join(written.translate(_SIGNS).split())
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the formula is over {MAX_LENGTH:,} characters; split it into measures")
    try:
        return Constant(parse_quantity(text))
    except ValueError:
        if re.fullmatch(r"[-+\d.,%\s]*", text):
            raise
    return _Parser(text).parse()


def lookup_in(word: str) -> tuple[str, tuple[str, ...]] | None:
    """Return the table and the steps of a name such as `lookup(weights, currency)`, or None for any other name."""
    if not _LOOKUP.fullmatch(word):
        return None
    name, *steps = _split(word[word.index("(") + 1 : -1], ",")
    return name, tuple(steps)


def _outermost(text: str) -> Iterator[tuple[int, str]]:
    """Yield the place of each character that stands outside all quotes and brackets, and of the outermost brackets."""
    depth = 0
    for part in re.finditer(rf""""[^"]*"|(?<!\w)'[^']*'|{QUANTITY_IN_TEXT.pattern}|.""", text):
        depth -= part[0] in ")}"
        if depth == 0:
            yield part.start(), part[0]
        depth += part[0] in "({"


def _split(text: str, mark: str) -> list[str]:
    cuts = [-1, *(place for place, part in _outermost(text) if part == mark), len(text)]
    return [text[start + 1 : end].strip() for start, end in pairwise(cuts)]


def _entries(text: str) -> list[tuple[str, str]]:
    pairs = [_split(entry, ":") for entry in _split(text[1:-1], ",")] if text[:1] + text[-1:] == "{}" else [[]]
    if any(len(pair) != 2 or not all(pair) for pair in pairs):
        raise ValueError(f"cannot read '{text}'; {_TABLE_FORM}")
    return [(label.strip("\"'"), entry) for label, entry in pairs]


def _table(text: str) -> Expression:
    """Return a table that is written between braces inside a formula."""
    (heading, body), *others = _entries(text)
    if others:
        raise ValueError(f"'{text}' does not say what it is looked up by; {_TABLE_FORM}")
    if heading == "table" and _LOOKUP.fullmatch(f"lookup({body})"):
        return Name(f"lookup({body})")
    entries = _entries(body)
    if twice := repeated((label for label, _ in entries), match_key):
        raise ValueError(f"'{twice[0]}' is in the table twice, as case and padding do not count; keep one")
    rows = {label: parse_expression(entry) for label, entry in entries}
    otherwise = rows.pop("otherwise", None)
    return Lookup(heading, tuple(rows.items()), otherwise)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tables: dict[str, Expression] = {}
        self.tokens: dict[str, re.Match[str]] = {}

    def parse(self) -> Expression:
        text = self._without_tables()
        if re.search(r"\d,\d{3}(?!\d)", QUANTITY_IN_TEXT.sub("", text)):
            raise ValueError(f"the comma in '{self.text}' is unclear; give an amount its currency, such as EUR 5,000")
        # Each word and figure hides behind a stand-in, so `20%` and a measure called `yield` are both Python.
        python = _TOKEN.sub(self._stand_in, text)
        python = _OVER.sub(lambda over: f", over=({over[1].replace('and', ',')},))", python)
        try:
            if not re.fullmatch(r"[\w\s()+\-*/<>=!,]*", python, re.ASCII):
                raise SyntaxError
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(python.strip(), mode="eval")
        except (SyntaxError, RecursionError, MemoryError):
            raise self._unreadable() from None
        return self._expression(tree.body, 0)

    def _without_tables(self) -> str:
        """Return the text with a name in place of each table between braces, which `tables` then holds."""
        if self.text.count("{") != self.text.count("}") or self.text.count("{") > MAX_DEPTH:
            raise ValueError(f"the braces in '{self.text}' do not pair up, or are too many; {_TABLE_FORM}")
        text = self.text
        while "{" in text:
            start = text.index("{")
            end = start + next((place for place, part in _outermost(text[start:]) if part == "}"), len(text)) + 1
            name = f"__table{len(self.tables)}"
            self.tables[name] = _table(text[start:end])
            text = f"{text[:start]} {name} {text[end:]}"
        return text

    def _stand_in(self, token: re.Match[str]) -> str:
        if token[0] in KEYWORDS:
            return token[0]
        self.tokens[stand_in := f"t{len(self.tokens)}"] = token
        return f" {stand_in} "

    def _unreadable(self) -> ValueError:
        if self.text.count("(") != self.text.count(")"):
            return ValueError(f"the brackets in '{self.text}' do not pair up; close each one that opens")
        if short := re.search(r"\b([A-Z]{3} [\d,.]+) ?(k|m|mm|mn|bn|b)\b", self.text, re.IGNORECASE):
            multiple = {"k": "thousand", "m": "million", "b": "billion"}[short[2][0].lower()]
            return ValueError(f"cannot read '{short[0]}'; write the word in full, as in {short[1]} {multiple}")
        return ValueError(f"cannot read the formula '{self.text}'; {_HELP}")

    def _token(self, node: ast.expr) -> re.Match[str]:
        if not isinstance(node, ast.Name) or node.id not in self.tokens:
            raise self._unreadable()
        return self.tokens[node.id]

    def _expression(self, node: ast.expr, depth: int) -> Expression:
        if depth > MAX_DEPTH:
            raise ValueError(f"the formula has over {MAX_DEPTH} steps inside one another; split it into measures")

        def operation(operator: object, *operands: ast.expr) -> Operation:
            symbol = operator if isinstance(operator, str) else _OPERATORS.get(type(operator))
            if symbol is None:
                raise self._unreadable()
            return Operation(symbol, tuple(self._expression(operand, depth + 1) for operand in operands))

        match node:
            case ast.UnaryOp(op=ast.UAdd()):
                return self._expression(node.operand, depth + 1)
            case ast.UnaryOp():
                return operation(node.op, node.operand)
            case ast.BinOp():
                return operation(node.op, node.left, node.right)
            case ast.BoolOp():
                return operation(node.op, *node.values)
            case ast.IfExp():
                return operation("if", node.test, node.body, node.orelse)
            case ast.Compare():
                pairs = zip(node.ops, [node.left, *node.comparators], node.comparators, strict=False)
                comparisons = tuple(operation(*pair) for pair in pairs)
                return comparisons[0] if len(comparisons) == 1 else Operation("and", comparisons)
            case ast.Call():
                return self._call(node, [self._expression(argument, depth + 1) for argument in node.args])
        token = self._token(node)
        if token["label"]:
            raise ValueError(f"text in quotes, {token[0]}, belongs only in {_USAGE['pick']}")
        if token[0] in self.tables:
            return self.tables[token[0]]
        return Name(token[0]) if token["name"] or token["lookup"] else Constant(parse_quantity(token[0]))

    def _call(self, call: ast.Call, operands: list[Expression]) -> Expression:
        function = self._token(call.func)[0].casefold()
        if function not in _USAGE:
            raise ValueError(f"unknown function '{function}'{suggestion(function, _USAGE)}")
        match function, operands, call.keywords:
            case _, [operand], [ast.keyword(arg="over", value=ast.Tuple(elts=words))] if function in ACROSS_FUNCTIONS:
                return Across(function, operand, tuple(dict.fromkeys(self._token(word)[0] for word in words)))
            case ("abs", [_], []) | ("min" | "max", [_, _, *_], []) | ("otherwise", [_, _], []):
                return Operation(function, tuple(operands))
            case "previous", [operand], []:
                return Previous(operand, None)
            case "previous", [operand, Constant(quantity)], []:
                months = parse_in_unit(quantity.text, "years").value * 12
                if abs(months - round(months)) < 1e-9 and 1 <= round(months) <= 1200:
                    return Previous(operand, round(months))
            case "pick", [picked], [_, *_] if all(keyword.arg in self.tokens for keyword in call.keywords):
                for keyword in call.keywords:
                    picked = Pick(picked, self.tokens[str(keyword.arg)][0], self._token(keyword.value)[0].strip("\"'"))
                return picked
        raise ValueError(f"{function} is not used that way; expected {_USAGE[function]}")
