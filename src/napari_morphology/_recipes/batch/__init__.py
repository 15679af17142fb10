"""Running a recipe on many files."""

from .engine import run_batch
from .outcomes import BatchOptions, BatchResult, ImageStatus, Progress, Status

__all__ = ["BatchOptions", "BatchResult", "ImageStatus", "Progress", "Status", "run_batch"]
