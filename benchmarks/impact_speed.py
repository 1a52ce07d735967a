"""Times `policyengine rules impact` over many gap schedules against one `check` process.

python benchmarks/impact_speed.py [--institutions 1000] [--edition iom-2017] [--runs 3]
"""

import argparse
import json
import random
import statistics
import sys
import tempfile
from pathlib import Path

from harness import POLICYENGINE, compile_engine, run

GOAL = 20
BANDS = "Up to 1 month,1-3 months,3-6 months,6-9 months,9-12 months,1-2 years,2-4 years,4-10 years,Over 10 years"
PRODUCTS = {
    "asset": ("Cash", "Bonds", "Mortgages", "Business loans"),
    "liability": ("Savings", "Term deposits", "Borrowing"),
}
#: For each edition, a limit and the bound that the draft gives it.
DRAFTS = {"iom-2017": ("economic-loss", "15%"), "ontario-76-95": ("earnings-shock", "10bp")}


def write_institutions(folder: Path, count: int, edition: str) -> None:
    """Each has its own policy, with a board limit, and its own balanced schedule."""
    chance = random.Random(1)
    limit, bound = DRAFTS[edition]
    bands = BANDS.count(",") + 1
    for number in range(count):
        place = folder / f"bank-{number:04}"
        place.mkdir(parents=True)
        rows = [
            (side, product, [chance.randrange(100, 4000) // (1 + band) for band in range(bands)])
            for side, products in PRODUCTS.items()
            for product in products
        ]
        assets, liabilities = (sum(sum(row[2]) for row in rows if row[0] == side) for side in PRODUCTS)
        rows.append(
            (
                "liability" if assets > liabilities else "asset",
                "Interbank",
                [abs(assets - liabilities)] + [0] * (bands - 1),
            )
        )
        lines = [f"side,category,{BANDS}", *(f"{side},{name},{','.join(map(str, row))}" for side, name, row in rows)]
        (place / "gap.csv").write_text("\n".join(lines) + "\n")
        (place / "period.yaml").write_text(
            f"as_of: 2026-09-30\nscale: thousands\nfacts: {{lecb: {assets // 20}}}\ngap: gap.csv\n"
        )
        (place / "policy.yaml").write_text(
            f"format: 1\ninstitution: {{id: {place.name}, name: Bank {number}, currency: GBP}}\nregimes: [{edition}]\n"
            f"classes: {{deposits: [savings, term deposits]}}\n"
            f"limits: {{own: {{tightens: {limit}, at_most: {bound}}}}}\n"
        )


def timed(*arguments: object) -> float:
    return run([*POLICYENGINE, *arguments]).seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--institutions", type=int, default=1000)
    parser.add_argument("--edition", choices=DRAFTS, default="iom-2017")
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    limit, bound = DRAFTS[options.edition]
    with tempfile.TemporaryDirectory() as scratch:
        banks, draft, out = (Path(scratch, name) for name in ("banks", "draft.yaml", "out"))
        write_institutions(banks, options.institutions, options.edition)
        draft.write_text(
            f"format: 1\nid: draft\ntitle: Draft\nextends: {options.edition}\n"
            f"limits: {{{limit}: {{at_most: {bound}}}}}\n"
        )
        compile_engine()
        one = ("check", banks / "bank-0000" / "policy.yaml", banks / "bank-0000")
        timed(*one)  # fills the cache of files
        check = statistics.median(timed(*one) for _ in range(options.runs))
        impact = statistics.median(
            timed("rules", "impact", options.edition, draft, banks, "--out", out) for _ in range(options.runs)
        )
        outcomes = json.loads((out / "impact.json").read_text(encoding="utf-8"))["outcomes"]
    print(f"one check: {check:.2f} s")
    print(f"impact over {options.institutions:,} institutions, with its page and CSV: {impact:.2f} s {outcomes}")
    print(f"ratio: {impact / check:.1f} (goal for 1,000: under {GOAL})")
    return int(impact / check >= GOAL)


if __name__ == "__main__":
    sys.exit(main())
