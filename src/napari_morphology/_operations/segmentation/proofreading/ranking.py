"""How likely each object is to be wrong, from how it differs from the others in its image.

Each kind of error has odds, whose logarithm is a weighted sum of clues. Most clues are the distance
from the image's median in robust deviations, on a logarithmic scale. The weights are those of a
logistic regression on real errors, rounded: docs/validation.md says on which.
"""

import numpy as np

from ...._core.arrays import Array
from ...._primitives.measures.traversal import Columns
from .evidence import Evidence

KINDS = np.array(["merged", "fragment", "spurious"])
#: For each kind, the weight of each clue, and the words for it.
_CLUES = {
    "merged": {
        "concave": (1.9, "not convex"),
        "large": (1.5, "larger than the others"),
        "halo": (0.6, "bright around its outline"),
        "inner wall": (2.0, "has a wall inside"),
    },
    "fragment": {
        "contact": (1.6, "has a long border with label {other}"),
        "one size": (0.9, "is the size of one object together with label {other}"),
        "small": (2.1, "smaller than the others"),
        "no wall": (2.5, "has no wall towards label {other}"),
        "cut": (-1.2, ""),
    },
    "spurious": {
        "faint": (1.9, "fainter than the others"),
        "small": (2.1, "smaller than the others"),
        "halo": (1.1, "hardly brighter than its surroundings"),
        "concave": (0.3, "not convex"),
        "cut": (-0.8, ""),
    },
}
# The logarithm of the odds of each kind, for an object that is like all the others.
_BASE = np.array([[-5.2], [-5.1], [-5.5]])


def median(values: Array) -> float:
    """Return the median of the finite values, or 0 if there is none."""
    values = values[np.isfinite(values)]
    return float(np.median(values)) if values.size else 0.0


def _above(values: Array, least: float) -> Array:
    """Return how far each value is above the median, where a deviation is at least `least`."""
    offsets = values - median(values)
    deviation = np.hypot(1.4826 * median(np.abs(offsets)), least)
    return np.log1p(np.nan_to_num(offsets / deviation).clip(0, 100))


class Ranking:
    """The `kind`, the `score` and the partner `other` of each object of some evidence."""

    def __init__(self, evidence: Evidence, background: float, *, has_walls: bool) -> None:
        self.ids = evidence.objects["label"]
        with np.errstate(all="ignore"):
            self._clues = _own_clues(evidence.objects, background, has_walls)
            self.other, paired = _partners(evidence, has_walls)
        self._clues |= paired
        sums = [
            sum(w * self._clues[n] for n, (w, _) in c.items() if n in self._clues)
            for c in _CLUES.values()
        ]
        odds = np.exp(_BASE + sums)
        odds[1, self.other == 0] = 0
        self.kind = KINDS[odds.argmax(axis=0)]
        self.score = 1 - 1 / (1 + odds.sum(axis=0))

    def reasons(self, row: int) -> list[str]:
        """Return the words for the one or two clues that weigh the most."""
        clues = _CLUES[self.kind[row]].items()
        weighed = [(w * self._clues[n][row], words) for n, (w, words) in clues if n in self._clues]
        strongest = sorted(weighed, reverse=True)[:2]
        return [words.format(other=self.other[row]) for weight, words in strongest if weight > 1]


def _own_clues(objects: Columns, background: float, has_walls: bool) -> Columns:
    size, step = np.log(objects["pixels"]), objects["mean"] - objects["outside"]
    # Each least deviation is about what correct objects of one image differ by.
    clues = {
        "large": _above(size, 0.2),
        "small": _above(-size, 0.2),
        "concave": _above(-objects["solidity"], 0.015),
        "cut": objects["is_cut"] * 1.0,
    }
    if has_walls:
        # A cell that is cut by the border is often small, and nothing between walls is spurious.
        clues["small"] = clues["small"] * ~objects["is_cut"]
        return clues | {"inner wall": _above(objects["spread"] / median(objects["spread"]), 0.1)}
    contrast = np.maximum(objects["mean"] - background, median(step) / 100)
    return clues | {
        "faint": _above(-np.log(np.maximum(step, median(step) / 100)), 0.15),
        "halo": _above((objects["outside"] - background) / contrast, 0.05),
    }


def _partners(evidence: Evidence, has_walls: bool) -> tuple[Array, Columns]:
    """Return the neighbour that each object most likely belongs to, or 0, and the clues of that."""
    objects, contacts, ids = evidence.objects, evidence.contacts, evidence.objects["label"]
    known = np.isin(contacts["other"], ids)
    own, other = (np.searchsorted(ids, contacts[name][known]) for name in ("label", "other"))
    pixels, ndim = objects["pixels"], objects["centroid"].shape[1]
    widths = contacts["faces"][known] / np.minimum(pixels[own], pixels[other]) ** (1 - 1 / ndim)
    widest = np.zeros(ids.size)
    np.maximum.at(widest, own, widths)
    # In a packed layer, every object has long borders.
    clues = {
        "contact": (widths - median(widest)).clip(0, 3),
        "one size": (1 - np.log2((pixels[own] + pixels[other]) / median(pixels))).clip(0, 1.5),
    }
    if has_walls:
        light = contacts["light"][known]
        typical = median(objects["mean"] - objects["outside"])
        # A border of a few faces says little.
        clues["no wall"] = _above(light / typical, 0.1) * np.minimum(2 * widths, 1)
    total = sum(_CLUES["fragment"][name][0] * values for name, values in clues.items())
    best = np.lexsort(np.array([widths, total, own]))
    best = best[np.diff(own[best], append=-1) != 0]
    partners, found = np.zeros_like(ids), {name: np.zeros(ids.size) for name in clues}
    partners[own[best]] = ids[other[best]]
    for name, values in clues.items():
        found[name][own[best]] = values[best]
    return partners, found
