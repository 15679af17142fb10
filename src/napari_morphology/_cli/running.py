"""A batch in the terminal: its progress, a line for each file, and the exit status."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import typer

from .._kernels.jit import is_compiling
from .._recipes.batch import BatchOptions, Progress, run_batch
from .._recipes.recipe import Recipe
from .terminal import console, progress_bar

_STYLES = {"failed": "red", "warned": "yellow"}


def run_and_report(
    recipe: Recipe, sources: Sequence[str], out: Path, options: BatchOptions, address: str | None
) -> int:
    def report(progress: Progress) -> None:
        count = f"{progress.finished}/{progress.total}"
        wait = ", compiling, only this once" if is_compiling() else ""
        show(progress.fraction, f"{count} images{wait}")
        if progress.advice:
            console.print(str(progress.advice), style="yellow")
        if outcome := progress.outcome:
            console.print(
                f"[{count}] {outcome.line(outcome.path)}", style=_STYLES.get(outcome.category)
            )

    with progress_bar("Run the same command again to resume.") as show, _cluster(address):
        result = run_batch(recipe, sources, out, options, report)
    typer.echo(result.summary)
    return 1 if result.failed else 0


def _cluster(address: str | None) -> AbstractContextManager[None]:
    if address is None:
        return nullcontext()
    from .._chunked.engine.cluster import scheduler  # dask is slow to import.

    return scheduler(address)
