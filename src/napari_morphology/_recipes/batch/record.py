"""What a batch writes about all its files: the combined tables and the record of the run."""

import os
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from ..._files.atomic import write_text
from ..._files.tables import write_csv
from ..model import output_stems
from ..recipe import Recipe
from ..yaml_text import yaml_text
from .ledger import Ledger
from .outcomes import BatchOptions, Outcome

RECIPE_STEM = "recipe-used"

_PACKAGES = ("napari-morphology", "numpy", "numba", "scipy", "scikit-image", "dask")


@dataclass(frozen=True)
class RunFiles:
    recipe: Path
    record: Path
    #: By the name of the output.
    tables: Mapping[str, Path]

    @classmethod
    def claimed(cls, recipe: Recipe, ledger: Ledger) -> "RunFiles":
        tables = {
            output.name: f"{output_stems(recipe)[output.name]}.csv"
            for output in recipe.outputs
            if output.points or not recipe.step(output.step).entry.gives_array
        }
        paths = ledger.claim([f"{RECIPE_STEM}.yaml", "record.yaml", *tables.values()])
        return cls(paths[0], paths[1], dict(zip(tables, paths[2:], strict=True)))


def versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in (*_PACKAGES, "pandas", "tifffile")}
    return {**packages, "python": platform.python_version(), "system": platform.platform()}


def short_paths(paths: Sequence[Path]) -> dict[Path, str]:
    """Each path from the deepest folder that they all share."""
    whole = {path: Path(os.path.normpath(path.absolute())) for path in paths}
    try:
        shared = Path(os.path.commonpath([path.parent for path in whole.values()]))
    except ValueError:  # There are none, or they are on several drives.
        return {path: each.as_posix() for path, each in whole.items()}
    return {path: each.relative_to(shared).as_posix() for path, each in whole.items()}


def write_tables(files: RunFiles, ledger: Ledger, sources: Mapping[Path, str]) -> tuple[Path, ...]:
    """One CSV file for each table. `sources` are the finished files, with their names in it."""
    import pandas as pd  # Slow to import.

    parts: dict[str, list[Any]] = {}
    for source, shown in sources.items():
        for name, columns in ledger.read(source).tables.items():
            # As objects, or a column that some files lack would turn whole numbers into floats.
            table = pd.DataFrame(columns, dtype=object)
            table.insert(0, "file", shown)
            parts.setdefault(name, []).append(table)
    for name, tables in parts.items():
        write_csv(pd.concat(tables, ignore_index=True)[_all_columns(tables)], files.tables[name])
    return tuple(files.tables[name] for name in parts)


def _all_columns(tables: Sequence[Any]) -> list[str]:
    """Every column, each as near as can be to the place that it has in its own table."""
    merged: list[str] = []
    for columns in dict.fromkeys(tuple(table.columns) for table in tables):
        at = 0
        for column in columns:
            if column not in merged:
                merged.insert(at, column)
            at = merged.index(column) + 1
    return merged


def write_record(
    files: RunFiles,
    options: BatchOptions,
    started: datetime,
    outcomes: Sequence[Outcome] | None = None,
    tables: Sequence[Path] = (),
) -> None:
    """Without `outcomes`, the record of a run that has not ended."""
    given = {key: value for key, value in asdict(options).items() if value not in (None, {})}
    if "voxel_size" in given:
        given["voxel_size"] = str(given["voxel_size"])
    record = {
        "recipe": files.recipe.name,
        "options": given,
        "started": started.isoformat(timespec="seconds"),
        "finished": outcomes is not None,
        "versions": versions(),
        "tables": [path.name for path in tables],
        "files": [_file_record(each) for each in outcomes or ()],
    }
    write_text(files.record, yaml_text(record))


def _file_record(outcome: Outcome) -> dict[str, Any]:
    record = {
        "path": str(outcome.path.absolute()),
        "status": outcome.status.value,
        "reason": outcome.message,
        **outcome.facts,
        "outputs": [path.name for path in outcome.outputs],
        "rows": dict(outcome.rows),
    }
    return {key: value for key, value in record.items() if value}
