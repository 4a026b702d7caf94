"""The independent parts of a problem, and the equivalent ways to face each."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fixedmargins._core._stack import pack, unpack
from fixedmargins.margins._gale_ryser import require_feasible
from fixedmargins.margins._margins import Margins
from fixedmargins.margins._parts import Part, find_matrix, integer_parts, split, split_around

_CENTRING_SWEEPS = 20
_NO_EFFECT = 1e-13  # in log odds


@dataclass(frozen=True)
class Facing:
    """Columns are filled in turn. Either side can be the columns, and either the ones or the zeros can be placed."""

    transposed: bool = False
    complemented: bool = False


@dataclass(frozen=True)
class WeightedPart:
    """A matrix weighs ``exp(log_factor + the sum of log_weights under its ones)``.

    `log_weights` is -inf at a structural zero, and None where all matrices weigh the same.
    """

    part: Part
    log_weights: NDArray[np.float64] | None = None
    log_factor: float = 0.0

    @property
    def margins(self) -> Margins:
        return self.part.margins

    @property
    def is_open(self) -> NDArray[np.bool_]:
        return np.ones(self.margins.shape, bool) if self.log_weights is None else np.isfinite(self.log_weights)

    @property
    def n_open(self) -> int:
        return math.prod(self.margins.shape) if self.log_weights is None else int(self.is_open.sum())

    def faced(self, facing: Facing) -> "WeightedPart":
        faced = self._complemented() if facing.complemented else self
        if not facing.transposed:
            return faced
        part = Part(faced.part.col_index, faced.part.row_index, faced.margins.transposed())
        return WeightedPart(part, None if faced.log_weights is None else faced.log_weights.T, faced.log_factor)

    def _complemented(self) -> "WeightedPart":
        if self.log_weights is None:
            return replace(self, part=replace(self.part, margins=self.margins.complemented()))
        is_open = self.is_open
        margins = Margins(is_open.sum(axis=1) - self.margins.rows, is_open.sum(axis=0) - self.margins.cols)
        return WeightedPart(
            part=replace(self.part, margins=margins),
            log_weights=np.where(is_open, -self.log_weights, -np.inf),
            log_factor=self.log_factor + self.log_weights[is_open].sum(),
        )


class Parts:
    """Margins and weights, as the ones that every matrix has and the parts that vary independently."""

    def __init__(self, margins: Margins, weights: np.ndarray | None, kind: str = "binary") -> None:
        self.integer = kind == "integer"
        if not self.integer:
            require_feasible(margins)
        self.margins = margins
        self.weights = weights
        self._forced: np.ndarray | None = None
        if self.integer:
            parts = integer_parts(margins)
        elif weights is None or weights.all():
            parts = split(margins).parts
        else:
            parts, self._forced = split_around(find_matrix(margins, weights > 0), weights > 0)
        if weights is None:
            self.varying = [WeightedPart(part) for part in parts]
            self.log_forced_weight = 0.0
        else:
            self.varying = [_centred(part, weights[np.ix_(part.row_index, part.col_index)]) for part in parts]
            self.log_forced_weight = float(np.log(weights[unpack(self.forced_bits(), margins.shape[1]) > 0]).sum())

    def forced_bits(self) -> NDArray[np.uint64]:
        return split(self.margins).forced_bits() if self._forced is None else pack(self._forced)


def _centred(part: Part, weights: np.ndarray) -> WeightedPart:
    """Take out a factor from each row and each column. They scale all matrices alike, and would cost precision."""
    is_open = weights > 0
    logs = np.log(weights, where=is_open, out=np.zeros(weights.shape))
    log_factor = 0.0
    for _ in range(1 if is_open.all() else _CENTRING_SWEEPS):
        for axis, sums in ((1, part.margins.rows), (0, part.margins.cols)):
            means = logs.sum(axis=axis) / is_open.sum(axis=axis)
            logs -= np.expand_dims(means, axis) * is_open
            log_factor += float((means * sums).sum())
    if is_open.all() and np.abs(logs).max() < _NO_EFFECT:
        return WeightedPart(part, None, log_factor)
    return WeightedPart(part, np.where(is_open, logs, -np.inf), log_factor)
