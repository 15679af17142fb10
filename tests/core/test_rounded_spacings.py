"""A pixel size that a file or float32 has rounded gives the pixels of the true one."""

import numpy as np
import pytest
import tifffile
from catalog_samples import example, readings
from numpy.testing import assert_array_equal

import napari_morphology as nm
from napari_morphology._core.catalog.kinds import AnyFootprint, Number, Vector
from napari_morphology._operations import catalog
from napari_morphology._operations.objects import label_cleanup

PIXEL = 0.65
# As Fiji stores it, as float32 holds it, and with the error of five digits on either side.
ROUNDED = [1e6 / 1_538_461, float(np.float32(PIXEL)), PIXEL * (1 + 2e-5), PIXEL * (1 - 2e-5)]
rounded = pytest.mark.parametrize("pixel", ROUNDED)


def test_a_file_from_fiji_erodes_by_the_width_of_its_pixel(tmp_path):
    square = np.pad(np.ones((5, 5), np.uint8), 3)
    resolution = [(1_538_461, 1_000_000)] * 2
    tifffile.imwrite(
        tmp_path / "a.tif", square, imagej=True, resolution=resolution, metadata={"unit": "micron"}
    )
    spacing = list(nm.read_image(tmp_path / "a.tif").spacing.values())
    assert nm.erosion(square, nm.disk(0.65), spacing=spacing).sum() == 9
    assert nm.box(3.25).to_array(2, spacing).sum() == 121


@rounded
@pytest.mark.parametrize("count", [1, 2, 5, 25])
@pytest.mark.parametrize("ratio", [1, 4])
def test_named_shapes_keep_their_rims(pixel, count, ratio):
    def shapes(unit):
        size = count * unit
        yield from (each(size) for each in (nm.disk, nm.box, nm.diamond, nm.octagon))
        yield from (nm.ring(size, 2 * size), nm.hemisphere(size, 3), nm.disk(size * 2**0.5))
        yield from (nm.line(size + unit / 2), nm.disk(0).translate((0, size + unit / 2)))

    for shape, whole in zip(shapes(PIXEL), shapes(1), strict=True):
        found = shape.to_array(2, (ratio * PIXEL, pixel))
        assert_array_equal(found, whole.to_array(2, (ratio, 1)), repr(shape))


def sized_settings(operation, unit):
    """Each length or area set to a whole or half number of pixels."""
    for name, parameter in operation.settings.items():
        match parameter.kind:
            case Number(unit="length") | Vector() if name not in ("sigma", "depth"):
                yield from ({name: count * unit} for count in (1, 2, 2.5, 5))
            case Number(unit="size"):
                yield from ({name: count * unit**2} for count in (1, 2, 30))
            case AnyFootprint():
                yield from ({name: nm.disk(count * unit)} for count in (1, 5))


SIZED = [n for n, each in catalog().items() if each.gives_array and any(sized_settings(each, 1))]


@pytest.mark.parametrize("name", SIZED)
def test_every_size_of_every_operation(name):
    operation = catalog()[name]
    for reading in readings(operation):
        arguments = example(operation, (30, 34), reading)
        arguments |= {"min_size": None} if name == "filter_by_size" else {}
        for settings in sized_settings(operation, PIXEL):
            expected = operation.function(**arguments | settings, spacing=PIXEL)
            for pixel in ROUNDED:
                found = operation.function(**arguments | settings, spacing=pixel)
                assert_array_equal(found, expected, f"{settings} at {pixel}")


@rounded
@pytest.mark.parametrize("rows", [0, 10**6], ids=["by distances", "by dilation"])
def test_rings_keep_both_rims(pixel, rows, monkeypatch):
    monkeypatch.setattr(label_cleanup, "_FEW_ROWS", rows)
    squares = np.add.outer(*[np.arange(-14, 15) ** 2] * 2)
    found = nm.rings(squares == 0, 8 * PIXEL, gap=5 * PIXEL, spacing=pixel)
    assert_array_equal(found, (squares > 25) & (squares <= 169))


@rounded
def test_a_volume_on_the_limit_is_within_it(pixel):
    cube, volume = np.pad(np.ones((10, 10, 10), bool), 1), 1000 * PIXEL**3
    assert nm.filter_by_size(cube, min_size=volume, max_size=volume, spacing=pixel).sum() == 1000
    assert nm.fill_holes(~cube, max_size=volume, spacing=pixel).all()


def test_a_size_that_truly_falls_short_stays_short():
    assert nm.disk(0.649).to_array(2, PIXEL).sum() == 1
    assert nm.disk(4.9999).to_array(2).sum() == 69
    squares = np.add.outer(*[np.arange(-900, 901) ** 2] * 2)
    assert_array_equal(nm.disk(450).to_array(2, 0.5), squares <= 900**2)
    row = np.ones(200_000, bool)
    assert not nm.filter_by_size(row, min_size=100_000.25, spacing=0.5).any()
    assert not nm.filter_by_size(row, max_size=99_999.75, spacing=0.5).any()
