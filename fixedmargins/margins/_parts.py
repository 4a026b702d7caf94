"""Split margins, with or without structural zeros, into forced cells and parts that vary independently."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fixedmargins._core._stack import pack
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

    def forced_bits(self) -> NDArray[np.uint64]:
        """The same, packed, without ever holding a cell for each."""
        widths, kind_of = np.unique(self.forced_width, return_inverse=True)
        return pack(np.argsort(self.col_order) < widths[:, None])[kind_of]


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


def find_matrix(margins: Margins, is_open: np.ndarray) -> np.ndarray:
    """A matrix with these margins and ones in open cells only, by maximum flow; a ValueError if none exists."""
    from scipy.sparse import csgraph, csr_matrix

    m, n = margins.shape
    rows, cols = np.nonzero(is_open)
    source, sink = m + n, m + n + 1
    tails = np.concatenate((np.full(m, source), rows, m + np.arange(n)))
    heads = np.concatenate((np.arange(m), m + cols, np.full(n, sink)))
    capacities = np.concatenate((margins.rows, np.ones(len(rows)), margins.cols)).astype(np.int32)
    network = csr_matrix((capacities, (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1, sink + 1))
    result = csgraph.maximum_flow(network, source, sink)
    if result.flow_value < margins.total:
        cramped = np.flatnonzero(margins.rows > is_open.sum(axis=1)), np.flatnonzero(margins.cols > is_open.sum(axis=0))
        where = "".join(
            f" {axis} {lines[0]} has fewer open cells than its sum."
            for axis, lines in zip(("Row", "Column"), cramped, strict=True)
            if len(lines)
        )
        raise ValueError(
            f"The zero weights leave no matrix with these margins: at most {result.flow_value} of the "
            f"{margins.total} ones can be placed.{where} Give some of those cells a positive weight."
        )
    return result.flow.tocsr()[:m, m : m + n].toarray() > 0


def split_around(matrix: np.ndarray, is_open: np.ndarray) -> tuple[list[Part], np.ndarray]:
    """The parts that vary, in the caller's order of lines, and the ones that are forced.

    A cell can change only if it lies on a cycle that alternates between ones and open zeros.
    """
    from scipy.sparse import bmat, csgraph, csr_matrix

    graph = bmat([[None, csr_matrix(is_open & ~matrix)], [csr_matrix((is_open & matrix).T), None]], format="csr")
    labels = csgraph.connected_components(graph, connection="strong")[1]
    row_labels, col_labels = labels[: len(matrix)], labels[len(matrix) :]
    free = is_open & (row_labels[:, None] == col_labels)
    parts = []
    for first_row in np.sort(np.unique(row_labels, return_index=True)[1]):
        rows, cols = (np.flatnonzero(side == row_labels[first_row]) for side in (row_labels, col_labels))
        if len(cols):
            parts.append(Part(rows, cols, Margins.of((matrix & free)[np.ix_(rows, cols)])))
    return parts, matrix & ~free


def integer_parts(margins: Margins) -> list[Part]:
    """Of a table of whole numbers. Empty lines drop out, and a single line that is left has one filling."""
    rows = descending_order(margins.rows)[: np.count_nonzero(margins.rows)]
    cols = descending_order(margins.cols)[: np.count_nonzero(margins.cols)]
    if min(len(rows), len(cols)) < 2:
        return []
    return [Part(rows, cols, Margins(margins.rows[rows], margins.cols[cols]))]


def forced_counts(margins: Margins) -> NDArray[np.int32]:
    """A table of whole numbers before its part, if it has one, is written."""
    if integer_parts(margins):
        return np.zeros(margins.shape, np.int32)
    return np.minimum.outer(margins.rows, margins.cols).astype(np.int32)
