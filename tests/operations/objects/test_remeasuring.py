"""After an edit, measuring the changed objects gives the table that measuring all would."""

import numpy as np
import pandas as pd
import pytest
from shape_samples import blobs, cells

import napari_morphology as nm
from napari_morphology._core.catalog.columns import FEATURE_COLUMNS
from napari_morphology._core.space.grid import Grid
from napari_morphology._operations.objects.object_table import MeasurementInputs
from napari_morphology._operations.objects.remeasuring import remeasure


@pytest.mark.parametrize("shape", [(60, 70), (9, 24, 26)], ids=["2D", "3D"])
def test_random_edits(shape):
    rng, labels = np.random.default_rng(0), nm.label(cells(shape, count=30))
    given = {
        "intensity": {"gfp": rng.random(shape)},
        "compartments": {"core": blobs(shape, 1, 1)},
        "contents": blobs(shape, 2, 1, 0.15),
        "parents": cells(shape, 3),
        "features": tuple(FEATURE_COLUMNS),
    }
    spacing = (2, 0.5, 0.7)[-len(shape) :]
    table = nm.measure_objects(labels, spacing=spacing, **given)
    for step in range(24):
        before, labels = labels, labels.copy()
        box = tuple(slice(at, at + rng.integers(1, 9)) for at in rng.integers(shape))
        where = [box, before == rng.choice(table.label)][step % 4 == 3]
        labels[where] = [0, 1000 + step, rng.choice(table.label)][step % 3]
        table = remeasure(
            table, before, labels, MeasurementInputs(**given), Grid.of(shape, spacing=spacing)
        )
        whole = nm.measure_objects(labels, spacing=spacing, **given)
        pd.testing.assert_frame_equal(table.reset_index(drop=True), whole, rtol=1e-9)


def test_the_other_rows_are_not_measured_again():
    before, after = np.array([[1, 1, 0, 2, 3], [1, 0, 0, 2, 2]])
    table = nm.measure_objects(before).assign(size=-1.0)
    table = remeasure(table, before, after, MeasurementInputs(), Grid.of(before.shape))
    assert table["size"].tolist() == [1, 2]
    before = np.array([1, 1, 0, 2, 2])
    table = remeasure(
        table.assign(size=-1.0), before, after, MeasurementInputs(), Grid.of(before.shape)
    )
    assert table["size"].tolist() == [1, -1]
    assert remeasure(table, after, 0 * after, MeasurementInputs(), Grid.of(before.shape)).empty
