"""The options of a batch, and the status and progress that it reports."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, Literal

from ..._core.errors import MorphologyError
from ..._core.words import counted, listed
from ..._files.units import VoxelSize
from .items import Item

#: How an image has fared. Those that most need to be checked come first.
CATEGORIES = ("failed", "warned", "unusual", "fine", "skipped")


@dataclass(frozen=True)
class BatchOptions:
    #: The channel of the main input, in the place of the recipe's.
    channel: int | None = None
    #: The name of a `Layout`, or see `FilePattern`.
    pattern: str | None = None
    #: Names of files, folders or images to leave out: see `is_excluded`.
    exclude: Sequence[str] = ()
    #: These three are as in `read_image`, for each main file. Without `series`, all are run.
    axes: str | None = None
    voxel_size: VoxelSize | None = None
    series: int | None = None
    #: For each further input: one file for all, a folder with a file of each main file's name, or
    #: a path in which `{name}` stands for that name, and any field of the pattern for its value.
    inputs: Mapping[str, str] = field(default_factory=dict)
    #: By default OME-Zarr gives OME-Zarr, and all else gives TIFF.
    format: Literal["tiff", "zarr"] | None = None
    #: How many files to work on at once; by default as many as the cores and the memory allow.
    workers: int | None = None


class Status(StrEnum):
    DONE = "done"
    #: An earlier run did it, from the same file in the same way.
    KEPT = "kept"
    #: It was found among the images, but is not an input.
    SKIPPED = "skipped"
    FAILED = "failed"


@dataclass(frozen=True)
class ImageStatus:
    item: Item
    status: Status
    #: Why it failed or was skipped.
    message: str = ""
    #: The images that were written for it.
    outputs: tuple[Path, ...] = ()
    #: The number of its rows in each table.
    rows: Mapping[str, int] = field(default_factory=dict)
    #: The axes and the voxel size with which it was read.
    facts: Mapping[str, Any] = field(default_factory=dict)
    #: `message` with the options that it names, for a panel to put in its own words.
    error: MorphologyError | None = None
    #: Its counts, thresholds and summaries, by their column in images.csv.
    figures: Mapping[str, Any] = field(default_factory=dict)
    #: Why its results may mislead.
    warnings: tuple[str, ...] = ()
    #: How the image differs from the others of its run, and by how many deviations at most.
    unusual: tuple[str, ...] = ()
    distance: float = 0
    #: Whether it replaced results from another version of this package.
    renewed: bool = False
    #: Whether its tables were measured from results that the user has edited.
    corrected: bool = False

    @classmethod
    def failure(cls, item: Item, error: MorphologyError) -> "ImageStatus":
        return cls(item, Status.FAILED, str(error), error=error)

    @property
    def path(self) -> Path:
        return self.item.path

    @property
    def has_results(self) -> bool:
        return self.status in (Status.DONE, Status.KEPT)

    @property
    def category(self) -> str:
        """Return one of `CATEGORIES`."""
        if not self.has_results:
            return self.status.value
        return "warned" if self.warnings else "unusual" if self.unusual else "fine"

    @property
    def sort_key(self) -> tuple[int, float]:
        """Return a sort key that is lowest for the image that most needs to be checked."""
        return CATEGORIES.index(self.category), -self.distance

    def line(self, path: object, message: str | None = None) -> str:
        """Return a line for a log, given the path and the message as that log shows them."""
        rows = (f"{counted(n, 'row')} in {name}" for name, n in self.rows.items())
        detail = (
            message or self.message or ", ".join([*rows, *["corrected by hand"] * self.corrected])
        )
        said = [f"{self.status} {self.item.title(path)}{': ' * bool(detail)}{detail}"]
        return "\n  ".join([*said, *(f"Warning: {each}" for each in self.warnings), *self.unusual])


@dataclass(frozen=True)
class Progress:
    finished: int
    total: int
    #: The progress from 0 to 1, including the finished part of the files being processed.
    fraction: float
    #: The status of an image that has ended since the last report, if one has.
    outcome: ImageStatus | None = None
    #: Advice on the whole run, given before the first image so that the user can still stop it.
    advice: MorphologyError | None = None


@dataclass(frozen=True)
class BatchResult:
    outcomes: tuple[ImageStatus, ...]
    #: The combined tables.
    tables: tuple[Path, ...]
    #: None if there was no image to work on.
    record: Path | None
    report: Path | None = None
    #: Sentences about the run as a whole.
    notes: tuple[str, ...] = ()

    @property
    def failed(self) -> list[ImageStatus]:
        return [each for each in self.outcomes if each.status is Status.FAILED]

    @property
    def summary(self) -> str:
        counts = Counter(outcome.status for outcome in self.outcomes)
        words = {Status.KEPT: "kept from an earlier run"}
        parts = [f"{counts[each]} {words.get(each, each.value)}" for each in Status if counts[each]]
        lines = [f"{', '.join(parts)}."]
        if self.record and (counts[Status.DONE] or counts[Status.KEPT]):
            tables = f", with {listed([each.name for each in self.tables])}" if self.tables else ""
            lines.append(f"The results are in {self.record.parent}{tables}.")
        lines += self.notes
        if corrected := sum(outcome.corrected for outcome in self.outcomes):
            lines.append(f"The tables follow your corrections in {counted(corrected, 'image')}.")
        categories = Counter(outcome.category for outcome in self.outcomes)
        if categories["warned"]:
            lines.append(f"There are warnings for {categories['warned']} of the images.")
        if categories["unusual"]:
            lines.append(f"Outliers: {categories['unusual']} of the images.")
        if self.report:
            has_doubts = any(categories[each] for each in CATEGORIES[:3])
            first = ", with the doubtful ones first" * has_doubts
            lines.append(f"{self.report.name} shows each image{first}.")
        return " ".join(lines)
