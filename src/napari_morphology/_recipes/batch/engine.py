"""The batch: its checks, its plan, and what it leaves in the folder."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from ..._core.errors import MorphologyError, Option, bad_argument, unknown
from ..._core.scalars import as_number
from ..._core.space.geometry import as_axis_letters
from ..._files.atomic import PathLike, local_path
from ..._files.units import parse_voxel_size
from ..document import as_document
from ..model import file_safe, needs_diameter, used_channels
from ..recipe import Recipe, pixel_digest
from .diameters import SharedDiameters
from .further_inputs import FurtherInputs
from .instruments import Layout, advice_for, fitting_layout, pattern_of
from .items import Item
from .ledger import Entries, Ledger, locked_folder
from .outcomes import BatchOptions, BatchResult, ImageStatus, Progress, Status
from .overview import overview, with_outliers
from .pattern import FilePattern
from .plate_map import wells_of
from .record import RECIPE_STEM, RunFiles, write_record
from .report import write_report
from .run_tables import write_summaries, write_tables
from .sources import (
    EXCLUDED,
    find_files,
    is_image,
    named_items,
    real_path,
    skipped,
    suggested_layout,
    with_all_series,
    without_excluded,
)
from .stored import read_run
from .summaries import summarise
from .task import Task, image_files
from .workers import run_tasks

_IS_FURTHER = "It is a further input of another image."


def run_batch(
    recipe: Recipe,
    sources: Iterable[PathLike],
    out: PathLike,
    options: BatchOptions | None = None,
    report: Callable[[Progress], None] = lambda progress: None,
) -> BatchResult:
    """Run `recipe` on the images in `sources`, which are files, folders and globs.

    A bad file gets a failed outcome and the others go on. Files that an earlier run into `out`
    finished are kept. `report` is called on this thread for each outcome, and often in between.
    This runs under the current job: cancelling it raises `Cancelled`, and the batch can resume.
    """
    options, out, started = options or BatchOptions(), local_path(out), datetime.now().astimezone()
    recipe = _checked(recipe, options)
    sources = list(sources)
    pattern = None if options.pattern is None else pattern_of(options.pattern)
    paths, others = find_files(sources, pattern.depth if pattern else 0, options.exclude)
    notes = []
    if pattern is None and (
        layout := fitting_layout(paths) if paths else suggested_layout(sources)
    ):
        advice = MorphologyError(*advice_for(layout))
        report(Progress(0, len(paths), 0, advice=advice))
        notes.append(str(advice))
    items = _items(paths, pattern, recipe, options, Ledger(out), others)
    if options.exclude and not any(each.message == EXCLUDED for each in others):
        notes.append(f"No file was excluded, because no name fits {' or '.join(options.exclude)}.")
    further_inputs = _with_further_inputs(items, recipe, options, others)
    for outcome in others:
        report(Progress(0, len(further_inputs), 0, outcome))
    if not items:
        return BatchResult(tuple(others), (), None, notes=tuple(notes))

    with locked_folder(out):
        ledger = Ledger(out)  # It is read again, since another run may have ended just now.
        tasks = _tasks(recipe, options, ledger, further_inputs)
        ledger.remove_unfinished_files()
        files = RunFiles.claim(recipe, ledger)
        _archive_tables(files, ledger, tasks)
        write_record(files, options, started)
        recipe.save(files.recipe, every_step=True)
        notes += [
            f"{path.name} is from an earlier run with another recipe."
            for path in ledger.run_files()
            if path.suffix == ".csv"
        ]
        outcomes = [*run_tasks(tasks, options.workers, report), *others]
        has_tables = any(each.rows for each in outcomes)
        notes += _notes(recipe, outcomes, ledger.count_others(items) if has_tables else 0)
        return _finish_run(recipe, options, files, ledger, items, outcomes, notes, started)


def renew_run(
    out: PathLike, report: Callable[[Progress], None] = lambda progress: None
) -> BatchResult:
    """Measure the results in `out` that a user has edited, and write its tables and report again.

    No other image is worked on again, even if another version made it.
    """
    out, started = local_path(out), datetime.now().astimezone()
    run = read_run(out)
    recipe = Recipe.load(run.recipe or out)
    with locked_folder(out):
        ledger, finder, tasks = Ledger(out), FurtherInputs(recipe, run.options.inputs), []
        for outcome in (each for each in run.outcomes if each.has_results):
            entry = ledger.read(outcome.item)
            of_files = [each for each in outcome.warnings if each not in entry.warnings]
            item = replace(outcome.item, warnings=of_files)
            further = finder.of(item)
            tasks.append(
                Task(recipe, run.options, "", Entries(out), item, further, entry.name, True)
            )
        outcomes = run_tasks(tasks, run.options.workers, report)
        # The earlier tables are better than tables that lack an image.
        for failed in (each for each in outcomes if each.error):
            raise MorphologyError(f"{failed.item.name} cannot be measured again. ", failed.message)
        outcomes += [each for each in run.outcomes if not each.has_results]
        items = [each.item for each in outcomes if each.item.fields or is_image(each.path)]
        files = RunFiles.claim(recipe, ledger)
        return _finish_run(recipe, run.options, files, ledger, items, outcomes, run.notes, started)


def _finish_run(
    recipe: Recipe,
    options: BatchOptions,
    files: RunFiles,
    ledger: Ledger,
    items: Sequence[Item],
    outcomes: Sequence[ImageStatus],
    notes: Sequence[str],
    started: datetime,
) -> BatchResult:
    """Write the tables, the report and the record of all images."""
    outcomes = with_outliers(outcomes)
    rows = overview(outcomes, items)
    summaries = summarise(recipe, ledger, rows, wells_of(rows))
    tables = [*write_tables(files, ledger, rows), *write_summaries(files, ledger, rows, summaries)]
    write_report(files, ledger, rows, outcomes, summaries, notes, started)
    write_record(files, options, started, outcomes, tables, notes)
    return BatchResult(tuple(outcomes), tuple(tables), files.record, files.report, tuple(notes))


def _checked(recipe: Recipe, options: BatchOptions) -> Recipe:
    """Return the recipe with the chosen channel.

    An error that would arise for every file is raised here, once.
    """
    if options.axes is not None:
        as_axis_letters(options.axes)
    if options.voxel_size is not None:
        parse_voxel_size(options.voxel_size)
    if options.workers is not None:
        as_number("workers", options.workers, 1, integer=True)
    if options.format not in (None, "tiff", "zarr"):
        raise bad_argument("format", options.format, "choose tiff or zarr")
    main, *further = recipe.with_channel(options.channel).inputs
    for name in options.inputs:
        if name not in recipe.input_names[1:]:
            raise unknown("further input", name, recipe.input_names[1:])
    for each in further:
        if each.pixels is None and each.same_file_as is None and each.name not in options.inputs:
            raise MorphologyError(
                f"The recipe has a further input {each.name!r}. Give its file or folder with ",
                Option.INPUT,
                f" '{each.name}=PATH'.",
            )
    further = [
        replace(each, pixels=None, same_file_as=None) if each.name in options.inputs else each
        for each in further
    ]
    return replace(recipe, inputs=(replace(main, pixels=None), *further))


def _items(
    paths: Sequence[Path],
    pattern: FilePattern | Layout | None,
    recipe: Recipe,
    options: BatchOptions,
    ledger: Ledger,
    others: list[ImageStatus],
) -> list[Item]:
    """Return the images in the files. Files that are not inputs are added to `others`."""
    # A result is known by the image that it came from, which may be a file, a stack or a field.
    used = used_channels(recipe)
    whole = [*map(Item.of_file, paths), *named_items(paths, pattern, used)[0]]
    stores = [item for item in whole if item.path.is_dir()]
    keys, inputs = set(map(ledger.key, [*whole, *with_all_series(stores)])), []
    for path in paths:
        if ledger.input_key_of(path) in keys:
            why = "It is the result of another input."
        elif path.name.startswith(RECIPE_STEM) and real_path(path.parent) == real_path(ledger.out):
            why = "It is stored with the recipe."
        else:
            inputs.append(path)
            continue
        others.append(skipped(path, why))
    items, unfit = named_items(inputs, pattern, used)
    others += unfit
    items = with_all_series(items) if options.series is None else items
    return without_excluded(items, options.exclude, others)


def _with_further_inputs(
    items: Sequence[Item], recipe: Recipe, options: BatchOptions, others: list[ImageStatus]
) -> dict[Item, dict[str, Item]]:
    """Return the further inputs of each image that can be run. The rest are added to `others`."""
    finder, found, failed = FurtherInputs(recipe, options.inputs), {}, {}
    for item in items:
        try:
            if item.problem:
                raise item.problem
            found[item] = finder.of(item)
        except (MorphologyError, OSError) as error:
            failed[item] = error if isinstance(error, MorphologyError) else MorphologyError(error)
        else:
            finder.refuse_pairing_with_itself(item, found[item])
    further = {
        real_path(path)
        for item, further_inputs in found.items()
        for each in further_inputs.values()
        for path in each.files
        if real_path(each.files[0]) != real_path(item.files[0])
    }

    def is_further(item: Item) -> bool:
        return bool(further) and further.issuperset(map(real_path, item.files))

    for at, outcome in enumerate(others):
        if outcome.status is Status.SKIPPED and is_further(outcome.item):
            others[at] = replace(outcome, message=_IS_FURTHER)
    others += [ImageStatus(item, Status.SKIPPED, _IS_FURTHER) for item in filter(is_further, items)]
    others += [
        ImageStatus.failure(item, why) for item, why in failed.items() if not is_further(item)
    ]
    return {item: further_inputs for item, further_inputs in found.items() if not is_further(item)}


def _tasks(
    recipe: Recipe,
    options: BatchOptions,
    ledger: Ledger,
    further_inputs: Mapping[Item, Mapping[str, Item]],
) -> list[Task]:
    further = [each for found in further_inputs.values() for each in found.values()]
    names = ledger.assign_names(
        list(further_inputs),
        lambda item, name: list(image_files(recipe, options, item, name).values()),
        {real_path(path) for item in (*further_inputs, *further) for path in item.files},
    )
    digests = {each.name: pixel_digest(each.pixels) for each in recipe.inputs if each.pixels}
    document = as_document(replace(recipe, description=""), digests)
    settings = repr((document, options.axes, options.voxel_size, options.series))
    tasks = [
        Task(recipe, options, settings, Entries(ledger.out), item, further_inputs[item], name)
        for item, name in names.items()
    ]
    if recipe.diameter or not needs_diameter(recipe):
        return tasks
    shared = SharedDiameters.of([task.as_candidate() for task in tasks], ledger.diameters_file)
    return [
        replace(t, settings=settings + shared.version, diameters=shared.diameters) for t in tasks
    ]


def _archive_tables(files: RunFiles, ledger: Ledger, tasks: Sequence[Task]) -> None:
    """Archive the last run's tables, so an interrupted run cannot leave them beside its recipe."""
    outdated = {
        f"{file_safe(table)}.csv"
        for task in tasks
        for table in ledger.outdated_tables(task.item, list(task.files.values()))
    }
    own = files.results
    earlier = [path for path in ledger.run_files() if path.name in outdated and path not in own]
    ledger.archive([*own, *earlier], [files.recipe, files.record])


def _notes(recipe: Recipe, outcomes: Sequence[ImageStatus], left_out: int) -> list[str]:
    notes = [
        f"The input {i.name!r} that is stored with the recipe was used for every image."
        for i in recipe.inputs
        if i.pixels
    ]
    # Files count their channels from 1 as often as from 0.
    if names := dict.fromkeys(
        each.facts["channel"] for each in outcomes if "channel" in each.facts
    ):
        notes.append(
            f"Channel {recipe.inputs[0].channel}, counted from 0, is the one called "
            f"{' or '.join(map(repr, names))}."
        )
    if renewed := sum(each.renewed for each in outcomes):
        notes.append(f"The results of another version were replaced for {renewed} of the images.")
    if left_out:
        notes.append(
            f"The tables hold only the images of this run, and not the {left_out} more of "
            "earlier runs. To include those, run again with all the images."
        )
    return notes
