"""A mask as bits, 64 pixels of a row to a word.

The words are stored column by column, so that consecutive ones are a tile, 64 pixels wide.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.threads import run_bands
from ..jit import kernel
from ..simd.intrinsics import as_index, pointer
from ..simd.keys import bits
from ..simd.lanes import as_bits, load

#: The words of a tile.
TILE = 32


@kernel
def _compare(
    ids: Array, offsets: Array, places: Array, column: int, gates: Array, start: int, stop: int
) -> None:
    """Set a bit in `gates`, (k, board.size), where each of the flat (k,) `offsets` has the same id.

    `ids` is (rows, width). `places`, (rows,), has the first word of each row, and `column` is the
    board's.
    """
    width, pixels = ids.shape[1], pointer(ids, 0)
    for row in range(start, stop):
        for x in range(0, width, 64):
            at, words = row * width + x, pointer(gates, places[row] + x // 64 * column)
            for k in range(offsets.size):
                other, same = at + offsets[k], 0
                if 0 <= other <= ids.size - 64 and at <= ids.size - 64:
                    same = as_bits(load(pixels, at, 64) == load(pixels, other, 64))
                else:
                    for i in range(64):
                        if 0 <= other + i < ids.size and at + i < ids.size:
                            same |= as_index(pixels[at + i] == pixels[other + i]) << i
                words[k * gates.shape[1]] = same


@dataclass(frozen=True)
class BitBoard:
    """Where each pixel of a volume lies among the words, with zeros around it as far as `reach`."""

    shape: tuple[int, ...]
    reach: tuple[int, ...]

    @property
    def columns(self) -> int:
        return -(-self.shape[2] // 64)

    @property
    def height(self) -> int:
        """The words from one slice to the next."""
        return self.shape[1] + self.reach[1]

    @property
    def column(self) -> int:
        """The words from one column to the next, which are whole tiles."""
        return -(-(self.shape[0] + self.reach[0]) * self.height // TILE) * TILE

    @property
    def margin(self) -> int:
        """The words before the first column, and after the last."""
        return (self.reach[2] // 64 + 2) * self.column + TILE

    @property
    def size(self) -> int:
        return self.columns * self.column + 2 * self.margin

    def _rows(self, words: Array) -> Array:
        depth, height, _ = self.shape
        columns = words[self.margin : -self.margin].reshape(self.columns, -1)
        slices = columns[:, : depth * self.height].reshape(self.columns, depth, -1)
        return slices[..., :height].transpose(1, 2, 0)

    def pack(self, mask: Array) -> Array:
        octets = np.packbits(as_volume(mask), -1, bitorder="little")
        rows, words = (
            np.zeros((*self.shape[:2], self.columns), "<u8"),
            np.zeros(self.size, np.uint64),
        )
        rows.view(np.uint8)[..., : octets.shape[2]] = octets
        self._rows(words)[...] = rows
        return words

    def full(self) -> Array:
        """Return the words in which every pixel is set."""
        words, row = np.zeros(self.size, np.uint64), np.arange(64 * self.columns) < self.shape[2]
        self._rows(words)[...] = np.packbits(row, bitorder="little").view("<u8")
        return words

    def unpack(self, words: Array) -> Array:
        rows = np.ascontiguousarray(self._rows(words), "<u8").view(np.uint8)
        return np.unpackbits(rows, -1, self.shape[2], bitorder="little").view(np.bool_)

    def same_id(self, labels: Array, offsets: Array) -> Array:
        """For each offset, the words of where it leads to the same id. Outside they are noise."""
        depth, height, width = self.shape
        ids, gates = bits(labels).reshape(-1, width), np.zeros((len(offsets), self.size), np.uint64)
        places = (
            np.add.outer(np.arange(depth) * self.height, np.arange(height)).ravel() + self.margin
        )
        arguments = ids, offsets @ (height * width, width, 1), places, self.column, gates
        run_bands(lambda *band: _compare(*arguments, *band), len(ids), ids.size)
        return gates
