"""The table of the levels that a global threshold has used."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._core.arrays import clean, is_lazy
from ..._core.calling.calls import Call, join_tables
from ..._core.catalog.operations import Result
from ..._core.jobs import map_with_progress
from ..._primitives.thresholds.blob_levels import Blobs
from ..declare import secondary_output
from .threshold import level_of, own_levels, rule_for, threshold, values_to_compare
from .threshold_blobs import threshold_blobs


@secondary_output(threshold, "levels", Result.TABLE, shown=False)
def _levels(mask: Any, call: Call) -> Any:
    """Return the level of each frame.

    With labels as the mask, it is the median of the objects' levels, or NaN if there is no object.
    """
    rule, shared = rule_for(**call.settings), call.settings["value"]
    arrays = [values_to_compare(call) if shared is None else call.arrays["image"]]
    arrays += [call.arrays["mask"]] if "mask" in call.arrays else []

    def level(pixels: Any, objects: Any = None) -> Any:
        if objects is None:
            return level_of(pixels, rule)
        both = clean(np.asarray(pixels)), call.read("mask", np.asarray(objects))
        levels = [each for _, _, each in own_levels(*both, rule)]
        return statistics.median(levels) if levels else math.nan

    if shared is None and call.settings["pooled"]:
        shared = level(*arrays)
    return _table(call, arrays, level if shared is None else lambda *_: shared)


@secondary_output(threshold_blobs, "levels", Result.TABLE, shown=False)
def _least_levels(mask: Any, call: Call) -> Any:
    """Return the level that objects must exceed in each frame, or NaN if nothing stands out."""
    method, value = call.settings["method"], call.settings["value"]
    own = {name: call.settings[name] for name in ("diameter", "edge", "faintest")}
    blobs = Blobs(grid=call.grid, **own)

    def level(frame: Any) -> Any:
        if method != "half" or value is not None:
            return level_of(frame, method) if value is None else value
        if is_lazy(frame):
            from ..._chunked.algorithms.levels import levels_of_blobs  # dask is slow to import.

            least = levels_of_blobs(frame, blobs).least
        else:
            least = blobs.levels(blobs.sample(blobs.survey(clean(frame)))).least
        return least if math.isfinite(least) else math.nan

    return _table(call, [call.arrays["image"]], level)


def _table(call: Call, arrays: Sequence[Any], level: Callable[..., Any]) -> Any:
    import pandas as pd  # Slow to import.

    def of_frame(index: tuple[int, ...]) -> Any:
        found = level(*(call.grid.frame(each, index) for each in arrays))
        return call.position(index), pd.DataFrame({"level": [found]})

    return join_tables(map_with_progress(of_frame, call.grid.frame_indices()))
