"""Running a recipe on many files."""

from .engine import run_batch
from .outcomes import BatchOptions, BatchResult, Outcome, Progress, Status

__all__ = ["BatchOptions", "BatchResult", "Outcome", "Progress", "Status", "run_batch"]
