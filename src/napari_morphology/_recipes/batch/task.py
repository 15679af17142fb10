"""The work on one image of a batch."""

import hashlib
import itertools
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrays import is_lazy
from ..._core.catalog.operations import Result
from ..._core.errors import MorphologyError, located
from ..._core.jobs import Cancelled, current_job, progress_scope
from ..._files.calibrated import CalibratedImage
from ..._files.images import is_store, read_image, write_image
from ..._files.readings import in_memory
from ..films import TIME
from ..model import kind_of, needs_diameter, output_stems
from ..recipe import Recipe
from ..relative import measured_diameter
from ..running import diameter_image, prepared_inputs, run_steps
from ..step_run import StepRun
from .diameters import Acquisition, Candidate, Diameters
from .figures import Figures
from .items import Item
from .ledger import Entries, Entry
from .outcomes import BatchOptions, ImageStatus, Status
from .record import code_digest
from .thumbnails import thumbnail

#: The subfolder for results that a user has changed, when a run would replace them.
EDITED = "edited"

_SMALL_FIELD_BYTES = 2**27


def image_files(recipe: Recipe, options: BatchOptions, item: Item, name: str) -> dict[str, str]:
    """Return the file of each output that is an image."""
    as_zarr = options.format == "zarr" or (options.format is None and is_store(item.files[0]))
    stems, ending = output_stems(recipe), "ome.zarr" if as_zarr else "tif"
    return {
        output.name: f"{name}_{stems[output.name]}.{ending}"
        for output in recipe.outputs
        if kind_of(recipe, output).is_array
    }


def is_small_field(item: Item, image: CalibratedImage) -> bool:
    """Return whether the image is a field of a plate that is too small to be worth chunking."""
    return "well" in item.fields and image.data.nbytes <= _SMALL_FIELD_BYTES


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(Path(folder, name) for folder, _, names in os.walk(path) for name in names)


def _stamp(path: Path) -> list[tuple[int, int]]:
    """Return a stamp that changes whenever the file or the store changes."""
    return [(status.st_size, status.st_mtime_ns) for status in map(Path.stat, _files_in(path))]


def _digest(path: Path) -> str:
    """Hash the content, so that a copy of the folder is not mistaken for an edit."""
    whole = hashlib.sha256()
    for each in _files_in(path):
        if each.name != ".DS_Store":
            with each.open("rb") as file:
                whole.update(hashlib.file_digest(file, "sha256").digest())
    return whole.hexdigest()[:24]


def _outputs(
    recipe: Recipe, steps: Iterable[StepRun], figures: Figures
) -> tuple[dict[str, StepRun], CalibratedImage | None]:
    """Return the outputs, and the objects that a table among them lists."""
    results, measured = {}, None
    for result in steps:
        figures.add_step(result)
        for output in recipe.outputs:
            if output.step == result.step.name:
                results[output.name] = result.secondary_output(output.part)
                figures.add_output(output, results[output.name])
                source = result.image
                if output.points:
                    measured = result.calibrated
                elif result.kind is Result.TABLE:
                    measured = source if source.labels or source.data.dtype == bool else measured
    return {output.name: results[output.name] for output in recipe.outputs}, measured


@dataclass(frozen=True)
class Task:
    recipe: Recipe
    options: BatchOptions
    #: This is equal for runs that would give the same outputs from the same files.
    settings: str
    entries: Entries
    item: Item
    #: The image of each further input.
    further_inputs: Mapping[str, Item]
    name: str
    #: Whether the earlier results are kept in any case, and only edited ones are measured again.
    only_corrections: bool = False
    #: The diameter of each acquisition in the run. Any other image uses its own.
    diameters: Diameters = field(default_factory=dict)

    def absolute(self) -> "Task":
        """Return the task with absolute paths, for a process with another working folder."""
        further_inputs = {name: item.absolute() for name, item in self.further_inputs.items()}
        entries = Entries(self.entries.out.absolute())
        return replace(
            self, entries=entries, item=self.item.absolute(), further_inputs=further_inputs
        )

    @cached_property
    def files(self) -> dict[str, str]:
        return image_files(self.recipe, self.options, self.item, self.name)

    @property
    def _paths(self) -> dict[str, Path]:
        return {output: self.entries.out / file for output, file in self.files.items()}

    def run(self) -> ImageStatus:
        """Process the image under its own job, whose warnings become those of the image."""
        try:
            return self._run()
        except Cancelled:
            raise
        except MorphologyError as error:
            parts = [each for each in error.args if each != f"{self.item.path}: "]
        except OSError as error:
            parts = [f"{error.filename or 'A file'} cannot be read: {error.strerror or error}."]
        except Exception as error:  # One file must never end the batch.
            parts = [f"The image failed unexpectedly ({type(error).__name__}: {error})."]
        if left := [path.name for path in self._paths.values() if path.exists()]:
            parts.append(f" The results in {' and '.join(left)} may be from an earlier run.")
        return ImageStatus.failure(self.item, MorphologyError(*parts))

    def as_candidate(self) -> Candidate:
        """Return the image as a candidate for the sample that gives the diameters."""

        def measure() -> tuple[Acquisition, float | None]:
            given = self._read()
            image = diameter_image(self.recipe, prepared_inputs(self.recipe, given))
            return self._acquisition(given), measured_diameter(image)

        return Candidate(
            f"{self.item.name} {self.entries.key(self.item)}", self._fingerprint, measure
        )

    def _acquisition(self, given: Mapping[str, CalibratedImage]) -> Acquisition:
        main, folder = self.recipe.inputs[0], self.entries.key(Item.of_file(self.item.folder))
        image = given[main.name].assuming(main.axes or "")
        return Acquisition.of(image, folder, has_well="well" in self.item.fields)

    def _fingerprint(self) -> str:
        inputs = [
            (name, item.series, self.entries.key(Item.of_file(path)), _stamp(path))
            for name, item in {"": self.item, **self.further_inputs}.items()
            for path in item.files
        ]
        everything = (self.settings, code_digest(), inputs, dict(self.item.stack), self.files)
        return hashlib.sha256(repr(everything).encode()).hexdigest()

    def _run(self) -> ImageStatus:
        paths, entry = list(self._paths.values()), self.entries.read(self.item)
        earlier, edits, notes = entry, self._edits(entry), list[str]()
        fingerprint = earlier.fingerprint if self.only_corrections else self._fingerprint()
        status = Status.DONE
        if earlier.fingerprint != fingerprint or not all(path.exists() for path in paths):
            if self.only_corrections:
                raise MorphologyError("One of its results is gone. Run the recipe again.")
            entry = replace(self._compute(earlier, edits, notes), fingerprint=fingerprint)
        elif edits != earlier.corrections:
            entry = self._remeasure(earlier, edits)
        else:
            status = Status.KEPT
        if status is Status.DONE:
            self.entries.write(self.item, entry)
        return ImageStatus(
            self.item,
            status,
            outputs=tuple(paths),
            rows={
                name: len(next(iter(table.values()), [])) for name, table in entry.tables.items()
            },
            facts=entry.facts,
            figures=entry.figures,
            warnings=(*self.item.warnings, *entry.warnings, *notes),
            renewed=bool(earlier.fingerprint) and earlier.code != entry.code,
            corrected=bool(entry.corrections),
        )

    def _edits(self, entry: Entry) -> dict[str, str]:
        """Return the digest of each result that has changed since it was written, by its name."""

        def is_edited(path: Path) -> bool:
            if path.name in entry.digests:
                return _digest(path) != entry.digests[path.name]
            # The first release stored no digests. A copy of its folder takes a while to make.
            is_known = entry.fingerprint and path.name in entry.files
            return bool(is_known) and path.stat().st_mtime > self.entries.written_at(self.item) + 60

        paths = filter(Path.exists, self._paths.values())
        return {path.name: _digest(path) for path in paths if is_edited(path)}

    def _read(self) -> dict[str, CalibratedImage]:
        options = self.options
        image = self.item.read(options.axes, options.voxel_size, options.series)
        given = {self.recipe.inputs[0].name: image}
        for name, item in self.further_inputs.items():
            with located(f"Input {name!r}"):
                given[name] = item.read()
        if is_small_field(self.item, image):
            given = {name: replace(each, data=in_memory(each.data)) for name, each in given.items()}
        return given

    def _compute(self, earlier: Entry, edits: Mapping[str, str], notes: list[str]) -> Entry:
        """Compute all results again. Those that the user has edited are first moved aside."""

        def before_writing() -> Entry:
            notes.extend(f"Your edited {file} is now {self._set_aside(file)}." for file in edits)
            # The names are claimed first, so that a run that is killed here may replace its files.
            own = self.files.values()
            digests = {name: each for name, each in earlier.digests.items() if name not in own}
            entry = Entry(self.name, sorted({*earlier.files, *own}), digests=digests)
            self.entries.write(self.item, entry)
            return replace(entry, code=code_digest())

        return self._results_of(self.recipe, {}, self.files, before_writing)

    def _remeasure(self, earlier: Entry, edits: Mapping[str, str]) -> Entry:
        """Compute the tables, and the images of later steps, from the edited results."""
        recipe, outputs = self.recipe, {file: output for output, file in self.files.items()}
        if needs_diameter(recipe):
            recipe = recipe.with_diameter(earlier.figures.get("diameter_pixels"))
        edited = {outputs[file]: read_image(self.entries.out / file) for file in edits}
        # An edit that has been taken back changes the later steps too.
        changed = {outputs[file] for file in (*edits, *earlier.corrections) if file in outputs}
        later: set[str] = set()
        for step in recipe.steps:
            if any(each.name in changed or each.name in later for each in step.inputs.values()):
                later.add(step.name)
        to_write = [e.name for e in recipe.outputs if e.step in later and e.name not in edited]
        # Edited files keep the digest that they had, so that they are always known as edited.
        digests = dict.fromkeys(edits, "") | earlier.digests
        # Until all is done, the corrections match no file, so an interrupted run is repeated.
        unfinished = dict.fromkeys([*edits, *earlier.corrections], "")
        in_progress = replace(earlier, digests=digests, corrections=unfinished)
        entry = self._results_of(recipe, edited, to_write, lambda: in_progress)
        return replace(entry, corrections=dict(edits))

    def _results_of(
        self,
        recipe: Recipe,
        edited: Mapping[str, CalibratedImage],
        to_write: Collection[str],
        before_writing: Callable[[], Entry],
    ) -> Entry:
        """Run the recipe, write the images `to_write`, and return the entry with the results."""
        given, paths, figures = self._read(), self._paths, Figures()
        image, inputs = given[recipe.inputs[0].name], prepared_inputs(recipe, given)
        if self.diameters and recipe.diameter is None:
            recipe = recipe.with_diameter(self._acquisition(given).diameter(self.diameters))
        # A lazy image is computed while it is written.
        shares = 1 + len(paths) if is_lazy(image.data) else 1
        with progress_scope(0, shares):
            results, measured = _outputs(recipe, run_steps(recipe, inputs, edited=edited), figures)

        entry, images = before_writing(), {}
        for number, (output, path) in enumerate(paths.items(), 1):
            result = results[output].calibrated
            if output in to_write:
                with progress_scope(min(number, shares - 1), shares):
                    write_image(path, result)
                entry.digests[path.name] = _digest(path)
                if entry.fingerprint:  # Otherwise a later run would take our file for an edit.
                    self.entries.write(self.item, entry)
            # To use a lazy result again would compute it again.
            images[output] = read_image(path) if is_lazy(result.data) else result

        labels = [name for name in images if results[name].kind is Result.LABELS]
        masks = [name for name in images if results[name].kind is Result.MASK]
        for name in [] if figures.has_count else labels:
            figures.add_ids(name, images[name], results[name])
        objects = images[(labels + masks)[0]] if labels + masks else measured
        background = inputs.get(self.recipe.inputs[0].name, image)
        if objects is None:
            background = next(iter(images.values()), background)
        frames = [self._with_time(cells) for cells in figures.of_frames()]
        tables = {n: r.calibrated.to_dict("list") for n, r in results.items() if n not in paths}
        return replace(
            entry,
            facts=self._facts(image) | ({"frames": len(frames)} if frames else {}),
            tables={name: self._with_time(table) for name, table in tables.items()},
            figures=figures.of_image(),
            frames=frames,
            thumbnail=asdict(thumbnail(background, objects)),
            warnings=list(current_job().warnings),
        )

    def _with_time(self, columns: dict[str, Any]) -> dict[str, Any]:
        """Return a table or a row with a column of times after the frame's number, if known."""
        if not self.item.times or "t" not in columns:
            return columns
        times = np.take(self.item.times, np.asarray(columns["t"], int)).tolist()
        return {"t": columns["t"], TIME: times} | columns | {TIME: times}

    def _set_aside(self, file: str) -> str:
        folder, path = self.entries.out / EDITED, self.entries.out / file
        folder.mkdir(exist_ok=True)
        names = itertools.chain([path.name], (f"{n}_{path.name}" for n in itertools.count(2)))
        name = next(name for name in names if not (folder / name).exists())
        path.rename(folder / name)
        return f"{EDITED}/{name}"

    def _facts(self, image: CalibratedImage) -> dict[str, Any]:
        main = self.recipe.inputs[0]
        facts: dict[str, Any] = {
            "axes": image.assuming(main.axes or "").axes,
            "shape": list(image.data.shape),
        }
        if image.unit:
            facts |= {"voxel_size": dict(image.spacing), "unit": image.unit}
        if isinstance(main.channel, int) and len(image.channel_names) > 1:
            facts["channel"] = image.channel_names[main.channel]
        if self.further_inputs:
            facts["inputs"] = {
                name: item.title(item.path.absolute()) for name, item in self.further_inputs.items()
            }
        return facts
