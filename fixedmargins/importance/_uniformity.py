"""The papers' external check that a proposal is close to uniform."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fixedmargins._core._checks import check_integer
from fixedmargins._core._choices import ProposalName
from fixedmargins._core._pickles import public
from fixedmargins._core._streams import RandomSource, Stream
from fixedmargins.importance._sampler import ImportanceSampler
from fixedmargins.margins._margins import check_sums


@public
def check_uniformity(
    row_sums: ArrayLike,
    n_cols: int,
    *,
    n_tables: int = 10,
    n_samples: int = 100,
    proposal: ProposalName = "auto",
    rng: RandomSource = None,
) -> float:
    r"""Tell how close a proposal is to uniform, by comparing its draws with matrices that are known to be.

    Parameters
    ----------
    row_sums : sequence of int
        The row sums of every matrix. The column sums are left to chance.
    n_cols : int
        At least the largest row sum.
    n_tables : int
        The number of uniform matrices.
    n_samples : int
        Draws to compare with each.
    proposal : str
        As for `ImportanceSampler`.
    rng
        As for `null_model_test`.

    Returns
    -------
    float
        The largest :math:`\Delta` among the tables. Near 0, the proposal is near uniform on margins like these.

    Notes
    -----
    A matrix :math:`x_0` whose rows are filled independently is uniform given its column sums, whatever they turn
    out to be. With :math:`x_1, \ldots, x_B` drawn for those margins from the proposal :math:`Q`,

    .. math:: \Delta = \frac{\max_{b \ge 0} Q(x_b)}{\min_{b \ge 0} Q(x_b)} - 1.

    The draws alone cannot reveal a large region that :math:`Q` neglects, but :math:`x_0` is likely to lie in it.
    `ImportanceSampler.external_check` does the same for one matrix of your own.

    References
    ----------
    * Harrison, M. T. and Miller, J. W. (2013). Importance sampling for weighted binary random matrices with
      specified margins. arXiv:1301.3928, supplement E.5.

    Examples
    --------
    >>> import fixedmargins as fm
    >>> fm.check_uniformity([2] * 100, 100, proposal="greenhill", rng=1) < 0.05
    True
    """
    from scipy.sparse import csr_array

    rows, stream = check_sums("row_sums", row_sums), Stream.from_rng(rng)
    n_cols = check_integer("n_cols", n_cols, minimum=max(int(rows.max()), 1))
    ranges = []
    for table in range(check_integer("n_tables", n_tables, minimum=1)):
        generator = stream.child(table).generator()
        cols = np.concatenate([generator.choice(n_cols, total, replace=False) for total in rows])
        matrix = csr_array((np.ones(len(cols)), cols, np.append(0, np.cumsum(rows))), shape=(len(rows), n_cols))
        sampler = ImportanceSampler(rows, np.bincount(cols, minlength=n_cols), proposal=proposal)
        ranges.append(sampler.external_check(matrix, n_samples, rng=generator))
    return max(ranges)
