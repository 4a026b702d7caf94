"""Row and column sums, checked once."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fixedmargins._core._errors import TooLargeError
from fixedmargins._core._limits import MAX_LINES, MAX_SUM

Sums = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Margins:
    """Nonnegative row and column sums with equal totals."""

    rows: Sums
    cols: Sums

    @classmethod
    def checked(cls, row_sums: ArrayLike, col_sums: ArrayLike) -> "Margins":
        rows, cols = check_sums("row_sums", row_sums), check_sums("col_sums", col_sums)
        if rows.sum() != cols.sum():
            raise ValueError(
                f"The row sums add up to {rows.sum()} but the column sums to {cols.sum()}. "
                "Both count the same cells, so check them for a missing or mistyped value."
            )
        return cls(rows, cols)

    @classmethod
    def of(cls, matrix: Any) -> "Margins":
        return cls.checked(matrix.sum(axis=1, dtype=np.int64), matrix.sum(axis=0, dtype=np.int64))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)

    @property
    def total(self) -> int:
        return int(self.rows.sum())

    def transposed(self) -> "Margins":
        return Margins(self.cols, self.rows)

    def complemented(self) -> "Margins":
        """The margins after swapping zeros and ones."""
        return Margins(len(self.cols) - self.rows, len(self.rows) - self.cols)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Margins)
            and np.array_equal(self.rows, other.rows)
            and np.array_equal(self.cols, other.cols)
        )


def check_sums(name: str, sums: ArrayLike) -> Sums:
    """A read-only int64 copy of one margin."""
    try:
        values = np.asarray(sums)
    except ValueError:
        values = np.empty((0, 0))  # ragged
    if values.ndim != 1:
        raise ValueError(f"{name} must be a flat sequence of whole numbers, such as table.sum(axis=1).")
    if values.size == 0:
        raise ValueError(f"{name} is empty. A matrix needs at least one row and one column.")
    if values.size > MAX_LINES:
        raise TooLargeError(f"{name} has {values.size:,} sums, and the limit is {MAX_LINES:,}. Split the table.")
    if values.dtype.kind not in "iuf":
        for position, value in enumerate(values.tolist()):
            if isinstance(value, bool) or not isinstance(value, numbers.Real):
                raise TypeError(f"{name}[{position}] is {value!r}. Sums must be whole numbers.")
        values = np.array([float(min(max(value, -1e300), 1e300)) for value in values])
    wrong = ~np.isfinite(values) | (values < 0) | (values != np.floor(values))
    if wrong.any():
        position = int(wrong.argmax())
        raise ValueError(f"{name}[{position}] is {values[position]:g}. Sums must be whole numbers, 0 or more.")
    if int(values.max()) > MAX_SUM:
        position = int(values.argmax())
        raise TooLargeError(
            f"{name}[{position}] is {values[position]:.3g}, and the limit for one sum is {MAX_SUM:,}. "
            "Check that these are counts of cells or individuals."
        )
    checked = values.astype(np.int64)
    checked.flags.writeable = False
    return checked


def conjugate(sums: Sums, length: int) -> Sums:
    """Entry k - 1 is the number of sums that are at least k, for k = 1 to `length`."""
    tally = np.bincount(np.minimum(sums, length), minlength=length + 1)
    return np.cumsum(tally[::-1])[::-1][1:].astype(np.int64)


def descending_order(sums: Sums) -> NDArray[np.intp]:
    return np.argsort(-sums, kind="stable")
