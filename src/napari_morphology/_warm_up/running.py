"""Working through the trials."""

from collections.abc import Callable
from contextlib import suppress

from .._core.jobs import Job
from .._core.threads import thread_limit
from .progress import WarmUpProgress, write_progress
from .trials import trials


def warm_up(
    start: int = 0, report: Callable[[WarmUpProgress, str], None] = lambda *_: None
) -> None:
    """Run the trials from the one at `start` on. `report` is told of each before it runs."""
    planned = trials()
    for done, trial in enumerate(planned[start:], start):
        report(WarmUpProgress(done, len(planned)), trial.name)
        # A trial that fails must not stop the rest, and a user's own run reports what is wrong.
        # The job takes the warnings. Some kernels run only where there are several threads.
        with suppress(Exception), Job().running(), thread_limit(2):
            trial.run()
        write_progress(WarmUpProgress(done + 1, len(planned)))
