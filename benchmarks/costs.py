"""Print the peak memory, the growth at ten times the pixels, and the wait for a first result.

    python benchmarks/costs.py [WORD ...]

With words, only the rows whose name has them all, as in `costs.py growth spiral`.
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from harness import Work, best_times
from workload import GRAY_TYPES, PLANE, VOLUME, Shape, gray, markers, mask, spiral

import napari_morphology as nm

TENFOLD = (6476, 6476)
MOST_GROWTH = 13
#: The name of a row, and what gives its measured cell and its target cell.
Costs = Iterator[tuple[str, Callable[[], str]]]


def _judged(value: float, most: float, unit: str) -> str:
    return f"{value:.1f}{unit} | {most:g}{unit}{' (missed)' if value > most else ''}"


def _reconstruction(shape: Shape, dtype: str = "uint16") -> Work:
    image, drop = gray(shape, dtype), 3000 // 256 if dtype == "uint8" else 3000
    return partial(nm.reconstruction, np.maximum(image, drop) - drop, image)


def _watershed(shape: Shape, dtype: str = "uint16") -> Work:
    count = round(2000 * np.prod(shape) / np.prod(PLANE))
    return partial(nm.watershed, gray(shape, dtype), markers(shape, count))


def _filter(function: Callable, shape: Shape, dtype: str = "uint16") -> Work:
    return partial(function, gray(shape, dtype), nm.disk(15 if len(shape) == 2 else 5))


def _peak(prepare: Callable[[Shape, str], Work], shape: Shape, dtype: str, most: int) -> str:
    """The kernels take their arrays from NumPy, so tracemalloc sees them all."""
    work = prepare(shape, dtype)
    work()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return _judged(peak / np.prod(shape), most, " bytes a pixel")


def memory() -> Costs:
    # The target, in images and in further bytes a pixel.
    cases = {
        **{
            function.__name__: (partial(_filter, function), 3, 0)
            for function in (nm.erosion, nm.opening, nm.white_tophat, nm.gradient, nm.smooth)
        },
        "reconstruction": (_reconstruction, 4, 4),
        "watershed": (_watershed, 0, 20),
    }
    for name, (prepare, images, more) in cases.items():
        for shape in (PLANE, VOLUME):
            for dtype in GRAY_TYPES:
                most = images * np.dtype(dtype).itemsize + more
                title = f"Memory: {name}, {len(shape)}D, {dtype}"
                yield title, partial(_peak, prepare, shape, dtype, most)


def _along_spiral(function: Callable, shape: Shape) -> Work:
    start = np.zeros(shape, bool)
    start[0, 0] = True
    return partial(function, start, spiral(shape))


def _growth(prepare: Callable[[Shape], Work]) -> float:
    small, large = prepare(PLANE), prepare(TENFOLD)
    small()
    short, long = best_times(small, large)
    return long / short


def _judged_growth(prepare: Callable[[Shape], Work]) -> str:
    return _judged(_growth(prepare), MOST_GROWTH, "×")


def growth() -> Costs:
    cases: dict[str, Callable[[Shape], Work]] = {
        "erosion": partial(_filter, nm.erosion),
        "reconstruction": _reconstruction,
        "watershed": _watershed,
        "area opening": lambda shape: partial(nm.area_opening, gray(shape), 200),
        "fill holes": lambda shape: partial(nm.fill_holes, mask(shape)),
        "distance transform": lambda shape: partial(nm.distance_transform, mask(shape)),
        "skeleton": lambda shape: partial(nm.skeletonize, mask(shape)),
        "reconstruction, spiral": partial(_along_spiral, nm.reconstruction),
        "geodesic distance, spiral": partial(_along_spiral, nm.geodesic_distance),
        "watershed, spiral": partial(
            _along_spiral, lambda start, inside: nm.watershed(inside, start, mask=inside)
        ),
        "fill holes, spiral": lambda shape: partial(nm.fill_holes, ~spiral(shape)),
    }
    for name, prepare in cases.items():
        yield f"Growth: {name}", partial(_judged_growth, prepare)
    # What the machine itself adds, once an image outgrows the cache and needs fresh pages.
    yield "Growth: a plain copy", lambda: f"{_growth(lambda shape: gray(shape).copy):.1f}× |"


def _in_new_process(code: str, cache: str = "") -> str:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)


def _heavy_imports() -> str:
    code = "import npe2, sys; npe2.PluginManifest.from_distribution('napari-morphology')"
    loaded = _in_new_process(f"{code}; print(*sys.modules)").split()
    heavy = [name for name in ("numba", "skimage") if name in loaded]
    return f"{', '.join(heavy) or 'neither'} | neither{' (missed)' * bool(heavy)}"


_NINE_OPERATIONS = """
import time, numpy as np, napari_morphology as nm
image = np.random.default_rng(0).integers(0, 4000, (512, 512), np.uint16)
smooth = nm.gaussian_filter(nm.median_filter(nm.white_tophat(image, nm.disk(15))), 2)
mask = nm.fill_holes(nm.threshold(smooth))
labels = nm.watershed(image, nm.label(mask))
nm.measure_objects(nm.split_touching(mask), intensity=image)
print(time.process_time())
"""
# The whole warm-up takes minutes. It starts with the commonest operations in 2D.
_START_OF_THE_WARM_UP = """
import time
from itertools import takewhile
from napari_morphology._core.threads import thread_limit
from napari_morphology._warm_up.trials import trials
with thread_limit(2):
    for trial in takewhile(lambda each: "3D" not in each.name, trials()):
        trial.run()
print(time.process_time())
"""


def _first_results(*codes: str) -> str:
    """The processor's seconds for each program in turn, starting with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        return ", ".join(f"{float(_in_new_process(code, cache)):.1f} s" for code in codes) + " |"


def start() -> Costs:
    yield "Start: finding the plugin imports numba or scikit-image", _heavy_imports
    yield (
        "Start: nine operations in a new installation, and later",
        partial(_first_results, _NINE_OPERATIONS, _NINE_OPERATIONS),
    )
    yield (
        "Start: the first part of the warm-up, then the nine operations twice",
        partial(_first_results, _START_OF_THE_WARM_UP, _NINE_OPERATIONS, _NINE_OPERATIONS),
    )


def main(words: list[str]) -> None:
    print("| Cost | Measured | At most |")
    print("|---|--:|--:|")
    for name, measure in (*memory(), *growth(), *start()):
        if all(word.lower() in name.lower() for word in words):
            print(f"| {name} | {measure()} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
