"""A small regime for the tools to work on."""

from pathlib import Path
from textwrap import dedent

from tests.support import write

REGIME = """
    format: 1
    id: code
    title: The code
    profile:
      size: {one_of: [large, small], default: large}
    facts:
      capital: {title: Capital, unit: money}
      loss: {title: Loss, unit: money}
    measures:
      share: {formula: loss / capital}
    limits:
      loss: {cite: Code 1, force: binding, value: share, at_most: 20%, applies_to: {size: large}}
"""


def write_regime(more="", name="code.yaml"):
    """`more` starts on line 13, among the limits if it is indented."""
    return write(Path(name), dedent(REGIME) + more)


def write_draft(body, name="draft.yaml", parent="code.yaml"):
    """`body` starts on line 5."""
    head = f"format: 1\nid: {Path(name).stem}\ntitle: The draft\nextends: {parent}\n"
    return write(Path(name), head + dedent(body).lstrip("\n"))
