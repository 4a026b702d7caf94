"""The public face of exact sampling."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from typing import Any

import gmpy2
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fixedmargins._core._checks import check_integer, check_kind
from fixedmargins._core._choices import TableKind
from fixedmargins._core._limits import allocate_samples, sample_dtype
from fixedmargins._core._parallel import resolve_n_jobs
from fixedmargins._core._progress import Watch, watched
from fixedmargins._core._sampler import Enumeration, fill_samples, iterate_samples
from fixedmargins._core._streams import RandomSource, Stream
from fixedmargins.exact._problem import Problem, require_drawable, resolve_budget
from fixedmargins.exact._sampler import ExactSampler
from fixedmargins.exact._storage import Record, damaged
from fixedmargins.margins._gale_ryser import is_feasible, require_feasible
from fixedmargins.margins._margins import Margins, Sums
from fixedmargins.tables._table import table_of_kind


class CountTable:
    r"""All matrices with given row and column sums: count them once, then draw from them exactly.

    Draws are independent, and every matrix has exactly the same probability (Miller and Harrison 2013).
    There is no burn-in, no thinning and no convergence to check. A table never changes once built, and
    `null_model_test` takes one as its ``method``.

    Parameters
    ----------
    row_sums, col_sums : sequence of int
        Nonnegative, with equal totals. Matrices keep this order of rows and columns.
    kind : {"binary", "integer"}
        Cells are 0 or 1, or any nonnegative integer.
    max_memory : float or str, optional
        The budget, in bytes or as ``"4 GB"``; by default half of what the process may use, and never more than
        all of that. A table that does not fit whole recomputes part of itself for each call of `sample`. The draws
        are the same.
    n_jobs : int
        Threads; -1 uses every core. The draws are the same for any number.
    progress : bool, optional
        Show a bar always, never, or (None) when work takes more than two seconds.

    Raises
    ------
    ValueError
        If no matrix has these margins. The message says which condition fails.
    TooLargeError
        If the table is predicted not to fit `max_memory`; see `estimate_cost`.

    Notes
    -----
    The recursion of `count_matrices` finds :math:`N_i(c)`, the number of ways to fill the rows from :math:`i` on
    when the columns are in state :math:`c`. The table keeps these, and a draw goes through the rows in turn. It
    gives row :math:`i` the filling that leads from :math:`c` to :math:`c'` with probability

    .. math:: \frac{N_{i+1}(c')}{N_i(c)}.

    Over all rows the product cancels to 1 / `count`, whichever matrix results. No draw meets a dead end.

    To save memory the table holds floats that are rounded up, and a draw that lands in the excess starts again.
    Rounding thus costs a rare retry, and no bias. `count` and `unrank` use exact integers. :doc:`/algorithms`
    works through the first example below.

    For ``kind="integer"`` too, every matrix is equally likely. That is not the distribution of Fisher's exact
    test, in which individuals fall independently.

    References
    ----------
    * Miller, J. W. and Harrison, M. T. (2013). Exact sampling and counting for fixed-margin matrices.
      The Annals of Statistics 41, 1569-1592.

    Examples
    --------
    Eight binary matrices have these margins, and each is drawn about an eighth of the time.

    >>> import numpy as np
    >>> import fixedmargins as fm
    >>> small = fm.CountTable([2, 2, 1, 1], [3, 2, 1])
    >>> small.count
    mpz(8)
    >>> _, times = np.unique(small.sample(80_000, rng=1), axis=0, return_counts=True)
    >>> (times / 10_000).round(1).tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]

    The margins of Darwin's finches have far too many to list.

    >>> table = fm.CountTable.from_dataframe(fm.datasets.load_finches())
    >>> table.count
    mpz(67149106137567626)
    >>> draws = table.sample(100, rng=1)
    >>> draws.shape
    (100, 13, 17)
    >>> bool((draws.sum(axis=2) == table.row_sums).all())
    True
    """

    __module__ = "fixedmargins"

    @watched
    def __init__(
        self,
        row_sums: ArrayLike,
        col_sums: ArrayLike,
        *,
        kind: TableKind = "binary",
        max_memory: float | str | None = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> None:
        margins = Margins.checked(row_sums, col_sums)
        if check_kind(kind) == "binary":
            require_feasible(margins)
        self._set_options(max_memory, n_jobs, progress)
        problem = Problem(margins, kind)
        require_drawable(problem, problem.footprint.least_memory, self._budget, adjustable=True)
        self._record = Record(margins, kind, problem.count(self._threads))
        self._sampler = ExactSampler(problem, self._budget, self._threads)
        if not self._counts_agree():
            raise ArithmeticError("The exact count and its check differ. This is a bug; please report the margins.")

    @classmethod
    def from_dataframe(
        cls, data: object, *, kind: TableKind = "binary", binarize: bool = False, **options: Any
    ) -> CountTable:
        """Build the table for the margins of a DataFrame or array; matrices keep its layout.

        With ``binarize=True``, every value above 0 is a presence. Other options go to `CountTable`.
        """
        margins = Margins.of(table_of_kind(data, kind, binarize).stored)
        return cls(margins.rows, margins.cols, kind=kind, **options)

    @property
    def count(self) -> gmpy2.mpz:
        """The exact number of matrices."""
        return self._record.count

    @property
    def kind(self) -> str:
        """``"binary"`` or ``"integer"``."""
        return self._record.kind

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns of each matrix."""
        return self._record.margins.shape

    @property
    def row_sums(self) -> Sums:
        """The row sums, read-only."""
        return self._record.margins.rows

    @property
    def col_sums(self) -> Sums:
        """The column sums, read-only."""
        return self._record.margins.cols

    def sample(self, n: int, *, rng: RandomSource = None, dtype: DTypeLike | None = None) -> np.ndarray:
        """Draw `n` matrices, independently and uniformly.

        Parameters
        ----------
        n : int
            The number of draws.
        rng : int or numpy.random.Generator, optional
            The same seed gives the same draws, within one release of the package.
        dtype : data type, optional
            int32 by default, so that ``x @ x.T`` cannot overflow. int8 takes a quarter of the memory.

        Returns
        -------
        ndarray of shape (n, rows, columns)
        """
        out = allocate_samples(check_integer("n", n), self.shape, dtype, self._largest_cell)
        return fill_samples(out, self._sampler, Stream.from_rng(rng), self._threads, self._progress)

    def iter_samples(self, n: int, *, rng: RandomSource = None, dtype: DTypeLike | None = None) -> Iterator[np.ndarray]:
        """Yield the matrices of ``sample(n, rng=rng)`` one at a time, in constant memory."""
        n = check_integer("n", n)
        return iterate_samples(self._sampler, n, Stream.from_rng(rng), self._threads, self._dtype(dtype))

    def unrank(self, i: int, *, dtype: DTypeLike | None = None) -> np.ndarray:
        """Matrix number `i`, for ``0 <= i < count``. The order is fixed within one release."""
        rank = check_integer("i", i, minimum=None)
        if not 0 <= rank < self.count:
            raise IndexError(f"i must be from 0 to count - 1 = {self.count - 1}, not {gmpy2.mpz(rank)}.")
        return self._sampler.unrank([rank], self._threads).cells()[0].astype(self._dtype(dtype))

    def iter_matrices(self, *, dtype: DTypeLike | None = None) -> Iterator[np.ndarray]:
        """Yield every matrix once, in the order of `unrank`."""
        return iterate_samples(
            Enumeration(self._sampler), int(self.count), Stream(0), self._threads, self._dtype(dtype)
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to a small checksummed file. An existing file is replaced whole or not at all."""
        self._record.write(path)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        max_memory: float | str | None = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> CountTable:
        """Read a table that `save` wrote. It gives the same draws for the same seed.

        The exact count is read. The weights for drawing are recomputed, which is faster than reading them,
        and checked against it.

        Raises
        ------
        ValueError
            If the file is cut short, altered, or from a newer release.
        """
        table = cls.__new__(cls)
        table._set_options(max_memory, n_jobs, progress)
        table._restore(Record.read(path), str(path))
        return table

    def __getstate__(self) -> tuple[bytes, tuple[Any, ...]]:
        return self._record.encode(), self._options

    def __setstate__(self, state: tuple[bytes, tuple[Any, ...]]) -> None:
        stored, (max_memory, n_jobs, progress) = state
        self._set_options(max_memory, n_jobs, progress)
        self._restore(Record.decode(stored, "The pickle"), "The pickle")

    def __repr__(self) -> str:
        digits = str(self.count)
        count = f"{int(digits):,}" if len(digits) < 19 else f"about {digits[0]}.{digits[1:5]}e{len(digits) - 1}"
        return f"<CountTable: {count} {self.kind} matrices of shape {self.shape}>"

    def _set_options(self, max_memory: float | str | None, n_jobs: int, progress: bool | None) -> None:
        self._options = (max_memory, n_jobs, progress)
        self._budget = resolve_budget(max_memory)
        self._threads = resolve_n_jobs(n_jobs)
        self._progress = progress

    def _restore(self, record: Record, source: str) -> None:
        if record.kind == "binary" and not is_feasible(record.margins.rows, record.margins.cols):
            raise damaged(source, "no matrix has its margins")
        self._record = record
        problem = Problem(record.margins, record.kind)
        require_drawable(problem, problem.footprint.least_table_memory, self._budget, adjustable=True)
        with Watch(self._progress):
            self._sampler = ExactSampler(problem, self._budget, self._threads)
        if not self._counts_agree():
            raise damaged(source, "its count does not belong to its margins")

    def _counts_agree(self) -> bool:
        return abs(math.log(int(self.count)) - self._sampler.log_count) < 1e-5

    @property
    def _largest_cell(self) -> int:
        return 1 if self.kind == "binary" else int(min(self.row_sums.max(), self.col_sums.max()))

    def _dtype(self, dtype: DTypeLike | None) -> np.dtype:
        return sample_dtype(dtype, self._largest_cell)


def sampler_of(table: CountTable) -> ExactSampler:
    """For the null models; no part of the public class."""
    return table._sampler  # noqa: SLF001
