"""A batch in the terminal: its progress, a line for each file, and the exit status."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import typer
from rich import progress as bars
from rich.console import Console

from .._kernels.jit import is_compiling
from .._recipes.batch import BatchOptions, Progress, run_batch
from .._recipes.recipe import Recipe

INTERRUPTED = 130
_STYLES = {"failed": "red", "warned": "yellow"}


def run_and_report(
    recipe: Recipe, sources: Sequence[str], out: Path, options: BatchOptions, address: str | None
) -> int:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    columns = (bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeRemainingColumn())
    bar = bars.Progress(
        "{task.description}",
        *columns,
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    row = bar.add_task("", total=1)

    def report(progress: Progress) -> None:
        count = f"{progress.finished}/{progress.total}"
        wait = ", compiling, only this once" if is_compiling() else ""
        bar.update(row, completed=progress.fraction, description=f"{count} images{wait}")
        if progress.advice:
            console.print(str(progress.advice), style="yellow")
        if progress.outcome:
            outcome = progress.outcome
            console.print(
                f"[{count}] {outcome.line(outcome.path)}", style=_STYLES.get(outcome.doubt)
            )

    try:
        with _cluster(address), bar:
            result = run_batch(recipe, sources, out, options, report)
    except KeyboardInterrupt:
        console.print("Interrupted. Run the same command again to resume.")
        return INTERRUPTED
    typer.echo(result.summary)
    return 1 if result.failed else 0


def _cluster(address: str | None) -> AbstractContextManager[None]:
    if address is None:
        return nullcontext()
    from .._chunked.engine.cluster import scheduler  # dask is slow to import.

    return scheduler(address)
