"""images.csv and frames.csv, and the warnings of each image."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batch_tools import RECIPE, cli, dots, images, record, run, save
from skimage.filters import threshold_otsu

import napari_morphology as nm
from napari_morphology._core.jobs import warn
from napari_morphology._recipes.batch import items
from napari_morphology._recipes.batch.outliers import outlying_figures


def test_a_row_for_each_image_also_an_empty_and_a_failed_one():
    save("in/a.tif", 3, spacing={"Y": 0.5, "X": 0.25}, unit="µm")
    save("in/blank.tif", 0, spacing={"Y": 0.5, "X": 0.25}, unit="µm")
    Path("in/cut.tif").touch()
    Path("in/notes.txt").touch()
    run("in", "gone.tif")
    columns = [
        "status",
        "objects_count",
        "mask_threshold",
        "voxel_size_y",
        "voxel_size_x",
        "voxel_unit",
    ]
    assert images()[columns].to_records().tolist() == [
        ("a.tif", "done", "3", "50", "0.5", "0.25", "µm"),
        ("blank.tif", "done", "0", "50", "0.5", "0.25", "µm"),
        ("cut.tif", "failed", "", "", "", "", ""),
        ("gone.tif", "failed", "", "", "", "", ""),
    ]
    assert images()["error"]["cut.tif"] == "The file is empty. Copy or export it again."
    before = Path("out/images.csv").read_bytes()
    assert run("in", "gone.tif").stdout.startswith("2 kept")
    assert Path("out/images.csv").read_bytes() == before


@pytest.mark.parametrize("name", ["a.tif", "a.ome.zarr"])
def test_the_threshold_is_the_one_that_was_used(name):
    Path("r.yaml").write_text("format: 1\nsteps: [{operation: threshold}]")
    film = np.random.default_rng(0).poisson([[[30]], [[80]]], (2, 30, 30)).astype(np.uint8)
    nm.write_image(name, nm.CalibratedImage(film, "TYX"))
    assert run(name, "--format", "tiff").exit_code == 0
    levels = list(map(threshold_otsu, film))
    assert pd.read_csv("out/frames.csv")["threshold"].tolist() == levels
    assert images()["threshold"].tolist() == [f"{levels[0]}; {levels[1]}"]
    mask = nm.read_image("out/a_threshold.tif").data
    np.testing.assert_array_equal(mask, film > np.reshape(levels, (2, 1, 1)))


def test_the_figures_of_the_bundled_recipes():
    disk = np.hypot(*np.indices((48, 48)) - 24) <= 10
    nm.write_image("in/disk.tif", nm.CalibratedImage(disk, "YX"))
    cli("run", "pore-sizes", "in", "--out", "pores")
    row = images("pores").iloc[0]
    assert float(row["porosity"]) == disk.mean()
    assert float(row["d50"]) == pytest.approx(21, abs=1)
    assert "sizes_count" not in row

    noise = np.random.default_rng(0).poisson(50, (200, 200)).astype(np.uint8)
    nm.write_image("in/noise.tif", nm.CalibratedImage(noise, "YX"))
    cli("run", "nuclei", "in", "--out", "out")
    assert images()["nuclei_count"].tolist() == ["1", "0"]
    assert float(images()["diameter_pixels"]["disk.tif"]) == pytest.approx(20, rel=0.1)
    assert ["from the noise" in each for each in images()["warnings"]] == [False, True]


def test_a_pooled_threshold_is_one_figure():
    Path("r.yaml").write_text("format: 1\nsteps: [{operation: threshold, pooled: true}]")
    film = np.random.default_rng(0).poisson([[[30]], [[80]]], (2, 30, 30)).astype(np.uint8)
    nm.write_image("a.tif", nm.CalibratedImage(film, "TYX"))
    run("a.tif")
    assert images()["threshold"].tolist() == [str(threshold_otsu(film))]


@pytest.mark.parametrize(
    ("outputs", "column"),
    [
        ("[objects]", "objects_count"),
        ("[labels]", "labels_count"),
        ("[{points: mask}]", "mask_points_count"),
    ],
)
def test_an_empty_frame_is_counted(outputs, column):
    Path("r.yaml").write_text(RECIPE.replace("[labels, objects]", outputs), encoding="utf-8")
    nm.write_image("a.tif", nm.CalibratedImage(np.stack([dots(2), dots(0), dots(3)]), "TYX"))
    assert run("a.tif").exit_code == 0
    assert images()[column].tolist() == ["5"]
    frames = pd.read_csv("out/frames.csv")
    assert frames[["t", column]].to_numpy().tolist() == [[0, 2], [1, 0], [2, 3]]


def test_a_table_of_the_recipe_called_images_keeps_its_name():
    Path("r.yaml").write_text(RECIPE.replace(" objects", " images"), encoding="utf-8")
    save("a.tif", 2)
    run("a.tif")
    assert len(pd.read_csv("out/images.csv")) == 2
    assert pd.read_csv("out/images_2.csv")["images_count"].tolist() == [2]


def test_a_warning_stays_with_its_image_everywhere_and_after_resuming(monkeypatch):
    read_image = items.read_image

    def doubting(path, **options):
        if path.name == "b.tif":
            warn("It is blurred.")
        return read_image(path, **options)

    monkeypatch.setattr(items, "read_image", doubting)
    for name in "abc":
        save(f"in/{name}.tif", 2)
    for status in ("done", "kept"):
        result = run("in", "--workers", "2")
        assert result.exit_code == 0
        assert (
            f"{status} {Path('in/b.tif')}: 2 rows in objects\n  Warning: It is bl" in result.stderr
        )
        assert "warnings for 1 of the images" in result.stdout
        assert images()["warnings"].tolist() == ["", "It is blurred.", ""]
        assert [each.get("warnings") for each in record()["files"]] == [
            None,
            ["It is blurred."],
            None,
        ]


def test_an_image_in_other_units_is_an_outlier():
    for name in "ab":
        save(f"in/{name}.tif", 2, spacing={"Y": 0.5, "X": 0.5}, unit="µm")
    save("in/c.tif", 2)
    assert "Outliers: 1" in run("in").stdout
    sentence = "Its pixel size is unknown, but for most images it is 0.5 × 0.5 µm."
    assert images()["outlier"].tolist() == ["", "", sentence]


@pytest.mark.parametrize(
    ("name", "values", "far"),
    [
        ("n_count", [100, 104, 97, 99, 140, 160, 30], [4, 5, 6]),  # Limit: 100 ± 3.5 × 10.
        ("n_count", [3, 3, 3, 3, 4, 0], [5]),
        ("n_count", [0, 0, 0, 0, 1, 9], [5]),
        ("n_count", [10, 10, 90], []),
        ("threshold", [50, 50, 50, 51, 5, float("nan"), "1; 2"], [4]),
    ],
)
def test_outliers(name, values, far):
    found = outlying_figures([{name: value} for value in values])
    assert [at for at, each in enumerate(found) if each] == far
