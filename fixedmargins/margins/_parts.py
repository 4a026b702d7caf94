"""Split binary margins into forced cells and parts that vary independently."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fixedmargins.margins._gale_ryser import slack
from fixedmargins.margins._margins import Margins, Sums, conjugate, descending_order


@dataclass(frozen=True)
class Part:
    """A submatrix that varies independently of the rest. `split` lists its lines by decreasing sum."""

    row_index: NDArray[np.intp]
    col_index: NDArray[np.intp]
    margins: Margins


@dataclass(frozen=True)
class Split:
    """Row i has a forced one in the ``forced_width[i]`` first columns of `col_order`.

    Every cell that is neither such a one nor inside a part is a forced zero.
    """

    parts: list[Part]
    col_order: NDArray[np.intp]
    forced_width: Sums

    def forced_ones(self) -> NDArray[np.bool_]:
        return np.argsort(self.col_order) < self.forced_width[:, None]


def split(margins: Margins) -> Split:
    """Cut feasible margins wherever a Gale-Ryser inequality is tight.

    When the k largest rows use all the room that the columns have, every column puts as many ones as it
    can in those rows. Full and empty lines are the simplest case.
    """
    n_rows = len(margins.rows)
    row_order, col_order = descending_order(margins.rows), descending_order(margins.cols)
    at_least = conjugate(margins.cols, n_rows)
    stops = np.flatnonzero(slack(margins) == 0) + 1
    starts = np.concatenate(([0], stops[:-1]))

    forced_width = np.empty(n_rows, np.int64)
    forced_width[row_order] = np.repeat(at_least[stops - 1], stops - starts)
    parts = []
    varies = at_least[starts] > at_least[stops - 1]
    for start, stop in zip(starts[varies], stops[varies], strict=True):
        rows, cols = row_order[start:stop], col_order[at_least[stop - 1] : at_least[start]]
        parts.append(Part(rows, cols, Margins(margins.rows[rows] - forced_width[rows], margins.cols[cols] - start)))
    return Split(parts, col_order, forced_width)
