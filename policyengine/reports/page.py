"""The report as one HTML file, which asks nothing of the network."""

import base64
import hashlib
from dataclasses import replace
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from policyengine.basics.text import without_controls
from policyengine.reports.document import Report, kind_of
from policyengine.reports.fitting import for_pages


def html_text(report: Report) -> str:
    return _template().render(report=report, styles=Markup(styles()), policy=content_security_policy())


def sections_html(report: Report) -> list[Markup]:
    """Return the body of each section, for a page of the workbench to hold."""
    macros = _template().make_module(
        {"report": replace(report, sections=report.sections[:1]), "styles": "", "policy": ""}
    )
    return [vars(macros)["blocks"](section) for section in report.sections]


def content_security_policy() -> str:
    """Allows the page's own style sheet and nothing else. A server should send it with the page."""
    digest = base64.b64encode(hashlib.sha256(styles().encode()).digest()).decode()
    return f"default-src 'none'; style-src 'sha256-{digest}'; base-uri 'none'; form-action 'none'"


@cache
def styles() -> str:
    """Return the style sheet that every page of ours holds."""
    return files("policyengine.reports").joinpath("templates/report.css").read_text(encoding="utf-8")


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("policyengine.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.filters.update(kind=kind_of, for_pages=for_pages)
    return environment.get_template("report.html")


def _as_text(value: object) -> object:
    return without_controls(value) if isinstance(value, str) and not isinstance(value, Markup) else value
