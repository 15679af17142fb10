"""ImageJ itself opens what we write, with the same values and scale."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile

import napari_morphology as nm

IMAGEJ = Path("/usr/share/java/ij.jar")
IDS = np.arange(2 * 3 * 2 * 4 * 5).reshape(2, 3, 2, 4, 5)
CASES = {
    "mask": IDS % 3 == 0,
    **{kind: (IDS - 120).astype(kind) for kind in ("int8", "int16", "int32", "int64")},
    **{kind: IDS.astype(kind) for kind in ("uint8", "uint16", "uint32", "uint64")},
    **{kind: (IDS / 4 - 5).astype(kind) for kind in ("float16", "float32", "float64")},
    **{f"labels {kind}": (IDS * 250).astype(kind) for kind in ("uint16", "int32", "int64")},
}
GEOMETRY = {
    "spacing": {"Z": 2000, "Y": 650, "X": 325},
    "unit": "nm",
    "origin": {"Z": 4000, "Y": -1300, "X": 1e6},
    "time_step": 30,
    "channel_names": ["DAPI", "GFP"],
}

pytestmark = pytest.mark.skipif(
    not (IMAGEJ.exists() and shutil.which("javac")),
    reason="needs `apt-get install libij-java default-jdk-headless`",
)


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imagej")
    paths = [folder / f"{name}.tif" for name in CASES]
    for path, data in zip(paths, CASES.values(), strict=True):
        nm.write_image(
            path, nm.CalibratedImage(data, "TZCYX", labels="labels" in path.name, **GEOMETRY)
        )
    return dict(zip(CASES, opened(paths), strict=True))


def opened(paths):
    program = Path(__file__).with_name("OpenInImageJ.java")
    options = ["-Djava.awt.headless=true", "-Dfile.encoding=UTF-8", "-cp", IMAGEJ]
    output = subprocess.check_output(["java", *options, program, *paths], encoding="utf-8")
    return map(json.loads, output.splitlines())


def test_every_calibration_curve_gives_the_values_that_imagej_measures(tmp_path):
    curves = {
        **dict.fromkeys((4, 11, 13), (2, 0.01, 5)),
        **dict.fromkeys((5, 6), (2, 0.7)),
        **dict.fromkeys((7, 8, 12), (3, 1.5, 2.5, 90)),
        9: (1, 2, 3.5),
        10: (3, 1.5, 2.5, 300),
        14: (1, 2, 3),
        21: (),
    }
    cases = [(*curve, "minisblack") for curve in curves.items()] + [(21, (), "miniswhite")]
    paths = [tmp_path / f"{at}.tif" for at in range(len(cases))]
    for path, (number, factors, shade) in zip(paths, cases, strict=True):
        lines = [f"cf={number}", *(f"c{at}={c}" for at, c in enumerate(factors)), "vunit=OD"]
        text = "\n".join(["ImageJ=1.52i", *lines, ""])
        ramp = np.arange(256, dtype=np.uint8).reshape(16, 16)
        tifffile.imwrite(path, ramp, description=text, metadata=None, photometric=shade)
    for path, theirs, case in zip(paths, opened(paths), cases, strict=True):
        ours = nm.read_image(path).data.ravel()
        np.testing.assert_allclose(ours, theirs["values"], 1e-5, 1e-6, err_msg=str(case))


@pytest.mark.parametrize("name", CASES)
def test_imagej_sees_the_same(seen, name):
    assert seen[name] == {
        "values": (CASES[name] * (255 if name == "mask" else 1)).ravel().tolist(),
        "lengths": [2, 3, 2],
        "spacing": pytest.approx([2, 0.65, 0.325]),
        "origin": pytest.approx([4, -1.3, 1000]),
        "unit": "micron",
        "time_step": 30,
        # ImageJ drops the names of a compressed stack's planes.
        "last_name": "null" if name.startswith(("mask", "labels")) else "GFP",
    }
