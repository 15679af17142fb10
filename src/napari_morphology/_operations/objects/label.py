"""Connected components."""

from ..._core.arrays import Array
from ..._core.catalog.kinds import Connectivity, Objects
from ..._core.catalog.operations import Family, Result, anywhere
from ..._primitives.objects.components import components
from ..declare import operation


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.LABELS,
    aliases=("bwlabel", "connected components", "number objects"),
    scratch=4,
)
def label(image: Objects, *, connectivity: Connectivity | None = None) -> Array:
    """Give each separate object (connected component) its own number.

    A component is ``X = (X ⊕ b) ∩ A``, repeated from one of its pixels until nothing changes.
    Touching pixels with different ids stay apart.

    Returns
    -------
    labels
        The number of each pixel's component, from 1 in raster order, and 0 on the background.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.5.3.

    Examples
    --------
    >>> nm.label([7, 7, 0, 7, 3])
    array([1, 1, 0, 2, 3], dtype=int32)
    """
    return components(image, connectivity)
