"""The layout of the Cell Tracking Challenge."""

import numpy as np
import pytest
import tifffile
from moving_nuclei import balls
from numpy.testing import assert_array_equal

import napari_morphology as nm

SPOTS = balls((80, 80), [(20, 20), (20, 34), (60, 60)], 6)


def film(*rows):
    return np.stack([np.int64([0, *row])[SPOTS] for row in rows])


def test_a_division_a_gap_and_a_large_id(tmp_path):
    large = 2**40
    nm.write_tracks(tmp_path / "new", film([5, 0, large], [6, 7, 0], [6, 7, large]))
    lines = (tmp_path / "new" / "res_track.txt").read_text().splitlines()
    assert lines == ["1 0 0 0", "2 2 2 1", "5 0 0 0", "6 1 2 5", "7 1 2 5"]
    masks = np.stack([tifffile.imread(tmp_path / "new" / f"mask00{t}.tif") for t in range(3)])
    assert masks.dtype == np.uint16
    assert_array_equal(masks, film([5, 0, 1], [6, 7, 0], [6, 7, 2]))


def test_nothing_is_overwritten_and_an_image_is_refused(tmp_path):
    labels = nm.CalibratedImage(film([1, 0, 0], [0, 0, 2]), "TYX")
    nm.write_tracks(tmp_path, labels, parents={2: 1})
    with pytest.raises(nm.MorphologyError, match="holds tracks already"):
        nm.write_tracks(tmp_path, labels)
    assert (tmp_path / "res_track.txt").read_text() == "1 0 0 0\n2 1 1 1\n"
    with pytest.raises(nm.MorphologyError, match="TYX or TZYX"):
        nm.write_tracks(tmp_path / "other", SPOTS)
    with pytest.raises(nm.MorphologyError, match="have the axes ZYX"):
        nm.write_tracks(tmp_path / "other", nm.CalibratedImage(labels.data, "ZYX"))
