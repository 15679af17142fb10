import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure
from shape_samples import blobs, cells, one_by_one, steps
from skimage import morphology

import napari_morphology as nm
from napari_morphology._primitives.filters import sieving

RADII = [1, 2, 2.5, 4, 6]
GRAY = np.random.default_rng(0).integers(0, 255, (40, 50), np.uint8)


def sieved(image, radius, method="opening", shape=nm.disk, spacing=None):
    footprint = shape(radius).to_array(image.ndim, spacing)
    if method != "reconstruction":
        return getattr(morphology, method)(image, footprint, mode="ignore")
    return morphology.reconstruction(morphology.erosion(image, footprint, mode="ignore"), image)


def two_sizes():
    image = np.zeros((110, 110), bool)
    y, x = np.indices(image.shape)
    for radius, centres in (
        (4, [(10, at) for at in range(10, 105, 12)]),
        (11, [(50, 30), (80, 70)]),
    ):
        for row, column in centres:
            image |= (y - row) ** 2 + (x - column) ** 2 <= radius**2
    return image


@pytest.mark.parametrize("method", ["opening", "closing", "reconstruction"])
@pytest.mark.parametrize("image", [GRAY, blobs((60, 70), sigma=4), blobs((12, 14, 16))])
def test_surfaces_equal_the_sums_of_scikit_image(image, method):
    table = nm.granulometry(image, RADII[::-1], method=method).table
    expected = [int(sieved(image, radius, method).sum()) for radius in [0, *RADII]]
    assert list(table.columns) == ["radius", "diameter", "surface", "loss", "cumulative"]
    assert table.surface.tolist() == expected
    assert table.diameter.tolist() == [0, 2, 4, 5, 8, 12]
    assert table.loss.tolist() == [0, *np.diff(expected) * (1 if method == "closing" else -1)]


def test_large_balls_are_dilated_by_distance(monkeypatch):
    monkeypatch.setattr(sieving, "_MANY_CHORDS", 0)
    image = blobs((60, 70), sigma=4)
    result = nm.granulometry(image, np.arange(1, 9) / 10, spacing=0.1)
    assert result.table.surface.tolist() == [sieved(image, r).sum() for r in range(9)]


@pytest.mark.parametrize("shape", [nm.disk, nm.box])
def test_spacing_and_mask(shape):
    image, mask = blobs((60, 70), sigma=4), blobs((60, 70), 1)
    table = nm.granulometry(image, RADII, shape=shape, mask=mask, spacing=(2, 0.7)).table
    openings = [sieved(image, radius, shape=shape, spacing=(2, 0.7)) for radius in [0, *RADII]]
    assert table.surface.tolist() == [each[mask].sum() for each in openings]


def test_labels_are_opened_alone():
    labels = cells((40, 50))
    opened = one_by_one(lambda mask: sieved(mask, 3), labels)
    table = nm.granulometry(labels, [3], labels=True).table
    assert table.surface.tolist() == [np.count_nonzero(labels), np.count_nonzero(opened)]


def test_disks_of_two_sizes_give_two_peaks():
    result = nm.granulometry(two_sizes(), range(1, 15))
    assert result.peaks[:2] == [11, 4]
    assert 8 <= result.percentile(20) <= 10
    assert 22 <= result.percentile(80) <= result.percentile(100) == 24
    assert result.table.loss.min() < 0
    assert result.table.cumulative.is_monotonic_increasing
    assert result.table.cumulative.iloc[[0, -1]].tolist() == [0, 1]


def test_sums_neither_wrap_nor_count_nan():
    wide = np.array([2**64 - 1, 2**64 - 2, 2**64 - 2], np.uint64)
    table = nm.granulometry(wide, [1]).table
    assert table.surface.tolist() == [3 * 2**64 - 5, 3 * 2**64 - 6]
    assert table.loss.tolist() == [0, 1]
    assert nm.granulometry([1, 3, 1, np.nan], [1]).table.surface.tolist() == [5, 3]


def test_frames_have_their_own_rows_and_pool_their_peaks():
    result = nm.granulometry(
        np.stack([two_sizes(), np.zeros((110, 110), bool)]), range(14), axes=(1, 2)
    )
    assert result.table.groupby("axis_0").cumulative.max().tolist() == [1, 0]
    assert result.peaks[:2] == [11, 4]


@pytest.mark.parametrize("radii", [[0], [1, 2]])
def test_a_constant_image_has_no_sizes(radii):
    result = nm.granulometry(np.ones((5, 5), bool), radii)
    assert result.peaks == []
    assert np.isnan(result.percentile(50))
    result.plot(Figure().subplots())


def test_the_plot_follows_the_theme_and_names_its_sizes():
    result = nm.granulometry(two_sizes(), range(1, 15))
    with rc_context({"text.color": "white"}):
        axes = result.plot(Figure().subplots(), unit="µm")
    lines = {line.get_label().split()[0]: line for line in axes.lines}
    assert axes.get_xlabel() == "Diameter (µm)"
    assert lines["D50"].get_xdata()[0] == result.percentile(50)
    assert lines["D50"].get_color() == "white"
    assert lines["Peaks"].get_xdata()[:2].tolist() == [22, 8]


def test_the_steps_are_the_openings():
    expected = [sieved(GRAY, radius) for radius in [0, *RADII]]
    np.testing.assert_array_equal(steps("granulometry", image=GRAY, radii=RADII), expected)


def test_noise_is_no_peak_and_hides_none():
    noise = np.random.default_rng(1).integers(0, 200, (110, 110))
    peaks = nm.granulometry(noise + 100 * two_sizes(), range(1, 15)).peaks
    assert 0 not in peaks
    assert 11 in peaks


def test_the_plot_ends_soon_after_the_last_loss():
    result = nm.granulometry(two_sizes(), [4, 8, 12, 16, 50, 5000])
    assert result.plot(Figure().subplots()).get_xlim() == (0, 32)
