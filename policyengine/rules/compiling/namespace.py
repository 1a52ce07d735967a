"""Gives each word in each formula its meaning, and each measure its method and shape."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace
from itertools import product

from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.text import capitalised, in_words, match_key
from policyengine.basics.trees import Fields, locate
from policyengine.basics.validation import validate
from policyengine.rules.compiling.editions import full_profile, is_among
from policyengine.rules.formulas.expressions import BY_PROFILE, Lookup
from policyengine.rules.formulas.formula import Formula, formulas_in
from policyengine.rules.formulas.parser import lookup_in
from policyengine.rules.formulas.shapes import require_unit, shape_of
from policyengine.rules.formulas.tables import table_formula
from policyengine.rules.formulas.units import CONDITION, UNITS, Shape, Unit
from policyengine.rules.language.datasets import Dataset, DatasetColumn, DatasetMeasure
from policyengine.rules.language.files import BOARD, RuleFile
from policyengine.rules.language.measures import FactDeclaration, FormulaMeasure, MeasureSettings, Methods
from policyengine.rules.reading.catalogue import shipped_tables
from policyengine.rules.reading.inheritance import overlaid, table_key, without
from policyengine.rules.reading.loading import Loaded, Policy, Regime, table_in
from policyengine.rules.rulebook import TOTAL_ASSETS, Measure

MAX_CHAIN = 30


class AlreadyToldError(Exception):
    """Something that this depends on has a fault, which is among the problems already."""


class Namespace:
    """A regime's formulas read its own names. A policy's read its own, then its regimes'."""

    def __init__(self, policy: Policy, regimes: Iterable[Regime], methods: Methods, problems: Problems) -> None:
        self.policy, self.methods, self.problems = policy, methods, problems
        self.regimes = {regime.model.id: regime for regime in regimes}
        self.files: dict[str, Loaded[RuleFile]] = {**self.regimes, BOARD: policy}
        self.facts = {TOTAL_ASSETS: FactDeclaration(title="Total assets", unit="money")}
        self.datasets: dict[str, Dataset] = {}
        self.measures: dict[str, Measure] = {}
        self.meanings: dict[Formula, dict[str, str]] = {}
        self.answers: dict[Formula, dict[str, str | None]] = {}
        self._names = {owner: self._declare(owner, file) for owner, file in self.files.items()}
        #: By the id of the measure that stands for it, each table that a formula reads, and how it is looked up.
        self._lookups: dict[str, tuple[str, tuple[str, ...]]] = {}
        self._faulty: set[str] = set()
        self._underway: list[str] = []

    def resolve_all(self) -> None:
        parameters = self._parameter_ids()
        for name in self.policy.model.parameters:
            if not any(name in (self.short(each), each) or self.qualified(name) == each for each in parameters):
                remedy = suggestion(name, map(self.short, parameters)) or "; remove it"
                self.problems.add(self.policy.source("parameters", name), f"no regime has a parameter '{name}'{remedy}")
        for names in self._names.values():
            for figure_id in names.values():
                with suppress(AlreadyToldError):
                    self._shape_of_figure(figure_id)

    def with_measures(self, owner: str, measures: Fields, problems: Problems) -> "Namespace":
        """Return a copy in which a file has these further measures, resolved. Its faults go to `problems`."""
        file, twin = self.files[owner], copy(self)
        tree = without(file.tree)
        tree["measures"] = overlaid(tree.get("measures", measures), measures)
        model = file.model.model_copy(update={"measures": tree["measures"]})
        twin.files = {**self.files, owner: replace(file, tree=tree, model=model)}
        twin.problems, twin.measures, twin._faulty = problems, dict(self.measures), set(self._faulty)
        twin._lookups = dict(self._lookups)
        twin.meanings = {formula: dict(words) for formula, words in self.meanings.items()}
        twin._names = {**self._names, owner: self._names[owner] | {name: f"{owner}/{name}" for name in measures}}
        for name in measures:
            if name in self._names[owner]:
                problems.add(locate(measures, name), f"'{name}' already names a figure; rename one")
            with suppress(AlreadyToldError):
                twin._shape_of_figure(f"{owner}/{name}")
        return twin

    @staticmethod
    def short(figure_id: str) -> str:
        return figure_id.rpartition("/")[2]

    def qualified(self, reference: str) -> str:
        """`family/name` as `edition/name`."""
        owner, slash, name = reference.partition("/")
        edition = next((each for each, regime in self.regimes.items() if regime.model.family == owner), owner)
        return f"{owner if owner in self.regimes else edition}{slash}{name}"

    @contextmanager
    def telling(self, source: Source) -> Iterator[None]:
        """Turns a fault in the block into a problem at this place."""
        try:
            yield
        except ValueError as error:
            self.problems.add(source, str(error))
            raise AlreadyToldError from None
        except InputError as error:
            self.problems.found.extend(error.problems)
            raise AlreadyToldError from None

    def shape(self, formula: Formula, owners: tuple[str, ...], expected: Unit | None = None) -> Shape:
        """Checks a formula, whose words are looked for in each of `owners` in turn."""
        meanings = self.meanings.setdefault(formula, {})
        # A copied measure has formulas from two files, and each reads its own file's names first.
        owners = tuple(sorted(owners, key=lambda owner: self.files[owner].tree.source.file != formula.source.file))
        with self.telling(formula.source):
            self._refuse_regime_as_figure(formula)
            for question, table in formula.tables_by_profile:
                self.answers.setdefault(formula, {})[question] = self._answer(question, table, owners[0])
        for word in formula.words:
            with suppress(AlreadyToldError), self.telling(formula.source):
                meanings[word] = meanings.get(word) or self.meaning(word, owners)
        if len(meanings) < len(formula.words):
            raise AlreadyToldError
        with self.telling(formula.source):
            shape = shape_of(formula.expression, lambda word: self._shape_of_figure(meanings[word]))
            if expected := expected or formula.expected:
                require_unit(formula.text, shape.unit, expected)
            self._refuse_two_spellings(shape.dimensions)
        return shape

    def is_question(self, name: str) -> bool:
        """Return whether some regime asks this in its profile."""
        return any(name in regime.model.profile for regime in self.regimes.values())

    def _answer(self, question: str, table: Lookup, owner: str) -> str | None:
        """Return the answer that chooses a table's entry, or None while the question is open.

        Raises `ValueError` unless the table has a figure for every answer, and lists nothing else.
        """
        regimes = [regime.model for edition, regime in self.regimes.items() if owner in (BOARD, edition)]
        askers = [regime for regime in regimes if question in regime.profile]
        if not askers:
            asked = [name for regime in regimes for name in regime.profile]
            remedy = suggestion(question, asked) or "; a regime asks it under `profile`"
            raise ValueError(f"the table is by the question '{question}', which is not asked{remedy}")
        allowed = dict.fromkeys(answer for regime in askers for answer in regime.profile[question].one_of)
        for label, _ in table.entries:
            if not is_among(label, allowed):
                raise ValueError(f"{question} is never '{label}'{suggestion(label, allowed)}")
        lacking = [f"'{answer}'" for answer in allowed if table.entry(answer) is None]
        if lacking:
            raise ValueError(f"the table has no entry for {in_words(lacking, 'or')}; add one, or `otherwise`")
        given = self.policy.model.institution.profile
        if is_among(given.get(question, ""), allowed):
            return given[question]
        defaults = {full_profile(regime, given).get(question) for regime in askers}
        return defaults.pop() if len(defaults) == 1 else None

    def _refuse_two_spellings(self, dimensions: tuple[str, ...]) -> None:
        """Each row of a dataset would be paired with every label of the book, and not with its own."""
        for name, dataset in self.datasets.items():
            for column, dimension in product(dataset.by, dimensions):
                is_alike = match_key(column.replace("_", " ")) == match_key(dimension.replace("_", " "))
                if is_alike and column != dimension and column in dimensions:
                    raise ValueError(
                        f"the dataset '{name}' is by '{column}', and a measure by '{dimension}'; spell them alike"
                    )

    def _refuse_regime_as_figure(self, formula: Formula) -> None:
        """Only an id with a hyphen and a digit can qualify a name in a formula."""
        prefixes = {*self.regimes, *(regime.model.family for regime in self.regimes.values())}
        for prefix, name in re.findall(r"(?<![\w.-])([\w.-]+)/([^\W\d]\w*)", formula.text):
            is_figure = any(prefix in names for names in self._names.values())
            if prefix in prefixes and not is_figure and f"{prefix}/{name}" not in formula.words:
                raise ValueError(
                    f"'{prefix}/{name}' reads as a division; write '{name}' alone or, if that could be another "
                    f"figure, add a measure such as `their_{name}: {{like: {prefix}/{name}}}` and use its name"
                )

    def _declare(self, owner: str, file: Loaded[RuleFile]) -> dict[str, str]:
        names = {TOTAL_ASSETS: TOTAL_ASSETS}
        for section in ("facts", "measures", *(() if owner == BOARD else ("parameters",))):
            for name in entries if isinstance(entries := file.tree.get(section), Fields) else ():
                if name in names and (name, section) != (TOTAL_ASSETS, "facts"):
                    self.problems.add(file.source(section, name), f"'{name}' already names a figure; rename one")
                names[name] = str(name) if section == "facts" else f"{owner}/{name}"
        for name, fact in file.model.facts.items():
            if (unit := self.facts.setdefault(name, fact).unit) != fact.unit:
                self.problems.add(file.source("facts", name), f"'{name}' has the unit {unit} elsewhere; rename one")
        for name, dataset in file.model.datasets.items():
            first = self.datasets.setdefault(name, dataset)
            columns = {**dataset.columns, **first.columns}
            if first.by != dataset.by or not dataset.columns.items() <= columns.items():
                message = f"'{name}' has another `by` or other units elsewhere; make them agree, or rename one"
                self.problems.add(file.source("datasets", name), message)
            self.datasets[name] = first.model_copy(update={"columns": columns})
        return names

    def _parameter_ids(self) -> list[str]:
        return [f"{owner}/{name}" for owner, regime in self.regimes.items() for name in regime.model.parameters]

    def meaning(self, word: str, owners: tuple[str, ...]) -> str:
        visible = list(self._names) if BOARD in owners else list(owners)
        ids = dict.fromkeys(each for owner in visible for each in self._names[owner].values())
        if lookup := lookup_in(word):
            return self._lookup_id(*lookup, owners)
        if "/" in word:
            if self.qualified(word) in ids:
                return self.qualified(word)
            raise ValueError(f"unknown name '{word}'{suggestion(word, ids) or '; put spaces around a minus sign'}")
        for owner in owners:
            if word in self._names[owner]:
                return self._names[owner][word]
        match [each for each in ids if self.short(each) == word]:
            case [only]:
                return only
            case [] if table_key(word) in self._tables(owners):
                return self._lookup_id(word, (), owners)
            case [] if self.is_question(word):
                raise ValueError(f"'{word}' is a question, and not a figure; {table_by_profile(word)}")
            case []:
                remedy = suggestion(word, map(self.short, ids)) or "; declare it under `facts` or `measures`"
                raise ValueError(f"unknown name '{word}'{remedy}")
            case several:
                raise ValueError(
                    f"'{word}' is in more than one regime; write {in_words(several, 'or')} (in a formula, an id "
                    f"needs a hyphen and a digit; otherwise add a measure that is `{{like: {several[0]}}}`)"
                )

    def _tables(self, owners: tuple[str, ...]) -> dict[str, tuple[str, str]]:
        """Return the owner and the name of each table that these files' formulas can read, by its key."""
        tables = {table_key(name): (owners[0], name) for name in shipped_tables()}
        for owner in reversed([*owners, *(self.files if BOARD in owners else ())]):
            tables |= {table_key(name): (owner, name) for name in self.files[owner].model.tables}
        return tables

    def _lookup_id(self, written: str, steps: tuple[str, ...], owners: tuple[str, ...]) -> str:
        """Return the id of a measure that stands for a table, so that a working shows the figure that was looked up."""
        tables = self._tables(owners)
        if table_key(written) not in tables:
            known = [name for _, name in tables.values()]
            raise ValueError(f"unknown table '{written}'{suggestion(written, known) or '; add it under `tables`'}")
        owner, name = tables[table_key(written)]
        measure_id = f"{owner}/{re.sub(r'[^0-9a-z]+', '_', ' '.join([name, *steps]).casefold()).strip('_')}"
        while measure_id in self._names[owner].values() or self._lookups.get(measure_id, (name, steps)) != (
            name,
            steps,
        ):
            measure_id += "_table"
        self._lookups[measure_id] = name, steps
        return measure_id

    def _looked_up(self, measure_id: str) -> Measure:
        owner, (name, steps) = measure_id.partition("/")[0], self._lookups[measure_id]
        formula = table_formula(name, table_in(self.files[owner].tree, name), steps)
        shape = self.shape(formula, (owner,))
        entries = [step.strip("\"'") for step in steps if step not in shape.dimensions and BY_PROFILE not in step]
        title = capitalised(", ".join([name, *entries]).replace("-", " ").replace("_", " "))
        settings = FormulaMeasure.model_construct(title=title, cite=None, note=None, formula=formula)
        return Measure(measure_id, settings, shape, formula.source, table=name)

    def _column(self, written: DatasetMeasure, tree: Fields, owners: tuple[str, ...]) -> DatasetColumn:
        files = [self.files[owner] for owner in (self.files if BOARD in owners else owners)]
        known = [name for file in files for name in file.model.datasets]
        if written.dataset not in known:
            if any(written.dataset in file.tree.get("datasets", ()) for file in files):
                raise AlreadyToldError
            remedy = suggestion(written.dataset, known) or "; declare it under `datasets`"
            raise InputError.at(locate(tree, "dataset"), f"unknown dataset '{written.dataset}'{remedy}")
        dataset = self.datasets[written.dataset]
        if written.column not in dataset.columns:
            remedy = suggestion(written.column, dataset.columns)
            raise InputError.at(locate(tree, "column"), f"'{written.dataset}' has no column '{written.column}'{remedy}")
        return DatasetColumn.model_construct(**dict(written), by=dataset.by, unit=dataset.columns[written.column])

    def _shape_of_figure(self, figure_id: str) -> Shape:
        if figure_id in self.facts:
            return Shape(UNITS[self.facts[figure_id].unit])
        if figure_id in self.measures:
            return self.measures[figure_id].shape
        if figure_id in self._faulty or "/" not in figure_id:
            raise AlreadyToldError
        if figure_id in self._underway:
            circle = " needs ".join(map(self.short, [*self._underway[self._underway.index(figure_id) :], figure_id]))
            raise ValueError(f"measures go round in a circle ({circle}); work one of them out another way")
        if len(self._underway) > MAX_CHAIN:
            raise ValueError(f"over {MAX_CHAIN} measures rest on one another; shorten the chain")
        self._underway.append(figure_id)
        try:
            self.measures[figure_id] = self._measure(figure_id)
        except AlreadyToldError:
            self._faulty.add(figure_id)
            raise
        finally:
            self._underway.pop()
        return self.measures[figure_id].shape

    def _measure(self, measure_id: str) -> Measure:
        owner, _, name = measure_id.partition("/")
        if measure_id in self._lookups:
            return self._looked_up(measure_id)
        if measure_id in self._parameter_ids():
            return self._parameter(owner, name)
        if name not in self.files[owner].model.measures:
            raise AlreadyToldError
        source = self.files[owner].source("measures", name)
        with self.telling(source):
            tree, owners = self._written_out(measure_id, ())
            model = self._settings_model(tree)
            settings = validate(model, _as_copied(tree, self.files[owner].tree["measures"][name]))
            if isinstance(settings, DatasetMeasure):
                settings = self._column(settings, tree, owners)
            shapes = {formula: self.shape(formula, owners) for formula in formulas_in(settings)}
            shape = settings.shape(shapes.__getitem__)
            if shape.unit != CONDITION and shape.unit.name is None:
                raise ValueError(f"'{name}' comes to {shape.unit}; expected money, a ratio, a time or a number")
        return Measure(measure_id, settings, shape, source)

    def _parameter(self, owner: str, name: str) -> Measure:
        parameter, choices = self.regimes[owner].model.parameters[name], self.policy.model.parameters
        formula, shape = parameter.default, self.shape(parameter.default, (owner,))
        for reference, choice in choices.items():
            if reference == name or self.qualified(reference) == f"{owner}/{name}":
                formula = choice
                if self.shape(choice, (BOARD,), shape.unit).dimensions != shape.dimensions:
                    self.problems.add(choice.source, f"'{name}' must vary as its default does: {parameter.default}")
        settings = FormulaMeasure.model_construct(
            title=parameter.title, cite=parameter.cite, note=parameter.note, formula=formula
        )
        return Measure(f"{owner}/{name}", settings, shape, formula.source)

    def _written_out(self, measure_id: str, copies: tuple[str, ...]) -> tuple[Fields, tuple[str, ...]]:
        """A measure's settings with `like` followed, and the files whose names they read."""
        owner, _, name = measure_id.partition("/")
        entries: Mapping[str, object] = self.files[owner].tree.get("measures", {}) if owner in self.files else {}
        if not isinstance(tree := entries.get(name), Fields) or measure_id in copies or len(copies) > MAX_CHAIN:
            if copies:
                raise ValueError(f"`like` cannot copy '{name}'; expected another measure")
            raise ValueError(f"'{name}' has no settings; expected {{method: …}} or {{formula: …}}")
        if "like" not in tree:
            return tree, (owner,)
        original, owners = self._written_out(self.meaning(str(tree["like"]), (owner,)), (*copies, measure_id))
        _check_copy(original, tree)
        if "method" in tree:
            known = {field.alias or name for name, field in self._settings_model(tree).model_fields.items()}
            original = without(original, *(key for key in original if key not in known))
        return overlaid(without(original, "title"), without(tree, "like")), (*owners, owner)

    def _settings_model(self, tree: Fields) -> type[MeasureSettings]:
        if "method" not in tree:
            if "formula" in tree:
                return FormulaMeasure
            if "dataset" in tree:
                return DatasetMeasure
            raise ValueError(
                "a measure needs a `method`, a `formula`, a `dataset`, or another measure that it is `like`"
            )
        if (method := str(tree["method"])) not in self.methods:
            raise InputError.at(locate(tree, "method"), f"unknown method '{method}'{suggestion(method, self.methods)}")
        return self.methods[method]


def table_by_profile(question: str) -> str:
    """Return the remedy for a formula that means to read an answer."""
    return f"for a figure that depends on the answer, write a table headed `{BY_PROFILE}{question}`"


def _check_copy(original: Fields, copy: Fields) -> None:
    """Whether a new `where` was meant to narrow the original's or to replace it, only its author knows."""
    if "formula" in original and "method" not in copy and (extra := copy.keys() & {"where", "by"}):
        raise InputError.at(
            locate(copy, key := min(extra)),
            f"'{copy['like']}' is a formula, which has no `{key}`; copy each measure that it reads with `like` and "
            f"`{key}`, and write the formula over the copies",
        )
    theirs, ours = original.get("where"), copy.get("where")
    if isinstance(theirs, Fields) and isinstance(ours, Fields) and ours:
        chosen_by = set(map(match_key, ours))
        if lost := [column for column in theirs if match_key(column) not in chosen_by]:
            raise InputError.at(
                locate(copy, "where"),
                f"this replaces the `where` of '{copy['like']}' ({theirs.source}), which also chooses by "
                f"{in_words(lost)}; repeat that here, or write `{lost[0]}: (any)` to drop it",
            )


def _as_copied(tree: Fields, written: Fields) -> Fields:
    """Return a measure's settings without the columns that a copy drops from `where`."""
    if "like" not in written:
        return tree
    tree = without(tree)
    if isinstance(where := tree.get("where"), Fields):
        tree["where"] = without(where, *(column for column, match in where.items() if match == "(any)"))
    return tree
