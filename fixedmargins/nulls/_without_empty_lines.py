"""``allow_empty=False``: a table in which an occupied line came out empty is drawn again."""

import math
from collections.abc import Sequence

import numpy as np

from fixedmargins._core._errors import spelt
from fixedmargins._core._parallel import raise_if_cancelled
from fixedmargins._core._sampler import Sampler
from fixedmargins._core._stack import Stack
from fixedmargins._core._streams import Block, Stream
from fixedmargins.tables._table import Table

_PILOT_STREAM = Stream(2000)
_PILOT_SUCCESSES = 5
_LEAST_SHARE = 2e-4  # of the tables that are kept
_MOST_PILOT_CELLS = 2 * 10**8
_PATIENCE = 100  # times the draws that the rarest allowed share would need for one table


class WithoutEmptyLines(Sampler):
    """For a sampler whose draws are independent and unweighted."""

    def __init__(self, sampler: Sampler, table: Table) -> None:
        self._sampler = sampler
        self._species, self._sites = (counts > 0 for counts in table.n_occupied)
        self.method = sampler.method
        self.block_size = sampler.block_size
        self._check_affordable(
            int(min(_PILOT_SUCCESSES / _LEAST_SHARE, max(_MOST_PILOT_CELLS / math.prod(table.shape), 100)))
        )

    def draw(self, blocks: Sequence[Block], threads: int) -> list[Stack]:
        return [self._draw_block(block) for block in blocks]

    def _draw_block(self, block: Block) -> Stack:
        kept: list[Stack] = []
        n_kept = n_rounds = failures = 0
        while n_kept < block.size:
            stack = self._kept_of(block.stream.child(n_rounds))
            kept += [stack] if len(stack) else []
            n_kept += len(stack)
            n_rounds += 1
            failures = 0 if len(stack) else failures + self.block_size
            if failures > _PATIENCE / _LEAST_SHARE:
                raise _hopeless(0, failures)
        return Stack.joined(kept)[: block.size]

    def _kept_of(self, stream: Stream) -> Stack:
        raise_if_cancelled()
        (stack,) = self._sampler.draw([Block(0, self.block_size, stream)], 1)
        sites_in_use = Stack.of_bits(np.bitwise_or.reduce(stack.bits, axis=1, keepdims=True), stack.n_cols)
        lost_species = np.count_nonzero(np.bitwise_or.reduce(stack.bits[:, self._species], axis=2) == 0, axis=1)
        lost_sites = np.count_nonzero(sites_in_use.cells()[:, 0, self._sites] == 0, axis=1)
        return stack[lost_species + lost_sites == 0]

    def _check_affordable(self, most_draws: int) -> None:
        n_kept = n_drawn = 0
        while n_kept < _PILOT_SUCCESSES:
            if n_drawn >= most_draws:
                raise _hopeless(n_kept, n_drawn)
            n_kept += len(self._kept_of(_PILOT_STREAM.child(n_drawn)))
            n_drawn += self.block_size


def _hopeless(n_kept: int, n_drawn: int) -> ValueError:
    return ValueError(
        f"{spelt(allow_empty=False)} cannot be met: only {n_kept} of {n_drawn:,} null tables left no species or site "
        f"empty. Drop it, leave out the rarest species, or use {spelt(fixed='both')}, which empties none."
    )
