"""The bundled recipe `tracks`, and what the tables of films hold."""

import numpy as np
import pytest
from lineages import shuffled
from moving_nuclei import dividing_film

import napari_morphology as nm


def calibrated(pixels, **options):
    return nm.CalibratedImage(pixels, "TYX", {"Y": 0.5, "X": 0.5}, "µm", time_step=30, **options)


def test_gray_frames_give_a_lineage_and_a_table_in_seconds():
    results = nm.Recipe.load("tracks").run(calibrated(dividing_film()[0]))
    labels, cells, tracks = results["labels"].data, results["cells"], results["tracks"]
    mother, daughters = labels[0, 30, 30], [labels[5, 30, 19], labels[5, 30, 41]]
    assert len(tracks) == 6
    assert dict(tracks.query("parent > 0")[["label", "parent"]].values) == dict.fromkeys(
        daughters, mother
    )
    assert set(cells.query("parent == @mother")["label"]) == set(daughters)
    assert (cells["time"] == 30 * cells["t"]).all()
    wanderer = tracks.set_index("label").loc[labels[0, 24, 84]]
    assert wanderer["speed_mean"] == pytest.approx(np.sqrt(2) * 0.5 / 30, rel=0.15)
    assert (wanderer["unit"], wanderer["time_unit"]) == ("µm", "s")


def test_objects_that_are_not_linked_have_no_parent():
    labels = calibrated(shuffled(dividing_film()[1]), labels=True)
    assert "parent" not in nm.apply(nm.measure_objects, labels)


def test_channels_are_not_taken_for_time():
    with pytest.raises(nm.MorphologyError, match="needs time as the first axis"):
        nm.apply(nm.link_labels, nm.CalibratedImage(dividing_film()[1], "CYX"))
