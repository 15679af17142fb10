"""Our private tag, for what neither ImageJ nor OME can say: exact sizes, types, masks and labels.

Programs that correct a file's metadata leave the tag as it is, so what they changed wins over it.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.arrays import is_lazy
from ..calibrated import CalibratedImage
from ..metadata import Metadata
from ..pixels import rearrange
from ..units import converted, length_unit

OWN_TAG = 65271

# The resolution tags are fractions, which cannot hold every float.
_SAME_SIZE = 1e-6


def own_tag_text(image: CalibratedImage, given: Mapping[str, Any] | None) -> str:
    """Return the tag. For rearranged axes, `given` has the old `axes` and their new `letters`."""
    return json.dumps(
        {
            "given": given,
            "shape": [int(length) for length in image.data.shape],
            "axes": image.axes,
            "spacing": {axis: float(size) for axis, size in image.spacing.items()},
            "unit": image.unit,
            "labels": bool(image.labels),
            "binary": image.data.dtype.kind == "b",
            "dtype": image.data.dtype.name,
            "origin": {axis: float(place) for axis, place in image.origin.items()},
            "time_step": image.time_step and float(image.time_step),
            "channel_names": list(image.channel_names),
        }
    )


def as_we_wrote(data: Any, text: object) -> CalibratedImage | None:
    """Return the image that the tag describes, or None if it is for other pixels or is not ours."""
    try:
        own = json.loads(str(text))
        if [n for n in own["shape"] if n > 1] != [n for n in data.shape if n > 1]:
            return None
        return CalibratedImage(
            _in_own_type(data, own).reshape(own["shape"]),
            own["axes"],
            own["spacing"],
            own["unit"],
            own["labels"],
            origin=own.get("origin", {}),
            time_step=own.get("time_step"),
            channel_names=own.get("channel_names", ()),
        )
    except (ValueError, KeyError, TypeError):
        return None


def on_given_axes(image: CalibratedImage, text: object) -> CalibratedImage:
    """Return the image with its axes from before writing, unless another program renamed them."""
    own = json.loads(str(text))
    if not (given := own.get("given")) or image.axes != own["axes"]:
        return image
    return replace(
        image, data=rearrange(image.data, image.axes, given["letters"]), axes=given["axes"]
    )


def _in_own_type(data: Any, own: Mapping[str, Any]) -> Any:
    """Restore the type that the pixels had before writing, unless another program changed them."""
    dtype = np.dtype(bool if own["binary"] else own.get("dtype", data.dtype))
    if dtype == data.dtype or is_lazy(data):
        return data.astype(dtype, copy=False)
    if own["binary"]:
        return data != 0 if np.count_nonzero(data) == np.count_nonzero(data == 255) else data
    with np.errstate(all="ignore"):
        restored = data.astype(dtype)
    return restored if np.array_equal(restored, data, equal_nan=True) else data


def with_corrections(own: CalibratedImage, metadata: Metadata, axes: str | None) -> CalibratedImage:
    """Update `own` wherever the file's standard metadata now says something else."""
    long = [letter for letter, n in zip(own.axes, own.data.shape, strict=True) if n > 1]
    if axes is not None and len(axes) == len(long) and list(axes) != long:
        letters = "".join("Q" if letter in axes else letter for letter in own.axes)
        renamed = iter(axes)
        pairs = zip(letters, own.data.shape, strict=True)
        own = replace(own, axes="".join(next(renamed) if n > 1 else a for a, n in pairs))
    standard = metadata.calibrate(own.data, own.axes)
    unit = length_unit(own.unit or "")
    if standard.unit and not unit:
        own = replace(own, spacing=standard.spacing, origin=standard.origin, unit=standard.unit)
    elif standard.unit and unit:
        factor = converted(1, standard.unit, unit)
        spacing = _with_changes(own.spacing, standard.spacing, factor)
        own = replace(
            own, spacing=spacing, origin=_with_changes(own.origin, standard.origin, factor)
        )
    return replace(
        own,
        time_step=standard.time_step or own.time_step,
        channel_names=standard.channel_names or own.channel_names,
    )


def _with_changes(own: Mapping[str, float], stated: Mapping[str, float], factor: float) -> Any:
    changed = {
        axis: float(f"{length * factor:.14g}")
        for axis, length in stated.items()
        if not math.isclose(length * factor, own.get(axis, 0), rel_tol=_SAME_SIZE)
    }
    return {**own, **changed}
