"""Margins with structural zeros: find a matrix that fits them, and the parts that can vary."""

import numpy as np

from fixedmargins.margins._margins import Margins
from fixedmargins.margins._parts import Part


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
