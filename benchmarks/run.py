"""Print the speed of each tuned operation beside its peers, as the table of docs/performance.md.

    python benchmarks/run.py                         every row
    python benchmarks/run.py "watershed|label" 3D    the rows whose name matches each pattern
    python benchmarks/run.py --write watershed       also put those rows into the page

Each `rows_*.py` here gives some rows. Those that miss their target are named after the table.
"""

import argparse
import re
import warnings
from importlib import import_module
from pathlib import Path

from harness import HEADER, Row, measure

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def write(rows: list[Row], lines: dict[str, str]) -> None:
    """Put `lines` into the page's table. Its other rows stay, if they still exist."""
    before, rest = PAGE.read_text("utf-8").split(HEADER)
    table, _, after = rest.partition("\n\n")
    lines = {line.split(" | ")[0][2:]: line for line in table.splitlines()} | lines
    table = "\n".join(lines[row.name] for row in rows if row.name in lines)
    PAGE.write_text(f"{before}{HEADER}{table}\n\n{after}", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("patterns", nargs="*", help="regular expressions, in any case")
    parser.add_argument("--list", action="store_true", help="only name the rows")
    parser.add_argument("--write", action="store_true", help=f"update {PAGE.name} after each row")
    parser.add_argument("--seconds", type=float, default=1.5, help="how long each side is timed")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "The largest radius")  # The peer has the same radii.
    paths = sorted(Path(__file__).parent.glob("rows_*.py"))
    rows = [row for path in paths for row in import_module(path.stem).rows()]
    chosen = [row for row in rows if all(re.search(p, row.name, re.I) for p in options.patterns)]
    if not chosen:
        parser.error("no row matches; --list names them")
    if options.list:
        print("\n".join(row.name for row in chosen))
        return
    print(HEADER, end="")
    missed = []
    for row in chosen:
        line, ratio = measure(row, options.seconds)
        print(line, flush=True)
        if options.write:
            write(rows, {row.name: line})
        if ratio < row.target:
            missed.append(f"{row.name}: {ratio:.2f}× is below the target of {row.target:g}×")
    print("", *missed or ["Every row meets its target."], sep="\n")


if __name__ == "__main__":
    main()
