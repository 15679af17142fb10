"""The warm-up in the terminal."""

import typer
from rich import progress as bars
from rich.console import Console

from .._core.errors import MorphologyError
from .._warm_up.progress import Progress, progress_file
from .._warm_up.running import warm_up

_INTERRUPTED = 130


def warm_up_and_report() -> int:
    if (path := progress_file()) is None:
        raise MorphologyError(
            "The compiled operations cannot be kept, because no folder can be written: "
            "set the environment variable NUMBA_CACHE_DIR to a folder of your own."
        )
    console = Console(stderr=True, highlight=False)
    columns = (
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    bar = bars.Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    row = bar.add_task("")

    def report(progress: Progress, name: str) -> None:
        bar.update(row, completed=progress.done, total=progress.total, description=name)

    console.print("Compiling the operations for the usual kinds of image. This takes some minutes.")
    try:
        with bar:
            # From the start, so that an entry which has been lost is made again.
            warm_up(0, report)
    except KeyboardInterrupt:
        console.print("Interrupted. What has been compiled is kept.")
        return _INTERRUPTED
    typer.echo(f"Done. The compiled operations are kept under {path.parent.parent}.")
    return 0
