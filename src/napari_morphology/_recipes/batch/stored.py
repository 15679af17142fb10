"""Read a finished run from its folder, so that its images can be opened again."""

import ntpath
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import yaml

from ..._core.catalog.operations import POINTS
from ..._core.errors import MorphologyError
from ..._files.calibrated import CalibratedImage
from ..._files.images import image_name, read_image
from .items import Item
from .ledger import Entries
from .outcomes import BatchOptions, ImageStatus, Status


@dataclass(frozen=True)
class StoredRun:
    out: Path
    options: BatchOptions
    outcomes: Sequence[ImageStatus]
    report: Path | None = None
    recipe: Path | None = None
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class OpenedResults:
    #: None if it cannot be read any more, and then `problem` says why.
    image: CalibratedImage | None
    problem: MorphologyError | None
    results: Mapping[Path, CalibratedImage]
    #: The columns of each table of points.
    points: Mapping[str, Mapping[str, list[Any]]]


def read_run(out: Path) -> StoredRun:
    """Read the last run into `out` from its record."""
    files = Entries(out).run_files()
    records = [path for path in files if path.name.startswith("record") and path.suffix == ".yaml"]
    if not records:
        raise MorphologyError(
            f"{out} holds no run. Choose the folder of a batch's results, which has the file "
            "record.yaml."
        )
    path = max(records, key=lambda each: each.stat().st_mtime)
    try:
        record = yaml.load(path.read_bytes(), yaml.CSafeLoader)
        outcomes = [_outcome(each, out, record.get("folder")) for each in record["files"]]
        options, finished = BatchOptions(**record["options"]), record["finished"]
        recipe, notes = out / Path(record["recipe"]).name, record.get("notes", ())
    except (yaml.YAMLError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise MorphologyError(
            f"{path} is damaged. Run the batch again, which writes a new one."
        ) from error
    if not finished:
        raise MorphologyError(
            f"The run into {out} has not ended. Run it again, and it goes on where it stopped."
        )
    report = next((path for path in files if path.suffix == ".html"), None)
    return StoredRun(out, options, outcomes, report, recipe, notes)


def _outcome(record: Mapping[str, Any], out: Path, was_in: str | None) -> ImageStatus:
    system = ntpath if PureWindowsPath(was_in or "").drive else os.path

    def moved(path: str) -> Path:
        with suppress(ValueError):  # On Windows, it may be on another drive.
            relative = system.relpath(path, was_in or out).replace(system.sep, "/")
            return Path(os.path.normpath(out.absolute() / relative))
        return Path(path)

    # The project may have moved as a whole, or the results alone.
    planes = record.get("planes", ())
    place = moved if moved((planes or [record["path"]])[0]).exists() else Path
    path = place(record["path"])
    item = Item(
        path,
        record.get("name", image_name(path)),
        record.get("series"),
        record.get("fields", {}),
        record.get("stack", {}),
        list(map(place, planes)),
        record.get("blank", ()),
        record.get("times", ()),
    )
    return ImageStatus(
        item,
        Status(record["status"]),
        record.get("reason", ""),
        tuple(out / Path(name).name for name in record.get("outputs", ())),
        record.get("rows", {}),
        {"axes": record.get("axes", "")},
        warnings=tuple(record.get("warnings", ())),
        unusual=tuple(record.get("outlier", ())),
        corrected=record.get("corrected", False),
    )


def open_image(run: StoredRun, outcome: ImageStatus) -> OpenedResults:
    """Open an image as the run read it, together with its results."""
    options, image, problem = run.options, None, None
    try:
        image = outcome.item.read(options.axes, options.voxel_size, options.series)
        image = image.assuming(outcome.facts.get("axes", ""))
    except MorphologyError as error:
        if not outcome.has_results:
            raise (outcome.item.problem or error) from error
        problem = error
    tables = Entries(run.out).read(outcome.item).tables if outcome.has_results else {}
    points = {name: table for name, table in tables.items() if name.endswith(f"_{POINTS}")}
    return OpenedResults(
        image, problem, {path: read_image(path) for path in outcome.outputs}, points
    )
