"""The images of one acquisition share a diameter."""

import numpy as np
import pandas as pd
import pytest

import napari_morphology as nm
from napari_morphology._recipes.batch import Status, run_batch


@pytest.fixture
def recipe(tmp_path):
    path = tmp_path / "grow.yaml"
    path.write_text("format: 1\nsteps: [{operation: opening, relative: {footprint: box(0.2)}}]")
    return nm.Recipe.load(path)


def write_disks(folder, diameters, pixel=None):
    folder.mkdir(exist_ok=True)
    for name, diameter in diameters.items():
        pixels = np.uint8(np.hypot(*np.indices((150, 150)) % 50 - 24.5) < diameter / 2) * 100
        size = ({"Y": pixel, "X": pixel}, "µm") if pixel else ()
        nm.write_image(folder / f"{name}.tif", nm.CalibratedImage(pixels, "YX", *size))
    return [folder / f"{name}.tif" for name in diameters]


def diameters(recipe, sources, out):
    run_batch(recipe, sources, out)
    table = pd.read_csv(out / "images.csv", encoding="utf-8-sig")
    return sorted(table["diameter_pixels"])


def test_it_is_the_median_in_any_order_and_an_empty_well_gets_it_too(recipe, tmp_path):
    files = write_disks(tmp_path / "plate", {"a": 16, "b": 20, "c": 22, "empty": 0}, 0.5)
    forwards = diameters(recipe, files, tmp_path / "one")
    assert forwards == [pytest.approx(20, abs=1)] * 4
    assert len(set(forwards)) == 1
    assert diameters(recipe, files[::-1], tmp_path / "other") == forwards


def test_resuming_and_adding_images_keep_it(recipe, tmp_path):
    folder, out = tmp_path / "plate", tmp_path / "out"
    write_disks(folder, {"a": 16, "b": 17, "c": 18})
    first = diameters(recipe, [folder], out)[0]
    (out / "b_opening.tif").unlink()
    write_disks(folder, dict.fromkeys("defg", 21))
    outcomes = run_batch(recipe, [folder], out).outcomes
    assert [each.item.name for each in outcomes if each.status is Status.KEPT] == ["a", "c"]
    assert diameters(recipe, [folder], out) == [first] * 7
    write_disks(folder, dict.fromkeys("abcdefg", 30))
    assert diameters(recipe, [folder], out) == pytest.approx([30] * 7, abs=1)


@pytest.mark.parametrize("pixels", [(0.5, 0.25), (None, None)])
def test_another_magnification_is_another_acquisition(recipe, tmp_path, pixels):
    low = write_disks(tmp_path / "low", {"a": 11, "b": 12, "c": 13}, pixels[0])
    high = write_disks(tmp_path / "high", {"d": 22, "e": 24, "f": 26}, pixels[1])
    found = diameters(recipe, low + high, tmp_path / "out")
    assert found == pytest.approx([12] * 3 + [24] * 3, abs=1)
    assert len(set(found)) == 2


def test_a_folder_of_unrelated_images_measures_each(recipe, tmp_path):
    files = write_disks(tmp_path / "mixed", {"a": 10, "b": 20, "c": 30})
    assert diameters(recipe, files, tmp_path / "out") == pytest.approx([10, 20, 30], abs=1)
