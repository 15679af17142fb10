"""The summary of a distribution of sizes."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.calling.calls import Call, join_tables
from ..._core.catalog.operations import Result
from ..declare import secondary_output
from .size_distribution import Granulometry, granulometry


@secondary_output(granulometry, "summary", Result.TABLE, shown=False)
def _summary(sizes: Granulometry, call: Call) -> Any:
    """Return `d10`, `d50` and `d90` for each frame, and `porosity` unless the image is gray."""
    import pandas as pd  # Slow to import.

    tables = []
    for index, frame in zip(call.grid.frame_indices(), sizes.frames, strict=True):
        images, row = call.frames(index), {}
        if images["image"].dtype == np.bool_ or call.settings["labels"]:
            row["porosity"] = _porosity(
                images["image"], images.get("mask"), call.settings["method"]
            )
        own = replace(sizes, frames=[frame])
        row |= {f"d{q}": own.percentile(q) for q in (10, 50, 90)}
        tables.append((call.position(index), pd.DataFrame([row])))
    return join_tables(tables)


def _porosity(image: Any, mask: Any, method: str) -> float:
    """Return the fraction of the pixels in `mask` that belong to the measured structures."""
    pores = image == 0 if method == "closing" else image != 0
    if mask is None:
        return int(pores.sum()) / pores.size
    total = int((mask != 0).sum())
    return int((pores & (mask != 0)).sum()) / total if total else np.nan
