"""The messages and the progress bar of a long command. Both go to the standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer
from rich import progress
from rich.console import Console

_INTERRUPTED = 130

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


@contextmanager
def progress_bar(if_interrupted: str) -> Iterator[Callable[[float, str], None]]:
    """Yield a function that shows the fraction done and a text. Ctrl+C ends the command."""
    text = progress.TextColumn("{task.description}", markup=False)
    columns = (progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn())
    bar = progress.Progress(
        *columns, text, console=console, transient=True, disable=not console.is_terminal
    )
    row = bar.add_task("", total=1)
    try:
        with bar:
            yield lambda done, words: bar.update(row, completed=done, description=words)
    except KeyboardInterrupt:
        console.print(f"Interrupted. {if_interrupted}")
        raise typer.Exit(_INTERRUPTED) from None
