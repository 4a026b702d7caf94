"""Tables whose cells move whole. They are int64 or float64, and no value is ever changed."""

from collections.abc import Sequence

import numpy as np

from fixedmargins._core._sampler import Sampler, block_size_for
from fixedmargins._core._stack import Kind, Stack
from fixedmargins._core._streams import Block
from fixedmargins.exact.direct._base import DIRECT, DirectSampler, Lines
from fixedmargins.exact.direct._scatter import scatter_values, shuffle_over_presences


class _Occupied:
    """The positive values of each line, as the kernels take them."""

    def __init__(self, lines: np.ndarray) -> None:
        self.dtype = lines.dtype
        self.words = lines[lines > 0].view(np.uint64)
        self.starts = np.append(0, np.cumsum((lines > 0).sum(axis=1))).astype(np.int64)


class ShuffledValues(DirectSampler):
    """Every order of each line is equally likely."""

    def __init__(self, table: np.ndarray, lines: Lines) -> None:
        super().__init__(table, 5 * int(np.count_nonzero(table)))
        self._lines = lines
        self._lines_shape = lines.of(table).shape
        self._occupied = _Occupied(lines.of(table))

    def tables(self, n: int, generator: np.random.Generator) -> np.ndarray:
        out = np.zeros((n, *self._lines_shape), np.uint64)
        scatter_values(self._occupied.words, self._occupied.starts, out, generator)
        return self._lines.as_tables(out.view(self._occupied.dtype), self.shape)


class ValuesOnPatterns(Sampler):
    """`patterns` draws presences with the table's row totals. Each row's values go over them in a random order."""

    def __init__(self, patterns: Sampler, table: np.ndarray) -> None:
        self.method = patterns.method
        self.notes = patterns.notes
        self._patterns = patterns
        self._occupied = _Occupied(table)
        self.block_size = min(patterns.block_size, block_size_for(0, 2 * table.size))
        self.blocks_per_call = min(patterns.blocks_per_call, 16)  # amounts take 64 times the room of bits

    def draw(self, blocks: Sequence[Block], threads: int) -> list[Stack]:
        patterns = self._patterns.draw(blocks, threads)
        return [self._filled(pattern, block) for pattern, block in zip(patterns, blocks, strict=True)]

    def log_weight(self, table: np.ndarray) -> float:
        return self._patterns.log_weight((table > 0).view(np.uint8))

    def _filled(self, pattern: Stack, block: Block) -> Stack:
        out = np.zeros((len(pattern), pattern.n_rows, pattern.n_cols), np.uint64)
        generator = block.stream.child(0).generator()
        shuffle_over_presences(self._occupied.words.copy(), self._occupied.starts, pattern.bits, out, generator)
        return Stack.of_cells(Kind.AMOUNTS, out.view(self._occupied.dtype), pattern.log_weights)


class ShuffledRows(Sampler):
    """Every order of the rows that are `moving` is equally likely. The others stay."""

    method = DIRECT

    def __init__(self, table: Stack, moving: np.ndarray) -> None:
        self._table = table
        self._moving = moving
        n_cells = table.n_rows * table.n_cols
        self.block_size = block_size_for(10 * table.n_rows + 2 * n_cells, 4 * n_cells)

    def draw(self, blocks: Sequence[Block], threads: int) -> list[Stack]:
        return [self._draw_block(block) for block in blocks]

    def _draw_block(self, block: Block) -> Stack:
        orders = np.tile(np.arange(self._table.n_rows, dtype=np.int64), (block.size, 1))
        moving = slice(None) if len(self._moving) == self._table.n_rows else self._moving
        orders[:, moving] = block.stream.generator().permuted(orders[:, moving], axis=1)
        return self._table.with_rows_in(orders)
