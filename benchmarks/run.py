"""Print the speed of each tuned operation beside its peers.

    python benchmarks/run.py [WORD ...]

With words, only the rows whose name has them all. Each `rows_*.py` here gives some rows.
"""

import sys
from importlib import import_module
from pathlib import Path

from harness import measure


def main(words: list[str]) -> None:
    print("| Operation | Ours, ms | Fastest peer | Peer, ms | Ratio | Target |")
    print("|---|--:|---|--:|--:|--:|")
    for path in sorted(Path(__file__).parent.glob("rows_*.py")):
        for row in import_module(path.stem).rows():
            if all(word.lower() in row.name.lower() for word in words):
                print(measure(row), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
