"""The checks and the errors that the readers of all formats share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._core.errors import MorphologyError, Option
from .._core.jobs import Cancelled
from .._core.words import counted


def damaged(sign: str) -> MorphologyError:
    return MorphologyError(
        f"The file is damaged or incomplete ({sign}). Copy it again from the original."
    )


def stamp_of(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def require_unchanged(path: Path, stamp: tuple[int, int]) -> None:
    if stamp_of(path) != stamp:
        raise MorphologyError("The file has changed since it was opened. Open it again.")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn any error into one that names the file."""
    try:
        yield
    except MorphologyError as error:
        raise MorphologyError(f"{path}: ", *error.args) from error
    except Cancelled:
        raise
    except Exception as error:  # Each decoder has errors of its own for a damaged file.
        cause = getattr(error, "strerror", None) or str(error).rstrip(".") or type(error).__name__
        raise MorphologyError(
            f"{path}: The file cannot be read ({cause}). Check that it opens in the program that "
            "made it."
        ) from error


def chosen_series(series: int | None, count: int) -> int:
    """Return which of a file's `count` images to read.

    The first is not a default, because the others would be lost without notice.
    """
    if count == 0:
        raise MorphologyError("The file holds no image. Choose another file.")
    if (series is None and count > 1) or not 0 <= (series or 0) < count:
        raise MorphologyError(
            f"The file holds {counted(count, 'image')}. Choose one from 0 to {count - 1} with ",
            Option.SERIES,
            ".",
        )
    return series or 0
