"""One image of a batch: a file, a series or a field within one, or several files stacked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..._core.errors import MorphologyError, Option
from ..._core.jobs import checkpoint
from ..._core.words import by_sides
from ..._files.calibrated import CalibratedImage
from ..._files.images import image_name, read_image
from ..._files.units import VoxelSize, parse_voxel_size
from .pattern import AXIS_FIELDS


@dataclass(frozen=True, eq=False)
class Item:
    #: For stacked files, their name with the fields of the axes left in.
    path: Path
    #: The names of its results start with this, unless another image has the same name.
    name: str
    #: Which of the file's images it is, where all of them are run.
    series: int | None = None
    #: Its columns in every table.
    fields: Mapping[str, str | int] = field(default_factory=dict)
    #: The values of each field that is an axis, in the order of `AXIS_FIELDS`.
    stack: Mapping[str, Sequence[str]] = field(default_factory=dict)
    #: The stacked files, with the last axis changing fastest.
    planes: Sequence[Path] = ()
    #: The channels that lack some files and are not worked on. They have no planes, and read as 0.
    blank: Sequence[str] = ()
    #: The time of each frame in seconds, where the names of the files tell it.
    times: Sequence[float] = ()
    warnings: Sequence[str] = ()
    #: Why it cannot be run.
    problem: MorphologyError | None = None

    @classmethod
    def of_file(cls, path: Path) -> "Item":
        return cls(path, image_name(path))

    @property
    def files(self) -> Sequence[Path]:
        return self.planes or (self.path,)

    @property
    def folder(self) -> Path:
        """Return the folder that contains the image, or for a field of a plate, the plate."""
        stores = [each for each in self.path.absolute().parents if each.suffix.lower() == ".zarr"]
        return (stores[-1] if stores else self.path.absolute()).parent

    def absolute(self) -> "Item":
        planes = [path.absolute() for path in self.planes]
        return replace(self, path=self.path.absolute(), planes=planes)

    def title(self, path: object) -> str:
        """Return `path`, followed by what distinguishes this image from the others in its file."""
        return str(path) if self.series is None else f"{path}, series {self.series}"

    def read(
        self,
        axes: str | None = None,
        voxel_size: VoxelSize | None = None,
        series: int | None = None,
    ) -> CalibratedImage:
        """Read the image. `axes` are those of each file, and `voxel_size` is that of the whole."""
        series = series if self.series is None else self.series
        if not self.stack:
            return read_image(self.files[0], axes=axes, voxel_size=voxel_size, series=series)
        planes = []
        for path in self.planes:
            checkpoint()
            planes.append(read_image(path, axes=axes, voxel_size=voxel_size, series=series))
            _check_alike(planes[0], planes[-1], self.planes[0], path)
        image = self._stack(planes)
        stated = {} if voxel_size is None else parse_voxel_size(voxel_size)[0]
        if "z" in self.stack and "Z" in stated:
            return replace(image, spacing={"Z": stated["Z"], **image.spacing})
        return image

    def _stack(self, planes: Sequence[CalibratedImage]) -> CalibratedImage:
        first, added = planes[0], "".join(AXIS_FIELDS[name] for name in self.stack)
        for name, letter in zip(self.stack, added, strict=True):
            if first.length(letter) > 1:
                raise MorphologyError(
                    f"{self.planes[0].name} has a {letter} axis of its own, so the files cannot "
                    f"be stacked along {letter}. Give {{{name}}} another name in ",
                    Option.PATTERN,
                    ", to run each file alone.",
                )
        own = [(a, n) for a, n in zip(first.axes, first.data.shape, strict=True) if a not in added]
        shape = [*map(len, self.stack.values()), *(length for _, length in own)]
        channels, read = self.stack.get("channel", [None]), (plane.data for plane in planes)
        frames = range(len(planes) // (len(channels) - len(self.blank)))
        nothing = np.zeros_like(first.data)
        pixels = [
            nothing if each in self.blank else next(read) for _ in frames for each in channels
        ]
        data, names = (
            np.stack(pixels).reshape(shape),
            self.stack.get("channel", first.channel_names),
        )
        axes = added + "".join(letter for letter, _ in own)
        order = sorted(range(len(axes)), key=lambda at: f"TZC{axes[at]}".index(axes[at]))
        return replace(
            first,
            data=data.transpose(order),
            axes="".join(axes[at] for at in order),
            channel_names=tuple(f"{n} (incomplete)" if n in self.blank else n for n in names),
            time_step=_time_step(self.times) if self.times else first.time_step,
        )


def _time_step(times: Sequence[float]) -> float | None:
    """Return the seconds between frames if they are evenly spaced. A scan may be a bit late."""
    steps = np.diff(times)
    return float(steps.mean()) if steps.size and np.ptp(steps) < 0.1 * steps.min() else None


def _check_alike(first: CalibratedImage, other: CalibratedImage, *paths: Path) -> None:
    def described(image: CalibratedImage) -> str:
        sizes = by_sides(image.spacing.values(), "g")
        size = f"voxels of {sizes} {image.unit}" if sizes else "no voxel size"
        return f"the shape {image.data.shape} ({image.axes}) and {size}"

    def layout(image: CalibratedImage) -> object:
        return image.data.shape, image.axes, image.unit, set(image.spacing)

    if layout(first) != layout(other) or not all(
        math.isclose(size, other.spacing[a], rel_tol=1e-4) for a, size in first.spacing.items()
    ):
        raise MorphologyError(
            f"{paths[0].name} has {described(first)}, but {paths[1].name} has "
            f"{described(other)}. They cannot be stacked. Check that the pattern joins only "
            "files of one image."
        )
