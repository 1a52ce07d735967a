"""What the benchmarks share: timing whole processes, and printing tables. Needs Linux or macOS."""

import compileall
import os
import platform
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import click

HERE = Path(__file__).parent
POLICYENGINE = (sys.executable, "-m", "policyengine")

Command = Sequence[object]


class Run(NamedTuple):
    seconds: float
    processor_seconds: float
    peak_megabytes: float
    output: bytes


def compile_engine() -> None:
    """Compile the engine's bytecode, which an installed package has, as pandas does."""
    compileall.compile_dir(HERE.parent / "policyengine", quiet=1)


def run(command: Command) -> Run:
    """Return what a process took and printed, or stop if it fails.

    The caller must stay small, because a child's peak memory starts from its parent's.
    """
    arguments = list(map(str, command))
    with TemporaryFile() as output, TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen(arguments, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        # The engine may find a breach, or lack what a lesser limit needs, and still have done its work.
        if process.returncode not in ((0, 1, 3) if tuple(arguments[:3]) == POLICYENGINE else (0,)):
            raise click.ClickException(f"{' '.join(arguments)} failed:\n{errors.read().decode()}")
        megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        return Run(seconds, usage.ru_utime + usage.ru_stime, megabytes, output.read())


def fastest(commands: Mapping[str, Command], runs: int) -> dict[str, Run]:
    """Run the commands in turn, so many times, and return each one's fastest run with the highest peak of any."""
    found: dict[str, list[Run]] = {name: [] for name in commands}
    for number in range(1, runs + 1):
        for name, command in commands.items():
            found[name].append(run(command))
            click.echo(f"Run {number} of {runs}: {name}: {found[name][-1].seconds:.2f} s", err=True)
    return {
        name: min(rounds)._replace(peak_megabytes=max(timed.peak_megabytes for timed in rounds))
        for name, rounds in found.items()
    }


def hardware(*libraries: str) -> str:
    """Return a line that names the machine, and the versions of Python and of these libraries."""
    processor, details = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    for line in details.read_text().splitlines() if details.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    versions = ", ".join(f"{name} {version(name)}" for name in libraries)
    machine = f"{processor}, {cores} cores, {memory:.0f} GB, {platform.system()}"
    return f"{machine}; Python {platform.python_version()}, {versions}"


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a Markdown table whose first column is text and whose others are figures."""
    click.echo(f"\n| {' | '.join(headings)} |\n|---{'|--:' * (len(headings) - 1)}|")
    for row in rows:
        click.echo(f"| {' | '.join(row)} |")
