"""What the readers of the three formats have in common."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..metadata import Metadata


@dataclass(frozen=True)
class Scene:
    """One image of a file: a position, a tile or a view. It can be sent to another process."""

    #: The length of each axis along which frames are stored one by one, by our letters.
    loops: Mapping[str, int]
    #: The same for the axes within a frame, in their order there.
    frame: Mapping[str, int]
    dtype: np.dtype[Any]
    #: Takes the open file, an index for each of the loops, and a box within the frame.
    read: Callable[[Any, dict[str, int], tuple[slice, ...]], Array]
    #: Takes the open file. It may take long, so it is only called for the image that is read.
    metadata: Callable[[Any], Metadata]


def combinations(lengths: Mapping[str, int]) -> Iterator[dict[str, int]]:
    """Yield every index along these axes. The last axis changes fastest."""
    return (dict(zip(lengths, at, strict=True)) for at in product(*map(range, lengths.values())))


def in_micrometres(metres: Any) -> float:
    """Convert metres to µm and round, since 1e-7 m would otherwise be 0.09999999999999999 µm."""
    return float(f"{float(metres or 0) * 1e6:.12g}")
