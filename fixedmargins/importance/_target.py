"""The distribution to be sampled: margins, cell weights and forced ones, checked and split into parts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fixedmargins.importance._gradient import Gradient
from fixedmargins.importance._scaling import balance
from fixedmargins.margins._gale_ryser import is_feasible, require_feasible
from fixedmargins.margins._margins import Margins
from fixedmargins.margins._maximum_entropy import MaximumEntropy
from fixedmargins.margins._parts import Part, find_matrix, split, split_around

Cells = tuple[np.ndarray, np.ndarray]  # the rows and the columns of some ones


@dataclass(frozen=True)
class WeightedPart:
    """`weights` are balanced, or None where they make no difference. A part's proposals share its cached values."""

    part: Part
    weights: np.ndarray | None

    @cached_property
    def transposed(self) -> "WeightedPart":
        part = Part(self.part.col_index, self.part.row_index, self.part.margins.transposed())
        return WeightedPart(part, None if self.weights is None else self.weights.T)

    @cached_property
    def column_factors(self) -> np.ndarray:
        """Of the maximum-entropy fit."""
        return MaximumEntropy(self.part.margins, self.weights).column_factors

    @cached_property
    def unweighted_column_factors(self) -> np.ndarray:
        return MaximumEntropy(self.part.margins, None).column_factors

    @cached_property
    def is_open(self) -> np.ndarray:
        return np.ones(self.part.margins.shape, bool) if self.weights is None else self.weights > 0

    @cached_property
    def gradient(self) -> Gradient:
        return Gradient.of(self.is_open)


class Target:
    """A matrix's probability is proportional to the product of the weights under its ones."""

    def __init__(self, margins: Margins, weights: np.ndarray | None, forced_ones: np.ndarray | None) -> None:
        require_feasible(margins)
        self.margins, self.weighted = margins, weights is not None or forced_ones is not None
        with np.errstate(divide="ignore"):
            self.log_weights = None if weights is None else np.log(weights)
        self.weights = weights
        self.forced_ones = forced_ones
        self._free_margins, self._free_weights = margins, weights
        if forced_ones is not None:
            self._set_aside(forced_ones, weights)
        self._example = None
        if self._free_weights is not None and not self._free_weights.all():
            self._example = find_matrix(self._free_margins, self._free_weights > 0)

    def _set_aside(self, forced: np.ndarray, weights: np.ndarray | None) -> None:
        """A forced one is a structural zero in what remains of the margins."""
        if weights is not None and not weights[forced].all():
            row, col = np.argwhere(forced & (weights == 0))[0]
            raise ValueError(
                f"The cell at row {row}, column {col} is forced to be 1 but has weight 0. Drop one of these."
            )
        rows, cols = self.margins.rows - forced.sum(axis=1), self.margins.cols - forced.sum(axis=0)
        for axis, left in (("Row", rows), ("Column", cols)):
            if left.min() < 0:
                raise ValueError(f"{axis} {left.argmin()} has more forced ones than its sum allows. Force fewer.")
        if not is_feasible(rows, cols):
            raise ValueError("The forced ones leave no matrix with these margins. Force fewer.")
        self._free_margins, self._free_weights = Margins(rows, cols), ~forced * (1.0 if weights is None else weights)

    def whole(self) -> tuple[list[WeightedPart], Cells]:
        """The problem as the papers take it, in one part, and the ones outside it."""
        rows, cols = map(np.arange, self.margins.shape)
        forced = np.zeros((0, 0)) if self.forced_ones is None else self.forced_ones
        parts = [self._weighted(Part(rows, cols, self._free_margins))] if self._free_margins.total else []
        return parts, _cells_of(forced)

    def parts(self) -> tuple[list[WeightedPart], Cells]:
        """The parts that vary independently, and the ones that every matrix has."""
        if self._example is not None and self._free_weights is not None:
            parts, forced = split_around(self._example, self._free_weights > 0)
            cells = _cells_of(forced if self.forced_ones is None else forced | self.forced_ones)
        else:
            found = split(self._free_margins)
            widths = found.forced_width
            places = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
            parts, cells = found.parts, (np.repeat(np.arange(len(widths)), widths), found.col_order[places])
        return [self._weighted(part) for part in parts], cells

    def _weighted(self, part: Part) -> WeightedPart:
        if self._free_weights is None:
            return WeightedPart(part, None)
        weights = balance(self._free_weights[np.ix_(part.row_index, part.col_index)])
        return WeightedPart(part, None if np.allclose(weights, 1, rtol=0, atol=1e-10) else weights)


def _cells_of(matrix: np.ndarray) -> Cells:
    rows, cols = np.nonzero(matrix)
    return rows, cols
