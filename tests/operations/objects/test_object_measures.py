"""The groups of measures, against other libraries, their definitions and the phantoms."""

import math
from itertools import product

import numpy as np
import phantoms
import pytest
import SimpleITK as sitk
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, spatial
from shape_samples import blobs, cells, drawn, ids_of
from skimage import measure

import napari_morphology as nm

SHAPES = [(40, 47), (11, 16, 19)]
SPACING = (2, 0.5, 0.3)
FEATURES = ("shape", "feret", "geodesic", "neighbours", "intensity")
each_shape = pytest.mark.parametrize("shape", SHAPES, ids=["2D", "3D"])


def ragged(shape):
    """Touching objects with holes, stray pixels and ids far apart."""
    return cells(shape) * (np.random.default_rng(1).random(shape) < 0.85)


def masks(labels):
    return [labels == each for each in ids_of(labels)]


def alone(mask, features, **keywords):
    return nm.measure_objects(mask.astype(np.uint8), features=features, **keywords).iloc[0]


def test_the_perimeter_of_a_square_by_hand():
    # 6 lines along each axis, and 11 along each diagonal that are 1/√2 apart.
    row = alone(np.ones((6, 6)), "shape")
    assert row.perimeter == pytest.approx(math.pi / 4 * (12 + 22 / math.sqrt(2)))
    assert row.circularity == pytest.approx(4 * math.pi * 36 / 21.643**2, rel=1e-4)


@each_shape
def test_shape_equals_scikit_image(shape):
    labels = ragged(shape)
    table = nm.measure_objects(labels, features="shape")
    for row, mask in zip(table.itertuples(), masks(labels), strict=True):
        (region,) = measure.regionprops(mask.astype(np.uint8))
        assert row.euler_number == region.euler_number
        assert row.convexity == pytest.approx(region.solidity)
        box = [getattr(row, f"box_{end}_{n}") for end in ("min", "max") for n in range(len(shape))]
        assert tuple(box) == region.bbox
        if len(shape) == 2:
            assert row.perimeter == pytest.approx(region.perimeter_crofton)
            # Theirs is in radians from the first axis, and without the extent of a pixel.
            assert row.orientation % 180 == pytest.approx(math.degrees(region.orientation) + 90)
            assert row.axis_major**2 - 16 / 12 == pytest.approx(region.axis_major_length**2)


def test_surface_equals_simpleitk():
    labels = np.searchsorted(ids_of(ragged(SHAPES[1])), ragged(SHAPES[1]), "right")
    statistics = sitk.LabelShapeStatisticsImageFilter()
    statistics.Execute(sitk.GetImageFromArray(labels.astype(np.uint8)))
    for row in nm.measure_objects(labels, features="shape").itertuples():
        assert row.surface_area == pytest.approx(statistics.GetPerimeter(row.label), rel=1e-5)
        assert row.sphericity == pytest.approx(statistics.GetRoundness(row.label), rel=1e-5)


@each_shape
def test_axes_follow_the_covariance(shape):
    labels, spacing = ragged(shape), np.array(SPACING[-len(shape) :])
    table = nm.measure_objects(labels, features="shape", spacing=spacing)
    for (_, row), mask in zip(table.iterrows(), masks(labels), strict=True):
        covariance = np.cov((np.argwhere(mask) * spacing).T, bias=True) + np.diag(spacing**2 / 12)
        variances = np.linalg.eigvalsh(covariance)[::-1]
        lengths = 4 * np.sqrt(variances) if len(shape) == 2 else 2 * np.sqrt(5 * variances)
        assert_allclose(row.filter(like="axis_").astype(float), lengths)
        assert row.elongation == pytest.approx(lengths[0] / lengths[-1])


@pytest.mark.parametrize(("angle", "elevation"), [(0, 0), (90, 0), (30, 20), (-60, -35), (90, 50)])
def test_the_angles_are_those_that_draw_the_line(angle, elevation):
    mask = nm.line(90, angle, elevation=elevation).to_array(3, spacing=(2, 1, 0.7))
    row = alone(np.pad(mask, 1), "shape", spacing=(2, 1, 0.7))
    assert (row.orientation, row.elevation) == pytest.approx((angle, elevation), abs=1)


def test_an_object_without_a_long_axis_has_no_orientation():
    assert np.isnan(alone(np.ones((5, 5)), "shape").orientation)
    assert np.isnan(alone(np.ones((2, 8)), "shape", spacing=(0.4, 0.1)).orientation)
    upright = alone(np.ones((9, 2, 2)), "shape")
    assert np.isnan(upright.orientation)
    assert upright.elevation == 90


@each_shape
def test_feret_is_taken_between_pixel_corners(shape):
    labels, spacing = ragged(shape), SPACING[-len(shape) :]
    labels[(0,) * len(shape)], labels[..., -1, :5] = 1001, 1002
    table = nm.measure_objects(labels, features="feret", spacing=spacing)
    shifts = np.array(list(product((0, 1), repeat=len(shape))))
    for row, mask in zip(table.itertuples(), masks(labels), strict=True):
        corners = (np.argwhere(mask)[:, np.newaxis] + shifts).reshape(-1, len(shape)) * spacing
        hull = spatial.ConvexHull(corners)
        assert row.feret_max == pytest.approx(spatial.distance.pdist(corners[hull.vertices]).max())
        if len(shape) == 2:
            widths = np.ptp(corners @ hull.equations[:, :2].T, axis=0)
            assert row.feret_min == pytest.approx(widths.min())


@each_shape
def test_inner_sizes_equal_the_maps(shape):
    labels, spacing = cells(shape), SPACING[-len(shape) :]
    table = nm.measure_objects(labels, features="geodesic", spacing=spacing)
    thickness = nm.local_thickness(labels, border="background", spacing=spacing)
    for row, mask in zip(table.itertuples(), masks(labels), strict=True):
        depths = ndimage.distance_transform_edt(np.pad(mask, 1), spacing)
        assert row.inscribed_radius == pytest.approx(depths.max(), abs=0.75 * max(spacing))
        assert row.thickness_mean == pytest.approx(thickness[mask].mean(), rel=1e-5)
        assert np.isinf(row.geodesic_diameter) == (measure.label(mask).max() > 1)


def test_a_path_does_not_cross_a_slit():
    hairpin = np.ones((3, 50), bool)
    hairpin[1, :-1] = False
    row = alone(hairpin, ["geodesic", "feret"])
    # Out along 48.5, twice √2 around the bend, and back.
    assert row.geodesic_diameter == pytest.approx(2 * 48.5 + 2 * math.sqrt(2), rel=0.01)
    assert row.tortuosity == row.geodesic_diameter / row.feret_max


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("maker", phantoms.CONVEX)
def test_convex_phantoms(maker, ndim):
    for phantom in phantoms.series(maker, ndim=ndim, ratios=(1, 4), seeds=[0]):
        row = alone(phantom.mask, ["shape", "feret", "geodesic"], spacing=phantom.spacing)
        blur = math.hypot(*phantom.spacing)
        outline = row.perimeter if ndim == 2 else row.surface_area
        # On uneven voxels the directions crowd together, which a straight edge shows most.
        even = len(set(phantom.spacing)) == 1
        assert outline == pytest.approx(phantom.surface, rel=0.03 if even else 0.1), phantom
        assert row.feret_max == pytest.approx(phantom.feret_max, abs=blur), phantom
        assert row.tortuosity == pytest.approx(1, abs=0.02), phantom
        assert row.inscribed_radius == pytest.approx(phantom.thickness / 2, abs=blur / 2), phantom
        assert row.euler_number == 1
        if phantom.axis_lengths:
            lengths = row.filter(like="axis_").astype(float)
            assert_allclose(lengths, phantom.axis_lengths, rtol=0.04, err_msg=str(phantom))
        if ndim == 2:
            assert row.feret_min == pytest.approx(phantom.feret_min, abs=blur), phantom


@pytest.mark.parametrize("ratio", [1, 4])
def test_a_path_bends_around_the_inner_side_of_an_arc(ratio):
    arc = phantoms.helix(20.0, radius=6.0, ndim=2, ratio=ratio)
    # From each cap a tangent through the centre of its ball, then along the circle of radius 14.
    turn = 1.5 * math.pi - 2 * math.acos(14 / 20)
    expected = 2 * (6 + math.sqrt(20**2 - 14**2)) + 14 * turn
    found = alone(arc.mask, "geodesic", spacing=arc.spacing).geodesic_diameter
    # The path bends at pixel centres and ends at corners, each up to half a diagonal too far out.
    assert 0 <= found - expected <= (turn + 2) * math.hypot(*arc.spacing) / 2


@each_shape
def test_intensities_of_channels_and_compartments(shape):
    labels, rng, spacing = ragged(shape), np.random.default_rng(0), SPACING[-len(shape) :]
    images = {"a": rng.integers(0, 60000, shape, np.uint16), "b": rng.random(shape, np.float32)}
    images["b"][rng.random(shape) < 0.1] = np.nan
    core = blobs(shape, 5, sigma=1) & (labels != labels.max())
    table = nm.measure_objects(
        labels, intensity=images, compartments={"core": core}, features="intensity", spacing=spacing
    )
    for (_, row), mask in zip(table[:-1].iterrows(), masks(labels), strict=False):
        assert row.core_size == pytest.approx((mask & core).sum() * math.prod(spacing))
        for (name, image), (prefix, part) in product(
            images.items(), {"": mask, "core_": core}.items()
        ):
            known = mask & part & ~np.isnan(image)
            values = image[known].astype(float)
            for measure_name in ("mean", "std", "min", "max", "sum", "median"):
                expected = getattr(np, measure_name)(values)
                assert row[f"{prefix}{name}_{measure_name}"] == pytest.approx(expected)
            centre = np.average(np.argwhere(known), axis=0, weights=values) * spacing
            assert_allclose(row.filter(regex=f"^{prefix}{name}_centroid").astype(float), centre)
    without = table.iloc[-1]
    assert without.core_size == 0
    assert np.isnan([without.core_a_mean, without.core_a_median, without.core_a_centroid_0]).all()


def test_the_extremes_of_a_mask_are_numbers():
    table = nm.measure_objects([1, 1, 2], intensity=np.array([True, False, True]))
    assert table.intensity_min.dtype == np.uint8
    assert (table.intensity_min.tolist(), table.intensity_max.tolist()) == ([0, 1], [1, 1])


def test_a_name_that_would_hide_a_column_is_refused():
    with pytest.raises(nm.MorphologyError, match="'feret_max'"):
        nm.measure_objects([1, 1], intensity={"feret": [1, 2]}, features="feret")


def test_an_unknown_feature_is_refused():
    with pytest.raises(nm.MorphologyError, match="Choose one or more of 'shape'"):
        nm.measure_objects([1], features=["shape", "texture"])


def test_contents_count_once_for_the_object_that_holds_most():
    labels = np.array([[4, 4, 4, 9, 9, 9, 0, 0, 7]] * 5)
    spots = drawn("#........ ..###.... ......... ..##.##.. .......#.")
    table = nm.measure_objects(labels, contents=spots, spacing=(2, 0.25))
    # The spot of two pixels on both cells goes to the lower id, and the last is mostly outside.
    assert table.contents_count.tolist() == [2, 0, 2]
    assert table.contents_size.tolist() == [1.5, 0, 3]
    spots[4, 0], spots[3, 6] = True, False
    parents = nm.measure_objects(spots, parents=labels).parent
    assert parents.tolist() == [4, 9, 4, 9, 4, 0]


def lines_closed(labels):
    """Background between two objects gets the lowest id around it, unless four meet there."""
    closed, padded = labels.copy(), np.pad(labels, 1)
    for place in np.argwhere(labels == 0):
        around = padded[tuple(slice(at, at + 3) for at in place)].ravel()
        ids, opposite = np.unique(around[around > 0]), around[::-1]
        if len(ids) < 4 and ((around != opposite) & (around > 0) & (opposite > 0)).any():
            closed[tuple(place)] = ids[0]
    return closed


@each_shape
def test_contacts_are_the_outline_that_two_objects_lose_together(shape):
    labels, spacing = ragged(shape), SPACING[-len(shape) :]
    name = "perimeter" if len(shape) == 2 else "surface_area"
    contacts = nm.measure_contacts(labels, connectivity=len(shape), spacing=spacing)
    table = nm.measure_objects(labels, features="neighbours", spacing=spacing)
    labels = lines_closed(labels)
    table[name] = nm.measure_objects(labels, features="shape", spacing=spacing)[name]
    outlines = table.set_index("label")[name]
    for one, other, contact in contacts.itertuples(index=False):
        together = alone(np.isin(labels, [one, other]), "shape", spacing=spacing)[name]
        assert 2 * contact == pytest.approx(outlines[one] + outlines[other] - together)
    shared = [
        contacts.contact[(contacts[["label", "other"]] == n).any(axis=1)] for n in table.label
    ]
    assert_allclose(table.contact_fraction * table[name], [each.sum() for each in shared])


@each_shape
def test_neighbours_are_those_that_a_dilation_meets(shape):
    given = np.random.default_rng(2).integers(0, 400, shape) * blobs(shape, share=0.3)
    labels = lines_closed(given)
    for connectivity in range(len(shape), 0, -1):
        footprint = ndimage.generate_binary_structure(len(shape), connectivity)
        met = {
            own: set(ids_of(labels[ndimage.binary_dilation(labels == own, footprint)])) - {own}
            for own in ids_of(labels)
        }
        pairs = [(own, other) for own in met for other in sorted(met[own]) if own < other]
        for image, across in ((given, True), (labels, False)):
            contacts = nm.measure_contacts(image, connectivity=connectivity, across_lines=across)
            assert_array_equal(contacts[["label", "other"]], pairs)
    counts = nm.measure_objects(given, features="neighbours").neighbours
    assert counts.tolist() == [len(each) for each in met.values()]


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_contact_of_the_halves_of_a_ball(ndim):
    for ball in phantoms.series(phantoms.ball, 12.0, ndim=ndim, ratios=[1]):
        points = np.moveaxis(np.indices(ball.mask.shape), 0, -1) * ball.spacing - ball.centre
        halves = ball.mask * (1 + (points @ ball.axes[0] > 0))
        (contact,) = nm.measure_contacts(halves, spacing=ball.spacing).contact
        assert contact == pytest.approx(24 if ndim == 2 else math.pi * 144, rel=0.07)


def test_many_objects_with_sparse_ids():
    ids = (np.arange(320 * 320, dtype=np.uint64) + 1) * 2**47
    labels = np.kron(ids.reshape(320, 320), np.ones((2, 3), np.uint64))
    table = nm.measure_objects(labels, features=FEATURES, intensity=labels >> 47)
    assert_array_equal(table.label, ids)
    assert_allclose(table[["feret_max", "geodesic_diameter"]], math.hypot(2, 3))
    assert table.neighbours.value_counts().to_dict() == {4: 318**2, 3: 4 * 318, 2: 4}
    assert_allclose(table.contact_fraction[~table.touches_border], 1)
    for column in ("intensity_median", "intensity_mean", "intensity_max"):
        assert_array_equal(table[column], ids >> 47)
    assert_array_equal(table.centroid_1, np.tile(np.arange(320) * 3 + 1, 320))
