"""One diameter for the images of each acquisition, so that their counts can be compared.

An acquisition is the images with one size, pixel type and pixel size. Its diameter is the median of
a sample that does not depend on the order of the files. It is stored with the results, so that
images which are added later get the same.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from ..._core.jobs import Cancelled, checkpoint, without_warnings
from ..._files.atomic import write_text
from ..._files.calibrated import CalibratedImage

#: The diameter of each acquisition by its name, or None if its images differ too much.
Diameters = Mapping[str, float | None]

_SAMPLED_IMAGES = 48
# Images whose diameters spread by more than this factor were taken in different ways.
_MOST_SPREAD = 1.5


@dataclass(frozen=True)
class Acquisition:
    """The facts that tell which acquisition an image belongs to."""

    camera: str
    folder: str
    #: Whether a well or a pixel size shows that the images of its folder belong together.
    is_coherent: bool

    @classmethod
    def of(cls, image: CalibratedImage, folder: str, *, has_well: bool) -> "Acquisition":
        pixel = f"{image.spacing['X']:.3g} {image.unit}" if "X" in image.spacing else ""
        camera = f"{image.length('Y')} {image.length('X')} {image.data.dtype.name} {pixel}"
        return cls(camera, folder, has_well or bool(pixel))

    @property
    def names(self) -> tuple[str, str]:
        """Return the acquisition's name, and a narrower one for when its images are unlike."""
        return self.camera, f"{self.camera} in {self.folder}"

    def diameter(self, known: Diameters) -> float | None:
        return next(filter(None, map(known.get, self.names)), None)


@dataclass(frozen=True)
class Candidate:
    """An image of the run."""

    name: str
    #: Changes with the image's files, the recipe and the version of the program.
    fingerprint: Callable[[], str]
    measure: Callable[[], tuple[Acquisition, float | None]]


@dataclass(frozen=True)
class SharedDiameters:
    diameters: Diameters = field(default_factory=dict)
    #: The fingerprint of each image that was measured, by its name.
    measured: Mapping[str, str] = field(default_factory=dict)
    #: Stays the same for as long as diameters are only added.
    version: str = ""

    @classmethod
    def of(cls, candidates: Sequence[Candidate], file: Path) -> "SharedDiameters":
        """Measure the diameters. Those in `file` stay while one of their images is unchanged."""
        stored = cls()
        with suppress(OSError, ValueError, TypeError):
            stored = cls(**json.loads(file.read_bytes()))
        earlier = (each for each in candidates if each.name in stored.measured)
        if not any(_fingerprint(each) == stored.measured[each.name] for each in earlier):
            stored = cls()
        in_order = sorted(candidates, key=lambda each: each.name)
        places = np.unique(np.linspace(0, len(in_order) - 1, _SAMPLED_IMAGES).round().astype(int))
        sample = [in_order[at] for at in places if in_order]
        pending = [each for each in sample if _fingerprint(each) != stored.measured.get(each.name)]
        if not pending:
            return stored
        found = _medians([each for each in map(_measure, pending) if each])
        shared = cls(
            {**found, **stored.diameters},
            {**stored.measured, **{each.name: _fingerprint(each) for each in pending}},
            stored.version or repr(sorted(found.items())),
        )
        write_text(file, json.dumps(asdict(shared)))
        return shared


def _fingerprint(candidate: Candidate) -> str:
    try:
        return candidate.fingerprint()
    except OSError:
        return ""


def _measure(candidate: Candidate) -> tuple[Acquisition, float] | None:
    checkpoint()
    try:
        with without_warnings():
            acquisition, diameter = candidate.measure()
    except Cancelled:
        raise
    except Exception:  # The image fails again in its turn, which reports why.
        return None
    return None if diameter is None else (acquisition, diameter)


def _medians(sample: Sequence[tuple[Acquisition, float]]) -> dict[str, float | None]:
    groups, sure = (
        defaultdict(list),
        {acquisition.names[1] for acquisition, _ in sample if acquisition.is_coherent},
    )
    for acquisition, diameter in sample:
        for name in acquisition.names:
            groups[name].append(diameter)
    medians = {}
    for name, diameters in groups.items():
        small, large = np.quantile(diameters, [0.2, 0.8], method="nearest")
        is_one = name in sure or large <= _MOST_SPREAD * small
        medians[name] = round(float(np.median(diameters)), 1) if is_one else None
    return medians
