"""The occupied cells of some rows, as lists. What is built on them costs by the presences, not by the cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fixedmargins._core._bit_kernels import list_ones, set_ones, spread_amounts, transpose_lists


@dataclass(frozen=True)
class Occupied:
    """Row i has the entries from ``starts[i]`` to ``starts[i + 1]``, by increasing place. Tables follow each other."""

    starts: np.ndarray  # int64
    places: np.ndarray  # int32: each entry's column
    amounts: Any  # int64 or float64, and above 0; None for presences
    n_cols: int

    @classmethod
    def of_bits(cls, bits: np.ndarray, n_cols: int, amounts: np.ndarray | None = None) -> "Occupied":
        """`bits` is (tables, rows, words)."""
        return cls(*list_ones(bits), amounts, n_cols)

    @classmethod
    def joined(cls, parts: list["Occupied"]) -> "Occupied":
        """One part's rows after another's."""
        starts = starts_of(np.concatenate([part.lengths for part in parts]))
        amounts = None if parts[0].amounts is None else np.concatenate([part.amounts for part in parts])
        return cls(starts, np.concatenate([part.places for part in parts]), amounts, parts[0].n_cols)

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts)

    @property
    def weights(self) -> np.ndarray | None:
        """The amounts, as kernels take them."""
        return None if self.amounts is None else self.amounts.astype(np.float64, copy=False)

    def bits(self) -> np.ndarray:
        return set_ones(self.starts, self.places, max(1, -(-self.n_cols // 64)))

    def cells(self) -> np.ndarray:
        return spread_amounts(self, self.amounts.view(np.uint64)).view(self.amounts.dtype)

    def rows(self, which: np.ndarray) -> "Occupied":
        lengths = self.lengths[which]
        starts = starts_of(lengths)
        entries = np.repeat(self.starts[which] - starts[:-1], lengths) + np.arange(starts[-1])
        return Occupied(
            starts, self.places[entries], None if self.amounts is None else self.amounts[entries], self.n_cols
        )

    def transposed(self, n_rows: int, order: np.ndarray | None = None) -> "Occupied":
        """Of each table of `n_rows` rows, taken in its `order`. The places need not be in order beforehand."""
        words = None if self.amounts is None else self.amounts.view(np.uint64)
        starts, places, moved = transpose_lists(self, n_rows, None if order is None else order.ravel(), words)
        return Occupied(starts, places, None if words is None else moved.view(self.amounts.dtype), n_rows)


def starts_of(lengths: np.ndarray) -> np.ndarray:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts
