"""Reconstruction and the watershed."""

from functools import cache

import diplib as dip
import numpy as np
import SimpleITK as sitk
from harness import Row, Rows
from numpy.typing import NDArray
from workload import GRAY_TYPES, PLANE, VOLUME, Shape, gray, markers

import napari_morphology as nm


def _reconstruction(shape: Shape, dtype: str, target: float) -> Row:
    @cache
    def pair() -> tuple[NDArray, NDArray]:
        mask, drop = gray(shape, dtype), 3000 // 256 if dtype == "uint8" else 3000
        return np.maximum(mask, drop) - drop, mask

    images = cache(lambda: [sitk.GetImageFromArray(each) for each in pair()])
    return Row(
        f"Reconstruction, {len(shape)}D, {dtype}",
        target,
        lambda: nm.reconstruction(*pair()),
        {
            "SimpleITK": lambda: sitk.GetArrayFromImage(
                sitk.ReconstructionByDilation(*images(), fullyConnected=True)
            ),
            "DIPlib": lambda: dip.MorphologicalReconstruction(*pair(), len(shape)),
        },
    )


def _watershed(shape: Shape, dtype: str) -> Row:
    images = cache(
        lambda: [sitk.GetImageFromArray(a) for a in (gray(shape, dtype), markers(shape))]
    )
    return Row(
        f"Watershed, 2,000 markers, {len(shape)}D, {dtype}",
        3,
        lambda: nm.watershed(gray(shape, dtype), markers(shape)),
        {
            "SimpleITK": lambda: sitk.GetArrayFromImage(
                sitk.MorphologicalWatershedFromMarkers(*images(), markWatershedLine=False)
            )
        },
        # SimpleITK starts a marker at its own height; ours are imposed minima.
        agree=None,
    )


def rows() -> Rows:
    for shape, target in ((PLANE, 4), (VOLUME, 3)):
        yield from (_reconstruction(shape, dtype, target) for dtype in GRAY_TYPES)
    for shape in (PLANE, VOLUME):
        yield from (_watershed(shape, dtype) for dtype in GRAY_TYPES)
