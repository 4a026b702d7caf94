"""Count matrices without keeping a table, and predict what counting will cost."""

from __future__ import annotations

from dataclasses import dataclass

import gmpy2
from numpy.typing import ArrayLike

from fixedmargins._core._checks import check_kind
from fixedmargins._core._choices import TableKind
from fixedmargins._core._parallel import resolve_n_jobs
from fixedmargins._core._pickles import public
from fixedmargins._core._progress import watched
from fixedmargins.exact._problem import Problem, require_affordable, resolve_budget
from fixedmargins.margins._gale_ryser import is_feasible
from fixedmargins.margins._margins import Margins


@dataclass(frozen=True)
class Cost:
    r"""What the exact method is predicted to need: will it fit, and how long will it take?

    `estimate_cost` returns one. For margins too large even to measure, `states` is a lower bound and the other
    fields are infinite.

    Attributes
    ----------
    states : int
        Partial counts to be computed.
    memory : float
        Peak bytes of a `CountTable` that keeps all of them, which draws fastest.
    min_memory : float
        The smallest ``max_memory`` that a `CountTable` accepts. It then recomputes as it draws.
    count_memory : float
        Peak bytes of `count_matrices`.
    seconds : float
        Rough time to build a `CountTable` on two cores.

    Notes
    -----
    The recursion of `count_matrices` gives each state its number of completions. The three sizes differ in how
    many of those are held at once. For binary matrices, a table that keeps them all holds an eight-byte float for
    each, so that in a large problem

    .. math:: \text{memory} \approx 8 \times \text{states}.

    The smallest table keeps only the states between rows, and rebuilds those within a row as draws pass. A count
    alone forgets each row when the next is done, though its integers may be many words wide.

    References
    ----------
    * Miller, J. W. and Harrison, M. T. (2013). Exact sampling and counting for fixed-margin matrices.
      The Annals of Statistics 41, 1569-1592.

    Examples
    --------
    The montane mammals, 26 species on 28 mountain ranges, have 13 million states. In megabytes:

    >>> import fixedmargins as fm
    >>> mammals = fm.datasets.load_mammals()
    >>> cost = fm.estimate_cost(mammals.sum(axis=1), mammals.sum(axis=0))
    >>> round(cost.states / 1e6)
    13
    >>> [round(size / 1e6) for size in (cost.memory, cost.min_memory, cost.count_memory)]
    [106, 40, 26]
    """

    __module__ = "fixedmargins"

    states: int
    memory: float
    min_memory: float
    count_memory: float
    seconds: float


@public
def estimate_cost(row_sums: ArrayLike, col_sums: ArrayLike, *, kind: TableKind = "binary") -> Cost:
    r"""Predict the time and memory of exact counting, in a fraction of a second.

    Ask this before `count_matrices` or `CountTable`, to learn whether the margins are within reach.

    Parameters
    ----------
    row_sums, col_sums : sequence of int
        Nonnegative, with equal totals. Infeasible margins cost nothing.
    kind : {"binary", "integer"}
        Cells are 0 or 1, or any nonnegative integer.

    Returns
    -------
    Cost
        The states, bytes and seconds of the cheapest plan found.

    Notes
    -----
    The cost follows the number of states in the recursion of `count_matrices`, not the number of matrices. A
    state says how many columns have each sum left. With :math:`n` columns whose sums are at most :math:`b`, the
    states between two rows number at most

    .. math:: \binom{n + b}{b}.

    Many columns are therefore cheap if their sums are small, and the time is polynomial for bounded :math:`b`
    (Miller and Harrison, Theorem 3.3). Most of those states cannot occur, so the prediction does not use this
    bound. It counts the states of each row without listing them, or in a large problem those of a few rows, and
    interpolates. It compares the table with its transpose and, if binary, their complements.

    The seconds come from fixed rates, never from a clock, so they are the same on every machine.

    References
    ----------
    * Miller, J. W. and Harrison, M. T. (2013). Exact sampling and counting for fixed-margin matrices.
      The Annals of Statistics 41, 1569-1592.

    Examples
    --------
    Eight matrices need 12 states, and the mammals' 2.7e39 need only 13 million.

    >>> import fixedmargins as fm
    >>> fm.estimate_cost([2, 2, 1, 1], [3, 2, 1]).states
    12
    >>> mammals = fm.datasets.load_mammals()
    >>> cost = fm.estimate_cost(mammals.sum(axis=1), mammals.sum(axis=0))
    >>> round(cost.states / 1e6), cost.memory < 200e6
    (13, True)

    A large table that is half full is out of reach.

    >>> fm.estimate_cost([500] * 1000, [500] * 1000).seconds
    inf
    """
    problem = _problem_if_feasible(row_sums, col_sums, kind)
    if problem is None:
        return Cost(0, 0.0, 0.0, 0.0, 0.0)
    footprint = problem.footprint
    return Cost(
        states=int(footprint.states),
        memory=float(max(footprint.table_memory, footprint.count_memory)),
        min_memory=float(footprint.least_memory),
        count_memory=float(footprint.count_memory),
        seconds=float(footprint.count_seconds + footprint.table_seconds),
    )


@public
@watched
def count_matrices(
    row_sums: ArrayLike,
    col_sums: ArrayLike,
    *,
    kind: TableKind = "binary",
    max_memory: float | str | None = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> gmpy2.mpz:
    r"""Count, exactly, the matrices with these row and column sums.

    No table is kept, so this needs less memory than `CountTable`, which can also draw the matrices.

    Parameters
    ----------
    row_sums, col_sums : sequence of int
        Nonnegative, with equal totals. Their order does not matter.
    kind : {"binary", "integer"}
        Cells are 0 or 1, or any nonnegative integer.
    max_memory : float or str, optional
        The budget, in bytes or as ``"4 GB"``; by default half of the machine's memory.
    n_jobs : int
        Threads; -1 uses every core.
    progress : bool, optional
        Show a bar always, never, or (None) when work takes more than two seconds.

    Returns
    -------
    gmpy2.mpz
        The count: 0 if no binary matrix has these margins.

    Raises
    ------
    ValueError
        If the sums are not nonnegative whole numbers with equal totals.
    TooLargeError
        If the count is predicted to need more than `max_memory`.

    Notes
    -----
    Fill a binary matrix row by row. Columns with the same sum left are interchangeable, so all that matters is
    the state :math:`c`, in which :math:`c_k` columns have at least :math:`k` left. If row :math:`i`, with sum
    :math:`r_i`, takes :math:`s_k` of the columns with exactly :math:`k` left, the ways to finish number

    .. math:: N_i(c) = \sum_{s_1 + s_2 + \cdots = r_i} N_{i+1}(c - s) \prod_k \binom{c_k - c_{k+1}}{s_k}.

    After the last row, :math:`N` is 1 for the empty state and 0 for any other. The count is :math:`N_1` of the
    first state. In an integer matrix a column can take several units of one row, and the binomial becomes
    :math:`\binom{c_k - c_{k+1} + s_{k+1}}{s_k}` (Miller and Harrison, Theorem 3.1). Integer matrices with few
    columns and large sums are counted over the vectors of remaining sums instead.

    Each state is computed once, in integers as wide as it needs. `estimate_cost` predicts how many there are,
    and :doc:`/algorithms` draws them all for the example below.

    References
    ----------
    * Miller, J. W. and Harrison, M. T. (2013). Exact sampling and counting for fixed-margin matrices.
      The Annals of Statistics 41, 1569-1592.

    Examples
    --------
    >>> import fixedmargins as fm
    >>> fm.count_matrices([2, 2, 1, 1], [3, 2, 1])
    mpz(8)
    >>> fm.count_matrices([2, 2, 1, 1], [3, 2, 1], kind="integer")
    mpz(24)

    The first row of a binary one can leave three sets of column sums, whose counts add up to the 8.

    >>> [fm.count_matrices([2, 1, 1], left) for left in ([2, 1, 1], [2, 2, 0], [3, 1, 0])]
    [mpz(5), mpz(2), mpz(1)]
    """
    budget = resolve_budget(max_memory)
    threads = resolve_n_jobs(n_jobs)
    problem = _problem_if_feasible(row_sums, col_sums, kind)
    if problem is None:
        return gmpy2.mpz(0)
    require_affordable(problem, problem.footprint.count_memory, budget, adjustable=True)
    return problem.count(threads)


def _problem_if_feasible(row_sums: ArrayLike, col_sums: ArrayLike, kind: str) -> Problem | None:
    margins = Margins.checked(row_sums, col_sums)
    if check_kind(kind) == "binary" and not is_feasible(margins.rows, margins.cols):
        return None
    return Problem(margins, kind)
