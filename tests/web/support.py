"""A workbench over a copy of the sample bank, and people who use it."""

import io
import re
import zipfile
from datetime import date
from html import unescape
from html.parser import HTMLParser
from pathlib import Path

from argon2 import PasswordHasher
from jinja2 import BytecodeCache

from policyengine import Ledger
from policyengine.web.accounts import Accounts
from policyengine.web.app import create_app
from policyengine.web.state import Settings, Workbench

FIXTURE = Path(__file__).parents[2] / "fixtures" / "ledger"
POLICY = (FIXTURE / "policy.yaml").read_text(encoding="utf-8")
CHEAP = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
PASSWORD = "a long enough password"
TODAY = date(2026, 7, 14)
BANK = "/at/sample-bank"
TEAM = {
    "Reader": ("reader", "sample-bank"),
    "Officer": ("officer", "sample-bank"),
    "Approver": ("approver", "sample-bank"),
    "Outsider": ("approver", "other-bank"),
}


def add_team(folder):
    accounts = Accounts(folder, CHEAP)
    for name, grant in TEAM.items():
        accounts.add(name, PASSWORD)
        accounts.grant(name, *grant)
    return accounts


def add_auditor(site):
    site.bench.accounts.add("Auditor", PASSWORD)
    site.bench.accounts.grant("Auditor", "auditor", "sample-bank", "Administrator")
    site.bench.record_roles("sample-bank")


def period(as_of="2026-09-30", loss=17):
    return "period.yaml", f"as_of: {as_of}\nscale: millions\nfacts: {{value_loss: {loss}, capital: 100}}\n"


def zipped(entries):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return "period.zip", stream.getvalue()


def words(response):
    """What a person would read on the page."""
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def link(response, pattern):
    return unescape(re.search(rf'(?:href|action)="([^"]*{pattern}[^"]*)"', response.text)[1])


class _Forms(HTMLParser):
    """Collects each form's address, and the fields that a browser would send if nothing were touched."""

    def __init__(self):
        super().__init__()
        self.forms, self.fields, self.open = [], {}, None

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        if tag == "form":
            self.fields = {}
            self.forms.append((given.get("action", ""), given.get("method", "get"), self.fields))
        elif tag in ("textarea", "select"):
            self.open = (tag, given["name"])
        elif tag == "option" and self.open and ("selected" in given or self.open[1] not in self.fields):
            self.fields[self.open[1]] = given["value"]
        elif tag == "input" and "name" in given:
            is_sent = given.get("type") not in ("checkbox", "radio", "file") or "checked" in given
            self.fields.update({given["name"]: given.get("value") or ""} if is_sent else {})
        if tag == "textarea":
            self.fields[given["name"]] = ""

    def handle_endtag(self, tag):
        if tag in ("textarea", "select"):
            self.open = None

    def handle_data(self, data):
        if self.open and self.open[0] == "textarea":
            self.fields[self.open[1]] += data


def forms_in(response):
    """Return each form of a page as its address, its method and its fields."""
    parser = _Forms()
    parser.feed(response.text)
    return parser.forms


class _Compiled(BytecodeCache):
    """Spares each test's app from compiling the templates again."""

    def __init__(self):
        self.codes = {}

    def load_bytecode(self, bucket):
        bucket.code = self.codes.get(bucket.key)

    def dump_bytecode(self, bucket):
        self.codes[bucket.key] = bucket.code


_COMPILED = _Compiled()


class Site:
    def __init__(self, folder, url="http://localhost", **settings):
        self.folder, self.now, self.links = folder, 0.0, []
        usual = {"ledger": str(folder / "ledger.db"), "patience": 60, "today": lambda: TODAY}
        chosen = Settings(
            folder, url=url, by="Owner", announce=self.links.append, clock=lambda: self.now, **usual | settings
        )
        self.bench = Workbench(chosen, Accounts(folder, CHEAP))
        self.app = create_app(self.bench)
        self.app.testing = True
        self.app.jinja_env.bytecode_cache = _COMPILED
        self.ledger = Ledger(chosen.ledger, "sample-bank")

    def visitor(self, name=None):
        visitor = Visitor(self)
        if name == "Owner":
            self.bench.announce_link()
            visitor.get(self.links[-1])
        elif name:
            assert visitor.sign_in(name).status_code == 303
        return visitor

    def uploads(self):
        return sorted(self.bench.uploads.folder.glob("*"))


class Visitor:
    def __init__(self, site):
        self.site, self.client = site, site.app.test_client()

    def get(self, path, follow=True, **options):
        return self.client.get(path, follow_redirects=follow, **options)

    def token(self):
        return self.site.bench.sessions.form_token(getattr(self.client.get_cookie("workbench"), "value", ""))

    def post(self, path, follow=True, headers=None, **fields):
        """A list holds files, each a name and its content."""
        data = {"token": self.token()} | fields
        for name, files in fields.items():
            if isinstance(files, list):
                data[name] = [(io.BytesIO(it.encode() if isinstance(it, str) else it), file) for file, it in files]
        return self.client.post(path, data=data, follow_redirects=follow, headers=headers)

    def submit(self, page, address, follow=True, **typed):
        """Send the page's form whose address ends so, as a browser would after this typing."""
        action, _, fields = next(form for form in forms_in(page) if form[0].endswith(address) and form[1] == "post")
        return self.post(action, follow, **fields | typed)

    def sign_in(self, name, password=PASSWORD):
        self.get("/sign-in")
        return self.post("/sign-in", follow=False, name=name, password=password)

    def upload(self, *period, at=BANK, **fields):
        return self.post(f"{at}/uploads", period=list(period), **fields)

    def record(self, preview, **fields):
        return self.post(link(preview, "/record"), **fields)

    def finding(self, at=BANK):
        """The path of the worst."""
        return link(self.get(f"{at}/"), "/findings/")
