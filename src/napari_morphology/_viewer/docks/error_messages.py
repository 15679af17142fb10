"""Turn errors into messages for the user of a panel."""

import logging
from collections.abc import Mapping

from ..._core.errors import MorphologyError, Option, message_with_names

#: The control that stands for each option of the command line.
CONTROL_NAMES: Mapping[Option, str] = {
    Option.AXES: "'axes'",
    Option.VOXEL_SIZE: "'voxel size'",
    Option.SERIES: "'series'",
    Option.CHANNEL: "'channel'",
    Option.INPUT: "'inputs'",
    Option.SET: "'changes'",
    Option.PATTERN: "'pattern'",
    Option.EXCLUDE: "'exclude'",
}


def is_unexpected(error: BaseException) -> bool:
    return not isinstance(error, MorphologyError | OSError)


def error_message(error: BaseException, names: Mapping[Option, str] = CONTROL_NAMES) -> str:
    """Return the message for an error. The traceback of an unexpected one goes to the log."""
    if isinstance(error, MorphologyError):
        return " ".join(message_with_names(error, names).split())
    text = " ".join(str(error).split())
    if isinstance(error, OSError):
        return f"{error.filename or 'The file'} cannot be used: {error.strerror or text}."
    logging.getLogger("napari_morphology").error("Unforeseen error", exc_info=error)
    return f"That failed unexpectedly ({type(error).__name__}: {text[:300]}). Please report it."
