"""Fills the rules' return forms from a period's figures. A cell that cannot be worked out is unknown, never zero."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_DOWN, ROUND_HALF_UP, ROUND_UP, Context, Decimal

from policyengine.basics.display import show_scope
from policyengine.basics.text import capitalised, match_key, sentence
from policyengine.evaluation.applicability import set_aside
from policyengine.evaluation.calculation.alignment import across, picked
from policyengine.evaluation.calculation.arithmetic import finite
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.forms.records import FilledForm, FilledRow, FilledTable, FormCell, FormHeading
from policyengine.evaluation.result import Result
from policyengine.inputs.layout import SCALES
from policyengine.metrics.figures import Figure, Unknown, Value
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.forms import FormLine, FormTable, Rounding
from policyengine.rules.rulebook import FormRule, Rulebook

_ROUNDINGS = {"nearest": ROUND_HALF_UP, "up": ROUND_UP, "down": ROUND_DOWN}
_RATIO_FACTORS = {"percent": 100, "basis_points": 10_000, "fraction": 1}
_USUAL_DECIMALS = 2


def filled_forms(calculator: Calculator) -> tuple[FilledForm, ...]:
    """Return each form that applies to the institution, filled. One that may apply is filled too, and says so."""
    forms = []
    for rule in (rule for rule in calculator.rulebook.forms if not rule.exemption):
        own_calculator = _calculator_for(rule, calculator)
        aside = set_aside(rule, own_calculator)
        if aside is None:
            forms.append(_Filler(rule, own_calculator).form())
        elif aside.status == "not_evaluated":
            doubt = sentence(f"The return “{rule.form.title}” is filled, though {aside.reason}")
            calculator.notes.append(doubt)
            form = _Filler(rule, own_calculator).form()
            forms.append(form.model_copy(update={"note": " ".join(filter(None, [form.note, doubt]))}))
    return tuple(forms)


def _calculator_for(rule: FormRule, calculator: Calculator) -> Calculator:
    """Return a calculator that knows the form's own measures too."""
    rulebook = replace(calculator.rulebook, measures=rule.measures, meanings=rule.meanings)
    history = [_under_present_editions(result, rulebook) for result in calculator.history.values()]
    return calculator.branch(rulebook, history)


def rounded(value: float, decimals: int, rounding: Rounding) -> float:
    """Return the value rounded as it would be on paper, where 2.675 is a half although its float is a little less."""
    exact = Decimal(f"{value:.15g}")
    return float(exact.quantize(Decimal(10) ** -decimals, _ROUNDINGS[rounding], Context(prec=400))) + 0.0


@dataclass(frozen=True)
class _Line:
    """A row or column as it is printed. One with `for_each` gives several."""

    code: str
    written: FormLine
    heading: FormHeading


class _Filler:
    def __init__(self, rule: FormRule, calculator: Calculator) -> None:
        self.rule, self.calculator = rule, calculator
        self.figures = {formula: self.calculator.formula(formula) for formula in rule.shapes}

    def form(self) -> FilledForm:
        form = self.rule.form
        return FilledForm(
            form=self.rule.id,
            **{key: getattr(form, key) for key in ("title", "cite", "note", "layout_seen", "scale", "rounding")},
            negatives=form.negatives,
            tables=tuple(filled for table in form.tables for filled in self._tables(table)),
        )

    def _tables(self, table: FormTable) -> Iterator[FilledTable]:
        cells = list(table.cells())
        for scope in self._scopes(table.for_each, [formula for _, _, formula in cells], {}):
            columns = [
                line
                for code, column in table.columns.items()
                for line in self._lines(code, column, [cell[2] for cell in cells if cell[1] == code], scope)
            ]
            rows = [
                FilledRow(
                    **dict(line.heading),
                    total=row.total,
                    cells=tuple(self._cell(table, scope, line, column) for column in columns),
                )
                for code, row in table.rows.items()
                for line in self._lines(code, row, [cell[2] for cell in cells if cell[0] == code], scope)
            ]
            title = _title(table.title if self.rule.form.parts else None, scope)
            headings = tuple(column.heading for column in columns)
            yield FilledTable(title=title, scope=scope, columns=headings, rows=tuple(rows))

    def _lines(self, code: str, line: FormLine, formulas: list[Formula], outer: dict[str, str]) -> Iterator[_Line]:
        for number, scope in enumerate(self._scopes(line.for_each, formulas, outer | line.at), 1):
            title = _title(line.title, scope) or f"Each {line.for_each}"
            printed = f"{code}.{number}" if scope else code
            yield _Line(code, line, FormHeading(code=printed, title=title, scope=line.at | scope))

    def _scopes(
        self, dimension: str | None, formulas: Iterable[Formula], outer: Mapping[str, str]
    ) -> list[dict[str, str]]:
        """Return a scope for each label of the dimension, or one empty scope where the labels are not known."""
        if dimension is None:
            return [{}]
        figures = [self.figures[formula] for formula in formulas if dimension in self.figures[formula].dimensions]
        labels: dict[str, str] = {}
        for figure in [figure for figure in figures if not figure.is_table] or figures:
            for scope in map(figure.labels, figure.values):
                if all(match_key(scope.get(name, label)) == match_key(label) for name, label in outer.items()):
                    labels.setdefault(match_key(scope[dimension]), scope[dimension])
        if not labels and any(figure.failure for figure in figures):
            return [{}]
        return [{dimension: label} for label in labels.values()]

    def _cell(self, table: FormTable, scope: dict[str, str], row: _Line, column: _Line) -> FormCell | None:
        formula = table.formula(row.code, column.code)
        if formula is None:
            return None
        form, lines = self.rule.form, (row.written, column.written)
        figure, unit = self.figures[formula], self.rule.shapes[formula].unit.name or "number"
        summed = tuple(name for line in lines for name in line.sum_over if name in figure.dimensions)
        repeated = scope | {
            name: label
            for line in (row, column)
            for name, label in line.heading.scope.items()
            if name == line.written.for_each
        }
        value = _value_at(figure, row.written.at | column.written.at, summed, repeated)
        number = finite(value)

        ratios_as = row.written.ratios_as or column.written.ratios_as or form.ratios_as
        usual = form.decimals if unit == "money" else _USUAL_DECIMALS
        decimals = next((line.decimals for line in lines if line.decimals is not None), usual)
        is_reversed = (row.written.sign or column.written.sign or form.sign) == "reversed"
        entry = None
        if number is not None:
            shown = {"money": number / SCALES[form.scale], "ratio": number * _RATIO_FACTORS[ratios_as]}.get(
                unit, number
            )
            entry = rounded(-shown if is_reversed else shown, decimals, form.rounding)
        text = f"sum({formula} over {', '.join(summed)})" if summed else formula.text
        return FormCell(
            value=number,
            entry=entry,
            unit=unit,
            ratios_as=ratios_as if unit == "ratio" else None,
            decimals=decimals,
            formula=text,
            reason=None if number is not None else value.reason if isinstance(value, Unknown) else "it divides by zero",
            rests_on_reported=bool(self.calculator.reported_behind(formula)),
        )


def _value_at(figure: Figure, at: Mapping[str, str], summed: tuple[str, ...], repeated: Mapping[str, str]) -> Value:
    """A label under `at` must be one that the figure has, so that a misspelt one is unknown and not zero."""
    for dimension, label in at.items():
        if dimension in figure.dimensions:
            figure = picked(figure, dimension, label)
    if summed:
        figure = across("sum", figure, summed)
    if figure.failure:
        return figure.failure
    if lacking := [dimension for dimension in figure.dimensions if dimension not in repeated]:
        return Unknown(f"another figure of the form is missing, and with it the {lacking[0]} of this one")
    return figure.labelled(repeated)


def _title(title: str | None, scope: Mapping[str, str]) -> str:
    return ": ".join(filter(None, [title, capitalised(show_scope(scope))]))


def _under_present_editions(earlier: Result, rulebook: Rulebook) -> Result:
    """Return an earlier result whose measures bear the ids of the editions that have since replaced theirs.

    A return shows last year's figures as they were worked out last year, under whichever edition was then in force.
    """
    present = {regime.family: regime.id for regime in rulebook.regimes if regime.family}
    families = {finding.rule.partition("/")[0]: finding.lineage.partition("/")[0] for finding in earlier.findings}
    successors = {old: present[family] for old, family in families.items() if present.get(family, old) != old}
    if not successors:
        return earlier
    measures = []
    for measure in earlier.measures:
        owner, _, name = measure.name.partition("/")
        is_replaced = bool(name) and owner in successors
        measures.append(measure.model_copy(update={"name": f"{successors[owner]}/{name}"}) if is_replaced else measure)
    return earlier.model_copy(update={"measures": tuple(measures)})
