"""The command line. Its flags must work for ever, and only `demo` may import Qt.

Each command imports what it needs when it runs, so that `--help` and `--version` answer at once.
"""

import atexit
import gc
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

app = typer.Typer(
    name="napari-morphology",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_BAD_REQUEST = 2

RecipeName = Annotated[
    str, typer.Argument(metavar="RECIPE", help="A recipe's file, or a bundled recipe's name.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="STEP.KEY=VALUE",
        help="Change a setting, as in threshold.method=li. May be repeated.",
    ),
]
Channel = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, help="The channel to work on. The first is number 0."),
]
Axes = Annotated[
    str | None, typer.Option(metavar="LETTERS", help="The axes of the files, such as ZYX or TCYX.")
]
VoxelSize = Annotated[
    str | None,
    typer.Option(
        metavar="Z,Y,X", help="The voxel size of the files, such as 2,0.5,0.5 (µm) or 65nm."
    ),
]


@contextmanager
def _plain_errors() -> Iterator[None]:
    from .._core.errors import MorphologyError

    try:
        yield
    except MorphologyError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(_BAD_REQUEST) from error


@contextmanager
def _importing() -> Iterator[None]:
    """Keep the garbage collector off what the block imports. It would slow a run by a fifth."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        atexit.register(gc.freeze)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        typer.echo(f"napari-morphology {metadata.version('napari-morphology')}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Mathematical morphology: run recipes on many images, without a display."""
    for stream in (sys.stdout, sys.stderr):
        # A pipe on Windows cannot take every character of our help and of users' file names.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@app.command()
def run(
    recipe: RecipeName,
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...", help="Files, folders, or wildcards such as 'data/**/*.tif'."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    settings: Changes = None,
    pattern: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="The instrument: imagexpress, operetta, yokogawa, incell or incucyte. Or how the "
            "files are named, as in '{well}_s{site}_w{channel}.tif': the fields channel, z and t "
            "become axes, and any other becomes a column.",
        ),
    ] = None,
    exclude: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEXT",
            help="Leave out the files, folders and images whose name holds this text, or fits it "
            "as a glob such as '*_w3*'. May be repeated.",
        ),
    ] = None,
    channel: Channel = None,
    axes: Axes = None,
    voxel_size: VoxelSize = None,
    series: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            help=(
                "Which image to use, if a file contains several. The first is number 0. By "
                "default all are used."
            ),
        ),
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option(
            "--input",
            metavar="NAME=PATH",
            help=(
                "Another input of the recipe. Give one file for all images, or a folder with "
                "one file for each image, under the image's name. In a path, {name} stands "
                "for the image's name, and a field of --pattern for its value. May be "
                "repeated."
            ),
        ),
    ] = None,
    image_format: Annotated[
        Literal["tiff", "zarr"] | None,
        typer.Option(
            "--format",
            help=(
                "The format of the result images. By default it is zarr for OME-Zarr inputs, and "
                "tiff for all others."
            ),
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="How many images at once. By default one per core."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The address of a dask cluster to run on.")
    ] = None,
) -> None:
    """Run a recipe on images.

    Run it again to resume. The exit status is 1 if a file failed, and 2 if nothing could start.
    """
    with _importing():
        import pandas  # noqa: F401  Every run writes a table.

        from .._operations import catalog
        from .._recipes.assignments import further_inputs, with_assignments
        from .._recipes.batch import BatchOptions
        from .._recipes.recipe import Recipe
        from .running import run_and_report

        catalog()
    with _plain_errors():
        chosen = with_assignments(Recipe.load(recipe), settings or [])
        options = BatchOptions(
            channel=channel,
            pattern=pattern,
            exclude=exclude or (),
            axes=axes,
            voxel_size=voxel_size,
            series=series,
            inputs=further_inputs(chosen, inputs or []),
            format=image_format,
            workers=workers,
        )
        raise typer.Exit(run_and_report(chosen, sources, out, options, scheduler))


@app.command()
def fit(
    recipe: RecipeName,
    image: Annotated[Path, typer.Argument(metavar="IMAGE", help="An image, or a folder of them.")],
    labels: Annotated[
        Path,
        typer.Argument(
            metavar="LABELS",
            help="Its corrected labels, or a folder of labels with the names of their images.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The YAML file for the new recipe.")],
    settings: Changes = None,
    channel: Channel = None,
    axes: Axes = None,
    voxel_size: VoxelSize = None,
) -> None:
    """Tune the numbers of a recipe so that it gives your corrected labels."""
    from .._files.images import read_image
    from .._recipes.assignments import with_assignments
    from .._recipes.recipe import Recipe
    from .fitting import fit_and_report

    with _plain_errors():
        chosen = with_assignments(Recipe.load(recipe), settings or []).with_channel(channel)
        read = partial(read_image, axes=axes, voxel_size=voxel_size)
        fit_and_report(chosen, image, labels, out, read)


@app.command("list")
def list_all() -> None:
    """List the bundled recipes and the operations."""
    with _importing():
        from .describing import listing

    typer.echo(listing())


@app.command()
def describe(
    name: Annotated[
        str, typer.Argument(metavar="OPERATION", help="An operation's name, or a recipe.")
    ],
) -> None:
    """Show what an operation does and its settings, or the steps of a recipe."""
    with _importing():
        from .describing import description

    with _plain_errors():
        typer.echo(description(name))


@app.command("warm-up")
def warm_up() -> None:
    """Compile the operations now, so that no later run waits for it.

    Run it once after installing, on a cluster or for a shared installation.
    """
    from .warming_up import warm_up_and_report

    with _plain_errors():
        warm_up_and_report()


@app.command()
def demo() -> None:
    """Open napari with an example to try."""
    from .._viewer.demo import main as open_demo

    raise typer.Exit(open_demo())
