"""A granulometry says what its radii leave, finds radii of its own, and has a peak for a size."""

import numpy as np
import phantoms
import pytest
from lazy_samples import check
from matplotlib.figure import Figure

import napari_morphology as nm

pytestmark = pytest.mark.filterwarnings("error:The largest radius")

Y, X = np.indices((100, 140))
SMALL = (np.hypot(Y % 16 - 8, X % 16 - 8) <= 5) & (X < 32) & (Y < 96)
LARGE = np.hypot(Y - 50, X - 90) <= 25
BOTH = SMALL | LARGE
NOISE = np.random.default_rng(0).normal(0, 2, BOTH.shape)
DEAD_PIXEL = -1e6 * ((Y == 1) & (X == 60))
IMAGES = {
    "mask": (BOTH, {}),
    "0 and 255": (BOTH * np.uint8(255), {}),
    "labels": (SMALL * 9 + LARGE * 2, {"labels": True}),
    "pores": (~BOTH, {"method": "closing"}),
    "reconstruction": (BOTH, {"method": "reconstruction"}),
    "noisy": (1000 + 300 * BOTH + NOISE + DEAD_PIXEL, {}),
    "dark and noisy": (np.uint16(1000 - 300 * BOTH + NOISE), {"method": "closing"}),
}
images = pytest.mark.parametrize(("image", "settings"), IMAGES.values(), ids=list(IMAGES))


@images
def test_what_the_radii_leave_is_told_and_has_no_percentile(image, settings):
    with pytest.warns(nm.MorphologyWarning, match=r"radius, 14, leaves 6\d% of the structures"):
        sizes = nm.granulometry(image, range(1, 15), **settings)
    share = LARGE.sum() / BOTH.sum()
    assert sizes.unsieved == pytest.approx(share, abs=0.06)
    assert sizes.table.cumulative.iloc[-1] == pytest.approx(1 - sizes.unsieved)
    assert 9 < sizes.percentile(20) < 12
    assert np.isnan([sizes.percentile(50), sizes.percentile(90)]).all()
    assert "is too large" in sizes.plot(Figure().subplots()).get_legend_handles_labels()[1][-1]


def test_the_rim_of_what_is_left_is_no_peak():
    with pytest.warns(nm.MorphologyWarning, match="leaves 9"):
        assert nm.granulometry(LARGE, range(1, 15)).peaks == []
    with pytest.warns(nm.MorphologyWarning, match="leaves 6"):
        assert nm.granulometry(BOTH, range(1, 15)).peaks == [5]


@images
def test_without_radii_it_goes_on_until_the_largest_is_gone(image, settings):
    sizes = nm.granulometry(image, spacing=0.5, **settings)
    assert (sizes.unsieved, sizes.table.cumulative.iloc[-1]) == (0, 1)
    assert sizes.radii[-2] <= 12.5 < sizes.radii[-1]
    assert sizes.percentile(50) == pytest.approx(25, abs=2)
    assert sizes.peaks == [sizes.radii[-2], 2.5] or sizes.peaks == [2.5, sizes.radii[-2]]


@pytest.mark.parametrize("name", ["mask", "dark and noisy", "labels"])
def test_chunks_go_as_far(name):
    image, settings = IMAGES[name]
    check(nm.granulometry, {"image": image}, np.random.default_rng(1), **settings)


def test_each_frame_has_its_own_rest_and_its_own_end():
    frames = np.stack([SMALL, BOTH])
    with pytest.warns(nm.MorphologyWarning, match="leaves up to 6"):
        short = nm.granulometry(frames, range(1, 15), axes=(1, 2)).table
    assert short.groupby("axis_0").cumulative.max().round(1).tolist() == [1, 0.3]
    whole = nm.granulometry(frames, axes=(1, 2)).table
    assert whole.groupby("axis_0").surface.last().tolist() == [0, 0]


def test_only_what_lies_in_the_mask_must_go():
    assert nm.granulometry(BOTH, mask=X < 40).radii[-1] == 6


@pytest.mark.parametrize("image", [np.ones((9, 9), bool), np.zeros((9, 9)), np.full(9, np.nan)])
def test_an_image_without_structures_ends_at_once(image):
    assert nm.granulometry(image).radii == [0, 1]


@pytest.mark.parametrize("maker", [phantoms.ball, phantoms.slab, phantoms.tube, phantoms.ring])
@pytest.mark.parametrize("ndim", [2, 3])
def test_one_size_gives_one_peak(maker, ndim):
    ratios = phantoms.RATIOS[ndim == 3 and maker is not phantoms.ball :]
    for phantom in phantoms.series(maker, ndim=ndim, ratios=ratios, seeds=range(8 - 2 * ndim)):
        sizes = nm.granulometry(phantom.mask, spacing=phantom.spacing)
        assert len(sizes.peaks) == 1, phantom
        for diameter in (2 * sizes.peaks[0], sizes.percentile(50)):
            assert abs(diameter - phantom.thickness) <= max(phantom.spacing) + 0.5, phantom


@pytest.mark.parametrize("radius", [3, 5, 8, 12])
@pytest.mark.parametrize("step", [0.25, 1, 2])
def test_a_ball_has_one_peak_for_any_step_of_the_radii(radius, step):
    ball = phantoms.ball(radius, pixel=1).mask
    assert len(nm.granulometry(ball, np.arange(step, radius + 3, step)).peaks) == 1
