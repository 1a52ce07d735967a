"""What a long history, and what very many offending contracts, cost a ledger.

    python benchmarks/ledger_speed.py [--days 3653] [--runs 7]
    python benchmarks/ledger_speed.py --offenders 100000 [--runs 7]

The first compares a check on a ledger that holds years of daily checks with one on an empty ledger. Each of 100 limits
follows its own slow wave, so that a few are always in breach and breaches keep opening and being cured. Each cured
breach's action is closed. The policy has a step that counts quarters and a duty.

The second takes a book of that many loans, once with none over a limit on single contracts and once with all of them
over it. It times a first check, the next quarter's check and a follow-up with nothing to do.
"""

import argparse
import math
import os
import shutil
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path

from harness import POLICYENGINE, compile_engine, run

from policyengine import Ledger, check
from policyengine.ledger.access import Access
from policyengine.ledger.reporting import history

LIMITS = 100
FIRST_DAY = date(2016, 1, 1)
MOST_RATIO = 1.5

PROCEDURE = """
roles: {alco: {name: Committee, email: alco@example.org}, treasurer: {name: Treasurer}}
duties: {return: {title: Quarterly return, every: quarter, within: 30 days}}
escalation:
  - {when: breach, notify: alco, within: 2 business days, action: {title: Reduce, owner: treasurer, within: 90 days}}
  - {when: breach, after: 2 quarters, notify: board}
"""
ON_CONTRACTS = """
format: 1
institution: {id: bank, name: Bank, currency: EUR}
regimes: []
measures: {exposure: {method: row_figure, of: balance, by: id}}
limits: {exposure: {title: One loan, value: exposure, at_most: EUR LIMIT}}
roles: {alco: {name: Committee, email: alco@example.org}}
escalation:
  - {when: breach, together: true, notify: alco, action: {title: Reduce, owner: treasurer, within: 180 days}}
  - {when: breach, after: 2 quarters, together: true, notify: board}
"""


def write_policy(folder: Path, institution: str) -> Path:
    lines = [
        "format: 1",
        f"institution: {{id: {institution}, name: Bank, currency: EUR}}",
        "regimes: []",
        "facts:",
        "  capital: {unit: money}",
        *(f"  loss_{number}: {{unit: money}}" for number in range(LIMITS)),
        "limits:",
        *(f"  loss-{number}: {{value: loss_{number} / capital, at_most: 15%}}" for number in range(LIMITS)),
    ]
    path = folder / f"{institution}.yaml"
    path.write_text("\n".join(lines) + PROCEDURE)
    return path


def write_period(folder: Path, day_number: int) -> tuple[Path, date]:
    as_of = FIRST_DAY + timedelta(days=day_number)
    losses = (1000 + 510 * math.sin(day_number / (60 + number) + number) for number in range(LIMITS))
    facts = "".join(f"  loss_{number}: {loss:.2f}\n" for number, loss in enumerate(losses))
    path = folder / "period.yaml"
    path.write_text(f"as_of: {as_of}\nfacts:\n  capital: 10000\n{facts}")
    return path, as_of


def fill(location: Path | str, policy: Path, days: int) -> None:
    ledger = Ledger(location)
    for day_number in range(days):
        period, today = write_period(policy.parent, day_number)
        result = check(policy, period, ledger=location, today=today)
        for action in result.actions_to_close:
            ledger.update_action(action.id, note="Hedged", by="Treasurer", today=today)
            ledger.close_action(action.id, by="Auditor", today=today)
        if any(duty.state == "due" and duty.period_end == today for duty in result.duties):
            ledger.attest("return", note="Filed", by="Officer", today=today)
        if day_number % 100 == 0:
            print(f"recorded {day_number:,} of {days:,}", end="\r", file=sys.stderr)


def seconds(original: Path, policy: Path, period: Path, today: date, as_command: bool) -> float:
    ledger = shutil.copy(original, original.with_name("copy.db"))
    os.sync()  # or the check's own commit would wait for the copy to reach the disk
    if as_command:
        return run(
            [*POLICYENGINE, "check", policy, period, "--ledger", ledger, "--today", today, "--format", "json"]
        ).seconds
    started = time.perf_counter()
    check(policy, period, ledger=ledger, today=today)
    return time.perf_counter() - started


def write_loans(folder: Path, as_of: date, count: int) -> Path:
    folder = folder / str(as_of)
    folder.mkdir()
    loans = (
        f"L{number},asset,loans,{1000 + number + as_of.month},3%,fixed,2031-06-30,annual,bullet\n"
        for number in range(count)
    )
    (folder / "positions.csv").write_text(
        "id,side,category,balance,rate,rate_type,maturity,frequency,amortisation\n" + "".join(loans)
    )
    (folder / "period.yaml").write_text(f"as_of: {as_of}\npartial_book: true\npositions: positions.csv\n")
    return folder


def cost(*arguments: object) -> tuple[float, float]:
    """Return the processor seconds and the peak megabytes that a command takes."""
    timed = run([*POLICYENGINE, *arguments])
    return timed.processor_seconds, timed.peak_megabytes


def compare_offenders(folder: Path, count: int, runs: int) -> None:
    march, june = (write_loans(folder, day, count) for day in (date(2026, 3, 31), date(2026, 6, 30)))
    commands = {
        "first check": ["check", folder / "policy.yaml", march, "--today", "2026-04-10"],
        "next check": ["check", folder / "policy.yaml", june, "--today", "2026-07-10"],
        "idle follow-up": ["ledger", "follow-up", "--today", "2026-07-11"],
    }
    costs = defaultdict(list)
    for attempt in range(runs):
        for offenders, limit in ((0, 10**9), (count, 500)):
            (folder / "policy.yaml").write_text(ON_CONTRACTS.replace("LIMIT", str(limit)))
            ledger = folder / f"{offenders}-{attempt}.db"
            for label, command in commands.items():
                costs[label, offenders].append(cost(*command, "--ledger", ledger))
    # Only now, since a child's peak memory starts from its parent's.
    assert [notice.offenders.count for notice in Ledger(ledger).notices()] == [count, count]
    for label in commands:
        none, many = ([*map(statistics.median, zip(*costs[label, number], strict=True))] for number in (0, count))
        print(
            f"{label:15} none {none[0]:.1f} s {none[1]:.0f} MB   {count:,} over {many[0]:.1f} s {many[1]:.0f} MB   "
            f"ratio {many[0] / none[0]:.2f}"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=3653)
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--offenders", type=int, help="over 1,000")
    arguments = parser.parse_args()
    compile_engine()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if arguments.offenders:
            compare_offenders(folder, arguments.offenders, arguments.runs)
            return 0
        empty, full, policy = folder / "empty.db", folder / "full.db", write_policy(folder, "bank")
        # Another institution's one check makes the tables, so that making them does not flatter the ratio.
        fill(empty, write_policy(folder, "other"), 1)
        fill(full, policy, arguments.days)
        found = Ledger(full).verify()
        print(f"{arguments.days:,} checks, {found.events:,} events, {full.stat().st_size / 1e6:.0f} MB")
        started = time.perf_counter()
        earlier = history(Access(full))
        print(f"a report's history     {len(earlier):,} checks read in {time.perf_counter() - started:.2f} s")
        period, today = write_period(folder, arguments.days)
        ratios = []
        for label, as_command in (("policyengine check", True), ("policyengine.check()", False)):
            pairs = [
                [seconds(ledger, policy, period, today, as_command) for ledger in (empty, full)]
                for _ in range(arguments.runs)
            ]
            on_empty, on_full = map(statistics.median, zip(*pairs, strict=True))
            ratios.append(on_full / on_empty)
            print(f"{label:22} empty {on_empty:.3f} s   full {on_full:.3f} s   ratio {ratios[-1]:.2f}")
    return int(max(ratios) > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
