"""Which labels each image of a folder starts from, and where they go."""

import shutil
from contextlib import closing

import numpy as np
import pytest
import tifffile
from batch_tools import RECIPE, dots, save
from numpy.testing import assert_array_equal

import napari_morphology as nm
from napari_morphology._work.annotation import Annotation, Choices, earlier_choices


@pytest.fixture
def images(tmp_path):
    for name, count in (("a_1", 1), ("a_10", 3), ("a_2", 2)):
        save(tmp_path / f"job/images/{name}.tif", count, spacing={"Y": 2, "X": 2}, unit="µm")
    return tmp_path / "job/images"


def annotating(images, out="labels", **choices):
    return closing(Annotation(images.parent / out, Choices(images=str(images), **choices)))


def ids_of(annotation, key):
    (labels,) = annotation.open(key).labels.values()
    return labels.data


def test_labels_are_found_by_the_names_of_their_images(images):
    tifffile.imwrite(images / "A_1_cp_masks.tif", np.uint8(dots(1) > 0) * 7)
    tifffile.imwrite(images / "a_10 mask.tif", np.uint8(dots(3) > 0) * 255)
    with annotating(images, start="labels", source=str(images)) as annotation:
        assert list(annotation.items) == ["a_1.tif", "a_2.tif", "a_10.tif"]
        assert_array_equal(ids_of(annotation, "a_1.tif"), np.int32(dots(1) > 0) * 7, strict=True)
        assert ids_of(annotation, "a_10.tif")[3, :7].tolist() == [0, 1, 0, 2, 0, 3, 0]
        assert "has no labels" in annotation.open("a_2.tif").warnings[0]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a_1_x.tif": (8, 20), "a_1_y.tif": (8, 20)}, "may both be its labels"),
        ({"a_1.tif": (8, 21)}, "8 × 21 pixels, and the image has 8 × 20"),
        ({"a_1_2.tif": (8, 20)}, "has the name of an image"),
    ],
)
def test_labels_that_may_be_wrong_are_refused(images, tmp_path, files, message):
    for name, shape in files.items():
        nm.write_image(tmp_path / "given" / name, nm.CalibratedImage(np.eye(*shape) > 0, "YX"))
    given = {"start": "labels", "source": str(tmp_path / "given")}
    with pytest.raises(nm.MorphologyError, match=message), annotating(images, **given) as folder:
        folder.open("a_1.tif")


def test_a_recipe_starts_an_image_only_until_it_has_saved_labels(images, tmp_path):
    (tmp_path / "r.yaml").write_text(RECIPE, "utf-8")
    with annotating(images, start="recipe", source=str(tmp_path / "r.yaml")) as annotation:
        ((file, labels),) = annotation.open("a_2.tif").labels.items()
        assert labels.data[3, :5].tolist() == [0, 1, 0, 2, 0]
        labels.data[0, 0] = 9
        annotation.save("a_2.tif", file, labels)
        assert ids_of(annotation, "a_2.tif")[0, 0] == 9
    saved = nm.read_image(images.parent / "labels/a_2.tif")
    assert (saved.labels, saved.spacing, saved.unit) == (True, {"Y": 2, "X": 2}, "µm")


def test_names_and_states_last_when_images_are_added_and_all_is_moved(images, tmp_path):
    with annotating(images) as annotation:
        annotation.note("a_1.tif", "done")
        annotation.note("a_10.tif", "done")
        with pytest.raises(nm.MorphologyError, match="Another window"):
            annotating(images)
    np.save(images / "a_1.npy", dots(1))
    moved = shutil.move(images.parent, tmp_path / "moved")
    with closing(Annotation(moved / "labels", earlier_choices(moved / "labels"))) as annotation:
        assert (annotation.name("a_1.tif"), annotation.state("a_1.tif")) == ("a_1", "done")
        assert annotation.first() == "a_1.npy"
        assert annotation.name("a_1.npy") not in ("a_1", "a_2", "a_10")


def test_images_and_the_labels_of_other_images_are_never_overwritten(images):
    with pytest.raises(nm.MorphologyError, match="a folder of their own"):
        annotating(images, out="images")
    with annotating(images) as annotation:
        annotation.note("a_1.tif")
    with pytest.raises(nm.MorphologyError, match="holds the labels of the images in"):
        annotating(shutil.copytree(images, images.with_name("day 2")))
