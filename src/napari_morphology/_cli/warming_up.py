"""The warm-up in the terminal."""

import typer

from .._core.errors import MorphologyError
from .._warm_up.progress import progress_file
from .._warm_up.running import warm_up
from .terminal import console, progress_bar


def warm_up_and_report() -> None:
    if (path := progress_file()) is None:
        raise MorphologyError(
            "The compiled operations cannot be kept, because no folder can be written. "
            "Set the environment variable NUMBA_CACHE_DIR to a folder of your own."
        )
    console.print("Compiling the operations for the usual kinds of image. This takes some minutes.")
    with progress_bar("What has been compiled is kept.") as show:
        # It starts from the first trial, so that a lost entry of the cache is made again.
        warm_up(0, lambda progress, name: show(progress.done / progress.total, name))
    typer.echo(f"Done. The compiled operations are kept under {path.parent.parent}.")
