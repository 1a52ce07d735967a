"""Types a YAML tree with a pydantic model, and words the faults for someone who does not program."""

import re
from typing import Any, TypeVar

from pydantic import (
    BaseModel,
    ValidationError,
)
from pydantic_core import ErrorDetails

from policyengine.basics.problems import InputError, Problem, suggestion
from policyengine.basics.trees import locate

ModelType = TypeVar("ModelType", bound=BaseModel)

_EXPECTED = {
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "dict_type": "settings of the form `key: value`",
    "model_type": "settings of the form `key: value`",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "list_type": "a list such as [a, b]",
    "tuple_type": "a list such as [a, b]",
    "string_too_short": "some text",
    "string_type": "text (quote it if it holds brackets or ': ')",
    "too_short": "at least one entry",
}
_FOR_NONE = {
    **dict.fromkeys(("list_type", "tuple_type"), ", or [] for none"),
    "dict_type": ", indented below it, or {} for none",
}


def validate(model: type[ModelType], tree: Any) -> ModelType:
    """The tree as a model, or `InputError` with every fault at its line."""
    known_keys: dict[Any, list[str]] = {}
    try:
        return model.model_validate(tree, context=known_keys)
    except ValidationError as error:
        raise InputError(_problem(details, tree, known_keys) for details in error.errors()) from error


def _as_found(written: Any, kind: str) -> str:
    expected = f"expected {_EXPECTED[kind]}"
    if written == "":
        # A section left blank may be one whose lines were indented wrongly, so none is taken for empty.
        return f"is blank; {expected}{_FOR_NONE.get(kind, '')}"
    return f"is '{written}'; {expected}" if isinstance(written, str) else f"has the wrong form; {expected}"


def _problem(details: ErrorDetails, tree: Any, known_keys: dict[Any, list[str]]) -> Problem:
    path, kind, written = details["loc"], details["type"], details["input"]
    source = locate(tree, *path)
    # Steps in brackets are pydantic's own, and tags of unions.
    key = next((step for step in reversed(path) if isinstance(step, str) and not step.startswith("[")), "")
    if kind == "extra_forbidden":
        if written == "":
            return Problem(source, f"unknown key '{key}'; if it is part of the text before it, put that text in quotes")
        return Problem(source, f"unknown key '{key}'{suggestion(key, known_keys.get((source, key), []))}")
    if kind == "missing":
        return Problem(source, f"'{key}' is missing; add it")
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", details["ctx"]["expected"])
        return Problem(source, f"{key} cannot be '{written}'{suggestion(str(written), choices)}")
    if kind in _EXPECTED:
        return Problem(source, f"{key or 'this'} {_as_found(written, kind)}")
    if kind == "greater_than_equal":
        return Problem(source, f"{key} is too low; expected {details['ctx']['ge']} or more")
    message = str(details["ctx"]["error"]) if kind == "value_error" else details["msg"]
    if written == "" and key:
        expected = message.partition("; expected ")[2]
        return Problem(source, f"{key} is blank; {f'expected {expected}' if expected else 'fill it in'}")
    return Problem(source, f"{key}: {message}" if key else message)
