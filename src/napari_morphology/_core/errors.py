"""The one error that users meet, and the memory guard that raises it."""

import difflib
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import Enum

import psutil

from .words import sentence

# Asking the system costs more than a small operation does.
_ALWAYS_FITS = 2**26
_MOST_LISTED = 40


class Option(Enum):
    """What a user can state, by its name on the command line and in Python."""

    AXES = "--axes (axes= in read_image)"
    VOXEL_SIZE = "--voxel-size (voxel_size= in read_image)"
    SERIES = "--series (series= in read_image)"
    CHANNEL = "--channel"
    INPUT = "--input"
    SET = "--set"
    PATTERN = "--pattern"
    EXCLUDE = "--exclude"


class MorphologyError(ValueError):
    """A request that cannot be met. The message names the cause and what to do."""

    __module__ = "napari_morphology"

    # Its arguments are the parts of the message: text, and each option that would mend the cause.
    def __str__(self) -> str:
        return message_with_names(self, {})


def message_with_names(error: MorphologyError, names: Mapping[Option, str]) -> str:
    """Return the error's message with other `names` for the options, such as those of a panel."""
    parts = (names.get(p, p.value) if isinstance(p, Option) else str(p) for p in error.args)
    return "".join(parts)


@contextmanager
def located(*place: str | Option) -> Iterator[None]:
    """Add a `place`, such as a file or a step, to the message of an error raised in the block."""
    try:
        yield
    except MorphologyError as error:
        raise MorphologyError(*place, ": ", *error.args) from error


class MorphologyWarning(UserWarning):
    """A result that may mislead. The message says why, and what to do."""

    __module__ = "napari_morphology"


def bad_argument(name: str, value: object, advice: str) -> MorphologyError:
    """Return the error for an argument with an unusable value. `advice` is an instruction."""
    shown = " ".join(reprlib.repr(value).split())
    return MorphologyError(f"{name} is {shown}, which is not valid. {sentence(advice)}")


def unknown(what: str, name: object, known: Iterable[str]) -> MorphologyError:
    """Return the error for a name that is not among the `known`."""
    names = list(known)
    rest = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    choices = f" Choose from {', '.join(names[:_MOST_LISTED])}{rest}." if names else ""
    guess = did_you_mean(name, {each: each for each in names})
    return MorphologyError(f"There is no {what} {name!r}.{guess}{choices}")


def did_you_mean(name: object, meanings: Mapping[str, str]) -> str:
    """Return a question that offers the meaning of the word nearest to `name`, if one is near."""
    lower = {word.lower(): meaning for word, meaning in meanings.items()}
    close = difflib.get_close_matches(str(name).lower(), lower, 1)
    return f" Did you mean {lower[close[0]]}?" if close else ""


def missing_library(name: str, use: str) -> MorphologyError:
    return MorphologyError(f"{use} needs the package {name}. Install it with: pip install {name}")


def fits_in_memory(size: float) -> bool:
    return size <= _ALWAYS_FITS or size <= psutil.virtual_memory().available


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse at once if `size` bytes exceed the memory that is free now."""
    if not fits_in_memory(size):
        free = psutil.virtual_memory().available
        raise MorphologyError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, but only {free / 1e9:.1f} GB is "
            f"free. {sentence(advice)}"
        )
