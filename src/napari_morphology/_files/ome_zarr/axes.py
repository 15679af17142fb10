"""How our axes are laid out in a store."""

from ..._core.errors import bad_argument

ORDER = "TCZYX"
#: Our root attribute, for what the format cannot say: a mask, and the axes as they were given.
OWN = "napari-morphology"


def stored_letters(axes: str) -> str:
    """Map each axis to one of the format's five. Unnamed axes are assigned from the right."""
    named = axes if "C" in axes else axes.replace("S", "C")
    free = [letter for letter in "CTZYX" if letter not in named]
    letters = [each if each in ORDER or not free else free.pop() for each in reversed(named)]
    if len(set(letters) & set(ORDER)) < len(axes):
        raise bad_argument(
            "axes", axes, "use only T, C, Z, Y and X, since OME-Zarr holds at most these five axes"
        )
    return "".join(reversed(letters))
