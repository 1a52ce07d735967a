"""Running out of memory is told as such, and never as a damaged file."""

import subprocess
import sys

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest
import xlsxwriter

from tests.support import write_policy

# The limit is set once the libraries are loaded, a little above what they have taken.
CHECK_IN_LITTLE_MEMORY = """
import re, resource, sys
from pathlib import Path
import pyarrow.parquet
import policyengine.service, policyengine.cli.progress, policyengine.cli.results, policyengine.inputs.formats.xlsx
from policyengine.cli import main
most = int(re.search(r"VmSize:\\s+(\\d+)", Path("/proc/self/status").read_text())[1]) * 1024 + 12_000_000
resource.setrlimit(resource.RLIMIT_AS, (most, most))
sys.exit(main(sys.argv[1:]))
"""


def write_workbook(table, path):
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        for row, text in enumerate(["id", *table["id"].to_pylist()]):
            sheet.write_string(row, 0, text)


@pytest.mark.skipif(sys.platform != "linux", reason="limits a process's memory as only Linux does")
@pytest.mark.parametrize("write", [pyarrow.csv.write_csv, pyarrow.parquet.write_table, write_workbook])
def test_a_sound_file_that_does_not_fit(tmp_path, write):
    write(pa.table({"id": [f"{number:020000}" for number in range(2000)]}), str(tmp_path / "book"))
    (tmp_path / "period.yaml").write_text("as_of: 2026-09-30\npositions: book\n")
    policy = write_policy(tmp_path, "limits: {size: {value: total_assets, at_most: EUR 100}}")
    command = [sys.executable, "-c", CHECK_IN_LITTLE_MEMORY, "check", policy, tmp_path]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stdout, "ran out of memory" in done.stderr) == (4, "", True)
