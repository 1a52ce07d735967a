"""Puts the engine's messages, which are written for whoever keeps the files, into a director's words.

A message names rules, measures and settings as the files do, and says how to correct the files. A director is given
titles, and no such instructions. The technical appendix keeps each message as it was.
"""

import re
from collections.abc import Iterable

from policyengine.evaluation.result import Result
from policyengine.evaluation.verdicts import DECLINED

#: A rule, measure or control with its owner, or an edition, fact or setting. A file's name is matched whole.
_NAME = re.compile(r"(?<![\w@./-])\w[\w./@-]*\w|\b\w\b")
_SETTING = re.compile(r"`([^`]*)`")
_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z])")
#: What the engine tells an officer to do begins with one of these words, and names a setting.
_INSTRUCTION = re.compile(
    r"(?:add|give|name|list|set|use|write|take|fill|lengthen|raise|change|say|check that|in the file's layout"
    r"|if that is right|if it is not meant)\b|`policyengine ",
    re.IGNORECASE,
)
_MISSING_FACT = re.compile(r"does not give (\w+)(?: \((.*?)\))?; (?:add it under `facts`|is '.*?' meant for it\?)")
_CONDITION = re.compile(rf"(?<=this is no breach, because )(?!{DECLINED})(.*?) holds\.")
_GRADE_CONDITION = re.compile(r"(?<=, because )(?<!this is no breach, because )(.*?) holds\.")
_SUCCESSOR = re.compile(r"(?<=was replaced on \d{4}-\d\d-\d\d by )\S+(?=\.$)")
_BOUNDS_CHANGED = re.compile(r"(?<=has changed from )\((.*)\) to \((.*)\)(?=\.$)")
_OPERATOR_WORDS = {
    ">=": "is at least",
    "<=": "is at most",
    ">": "is above",
    "<": "is below",
    "==": "is",
    "!=": "is not",
    "/": "divided by",
    "*": "times",
    "+": "plus",
    "-": "less",
}
_OPERATOR = re.compile(r"\s*([<>=!]=|[<>/*])\s*|\s+([+-])\s+")


class PlainWords:
    """The titles that one result and those before it give to the names in its messages."""

    def __init__(self, result: Result, earlier: Iterable[Result] = ()) -> None:
        #: By rule id. A rule that has been dropped keeps the title that it last had.
        self.rule_titles = {finding.rule: finding.title for known in (*earlier, result) for finding in known.findings}
        self.rule_titles |= {rating.rule: rating.title for rating in result.ratings}
        self.rule_titles = {change.rule: change.title for change in result.limit_changes} | self.rule_titles
        inputs = (figure for finding in result.findings for figure in finding.inputs)
        figures = {figure.name: figure.title for figure in (*inputs, *result.measures)}
        controls = {control.name: control.title for control in result.controls}
        # Only a name with an owner, or an edition's id, cannot also be an ordinary word.
        with_owner = {name: title for name, title in (figures | controls | self.rule_titles).items() if "/" in name}
        self._titles = {name: f"“{title}”" for name, title in with_owner.items()}
        self._titles |= {edition: title for edition, title in result.regimes.items() if not edition.isalpha()}
        # A formula leaves out the owner.
        self._figure_titles = {name.rpartition("/")[2]: title for name, title in figures.items()}
        self._reasons_given = [control.accepted_because for control in result.controls if control.accepted_because]

    def message(self, text: str) -> str:
        """Return a message with titles for its names, words for its formulas, and no instructions about files."""
        for reason in self._reasons_given:
            before, found, after = text.partition(f": {reason}")
            if found:
                return f"{self.message(before)}{found}{after}"  # management's own words stay as they are
        text = _MISSING_FACT.sub(_missing_fact, text)
        text = _CONDITION.sub(lambda formula: f"{self.formula(formula[1], 'a condition of the rule is met')}.", text)
        text = _GRADE_CONDITION.sub(lambda formula: f"{self.formula(formula[1], 'its condition is met')}.", text)
        text = _BOUNDS_CHANGED.sub(lambda bounds: f"({self.bounds(bounds[1])}) to ({self.bounds(bounds[2])})", text)
        text = _SUCCESSOR.sub("a later edition", text)
        text = _SETTING.sub(r"“\1”", _without_instructions(text))
        return _NAME.sub(lambda name: self._titles.get(name[0]) or _spaced(name[0]), text)

    def formula(self, text: str, otherwise: str) -> str:
        """Return a formula as it is read aloud, or `otherwise` if it has brackets, which words cannot show."""
        if re.search(r"[(\[]", text):
            return otherwise
        spoken = _OPERATOR.sub(lambda sign: f" {_OPERATOR_WORDS[sign[1] or sign[2]]} ", text)
        return _NAME.sub(lambda name: self._figure_title(name[0]), spoken)

    def bounds(self, text: str) -> str:
        """Return a limit's bounds, as its file writes them, in words: `at most 10% times “Capital”`."""
        return self.formula(text, "a level that a formula sets")

    def _figure_title(self, name: str) -> str:
        return f"“{self._figure_titles[name]}”" if name in self._figure_titles else _spaced(name)


def _missing_fact(fact: re.Match[str]) -> str:
    return f"does not give “{fact[2] or fact[1]}”{'.' if fact[0].endswith('?') else ''}"


def _spaced(name: str) -> str:
    """Return a key such as `parallel_up` with spaces. The name of a file, or an address, stays as it is."""
    return name if "." in name or "@" in name else name.replace("_", " ")


def _without_instructions(text: str) -> str:
    if "`" not in text:
        return text
    kept: list[str] = []
    for sentence in _SENTENCE_END.split(text):
        if kept and "`" in sentence and _INSTRUCTION.match(sentence):
            continue
        kept.append(_up_to_instruction(sentence))
    return " ".join(kept)


def _up_to_instruction(sentence: str) -> str:
    for semicolon in re.finditer("; ", sentence):
        rest = sentence[semicolon.end() :]
        if "`" in rest and _INSTRUCTION.match(rest):
            return sentence[: semicolon.start()] + ("." if rest.endswith(".") else "")
    return sentence
