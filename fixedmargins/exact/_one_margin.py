"""Uniform binary matrices given only the row sums, only the column sums, or only the total."""

import math
from collections.abc import Sequence

import numpy as np

from fixedmargins._core._bit_kernels import random_rows
from fixedmargins._core._sampler import CountingSampler, block_size_for
from fixedmargins._core._stack import Kind, Stack, pack, words_for
from fixedmargins._core._streams import Block
from fixedmargins.exact._protocols import log2_binomial
from fixedmargins.margins._margins import Margins


class OneMarginSampler(CountingSampler):
    """Each fixed line (a row, a column, or the whole matrix read as one line) is an independent subset."""

    def __init__(self, margins: Margins, fixed: str) -> None:
        self._shape = margins.shape
        self._fixed = fixed
        n_rows, n_cols = margins.shape
        self._sums = {"rows": margins.rows, "columns": margins.cols, "total": np.array([margins.total], np.int64)}[
            fixed
        ]
        self._length = {"rows": n_cols, "columns": n_rows, "total": n_rows * n_cols}[fixed]
        self.log_count = math.log(2) * math.fsum(log2_binomial(self._length, total) for total in self._sums.tolist())
        self.block_size = block_size_for(4 * margins.total, max(n_rows * n_cols, 8 * n_rows * words_for(n_cols)))

    def draw(self, blocks: Sequence[Block], threads: int) -> list[Stack]:
        lines = (random_rows(block.size, self._sums, self._length, block.stream.generator()) for block in blocks)
        return [self._as_stack(bits) for bits in lines]

    def count(self, threads: int) -> int:
        return math.prod(math.comb(self._length, total) for total in self._sums.tolist())

    def unrank(self, ranks: Sequence[int], threads: int) -> Stack:
        """For counts small enough to enumerate, in the combinatorial number system."""
        left = np.array(ranks, np.int64)
        lines = np.zeros((len(left), len(self._sums), self._length), np.uint8)
        for line, total in enumerate(self._sums.tolist()):
            fewer = min(total, self._length - total)
            left, rank = np.divmod(left, math.comb(self._length, fewer))
            for k in range(fewer, 0, -1):
                ways = np.array([math.comb(position, k) for position in range(self._length)], np.int64)
                position = np.searchsorted(ways, rank, side="right") - 1
                lines[np.arange(len(left)), line, position] = 1
                rank -= ways[position]
            lines[:, line] ^= fewer != total  # the zeros were chosen, being fewer
        return self._as_stack(pack(lines))

    def _as_stack(self, bits: np.ndarray) -> Stack:
        lines = Stack.of_bits(bits, self._length)
        if self._fixed == "total":
            return Stack.of_cells(Kind.PRESENCES, lines.cells().reshape(len(lines), *self._shape))
        return lines.transposed if self._fixed == "columns" else lines
