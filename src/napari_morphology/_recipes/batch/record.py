"""What a batch writes about all its files, and the record of the run."""

import hashlib
import os
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from ..._files.atomic import expand_home, write_text
from ..._files.images import image_name
from ..model import kind_of, output_stems
from ..recipe import Recipe
from ..yaml_text import yaml_text
from .ledger import Ledger
from .outcomes import BatchOptions, ImageStatus

RECIPE_STEM = "recipe-used"

_PACKAGES = ("napari-morphology", "numpy", "numba", "scipy", "scikit-image", "dask")


@dataclass(frozen=True)
class RunFiles:
    recipe: Path
    record: Path
    report: Path
    #: The tables with a row for each image, each frame, each well, and each frame of a well.
    images: Path
    frames: Path
    wells: Path
    well_frames: Path
    #: The file of each table, by the name of its output.
    tables: Mapping[str, Path]

    @classmethod
    def claim(cls, recipe: Recipe, ledger: Ledger) -> "RunFiles":
        tables = {
            output.name: f"{output_stems(recipe)[output.name]}.csv"
            for output in recipe.outputs
            if not kind_of(recipe, output).is_array
        }
        # A recipe's own table called "images" keeps its name.
        fixed = [f"{RECIPE_STEM}.yaml", "record.yaml", "report.html", "images.csv", "frames.csv"]
        paths = ledger.claim([*tables.values(), *fixed, "wells.csv", "well_frames.csv"])
        used, record, report, images, frames, wells, well_frames = paths[len(tables) :]
        own = dict(zip(tables, paths, strict=False))
        return cls(used, record, report, images, frames, wells, well_frames, own)

    @property
    def results(self) -> list[Path]:
        """Return the tables and the report, which each run writes again."""
        summaries = [self.images, self.frames, self.wells, self.well_frames]
        return [*self.tables.values(), *summaries, self.report]


@cache
def versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in (*_PACKAGES, "pandas", "tifffile")}
    return {**packages, "python": platform.python_version(), "system": platform.platform()}


@cache
def code_digest() -> str:
    """Return a hash of the code that computes. It changes even if the version number does not."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for room in sorted(package.iterdir()):
        if room.name not in ("_viewer", "_cli"):
            for path in sorted(room.rglob("*.py"), key=Path.as_posix):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def write_record(
    files: RunFiles,
    options: BatchOptions,
    started: datetime,
    outcomes: Sequence[ImageStatus] | None = None,
    tables: Sequence[Path] = (),
    notes: Sequence[str] = (),
) -> None:
    """Write the record of a run. Without `outcomes`, it records a run that has not ended."""
    given = {
        key: value for key, value in asdict(options).items() if value not in (None, {}, (), [])
    }
    if "voxel_size" in given:
        given["voxel_size"] = str(given["voxel_size"])
    if "exclude" in given:
        given["exclude"] = list(options.exclude)
    if "inputs" in given:
        given["inputs"] = {
            name: str(expand_home(at).absolute()) for name, at in options.inputs.items()
        }
    record = {
        "recipe": files.recipe.name,
        # With this, the inputs are found after the project has moved.
        "folder": os.path.normpath(files.record.absolute().parent),
        "options": given,
        "started": started.isoformat(timespec="seconds"),
        "finished": outcomes is not None,
        "versions": versions(),
        "tables": [path.name for path in tables],
        "notes": list(notes),
        "files": [_file_record(each) for each in outcomes or ()],
    }
    write_text(files.record, yaml_text(record))


def _file_record(outcome: ImageStatus) -> dict[str, Any]:
    item = outcome.item
    record = {
        "path": str(item.path.absolute()),
        "name": item.name if item.name != image_name(item.path) else None,
        "series": item.series,
        "fields": dict(item.fields),
        "stack": {name: list(values) for name, values in item.stack.items()},
        "planes": [str(path.absolute()) for path in item.planes],
        "blank": list(item.blank),
        "times": list(item.times),
        "corrected": outcome.corrected or None,
        "status": outcome.status.value,
        "reason": outcome.message,
        "warnings": list(outcome.warnings),
        "outlier": list(outcome.unusual),
        **outcome.facts,
        "outputs": [path.name for path in outcome.outputs],
        "rows": dict(outcome.rows),
    }
    return {key: value for key, value in record.items() if value or value == 0}
