"""Whether an edit tightens or loosens. Where that cannot be told from the files alone, it is `changed`."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any, get_args

from pydantic import TypeAdapter

from policyengine.authoring.bounds import Effect, by_sign
from policyengine.authoring.differences.trees import Edit, listed
from policyengine.authoring.wording import written
from policyengine.basics.quantities import Quantity, parse_quantity
from policyengine.basics.text import match_key
from policyengine.metrics.figures import is_equal
from policyengine.rules.language.controls import Thresholds
from policyengine.rules.language.escalation import TimeAllowed, Within
from policyengine.rules.language.limits import Force
from policyengine.rules.language.measures import DESCRIPTION

_RULE_SECTIONS = ("limits", "ratings", "controls", "requirements", "duties", "escalation")

_ABOUT_THE_FILE = ("id", "title", "regulator", "publication", "notes", "corrections", "extends", "drops")
_WORDS_ONLY = (*DESCRIPTION, "name", "ask")
_STRICTEST_FIRST = {"force": get_args(Force), "every": ("month", "quarter", "half-year", "year")}
_FEWEST_AND_MOST_DAYS = {"day": (1, 1), "month": (28, 31), "business day": (1, 1.5)}
_HOLIDAYS_AND_A_WEEKEND = 7


def effect_of(edit: Edit, shocks: Collection[str]) -> Effect:
    """`shocks` names the figures that serve only as the size of a shock."""
    section, key = edit.path[0], edit.path[-1]
    # In these places a key is the user's own word, and may be `title` or `name` by chance.
    is_setting = len(edit.path) >= 3 and "where" not in edit.path and section not in ("classes", "assumptions")
    is_setting = is_setting and (section not in ("ratings", "datasets") or len(edit.path) == 3)
    if section in _ABOUT_THE_FILE or (is_setting and key in _WORDS_ONLY) or _is_same_figure(edit):
        return "reworded"
    if section == "profile" and edit.path[2:3] == ("answers",):
        return "reworded"
    if section == "ratings" and edit.path[2:3] in (("grades",), ("matrix",)):
        return "changed"  # the keys here are grades, whatever they are called
    if section in _RULE_SECTIONS:
        return _of_a_rule(edit)
    if section == "on_failed_control":
        return by_sign((edit.after == "block") - (edit.before == "block"))
    if section == "control_thresholds" and len(edit.path) == 3:
        return _of_a_threshold(edit)
    if section == "declines" and len(edit.path) == 2:
        return _by_presence(edit, "looser") or "reworded"
    if section in ("measures", "assumptions") and "shock_sizes" in edit.path:
        return _by_size(edit)
    if section == "measures" and edit.path[2:3] == ("scenarios",):
        if len(edit.path) == 4 and (added_or_removed := _by_presence(edit, "tighter")):
            return added_or_removed
        return "changed" if key == "decay" else _by_size(edit)
    if section in ("measures", "parameters") and edit.path[1:] and edit.path[1].rpartition("/")[2] in shocks:
        return _by_size(edit)
    return "changed"


def _of_a_rule(edit: Edit) -> Effect:
    section, key = edit.path[0], edit.path[-1]
    if len(edit.path) == 2:
        return "reworded" if edit.before and edit.after else _by_presence(edit, "tighter") or "changed"
    if "remedies" in edit.path:
        return "changed"
    if "applies_while" in edit.path:
        return _by_presence(edit, "looser" if key == "applies_while" else "tighter") or "changed"
    if "applies_to" in edit.path:
        return _by_presence(edit, "looser") or _by_members(edit, more="tighter")
    if key in _STRICTEST_FIRST and edit.before and edit.after:
        return by_sign(_STRICTEST_FIRST[key].index(edit.before) - _STRICTEST_FIRST[key].index(edit.after))
    if key in ("unless", "only_where", "applies_when"):
        return _by_presence(edit, "looser") or "changed"
    if key == "after":
        return by_sign(_quarters(edit.before) - _quarters(edit.after))
    if key == "within":
        # With no time given, a notice is due at once and an action has no deadline.
        if "action" in edit.path:
            return _by_presence(edit, "tighter") or _by_time(edit.before, edit.after)
        if section == "escalation":
            return _by_time(edit.before or "0 days", edit.after or "0 days")
        return _by_time(edit.before, edit.after) if edit.before and edit.after else "changed"
    if key == "members" and section == "escalation":
        was_all, is_all = (written(part or "no").casefold() in ("true", "yes") for part in (edit.before, edit.after))
        return by_sign(is_all - was_all) if was_all != is_all else _by_members(edit, more="tighter")
    if key == "limits":
        return _by_presence(edit, "looser") or _by_members(edit, more="tighter")
    if key in ("notify", "any_of") or (key == "worst_of" and edit.before and edit.after):
        return _by_members(edit, more="looser" if key == "any_of" else "tighter")
    return (key == "action" and _by_presence(edit, "tighter")) or "changed"


def _of_a_threshold(edit: Edit) -> Effect:
    """A threshold that a file does not give has its default. Raising one lets more data pass, but for a minimum."""
    _, control, key = edit.path
    default = Thresholds().model_dump(by_alias=True)[control][key]
    before, after = (default if part is None else parse_quantity(part).value for part in (edit.before, edit.after))
    return "reworded" if is_equal(before, after) else by_sign((after - before) * (1 if key == "lowest_equity" else -1))


def _opposite(effect: Effect) -> Effect:
    return "looser" if effect == "tighter" else "tighter"


def _by_presence(edit: Edit, added: Effect) -> Effect | None:
    if bool(edit.before) == bool(edit.after):
        return None
    return added if edit.after else _opposite(added)


def _by_members(edit: Edit, more: Effect) -> Effect:
    before, after = ({match_key(written(each)) for each in listed(part)} for part in (edit.before, edit.after))
    if before == after:
        return "reworded"
    if before < after:
        return more
    return _opposite(more) if before > after else "changed"


def _figure(part: Any) -> Quantity | None:
    with suppress(ValueError):
        return parse_quantity(part) if isinstance(part, str) else None
    return None


def _is_same_figure(edit: Edit) -> bool:
    """`2%` and `200bp`. Under `where`, `010` and `10` are two codes."""
    before, after = _figure(edit.before), _figure(edit.after)
    if before is None or after is None or (before.unit == "number" and {"where", "classes"} & set(edit.path)):
        return False
    return (before.unit, before.currency) == (after.unit, after.currency) and is_equal(before.value, after.value)


def _by_size(edit: Edit) -> Effect:
    """A larger move in the same direction is the harder test."""
    before, after = _figure(edit.before), _figure(edit.after)
    if before is None or after is None or before.value * after.value < 0:
        return "changed"
    return by_sign(abs(after.value) - abs(before.value))


def _quarters(written_as: str | None) -> int:
    return int("".join(filter(str.isdigit, written_as or "0")))


def _by_time(before: str, after: str) -> Effect:
    old, new = (TypeAdapter(Within).validate_python(each) for each in (before, after))
    if old.unit == new.unit:
        return by_sign(old.count - new.count)
    (old_fewest, old_most), (new_fewest, new_most) = _days(old), _days(new)
    if old_most == new_most == 0:
        return "reworded"
    return "tighter" if new_most <= old_fewest else "looser" if new_fewest >= old_most else "changed"


def _days(allowed: TimeAllowed) -> tuple[float, float]:
    fewest, most = _FEWEST_AND_MOST_DAYS[allowed.unit]
    slack = _HOLIDAYS_AND_A_WEEKEND if allowed.unit == "business day" and allowed.count else 0
    return allowed.count * fewest, allowed.count * most + slack
