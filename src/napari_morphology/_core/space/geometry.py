"""What the axes of an image mean, and where its pixels lie in space and time."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from ..errors import bad_argument

AXIS_LETTERS = "TCZYXSQ"


def as_axis_letters(axes: str) -> str:
    letters = str(axes).strip().upper()
    known = letters.replace("Q", "")
    if not letters or set(letters) - set(AXIS_LETTERS) or len(set(known)) < len(known):
        advice = "give one letter for each axis, as in ZCYX. Use T for time, C for channels, "
        advice += "Z, Y and X for space, and S for RGB colours"
        raise bad_argument("axes", axes, advice)
    return letters


def rounded_size(size: float) -> float:
    """Round a size to the digits that survive napari's matrices.

    Otherwise a tie could be decided differently in the viewer.
    """
    return float(f"{size:.12g}")


@dataclass(frozen=True)
class Geometry:
    """The axes and calibration of an image, file or layer. What is not known is left out."""

    #: One of `AXIS_LETTERS` for each axis.
    axes: str
    #: The size of a pixel along Z, Y and X.
    spacing: Mapping[str, float] = field(default_factory=dict)
    #: The unit of `spacing` and `origin`.
    unit: str | None = None
    _: KW_ONLY
    #: The place of the first pixel's centre along Z, Y and X.
    origin: Mapping[str, float] = field(default_factory=dict)
    #: The seconds from one frame to the next.
    time_step: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "axes", as_axis_letters(self.axes))
