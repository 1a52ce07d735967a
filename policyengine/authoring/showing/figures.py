"""The measures of a rulebook, and the data that they need."""

from collections.abc import Iterator
from inspect import cleandoc
from typing import Any

from policyengine.authoring.needs import needs_of, needs_of_everything
from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.authoring.showing.outline import Entry
from policyengine.authoring.wording import spoken, written
from policyengine.basics.text import capitalised, in_words, match_key, sentence, with_full_stop
from policyengine.rules.language.datasets import DatasetColumn
from policyengine.rules.language.files import BOARD
from policyengine.rules.language.measures import DESCRIPTION, FormulaMeasure
from policyengine.rules.rulebook import TOTAL_ASSETS, Measure, Rulebook

_UNITS = {"money": "an amount", "ratio": "a ratio", "years": "a time in years", "number": "a number"}
_NO_DEFAULT = "There is no default: unanswered, it fails a control wherever it matters."
_WORTH_SAYING_ONCE = 120  # characters


def measure_entries(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Entry]:
    files = {edition.model.id: edition for named in file.policy.regimes for edition in named.editions}
    first_said: dict[str, str] = {}
    for owner in (*(regime.id for regime in rulebook.regimes), BOARD):
        tree = files[owner].tree if owner in files else file.policy.tree
        for name, written_as in tree.get("measures", {}).items():
            measure = rulebook.measures[f"{owner}/{name}"]
            settings = {}
            for key, part in written_as.items():
                if key not in (*DESCRIPTION, "method", "formula", "like", "dataset", "column"):
                    words = written(part)
                    first = first_said.setdefault(words, name) if len(words) > _WORTH_SAYING_ONCE else name
                    settings[str(key)] = _plain(part) if first == name else f"as for {first}"
            text = tuple(_described(measure, written_as.get("like")))
            title = capitalised(rulebook.title_of(measure.id))
            yield Entry(id=measure.id, title=title, text=text, settings=settings, cite=measure.settings.cite)
    for measure in (measure for measure in rulebook.measures.values() if measure.table):
        yield Entry(id=measure.id, title=rulebook.title_of(measure.id), text=tuple(_described(measure, None)))


def _plain(part: Any) -> Any:
    if isinstance(part, dict):
        return {str(key): _plain(each) for key, each in part.items()}
    return [_plain(each) for each in part] if isinstance(part, list) else str(part)


def _described(measure: Measure, like: str | None) -> Iterator[str]:
    settings, shape = measure.settings, measure.shape
    each = f" for each {in_words(map(spoken, shape.dimensions))}" if shape.dimensions else ""
    what = capitalised(_UNITS.get(shape.unit.name or "", "true or false") + each)
    if isinstance(settings, FormulaMeasure):
        yield f"{what}: {settings.formula}"
    elif isinstance(settings, DatasetColumn):
        yield f"{what}: the column {settings.column} of the period's table {settings.dataset}."
    elif like:
        yield f"{what}, worked out as {like} is, but for any settings below."
    else:
        summary = " ".join(cleandoc(type(settings).__doc__ or "").partition("\n\n")[0].split())
        yield f"{what}, by the method {getattr(settings, 'method', '')}. {summary}".strip()
    if settings.note:
        yield sentence(settings.note)


def period_entries(rulebook: Rulebook) -> Iterator[Entry]:
    asked = {rule.id: needs_of(rulebook, rule.formulas) for rule in (*rulebook.rules, *rulebook.controls)}
    everything = needs_of_everything(rulebook)
    for need in everything.inputs:
        rules = [rule_id for rule_id, needs in asked.items() if need in needs.inputs]
        yield Entry(title=capitalised(need), text=(_needed_by(rules),))
    comparing = [rule_id for rule_id, needs in asked.items() if needs.earlier_periods]
    if comparing or everything.earlier_periods:
        yield Entry(title="Earlier periods", text=(_needed_by(comparing),))
    is_read = any(TOTAL_ASSETS in meanings.values() for meanings in rulebook.meanings.values())
    for name, fact in rulebook.facts.items():
        if name != TOTAL_ASSETS or is_read:
            unless = ", unless the sum of the book's assets will do" if name == TOTAL_ASSETS else ""
            rules = [rule_id for rule_id, needs in asked.items() if name in needs.facts]
            text = [sentence(f"{_UNITS[fact.unit]}, under `facts`{unless}"), _needed_by(rules)]
            text += [sentence(fact.note)] if fact.note else []
            yield Entry(id=name, title=rulebook.title_of(name), text=tuple(text), cite=fact.cite)
    for name, dataset in rulebook.datasets.items():
        columns = in_words(f"{column} ({_UNITS[unit]})" for column, unit in dataset.columns.items())
        readers = [rule_id for rule_id, needs in asked.items() if name in needs.datasets]
        text = [
            f"A table under `datasets`, with a row for each {in_words(dataset.by)}, giving {columns}.",
            _needed_by(readers),
        ]
        text += [sentence(dataset.note)] if dataset.note else []
        yield Entry(id=name, title=rulebook.dataset_title(name), text=tuple(text), cite=dataset.cite)


def _needed_by(limits: list[str]) -> str:
    return (
        f"Needed by {in_words(dict.fromkeys(limits))}." if limits else "Optional: every rule can be checked without it."
    )


def policy_entries(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Entry]:
    policy, is_policy = rulebook.policy, file.regime is None
    classes = {match_key(name): categories for name, categories in policy.classes.items()}
    for regime in rulebook.regimes:
        for name, question in regime.profile.items():
            unanswered = f"The default is {question.default}." if question.default else _NO_DEFAULT
            text = [*filter(None, [question.ask]), f"Under `profile`: {in_words(question.one_of, 'or')}. {unanswered}"]
            text += [f"{answer}: {with_full_stop(words)}" for answer, words in question.answers.items()]
            if name in policy.institution.profile:
                text.append(f"This policy says {policy.institution.profile[name]}.")
            yield Entry(id=name, title=question.title or spoken(name), text=tuple(text), cite=question.cite)
        for name, meaning in regime.classes.items():
            text = ["Under `classes`: the institution's own words for it."]
            if is_policy:
                text.append(f"This policy lists {in_words(classes.get(match_key(name), ())) or 'none'}.")
            yield Entry(id=name, title=meaning, text=tuple(text))
        for name, parameter in regime.parameters.items():
            chosen = rulebook.measures[f"{regime.id}/{name}"].settings
            text = [f"Under `parameters`. The default is {parameter.default}."]
            if isinstance(chosen, FormulaMeasure) and chosen.formula is not parameter.default:
                text.append(f"This policy chooses {chosen.formula}.")
            text += [sentence(parameter.note)] if parameter.note else []
            yield Entry(id=name, title=parameter.title or spoken(name), text=tuple(text), cite=parameter.cite)
    asked = {match_key(name) for regime in rulebook.regimes for name in regime.classes}
    for name, categories in policy.classes.items():
        if match_key(name) not in asked:
            yield Entry(id=name, title="A class of the policy's own", text=(sentence(in_words(categories)),))
    assumptions = file.policy.tree.get("assumptions", {})
    if assumptions or any(getattr(each.settings, "behavioural", False) for each in rulebook.measures.values()):
        words = "Under `assumptions`: how long deposits stay, and how fast loans and term deposits are repaid early."
        yield Entry(title="Customers' behaviour", text=(words,), settings=_plain(assumptions))
