"""Whether a change to a rating makes its grades harder or easier to earn, or to live with."""

from collections.abc import Iterator

from policyengine.authoring.bounds import Bound, BoundMove, Effect, by_sign, moves
from policyengine.authoring.differences.trees import KeyPath
from policyengine.authoring.wording import spoken
from policyengine.rules.language.limits import BOUND_SIDES, Side
from policyengine.rules.language.ratings import Grade
from policyengine.rules.rulebook import RatingRule, Rulebook


def is_compared_here(path: KeyPath) -> bool:
    """Return whether `rating_moves` tells of a change at this place in a rule file."""
    if path[0] != "ratings" or len(path) < 3:
        return False
    is_bound = path[2] == "grades" and len(path) > 4 and path[4] in BOUND_SIDES
    return is_bound or path[2] in ("warn_at", "breach_at") or (path[2] == "matrix" and len(path) == 5)


def rating_moves(
    old: RatingRule, old_rules: Rulebook, new: RatingRule, new_rules: Rulebook
) -> Iterator[tuple[KeyPath, str, BoundMove]]:
    """Yield each move in a rating's bounds, matrix and levels, after its keys and its name in words."""
    shared = [grade for grade in new.grades if grade in old.grades]
    is_same_order = shared == [grade for grade in old.grades if grade in shared]
    if not is_same_order:
        order = BoundMove("changed", (), ", ".join(old.grades), ", ".join(new.grades))
        yield ("grades", "order"), "order of the grades", order
    is_comparable = is_same_order and str(old.rating.value) == str(new.rating.value)
    for grade in (grade for grade in shared if not (old.parts or new.parts)):
        before, after = _by_side(old.rating.grades[grade], old_rules), _by_side(new.rating.grades[grade], new_rules)
        if old.rating.grades[grade].fits_all or new.rating.grades[grade].fits_all:
            continue  # to or from `otherwise`, which the files' own comparison tells
        for side in before | after:
            # Only the bound that parts a grade from the worse ones is plainly tighter or looser.
            is_telling = (
                is_comparable and grade != new.grades[-1] and {side} == _sides_of_best(old) == _sides_of_best(new)
            )
            for move in _moves(before.get(side), after.get(side), side):
                effect: Effect = move.effect if is_telling or move.effect == "reworded" else "changed"
                scope = f" for {', '.join(move.labels)}" if move.labels else ""
                yield (
                    ("grades", grade, *move.labels),
                    f"grade {grade}{scope}",
                    BoundMove(effect, move.labels, move.old, move.new),
                )
    for (row, column), grade in new.matrix.items():
        was = old.matrix.get((row, column), grade)
        if was != grade:
            move = BoundMove(_by_place(new, grade, was) if is_same_order else "changed", (), was, grade)
            yield ("matrix", row, column), f"matrix, {row} with {column}", move
    for key in ("warn_at", "breach_at"):
        was, now = getattr(old, key), getattr(new, key)
        if was != now:
            effect = "tighter" if was is None else "looser" if now is None else _by_place(new, was, now)
            yield (key,), spoken(key), BoundMove(effect if is_same_order else "changed", (), was, now)


def _by_side(grade: Grade, rulebook: Rulebook) -> dict[Side, Bound]:
    return {BOUND_SIDES[word]: Bound(word, formula, rulebook) for word, formula in grade.bounds.items()}


def _sides_of_best(rule: RatingRule) -> set[Side]:
    return {BOUND_SIDES[word] for word in rule.rating.grades[rule.grades[0]].bounds}


def _moves(before: Bound | None, after: Bound | None, side: Side) -> Iterator[BoundMove]:
    if before and after:
        yield from moves(before, after, side)
    else:
        yield BoundMove(
            "tighter" if after else "looser", (), before.worded() if before else None, after.worded() if after else None
        )


def _by_place(rule: RatingRule, first: str, second: str) -> Effect:
    """Return `tighter` if the first grade is the worse, `looser` if the second is, or `changed` if that is unknown."""
    if first not in rule.grades or second not in rule.grades:
        return "changed"
    return by_sign(rule.grades.index(first) - rule.grades.index(second))
