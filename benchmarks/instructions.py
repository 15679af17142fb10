"""Count the instructions of every operation, on its image and on a tenth of it.

    python benchmarks/instructions.py [WORD ...]

Unlike a time, the count tells a method that grows too fast from an image that outgrows the cache.
It needs valgrind on x86-64, and about a quarter of an hour. Words choose rows as in `catalog.py`.
"""

import os
import pickle
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from catalog import TENTH, our_arguments, rows

# valgrind cannot run AVX-512.
VARIABLES = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+bmi,+bmi2,+lzcnt,+popcnt",
    "NAPARI_MORPHOLOGY_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
# callgrind ends a count at each call of getppid, which nothing else here makes.
COUNTED = """
import os, pickle, sys
for path in sys.argv[1:]:
    with open(path, "rb") as file:
        function, tenth, whole = pickle.load(file)
    function(**tenth)
    os.getppid(), function(**tenth), os.getppid(), function(**whole), os.getppid()
"""


def counted(calls: list[Path]) -> dict[Path, tuple[int, int]]:
    """The instructions of each stored call, on the tenth and on the whole."""
    dumps = calls[0].with_suffix(".out")
    callgrind = ["valgrind", "-q", "--tool=callgrind", f"--callgrind-out-file={dumps}"]
    variables = os.environ | VARIABLES | {"NUMBA_CACHE_DIR": str(calls[0].with_suffix(".cache"))}
    # The first run compiles.
    for tool in ([], [*callgrind, "--dump-before=getppid"]):
        subprocess.run([*tool, sys.executable, "-c", COUNTED, *calls], env=variables, check=True)

    def total(number: int) -> int:
        return int(re.search(r"(?m)^totals: (\d+)", Path(f"{dumps}.{number}").read_text())[1])

    return {call: (total(3 * at + 2), total(3 * at + 3)) for at, call in enumerate(calls)}


def main(words: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        names = {}
        for number, (name, (operation, shape, labels)) in enumerate(rows(words)):
            sizes = [our_arguments(operation, each, labels) for each in (TENTH[shape], shape)]
            names[path := Path(folder, str(number))] = name
            path.write_bytes(pickle.dumps((operation.function, *sizes)))
        workers = min(os.cpu_count() or 1, len(names))
        shares = pool.map(counted, [list(names)[first::workers] for first in range(workers)])
        counts = {path: pair for share in shares for path, pair in share.items()}
    print("| Operation | Instructions, millions | Growth |")
    print("|---|--:|--:|")
    for path, name in names.items():
        tenth, whole = counts[path]
        print(f"| {name} | {whole / 1e6:.1f} | {whole / tenth:.1f}× |")


if __name__ == "__main__":
    main(sys.argv[1:])
