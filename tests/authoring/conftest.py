import json
from dataclasses import dataclass

import pytest

from policyengine.cli.root import main


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def words(self):
        """The output with its wrapping and padding taken out."""
        return " ".join(self.out.split())


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run_command(*arguments):
        code = main(list(map(str, arguments)))
        return Run(code, *capsys.readouterr())

    return run_command
