"""Each operation that takes `spacing`, on a shape with a known answer and uneven voxels."""

import inspect
from functools import cache, partial
from math import exp, hypot, log, pi
from pathlib import Path

import numpy as np
import phantoms
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from phantom_sizes import SIZES

import napari_morphology as nm
from napari_morphology._operations import catalog

#: The operations that other files hold to the phantoms, besides those of `SIZES`.
ELSEWHERE = {
    "test_sizes_on_phantoms.py": (
        "area_closing area_opening fill_holes filter_by_size median_filter "
        "opening_by_reconstruction separate_labels translate white_tophat"
    ),
    "objects/test_object_measures.py": "measure_objects",
    "objects/test_stairs_and_necks.py": "split_seeds split_touching",
    "shape/test_centre_lines.py": "skeletonize summarize_skeleton",
}
#: In these the spacing only settles overlaps and details, so their checks pass without it.
SCALE_FREE = {
    "convex_deficiency",
    "interpolate_labels",
    "carve",
    "find_fibres",
    "skeletonize_fibres",
    "trace_paths",
    "ultimate_erosion",
}
CHECKS = {}
SAMPLINGS = [(2, 1), (2, 4), (2, 8), (3, 4), (3, 8)]
# A Gaussian spot of the deviation 4, smoothed by `SIGMA`, has the deviation `WIDE`.
SIGMA, WIDE = 6, hypot(4, 6)
# The ridge of a 3×3 gradient is a voxel wide, and a watershed may run anywhere on it.
RIDGE = 0.5


@cache
class Scene:
    """A ball of radius 8 with room around it, and other images on its grid."""

    def __init__(self, ndim, ratio):
        self.sampling, self.ndim = {"ndim": ndim, "ratio": ratio}, ndim
        self.ball = ball = phantoms.ball(**self.sampling)
        self.spacing, self.voxel = np.array(ball.spacing), max(ball.spacing)
        room = (16 / self.spacing).astype(int)
        self.mask = np.pad(ball.mask, np.transpose([room, room]))
        self.centre = ball.centre + room * self.spacing
        self.points = np.moveaxis(np.indices(self.mask.shape), 0, -1) * self.spacing - self.centre
        self.radii = np.linalg.norm(self.points, axis=-1)
        self.middle = self.radii == self.radii.min()
        self.spot, self.peak = np.exp(-(self.radii**2) / 32), (4 / WIDE) ** ndim
        self.inside_and_out = self.middle + 2 * (self.radii > 16)

    def assert_ball(self, mask, radius, voxels=0.25):
        size = np.count_nonzero(mask) * self.spacing.prod()
        found = (size / (pi * (self.ndim + 1) / 3)) ** (1 / self.ndim)
        assert found == pytest.approx(radius, abs=0.2 + self.voxel * voxels)

    def assert_sphere(self, edges, radius):
        assert edges.any()
        assert_allclose(self.radii[edges], radius, atol=0.25 + self.voxel * 0.75)

    def assert_bisected(self, divide, share=1.0):
        """Two voxels on a diagonal share the image along the plane between them."""
        seeds = np.zeros(self.mask.shape, np.int32)
        for each, steps in enumerate([np.ones(self.ndim), -np.ones(self.ndim)], 1):
            seeds[tuple(np.rint((self.centre + 8 * steps) / self.spacing).astype(int))] = each
        one, two = (((self.points - self.points[seeds == i]) ** 2).sum(-1) for i in (1, 2))
        assert np.mean((divide(seeds) == 1 + (two < one))[one != two]) >= share


def holds(*names):
    """The check gets the operation with its spacing filled in, and a `Scene`."""
    return lambda check: CHECKS.update(dict.fromkeys(names, check))


@holds("boundary")
def _(run, scene):
    scene.assert_ball(scene.mask ^ run(scene.mask, nm.disk(4)), 4)


@holds("gradient")
def _(run, scene):
    shell = run(scene.mask, nm.disk(4))
    scene.assert_ball(shell | scene.mask, 12)
    scene.assert_ball(scene.mask > shell, 4)


@holds("geodesic_dilation")
def _(run, scene):
    scene.assert_ball(run(scene.mask, scene.radii < 20, footprint=nm.disk(4)), 12)


@holds("geodesic_erosion")
def _(run, scene):
    scene.assert_ball(run(scene.mask, scene.middle, footprint=nm.disk(4)), 4)


@holds("percentile_filter")
def _(run, scene):
    scene.assert_ball(run(scene.mask, nm.disk(4), percentile=100), 12)


def _fits_up_to_its_radius(left):
    def check(run, scene):
        assert left(run, scene.mask, nm.disk(8 - scene.voxel))[scene.middle].all()
        assert not left(run, scene.mask, nm.disk(8 + scene.voxel))[scene.mask].any()

    return check


for _name, _left in {
    "smooth": lambda run, ball, disk: run(ball, disk),
    "closing_by_reconstruction": lambda run, ball, disk: ~run(~ball, disk),
    "black_tophat": lambda run, ball, disk: ~run(~ball, disk),
    "tophat_by_reconstruction": lambda run, ball, disk: ~run(ball, disk),
}.items():
    CHECKS[_name] = _fits_up_to_its_radius(_left)


@holds("texture_segmentation")
def _(run, scene):
    # Beside the dark ball lies a dark half, in which any disk fits.
    image = np.concatenate([~scene.mask, 0 * scene.mask], axis=-1).astype(np.uint8)
    for radius, region in ((8 - scene.voxel, 1), (8 + scene.voxel, 2)):
        assert run(image, radius, 4, lines=False)[scene.middle.nonzero()] == region


@holds("reconstruction", "tolerant_reconstruction", "tolerant_region")
def _(run, scene):
    # A footprint reaches across the gap around the ball only if it is as long as that.
    beyond = scene.radii > 14
    heights = (scene.mask | beyond) * np.uint8(9)
    tolerance = {} if run.func is nm.reconstruction else {"tolerance": 1}
    for radius in (5.5, 7):
        reached = run(heights * scene.mask, heights, footprint=nm.disk(radius), **tolerance)
        assert reached[beyond].any() == (radius > 6)


@holds("directional_filter")
def _(run, scene):
    tube = phantoms.tube(20, **scene.sampling)
    assert run(tube.mask, tube.feret_max - 1 - scene.voxel).any()
    assert not run(tube.mask, tube.feret_max + 1 + scene.voxel).any()


@holds("adaptive_threshold")
def _(run, scene):
    # Each of these marks the pixels of a bright slab that lie within 4 of its faces.
    settings = [(4, "midrange", 0), (8, "mean", -0.25), (12, "gaussian", -0.1587)]
    for axis in (0, scene.ndim - 1):
        slab = phantoms.slab(24, direction=np.eye(scene.ndim)[axis], **scene.sampling)
        line = list(np.rint(slab.centre / slab.spacing).astype(int) + 24)
        line[axis] = slice(None)
        image = np.pad(slab.mask, 24).astype(np.float32)
        for radius, method, offset in settings:
            marked = run(image, radius, method=method, offset=offset)[tuple(line)]
            assert marked.sum() * slab.spacing[axis] == 8, method


@holds("edge_gradient")
def _(run, scene):
    ramp, inner = scene.points @ scene.ball.axes[0], (slice(1, -1),) * scene.ndim
    for operator, weight in (("sobel", 4), ("prewitt", 3)):
        assert_allclose(run(ramp, operator)[inner], 2 * weight ** (scene.ndim - 1), rtol=1e-4)
    if scene.ndim == 2:
        assert_allclose(run(ramp, "roberts")[inner], 2**0.5, rtol=1e-4)


@holds("canny")
def _(run, scene):
    # A Gaussian is steepest at its deviation.
    scene.assert_sphere(run(scene.spot, SIGMA, low=0.01, high=0.02), WIDE)


@holds("zero_crossings")
def _(run, scene):
    scene.assert_sphere(run(scene.spot, SIGMA) & (scene.radii < 18), WIDE * scene.ndim**0.5)


@holds("threshold")
def _(run, scene):
    scene.assert_ball(run(scene.spot, value=scene.peak * exp(-0.5), sigma=SIGMA), WIDE)


@holds("threshold_blobs")
def _(run, scene):
    # The smoothed spot has the variance 4² + 1.2². Its edge is at 55% of the value 2 further in.
    scene.assert_ball(run(scene.spot, 10), 1 - log(0.55) * (4**2 + 1.2**2) / 2)


@holds("watershed_seeds")
def _(run, scene):
    depth = scene.peak * (1 - exp(-0.5))
    scene.assert_ball(run(scene.spot, depth, relief="inverted", sigma=SIGMA), WIDE)


@holds("watershed")
def _(run, scene):
    regions = run(scene.spot, scene.inside_and_out, relief="gradient", sigma=SIGMA)
    scene.assert_ball(regions == 1, WIDE, RIDGE)
    scene.assert_bisected(lambda seeds: run(0 * scene.spot, seeds, compactness=1), 0.97)


@holds("split_labels")
def _(run, scene):
    relief = {"image": scene.spot, "relief": "gradient", "sigma": SIGMA}
    parts = run(scene.radii < 20, scene.inside_and_out, **relief)
    scene.assert_ball(parts == parts[scene.middle], WIDE, RIDGE)


@holds("propagate_labels")
def _(run, scene):
    labels = np.stack([scene.mask, 0 * scene.mask])
    frames, axes = np.stack([scene.spot] * 2), range(1, 1 + scene.ndim)
    scene.assert_ball(run(frames, labels, sigma=SIGMA, axes=tuple(axes))[1], WIDE, RIDGE)


def a_move(scene):
    """Two frames of the ball, which moves by 8 along the coarse first axis."""
    moved = np.roll(scene.mask, round(8 / scene.spacing[0]), 0)
    return np.stack([scene.mask, moved]), {"axes": tuple(range(1, 1 + scene.ndim))}


@holds("link_labels")
def _(run, scene):
    film, axes = a_move(scene)
    assert [run(film, max_distance=limit, **axes).max() for limit in (7, 9)] == [2, 1]


@holds("measure_tracks")
def _(run, scene):
    film, axes = a_move(scene)
    assert_allclose(run(film, **axes)["path_length"], [8], atol=scene.voxel / 2)


@holds("morphological_laplacian")
def _(run, scene):
    scene.assert_ball((run(1.0 * scene.mask, nm.disk(4)) > 0) | scene.mask, 12)


@holds("toggle_contrast")
def _(run, scene):
    # Within the footprint's reach of the flat middle, a slope is drawn down to it.
    scene.assert_ball(run(np.maximum(scene.radii, 4) ** 3, nm.disk(4)) == 4**3, 8, 0.5)


@holds("subtract_background")
def _(run, scene):
    # The paraboloid reaches into the ball until it touches the rim, which is 8 away.
    reach = 8**2 / (2 * 2 * scene.spacing.min())
    left = 1000 - run(1000.0 * scene.mask, 2)[scene.middle]
    assert_allclose(left, reach, rtol=0.3)


@holds("path_opening")
def _(run, scene):
    # A staircase through the ball is up to √3 times as long as its diameter.
    assert [run(scene.mask, length).any() for length in (13, 34)] == [True, False]


@holds("path_closing")
def _(run, scene):
    assert [run(~scene.mask, length).all() for length in (13, 34)] == [False, True]


@holds("attribute_filter")
def _(run, scene):
    assert [run(scene.mask, "extent", min_value=side).any() for side in (13, 19)] == [True, False]


@holds("ultimate_erosion")
def _(run, scene):
    assert scene.radii[run(scene.mask)].max() < 4


@holds("trace_paths")
def _(run, scene):
    markers = np.zeros(scene.mask.shape, np.uint8)
    for label, side in enumerate((-8, 8), 1):
        pole = np.rint(scene.centre / scene.spacing).astype(int)
        pole[-1] += round(side / scene.spacing[-1])
        markers[tuple(pole)] = label
    shell = np.exp(-(((scene.radii - 8) / 2) ** 2))
    assert_allclose(scene.radii[run(shell, markers) > 0], 8, atol=2)


def off_axis(scene):
    """The distance from the line through the centre along the last axis."""
    return np.linalg.norm(scene.points[..., :-1], axis=-1)


@holds("ridge_filter")
def _(run, scene):
    tube = 1.0 * (off_axis(scene) <= 4)
    responses = [run(tube, [width])[scene.middle].max() for width in (3, 8, 20)]
    assert np.argmax(responses) == 1


@holds("find_fibres")
def _(run, scene):
    noise = np.random.default_rng(0).normal(0, 0.02, scene.mask.shape)
    tube = off_axis(scene) <= 3
    found = run(tube + noise, widths=[6])
    assert (found & tube).sum() > 0.7 * (found | tube).sum()


@holds("skeletonize_fibres")
def _(run, scene):
    rod = (np.linalg.norm(scene.points[..., 1:], axis=-1) <= 2) & (
        np.abs(scene.points[..., 0]) < 16
    )
    along = scene.points[run(rod)]
    assert np.ptp(along[:, 0]) > 24
    assert np.abs(along[:, 1:]).max() < 1


@holds("sholl_analysis")
def _(run, scene):
    centre = tuple(np.argwhere(scene.middle)[0])
    line, marker = np.zeros((2, *scene.mask.shape), bool)
    line[(slice(None), *centre[1:])] = np.abs(scene.points[(slice(None), *centre[1:], 0)]) < 17.5
    marker[centre] = True
    table = run(line, marker, step=5).query("crossings > 0")
    assert table[["radius", "crossings"]].to_numpy().tolist() == [[5, 2], [10, 2], [15, 2]]


@holds("carve")
def _(run, scene):
    walls = np.exp(-(((scene.radii - 8) / 3) ** 2))
    scene.assert_ball(run(walls, 1 * scene.middle, sigma=1) > 0, 8, RIDGE)


@holds("add_label")
def _(run, scene):
    noise = np.random.default_rng(0).normal(0, 0.1, scene.mask.shape)
    scene.assert_ball(run(0 * scene.mask, scene.middle, image=scene.mask + noise) > 0, 8)


@holds("suspect_objects")
def _(run, scene):
    table = run(1 * scene.mask).filter(like="centroid")
    assert_allclose(table.to_numpy()[0], scene.centre, atol=scene.voxel / 2)


@holds("influence_zones")
def _(run, scene):
    scene.assert_bisected(run)
    # Paths from pixel to pixel are too long in some directions, which bends the border.
    scene.assert_bisected(lambda seeds: run(seeds, mask=scene.radii >= 0), 5 / 6)


@holds("fill_region")
def _(run, scene):
    scene.assert_bisected(lambda seeds: run(seeds, scene.middle, labels=True), 0.9)


@holds("split_and_merge")
def _(run, scene):
    blocks = run(scene.radii, 0, min_size=8)
    sides = (np.ptp(np.argwhere(blocks == blocks[scene.middle]), axis=0) + 1) * scene.spacing
    assert ((sides >= 8) & (sides < 16)).all()


@holds("interpolate_labels")
def _(run, scene):
    # The slices across the last axis have uneven pixels.
    cone = np.zeros((*scene.mask.shape[:-1], 3), bool)
    across = np.linalg.norm(scene.points[..., 0, :-1], axis=-1)
    cone[..., 0], cone[..., 2] = across <= 6, across <= 14
    between = run(cone, along=scene.ndim - 1)[..., 1]
    assert_allclose(across[between != (across <= 10)], 10, atol=scene.voxel)


@holds("convex_deficiency")
def _(run, scene):
    scene.assert_ball(run((scene.radii < 20) ^ scene.mask), 8)


@holds("medial_axis")
def _(run, scene):
    assert run(scene.mask).max() == pytest.approx(8, abs=scene.voxel / 2)


@holds("morphological_skeleton")
def _(run, scene):
    assert run(scene.radii <= 11, nm.disk(4)).max() == 3


@holds("restore_skeleton")
def _(run, scene):
    scene.assert_ball(run(2 * scene.middle, nm.disk(8)), 8)


@holds("prune")
def _(run, scene):
    arms = phantoms.y_shape(**scene.sampling)
    lines = nm.skeletonize(arms.mask, spacing=arms.spacing)
    # The shortest arm is 32 long, from a junction that may lie anywhere where the arms meet.
    assert [len(nm.measure_skeleton(run(lines, length))) for length in (24, 42)] == [3, 1]


@holds("measure_skeleton")
def _(run, scene):
    tube = phantoms.tube(**scene.sampling)
    (row,) = run(nm.skeletonize(tube.mask, spacing=tube.spacing)).itertuples()
    assert_allclose([row.length, row.distance], tube.length, rtol=0.05)


@holds("measure_contacts")
def _(run, scene):
    halves = scene.mask * (1 + (scene.points @ scene.ball.axes[0] > 0))
    section = 16 if scene.ndim == 2 else 64 * pi
    assert run(halves).contact.item() == pytest.approx(section, rel=0.05 + scene.voxel / 16)


@holds("compare_labels")
def _(run, scene):
    centroid = run(scene.mask, scene.mask).filter(like="centroid").iloc[0]
    assert_allclose(centroid, scene.centre, atol=scene.voxel / 8)


@holds("map_objects")
def _(run, scene):
    size = run(scene.mask, "size")[scene.middle]
    assert_allclose(size, scene.ball.size, rtol=0.1)


@holds("filter_objects")
def _(run, scene):
    low, high = 0.9 * scene.ball.size, 1.1 * scene.ball.size
    assert_array_equal(run(scene.mask, "size", min_value=low, max_value=high) != 0, scene.mask)
    assert not run(scene.mask, "size", min_value=high).any()


@pytest.mark.parametrize(("ndim", "ratio"), SAMPLINGS)
@pytest.mark.parametrize("name", CHECKS)
def test_the_known_answer(name, ndim, ratio):
    scene = Scene(2 if name == "canny" else ndim, ratio)
    CHECKS[name](partial(getattr(nm, name), spacing=scene.ball.spacing), scene)


@pytest.mark.filterwarnings("ignore::napari_morphology.MorphologyWarning")
@pytest.mark.parametrize("name", sorted(CHECKS.keys() - SCALE_FREE))
def test_a_forgotten_spacing_fails_the_check(name):
    with pytest.raises(AssertionError):  # noqa: PT012
        for ndim, ratio in SAMPLINGS:
            CHECKS[name](partial(getattr(nm, name)), Scene(2 if name == "canny" else ndim, ratio))


def test_every_operation_with_a_spacing_is_held_to_a_phantom():
    held = {*CHECKS, *(name.split("`")[1] for name in SIZES)}
    for path, names in ELSEWHERE.items():
        source = (Path(__file__).parent / path).read_text("utf-8")
        assert "import phantoms" in source
        held |= {name for name in names.split() if f"nm.{name}(" in source}
    spaced = {n for n in catalog() if "spacing" in inspect.signature(getattr(nm, n)).parameters}
    assert spaced - held == set()
