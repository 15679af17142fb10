"""Running a recipe on many files."""

from .engine import renew_run, run_batch
from .outcomes import BatchOptions, BatchResult, ImageStatus, Progress, Status

__all__ = [
    "BatchOptions",
    "BatchResult",
    "ImageStatus",
    "Progress",
    "Status",
    "renew_run",
    "run_batch",
]
