"""Permanents, as weighted counts of permutation matrices."""

from __future__ import annotations

import math
import numbers

import numpy as np

from fixedmargins._core._estimate import Estimate
from fixedmargins._core._pickles import public
from fixedmargins._core._streams import RandomSource
from fixedmargins.importance._results import Remedies
from fixedmargins.importance._sampler import ImportanceSampler
from fixedmargins.importance._target import Cells


@public
def permanent(
    weights: object,
    *,
    alpha: float = 1.0,
    n_samples: int = 1000,
    rng: RandomSource = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> Estimate:
    r"""Estimate the permanent, or the alpha-permanent, of a nonnegative square matrix.

    The permanent of a matrix of zeros and ones counts the ways to match each row to a column of its own.

    Parameters
    ----------
    weights : array or DataFrame
        Square and nonnegative, with at least one permutation of positive weight.
    alpha : float
        Positive.
    n_samples, rng, n_jobs, progress
        As for `null_model_test`.

    Returns
    -------
    Estimate

    Notes
    -----
    The sum runs over the permutations :math:`\sigma`, and :math:`c(\sigma)` is the number of cycles:

    .. math:: \operatorname{per}_\alpha(w) = \sum_\sigma \alpha^{c(\sigma)} \prod_i w_{i, \sigma(i)}.

    Permutations are the binary matrices whose sums are all 1, so `ImportanceSampler` can draw them. The estimate is
    the mean of their importance weights, each times :math:`\alpha^{c(\sigma)}`. The proposal ignores the cycles,
    so the error grows as `alpha` moves away from 1.

    References
    ----------
    * Harrison, M. T. and Miller, J. W. (2013). Importance sampling for weighted binary random matrices with
      specified margins. arXiv:1301.3928, section 2.3.

    Examples
    --------
    A matrix of ones allows all 5! permutations:

    >>> import numpy as np
    >>> import fixedmargins as fm
    >>> round(10 ** fm.permanent(np.ones((5, 5))).log10)
    120
    """
    if isinstance(alpha, bool) or not isinstance(alpha, numbers.Real) or not 0 < alpha < math.inf:
        raise ValueError(
            f"alpha must be a positive number, not {alpha!r}: terms of both signs cancel beyond estimation."
        )
    shape = np.shape(weights)  # type: ignore[arg-type]
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"weights must be a square matrix, not of shape {shape}.")
    ones = np.ones(shape[0], np.int64)
    sampler = ImportanceSampler(ones, ones, weights=weights, n_jobs=n_jobs, progress=progress)
    if alpha == 1:
        return sampler.estimate_count(n_samples, rng=rng)
    remedies = Remedies(automatic_proposal=False, rejection=False)
    return sampler._estimate(lambda cells: math.log(alpha) * _cycles(cells), n_samples, rng, remedies)


def _cycles(ones: Cells) -> np.ndarray:
    """Each element learns the least member of its cycle by pointer doubling."""
    rows, cols = ones
    identity = np.broadcast_to(np.arange(rows.shape[1]), rows.shape)
    successor, least = identity.copy(), identity
    np.put_along_axis(successor, rows, cols, axis=1)
    for _ in range(rows.shape[1].bit_length()):
        least = np.minimum(least, np.take_along_axis(least, successor, axis=1))
        successor = np.take_along_axis(successor, successor, axis=1)
    return (least == identity).sum(axis=1)
