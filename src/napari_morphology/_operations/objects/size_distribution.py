"""Granulometry, and the distribution of sizes that it gives."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.calls import join_tables
from ..._core.catalog.kinds import Image, Radii, Region, ShapeFamily
from ..._core.catalog.operations import Family, Position, Result, Steps, anywhere
from ..._core.footprints.shapes import disk
from ..._core.jobs import warn
from ..._core.scalars import as_number
from ..._core.space.grid import Grid
from ..._primitives.filters.sieving import Background, Sieve, Sums, sieve_radii
from ..declare import operation, steps_of

# A peak below this fraction of the highest one is noise from the pixel steps of the disks.
_LEAST_PEAK = 0.05
# Before a structure vanishes, one radius can remove this times `voxel / diameter` of it.
_RIM = 1.5
# There is a warning if the radii leave at least this fraction of the structures.
_MUCH_LEFT = 0.01


@dataclass(frozen=True, eq=False)
class Granulometry:
    """A distribution of sizes, as `granulometry` returns it.

    If there are several frames, `table` lists each of them. Everything else describes their sum.
    """

    radii: Sequence[float]
    #: The position of each frame, and its surface at each radius as a Python number.
    frames: Sequence[tuple[Position, Sequence[Any]]]
    closing: bool = False
    #: For each frame's position, the part of its last surface that belongs to remaining structures.
    _rests: Mapping[tuple[int, ...], float] = field(default_factory=dict)
    _spacing: Sequence[float] = (0,)

    @classmethod
    def of(cls, radii: Sequence[float], surfaces: Sequence[Any], method: str) -> "Granulometry":
        """Make the distribution of one frame from its surface at each radius."""
        return cls(radii, [({}, surfaces)], method == "closing")

    @classmethod
    def merged(cls, results: "list[tuple[Position, Granulometry]]") -> "Granulometry":
        """Join the distributions of several frames.

        If a frame has fewer radii than the others, its last surface is repeated.
        """
        longest = max((each for _, each in results), key=lambda each: len(each.radii))
        frames = [
            (at, [*surfaces, *[surfaces[-1]] * (len(longest.radii) - len(surfaces))])
            for at, each in results
            for _, surfaces in each.frames
        ]
        remainders = {tuple(at.values()): each._remainder({}) for at, each in results}
        return cls(longest.radii, frames, longest.closing, remainders, longest._spacing)

    @property
    def unsieved(self) -> float:
        """The fraction, from 0 to 1, of the structures that the largest radius has not removed."""
        return float(1 - self._total["cumulative"][-1]) if self._total_remainder else 0.0

    @cached_property
    def table(self) -> Any:
        """A table with a row for each radius.

        Its columns are `radius`, `diameter`, `surface`, `loss` and `cumulative`.
        """
        import pandas as pd  # Slow to import.

        return join_tables(
            [
                (at, pd.DataFrame(self._columns(each, self._remainder(at))))
                for at, each in self.frames
            ]
        )

    @property
    def peaks(self) -> list[float]:
        """The most common radii of the structures, starting with the strongest peak.

        Each is the largest radius at which its structures still remain. A loss does not count as a
        peak if it may come from the rims of larger structures. Nor does it count if it is so near
        to a stronger peak that the voxels cannot separate the two.
        """
        heights = np.pad(self._spectrum, 1)
        before, own, after = heights[:-2], heights[1:-1], heights[2:]
        found = np.flatnonzero((own > before) & (own >= after) & (own > 0))
        # What the first radius removes is noise or too fine to have a size.
        found = found[found > 0]
        found = found[own[found] >= _LEAST_PEAK * own[1:].max(initial=0)]
        radii, losses = self._total["radius"], self._total["loss"].astype(np.float64)
        finest, coarsest = min(self._spacing), max(self._spacing)
        resolution = max(1.5 * finest, coarsest / 2)
        # What remains at one radius is lost in the next row.
        lost, rims = losses[1:], _RIM * coarsest * np.maximum(losses[1:], 0) / (2 * radii[1:])
        rim_of_remainder = _RIM * coarsest * self._total_remainder / (2 * radii[-1] or 1)
        peaks: list[float] = []
        for row in found[np.argsort(-own[found], kind="stable")]:
            beyond = radii[:-1] - radii[row]
            is_rim = (
                lost[abs(beyond) <= finest / 2].sum()
                < rims[beyond > finest / 2].sum() + rim_of_remainder
            )
            is_near = any(abs(radii[row] - each) <= resolution for each in peaks)
            if not (is_rim or is_near):
                peaks.append(self.radii[row])
        return peaks

    def percentile(self, q: float) -> float:
        """Return the diameter below which `q` percent of the structures lie.

        The result is NaN if there are no structures, or if the radii do not reach that size.
        """
        share = as_number("q", q, 0, 100) / 100
        cumulative, diameters = self._total["cumulative"], self._total["diameter"]
        if not (cumulative[-1] > 0 and cumulative[-1] >= share):
            return float("nan")
        row = np.searchsorted(cumulative, share, "left" if share else "right")
        return float(np.interp(share, cumulative[row - 1 : row + 1], diameters[row - 1 : row + 1]))

    def plot(self, ax: Any = None, *, unit: str = "pixels") -> Any:
        """Draw the spectrum, the cumulative curve, the peaks and D10, D50 and D90.

        Parameters
        ----------
        ax
            The matplotlib Axes to draw on, which is returned. By default that of a new figure.
        unit
            The name of the unit of `spacing`.
        """
        from matplotlib import rcParams  # Slow to import.

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        ink = rcParams["text.color"]
        bars, curve = (rcParams["axes.prop_cycle"].by_key().get("color", [ink]) * 2)[:2]
        diameters, tallest = self._total["diameter"], self._spectrum.max(initial=0)
        # One scale for both keeps the plot a single Axes, which a caller can clear and click on.
        heights = 100 * self._spectrum / (tallest if 0 < tallest < np.inf else 1)
        if heights.size:
            ax.stairs(heights, diameters, fill=True, color=bars, alpha=0.6, label="Spectrum")
        ax.plot(diameters, 100 * self._total["cumulative"], ".-", color=curve, label="Cumulative")
        rows = [self.radii.index(radius) for radius in self.peaks]
        if rows:
            ax.plot(diameters[rows], heights[rows], "v", color=ink, label="Peaks")
        for q, style in ((10, ":"), (50, "--"), (90, "-.")):
            if np.isfinite(size := self.percentile(q)):
                name = f"D{q} = {size:.4g} {unit}"
                ax.plot([size, size], [0, q], style, color=ink, linewidth=1, label=name)
        if self.unsieved >= _MUCH_LEFT:
            name = f"{self.unsieved:.0%} is too large for these radii"
            ax.plot(diameters[-1], 100 * (1 - self.unsieved), ">", color=ink, label=name)
        ax.set(xlabel=f"Diameter ({unit})", ylabel="% of the total; spectrum, % of its top")
        rising = np.flatnonzero(np.diff(self._total["cumulative"]) > 0)
        if rising.size and not self.unsieved:
            ax.set_xlim(0, diameters[min(rising[-1] + 2, diameters.size - 1)])
        ax.legend(fontsize="small", loc="best")
        return ax

    def __repr__(self) -> str:
        sizes = ", ".join(f"D{q}={self.percentile(q):.4g}" for q in (10, 50, 90))
        return f"<Granulometry: diameters {sizes}, peaks at the radii {self.peaks}>"

    def _remainder(self, position: Position) -> float:
        return self._rests.get(tuple(position.values()), 0)

    @property
    def _total_remainder(self) -> float:
        return sum(self._remainder(at) for at, _ in self.frames)

    def _columns(self, surfaces: Sequence[Any], remainder: float) -> dict[str, Array]:
        sign = -1 if self.closing else 1
        losses = [0, *(0 if a == b else sign * (a - b) for a, b in pairwise(surfaces))]
        with np.errstate(all="ignore"):
            lost = np.maximum.accumulate(np.cumsum(np.array(losses, np.float64)))
            total = lost[-1] + remainder
            cumulative = np.where(lost == total, float(total > 0), lost / total)
        return {
            "radius": np.array(self.radii),
            "diameter": 2 * np.array(self.radii),
            "surface": _exact_column(surfaces),
            "loss": _exact_column(losses),
            "cumulative": cumulative,
        }

    @cached_property
    def _total(self) -> dict[str, Array]:
        rows = zip(*(surfaces for _, surfaces in self.frames), strict=True)
        return self._columns([sum(row) for row in rows], self._total_remainder)

    @cached_property
    def _spectrum(self) -> Array:
        """The loss for each unit of diameter, so that uneven steps of the radius make no peaks."""
        return self._total["loss"][1:].astype(np.float64) / np.diff(self._total["diameter"])


def _exact_column(numbers: Sequence[Any]) -> Array:
    too_wide = any(isinstance(each, int) and abs(each) >= 2**63 for each in numbers)
    return np.array(numbers, object if too_wide else None)


def collect_distribution(
    rows: Sequence[float], sums: Iterable[Sums], method: str, grid: Grid, *, until_gone: bool
) -> Granulometry:
    """Return the distribution of one frame. With `until_gone`, stop where no structure remains."""
    surfaces = []
    for surface, remainder in sums:
        surfaces.append(surface)
        if until_gone and not remainder and len(surfaces) > 1:
            break
    closing = method == "closing"
    return Granulometry(
        rows[: len(surfaces)], [({}, surfaces)], closing, {(): remainder}, grid.spacing
    )


def _merge_frames(results: list[tuple[Position, Granulometry]]) -> Granulometry:
    share, sizes = max(each.unsieved for _, each in results), Granulometry.merged(results)
    if share >= _MUCH_LEFT:
        warn(
            f"The largest radius, {sizes.radii[-1]:g}, leaves {'up to ' * (len(results) > 1)}"
            f"{share:.0%} of the structures, so their sizes are unknown. Add larger radii, or "
            "give no radii and let them be chosen automatically."
        )
    return sizes


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.CURVE,
    merge=_merge_frames,
    scratch=8,
    aliases=("pattern spectrum", "size distribution", "pore size", "grain size", "sieve", "D50"),
    size_filters={
        "opening": "opening",
        "closing": "closing",
        "reconstruction": "opening_by_reconstruction",
    },
)
def granulometry(
    image: Image,
    radii: Radii | None = None,
    *,
    shape: ShapeFamily = disk,
    method: Literal["opening", "closing", "reconstruction"] = "opening",
    mask: Region | None = None,
    labels: bool = False,
    grid: Grid,
) -> Granulometry:
    """Measure the size distribution of grains or pores, without segmenting them.

    The image is opened with larger and larger shapes. The column ``surface`` is the sum of what is
    left: ``surface(r) = Σ f ∘ shape(r)``. ``loss`` is how much that sum falls from the row before,
    or for closings how much it rises. A disk made of pixels is not exactly round, so a loss can be
    negative. ``cumulative`` still rises, from 0 to the fraction that the radii remove.

    Parameters
    ----------
    radii
        The radii (not diameters) to try. By default they rise in steps of one pixel, or of 6% where
        that is more, until the largest structure is gone.
    shape
        The shape that is fitted into the structures. In Python it is a function that makes a
        footprint from a radius.
    method
        'opening' measures bright structures and 'closing' dark ones. 'reconstruction' gives each
        whole bright structure the size of its thickest part.
    mask
        Measure only inside this mask. The filter itself still uses the whole image.

    Returns
    -------
    sizes
        The distribution, with `table`, `plot()`, `peaks`, which are radii, and `percentile(q)`,
        which is a diameter.

    Notes
    -----
    If your largest radius is too small, some structures are never removed, and their sizes stay
    unknown. You get a warning if they are 1% or more of the total. `unsieved` is their fraction,
    and a percentile that falls among them is NaN.

    In a gray image, what is left counts as a structure only if it stands above the background by a
    quarter of the image's range of gray values.

    References
    ----------
    .. [1] P. Maragos, "Pattern spectrum and multiscale shape representation", IEEE Transactions on
           Pattern Analysis and Machine Intelligence 11(7), 701-716, 1989.

    Examples
    --------
    Two bars of 5 pixels hold a footprint of radius 2, and none of radius 3:

    >>> bars = np.array([0, 1, 1, 1, 1, 1, 0, 1, 1, 1, 1, 1, 0], bool)
    >>> sizes = nm.granulometry(bars, [1, 2, 3])
    >>> sizes.table["surface"].tolist()
    [10, 10, 10, 0]
    >>> sizes.peaks, sizes.percentile(50)
    ([2], 5.0)
    """
    rows, automatic = sieve_radii(radii, grid), radii is None
    background = Background.of(lambda work, join: work(image), image.dtype, method, labels)
    sums = Sieve(image, shape, method, labels, grid).sums(
        rows, background, mask, every_remainder=automatic
    )
    return collect_distribution(rows, sums, method, grid, until_gone=automatic)


@steps_of(granulometry)
def _openings(radii: Sequence[float] | None, mask: Array | None, **arguments: Any) -> Steps:
    radii = radii or granulometry(mask=mask, **arguments).radii
    rows, sieve = sieve_radii(radii, arguments["grid"]), Sieve(**arguments)

    def at(row: int) -> Array:
        left = sieve.at(rows[row])
        return left if mask is None else np.where(mask, left, left.dtype.type(0))

    return Steps(len(rows), at)
