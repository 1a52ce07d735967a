"""Write the realistic book as a group: the same contracts, dealt out among fifty members.

\b
    python benchmarks/group_book.py FOLDER [--contracts 1000000] [--members 50]
    policyengine check FOLDER/policy.yaml FOLDER/strict.yaml

Each member has its own policy file, period and curves, and holds every category and currency of the book. The group
has the same limits, so its figures are those of the single book.
"""

import re
from itertools import islice
from pathlib import Path

import click
from realistic_book import POLICY, strict_layout, write_csv, write_period


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--contracts", type=click.IntRange(min=1000), default=1_000_000, show_default=True)
@click.option("--members", type=click.IntRange(min=1, max=1000), default=50, show_default=True)
def main(folder: Path, contracts: int, members: int) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise click.UsageError(f"{folder} is not empty; name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    names, whole = [f"bank-{number}" for number in range(1, members + 1)], folder / "positions.csv"
    write_csv(whole, contracts)
    with whole.open("rb") as lines:
        headings = next(lines)
        for place, name in enumerate(names):
            own, size = folder / name, len(range(place, contracts, members))
            own.mkdir()
            (own / "positions.csv").write_bytes(b"".join([headings, *islice(lines, size)]))
            write_period(own / "period.yaml", size * 12_000, strict_layout("positions.csv"))
            (own / "policy.yaml").write_text(POLICY.replace("large-bank, name: Large Bank", f"{name}, name: {name}"))
    whole.unlink()

    def listed(file: str) -> str:
        return "members:\n" + "".join(f"  {name}: {name}/{file}\n" for name in names)

    period = folder / "strict.yaml"
    write_period(period, contracts * 12_000, "none")
    period.write_text(period.read_text().replace("positions: none\n", listed("period.yaml")))
    without_assumptions = re.sub(r"^assumptions:\n(?: .*\n)+", "", POLICY, flags=re.MULTILINE)
    (folder / "policy.yaml").write_text(without_assumptions + listed("policy.yaml"))
    click.echo(f"policyengine check {folder / 'policy.yaml'} {period}")


if __name__ == "__main__":
    main()
