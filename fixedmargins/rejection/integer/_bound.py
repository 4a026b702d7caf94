"""A proven upper bound on the number of tables of whole numbers. docs/rejection.rst has the proof."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fixedmargins._core._limits import check_allocation
from fixedmargins._core._progress import Progress
from fixedmargins.margins._maximum_entropy import Kinds
from fixedmargins.rejection._parts import Facing, WeightedPart
from fixedmargins.rejection.integer._tables import BYTES_PER_ENTRY, Tables


class IntegerLayout:
    """Columns go by increasing sum. The first `n_steps` are drawn, and the last takes what is left.

    Rows with equal sums form a *kind*, and share their tables. After column j a row of kind k has at least
    ``least[j, k]`` left. Remainder r is *entry* ``origin[j, k] + r`` of a table.
    """

    def __init__(self, source: WeightedPart, facing: Facing) -> None:
        self.source = source
        self.facing = facing
        self.faced = source.faced(facing)
        margins = self.faced.margins
        self.col_order = np.argsort(margins.cols, kind="stable")
        self.col_sums = margins.cols[self.col_order]
        self.n_steps = len(self.col_sums) - 1
        kinds = Kinds.of(margins.rows, weighted=False)
        self.kind_sums = kinds.sums
        self.kind_sizes = kinds.sizes.astype(np.float64)
        self.kind_of = kinds.of_line.astype(np.int64)

    @cached_property
    def first_entry(self) -> np.ndarray:
        """(steps + 1,): where each column's entries start, and then the end. It needs no array over kinds and steps."""
        filled = np.cumsum(self.col_sums[:-1])
        n_smaller = np.searchsorted(self.kind_sums, filled)
        of_smaller = np.append(0, np.cumsum(self.kind_sums + 1))[n_smaller]
        return np.append(0, np.cumsum(of_smaller + (len(self.kind_sums) - n_smaller) * (filled + 1)))

    @property
    def n_entries(self) -> int:
        return int(self.first_entry[-1])

    @cached_property
    def least(self) -> np.ndarray:
        """(steps, kinds)"""
        return np.maximum(self.kind_sums - np.cumsum(self.col_sums[:-1])[:, None], 0)

    @cached_property
    def origin(self) -> np.ndarray:
        """(steps, kinds)"""
        widths = self.kind_sums - self.least + 1
        return np.cumsum(widths).reshape(widths.shape) - widths - self.least


@dataclass(frozen=True)
class IntegerParameters:
    """Any give exact draws. The last column has y = 1."""

    log_y: np.ndarray  # (steps,)
    shares: np.ndarray  # (steps, kinds): positive, and adding up to 1 over the rows
    moduli: np.ndarray  # (steps,): odd


class IntegerBound:
    def __init__(self, layout: IntegerLayout, parameters: IntegerParameters) -> None:
        check_allocation(BYTES_PER_ENTRY * layout.n_entries, "The tables of the bound", "Use a Markov chain.")
        self.layout = layout
        self.parameters = parameters
        self.tables = Tables(layout, parameters)
        with Progress(layout.n_steps, "Preparing exact draws", "columns") as bar:
            for column in reversed(range(layout.n_steps)):
                self.tables.fill_column(column)
                bar.advance(1)
        of_rows = math.fsum(layout.kind_sizes * self.tables.log_g_of_rows())
        self.log_total = of_rows - math.fsum(layout.col_sums[:-1] * parameters.log_y)

    def __reduce__(self) -> tuple[Any, ...]:
        # Recomputing the tables is faster than sending them.
        return IntegerBound, (IntegerLayout(self.layout.source, self.layout.facing), self.parameters)
