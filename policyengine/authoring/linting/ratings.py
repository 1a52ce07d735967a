"""Ratings, datasets and questions that compile, and may not do what their author meant."""

from collections.abc import Iterator
from itertools import pairwise

from policyengine.authoring.bounds import Bound
from policyengine.authoring.linting.levels import unit_slips
from policyengine.authoring.linting.remarks import Remark, remark
from policyengine.authoring.needs import needs_of
from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.basics.text import in_words
from policyengine.metrics.figures import is_equal
from policyengine.metrics.method import methods_behind
from policyengine.rules.language.datasets import DatasetColumn
from policyengine.rules.language.files import BOARD
from policyengine.rules.language.limits import BOUND_SIDES, STRICT_BOUNDS
from policyengine.rules.rulebook import LimitRule, RatingRule, Rulebook


def rating_remarks(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    """Yield a warning for a figure that no grade fits, a slip in a bound's unit, and a step that can never fire."""
    for rule in (rule for rule in rulebook.ratings if rule.owner == file.owner and not rule.parts):
        bounds = [
            Bound(word, formula, rulebook)
            for grade in rule.rating.grades.values()
            for word, formula in grade.bounds.items()
        ]
        for earlier, later in pairwise(bounds):
            yield from unit_slips(later, earlier, "the bound before it")
        if not (rule.rating.grades[rule.grades[-1]].fits_all or _meets_from_both_sides(rule, rulebook)):
            message = f"if none of its tests is met, '{rule.name}' gives no grade; write `{rule.grades[-1]}: otherwise`"
            yield remark("warning", file.loaded.source("ratings", rule.name, "grades", rule.grades[-1]), message)
    silent = {rule.id for rule in rulebook.ratings if not rule.gives_finding}
    for step in rulebook.steps:
        named = sorted(rule for rule in step.rules & silent if BOARD not in step.step.limits)
        if step.owner == file.owner and step.step.limits and named:
            message = f"this step can never fire for {in_words(named)}; give the rating `warn_at` or `breach_at`"
            yield remark("warning", step.source, message)


def _meets_from_both_sides(rule: RatingRule, rulebook: Rulebook) -> bool:
    """Return whether the grades' fixed bounds between them leave no figure out."""
    spans = []
    for grade in (grade for grade in rule.rating.grades.values() if not grade.when):
        ends = {"lower": (float("-inf"), False), "upper": (float("inf"), True)}
        for word, formula in grade.bounds.items():
            levels = Bound(word, formula, rulebook).levels
            if len(levels) != 1 or levels[0].labels:
                return False
            # For a lower end, True means that the figure itself is left out; for an upper end, that it is in.
            ends[BOUND_SIDES[word]] = levels[0].value, (word in STRICT_BOUNDS) == (BOUND_SIDES[word] == "lower")
        spans.append((ends["lower"], ends["upper"]))
    reached = (float("-inf"), True)
    for (start, is_left_out), end in sorted(spans):
        is_next = is_equal(start, reached[0]) and (reached[1] or not is_left_out)
        if start < reached[0] or is_next:
            reached = max(reached, end)
    return reached[0] == float("inf")


def dataset_remarks(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    """Yield a warning for each column that every period must supply, and that no measure reads.

    Another is for a rule that pairs every row of a dataset with every label of some other column of the book.
    """
    scoped: list[LimitRule | RatingRule] = [*rulebook.limits, *rulebook.ratings]
    for rule in (rule for rule in scoped if rule.owner == file.owner):
        methods = methods_behind(rulebook, rule.formulas).values()
        of_book = [name for method in methods for name in method.dimensions() if name in rule.dimensions]
        for name in needs_of(rulebook, rule.formulas).datasets:
            by = rulebook.datasets[name].by
            if of_book and set(by).isdisjoint(of_book) and set(by) <= set(rule.dimensions):
                message = (
                    f"this pairs every {in_words(by)} of '{name}' with every {of_book[0]} of the book; if they are "
                    "one thing, give them one name under `by`"
                )
                yield remark("warning", rule.source, message)
    measures = [
        *rulebook.measures.values(),
        *(measure for form in rulebook.forms for measure in form.measures.values()),
    ]
    read = {
        (column.dataset, column.column)
        for column in (measure.settings for measure in measures)
        if isinstance(column, DatasetColumn)
    }
    for name, dataset in file.loaded.model.datasets.items():
        for column in (column for column in dataset.columns if (name, column) not in read):
            message = (
                f"no measure reads this column; add one such as {{dataset: {name}, column: {column}}}, or remove it"
            )
            yield remark("warning", file.loaded.source("datasets", name, "columns", column), message)


def question_remarks(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    """Yield a warning for each question with no default that a policy leaves open, and that a rule waits on.

    One that only decides which rows count may never matter, since the book may have no such rows.
    """
    awaited = [name for rule in rulebook.rules if not rule.exemption for name in rule.open_questions]
    awaited += [name for step in rulebook.steps for name in step.open_questions]
    read = rulebook.answers_read(rulebook.applying_formulas)
    awaited += [name for name in rulebook.open_questions if (name, None) in read.items()]
    for name in () if file.regime else dict.fromkeys(awaited):
        question = rulebook.open_questions[name]
        message = (
            f"the profile does not answer `{name}`, which has no default, so it is not known what the rules ask; "
            f"under `profile`, say {in_words(question.one_of, 'or')}"
        )
        yield remark("warning", file.policy.source("institution", "profile"), message)
