"""Whether any table has given margins (Gale and Ryser), and a cheap lower bound on how many do."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from fixedmargins._core._errors import spelt
from fixedmargins._core._pickles import public
from fixedmargins.margins._margins import Margins, Sums, check_sums, conjugate

_MOST_COLUMNS = 64  # that are counted for a row; more would only make the numbers long


@public
def is_feasible(row_sums: ArrayLike, col_sums: ArrayLike) -> bool:
    r"""Tell whether any matrix of zeros and ones has these row and column sums.

    Parameters
    ----------
    row_sums, col_sums : sequence of int
        Nonnegative whole numbers, in any order.

    Returns
    -------
    bool

    Notes
    -----
    Sort the row sums so that :math:`r_1 \ge r_2 \ge \ldots`. A column with sum :math:`c_j` can give the first
    :math:`k` rows at most :math:`\min(c_j, k)` ones, so a matrix needs equal totals and, for every :math:`k`,

    .. math:: \sum_{i \le k} r_i \le \sum_j \min(c_j, k).

    Gale and Ryser proved that this is also enough.

    References
    ----------
    * Gale, D. (1957). A theorem on flows in networks. Pacific Journal of Mathematics 7, 1073-1082.
    * Ryser, H. (1957). Combinatorial properties of matrices of zeros and ones. Canadian Journal of
      Mathematics 9, 371-377.

    Examples
    --------
    >>> import fixedmargins as fm
    >>> fm.is_feasible([2, 2, 1, 1], [3, 2, 1])
    True
    >>> fm.is_feasible([2, 0], [2, 0])
    False
    """
    rows, cols = check_sums("row_sums", row_sums), check_sums("col_sums", col_sums)
    return bool(rows.sum() == cols.sum() and slack(Margins(rows, cols)).min() >= 0)


def slack(margins: Margins) -> Sums:
    """Entry k - 1 is the room that the columns have left when the k largest rows are placed."""
    return np.cumsum(conjugate(margins.cols, len(margins.rows)) - np.sort(margins.rows)[::-1])


def require_feasible(margins: Margins) -> None:
    """Raise a ValueError that says which inequality fails, if one does."""
    for name, sums, others, other_name in (
        ("row_sums", margins.rows, margins.cols, "columns"),
        ("col_sums", margins.cols, margins.rows, "rows"),
    ):
        if sums.max() > len(others):
            raise ValueError(
                f"No binary matrix has these margins: {name}[{sums.argmax()}] is {sums.max()}, but there are "
                f"only {len(others)} {other_name}. For a table of counts use {spelt(kind='integer')}."
            )
    room = slack(margins)
    if room.min() < 0:
        k = int((room < 0).argmax()) + 1
        needed = int(np.sort(margins.rows)[-k:].sum())
        raise ValueError(
            f"No binary matrix has these margins: the Gale-Ryser inequality fails at k = {k}. The {k} "
            f"largest row sum(s) need {needed} ones, but the columns can put only {needed + room[k - 1]} "
            f"in {k} row(s). Check the sums."
        )


def least_count(table: np.ndarray, enough: int) -> int:
    """Or `enough`, if that is less. Two rows can deal out in any way the columns that only one of them occupies."""
    occupied = table > 0
    rows = occupied[np.argsort(occupied.sum(axis=1), kind="stable")]
    count = 1
    for first, second in zip(rows[::2], rows[1::2], strict=False):
        only_first = min(int((first & ~second).sum()), _MOST_COLUMNS)
        only_second = min(int((second & ~first).sum()), _MOST_COLUMNS)
        count *= math.comb(only_first + only_second, only_first)
        if count >= enough:
            return enough
    return count
