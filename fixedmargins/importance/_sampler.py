"""The public face of importance sampling."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fixedmargins._core._checks import check_flag, check_integer
from fixedmargins._core._choices import ProposalName
from fixedmargins._core._estimate import Estimate
from fixedmargins._core._limits import allocate_samples, check_allocation, sample_dtype
from fixedmargins._core._parallel import map_blocks, resolve_n_jobs
from fixedmargins._core._pickles import State, is_version_1, plain_state
from fixedmargins._core._progress import Progress, Watch, watched
from fixedmargins._core._sparse import is_sparse
from fixedmargins._core._streams import Block, RandomSource, Stream
from fixedmargins._core._weights import weight_range
from fixedmargins.importance._engine import WeightedSampler
from fixedmargins.importance._odds import PUBLISHED
from fixedmargins.importance._proposal import Recipe
from fixedmargins.importance._results import Remedies, WeightedSample, check_terms, estimate_mean
from fixedmargins.importance._target import Cells, Target
from fixedmargins.margins._margins import Margins, Sums
from fixedmargins.tables._table import aligned_cells, binary_table, frame_for_sums

Result = TypeVar("Result")
# The pilot never made such a recipe under a published name, so it marks a proposal that the caller named.
_AS_PUBLISHED = {"transposed": False, "order": "published", "shrinkage": 2.0, "complemented": False}


class ImportanceSampler:
    r"""Weighted draws of binary matrices with given margins, at any size, with or without cell weights.

    Use it to estimate how many matrices there are when they are too many to count, or to draw from a null model in
    which some cells are likelier than others, forbidden or forced.

    Parameters
    ----------
    row_sums, col_sums : sequence of int
        Nonnegative, with equal totals.
    weights : array or DataFrame, optional
        A nonnegative number for each cell; 0 forbids a one. Scaling a whole row or column changes nothing
        but the total that `estimate_count` gives. A frame is matched by label if the sums are Series.
    forced_ones : array or DataFrame, optional
        True or 1 in the cells that must hold a one.
    proposal : {"auto", "maxent", "canfield", "chen", "greenhill", "oneil"}
        ``"auto"`` picks a proposal, an orientation and an order of columns by a short pilot run with a fixed
        seed of its own. The last four run as the papers define them.
    n_jobs, progress
        As for `CountTable`.

    Raises
    ------
    ValueError
        If a weight is negative or not finite, or if no matrix fits the margins, zeros and forced ones.

    Notes
    -----
    With cell weights :math:`w`, the target gives a matrix :math:`x` with the right margins the probability

    .. math:: P(x) = \frac{1}{\kappa} \prod_{i,j} w_{ij}^{x_{ij}}.

    With no weights it is uniform, and :math:`\kappa` is the number of matrices. A draw is built column by column,
    from a proposal :math:`Q` that looks ahead with an approximate count of the ways to finish. Its importance
    weight corrects for the approximation:

    .. math:: f(x) = \frac{\prod_{i,j} w_{ij}^{x_{ij}}}{Q(x)}.

    The mean of :math:`f` over the draws estimates :math:`\kappa` without bias. A poor proposal shows as uneven
    importance weights; see `WeightedSample`. Forbidden cells can leave a draw with no way to finish. Such a *dead
    end* has :math:`f = 0`, and still counts as a draw.

    References
    ----------
    * Harrison, M. T. (2009). A dynamic programming approach for approximate uniform generation of binary matrices
      with specified margins.
    * Harrison, M. T. and Miller, J. W. (2013). Importance sampling for weighted binary random matrices with
      specified margins. arXiv:1301.3928.

    Examples
    --------
    Directed graphs on 4 nodes, with one edge into and one out of each node and no loops:

    >>> import numpy as np
    >>> import fixedmargins as fm
    >>> sampler = fm.ImportanceSampler([1] * 4, [1] * 4, weights=1 - np.eye(4))
    >>> round(10 ** sampler.estimate_count(1000, rng=1).log10)
    9
    """

    __module__ = "fixedmargins"

    @watched
    def __init__(
        self,
        row_sums: ArrayLike,
        col_sums: ArrayLike,
        *,
        weights: object = None,
        forced_ones: object = None,
        proposal: ProposalName = "auto",
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> None:
        margins = Margins.checked(row_sums, col_sums)

        def cells(name: str, data: object, allowed: str) -> np.ndarray:
            return aligned_cells(name, data, frame_for_sums(row_sums, col_sums, data), allowed)

        target = Target(
            margins,
            None if weights is None else cells("weights", weights, "nonnegative"),
            None if forced_ones is None else cells("forced_ones", forced_ones, "binary") > 0,
        )
        self._set_up(target, proposal, None, n_jobs, progress)

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns of each matrix."""
        return self._engine.margins.shape

    @property
    def row_sums(self) -> Sums:
        """The row sums, read-only."""
        return self._engine.margins.rows

    @property
    def col_sums(self) -> Sums:
        """The column sums, read-only."""
        return self._engine.margins.cols

    @property
    def proposal(self) -> str:
        """The proposal in use; several, joined by "+", if independent parts of the matrix use different ones."""
        return "+".join(sorted({proposal.recipe.name for proposal in self._engine.proposals})) or "none"

    def sample(
        self, n: int, *, rng: RandomSource = None, dtype: DTypeLike | None = None, sparse: bool = False
    ) -> WeightedSample:
        """Draw `n` matrices with their weights. `rng` and `dtype` are as for `CountTable.sample`.

        With ``sparse=True`` the same matrices come as a list of ``scipy.sparse.csr_array``, and no dense one
        is ever made.
        """
        n = check_integer("n", n)
        if check_flag("sparse", sparse):
            return self._sample_sparse(n, rng, sample_dtype(dtype))
        matrices, log_weights = allocate_samples(n, self.shape, dtype), np.empty(n)
        for block, drawn in self._run(self._engine.draw_dense, n, rng):
            matrices[block.span], log_weights[block.span] = drawn
        return WeightedSample(matrices, log_weights)

    def estimate_count(self, n: int, *, rng: RandomSource = None) -> Estimate:
        """Estimate the number of matrices from `n` draws. With weights, each counts as its product of weights."""
        remedies = Remedies(automatic_proposal=self._asked_for != "auto", rejection=self._target.forced_ones is None)
        return self._estimate(lambda ones: 0.0, n, rng, remedies)

    def log_proposal(self, matrix: object) -> float:
        """The natural logarithm of the probability that a draw is `matrix`; -inf if it breaks a constraint."""
        return self._engine.log_proposal(self._ones_of(matrix))

    def external_check(self, matrix: object, n: int, *, rng: RandomSource = None) -> float:
        """The `weight_range` of `n` draws together with a matrix that came from elsewhere.

        Draws can agree with each other while all missing the same region. A value far above their own
        `weight_range` shows that the proposal neglects matrices like this one (Harrison and Miller 2013, E.5).
        """
        own = self._engine.log_weight_of_ones(self._ones_of(matrix))
        if not np.isfinite(own):
            raise ValueError("matrix breaks a structural zero or a forced one, so it has no weight to compare.")
        log_weights = self._log_terms(lambda ones: 0.0, check_integer("n", n, minimum=1), rng)
        return weight_range(np.append(log_weights, own))

    def __getstate__(self) -> State:
        return plain_state(
            row_sums=self.row_sums,
            col_sums=self.col_sums,
            weights=self._target.weights,
            forced_ones=self._target.forced_ones,
            proposal=self._asked_for,
            recipes=[dataclasses.asdict(proposal.recipe) for proposal in self._engine.proposals],
            n_jobs=self._n_jobs,
            progress=self._progress,
        )

    def __setstate__(self, state: State) -> None:
        state = upgraded(state) if is_version_1(state) else state
        target = Target(Margins.checked(state["row_sums"], state["col_sums"]), state["weights"], state["forced_ones"])
        recipes = [Recipe(**fields) for fields in state["recipes"]]
        self._set_up(target, state["proposal"], recipes, state["n_jobs"], state["progress"])

    def __repr__(self) -> str:
        return f"<ImportanceSampler: shape {self.shape}, proposal {self.proposal!r}>"

    def _set_up(
        self, target: Target, proposal: str, recipes: list[Recipe] | None, n_jobs: int, progress: bool | None
    ) -> None:
        self._target = target
        self._asked_for = proposal
        self._n_jobs = n_jobs
        self._threads = resolve_n_jobs(n_jobs)
        self._progress = progress
        self._engine = WeightedSampler(target, proposal, self._threads, recipes)

    def _run(self, draw: Callable[[Block], Result], n: int, rng: RandomSource) -> Iterator[tuple[Block, Result]]:
        blocks = Stream.from_rng(rng).blocks(n, self._engine.block_size)
        with Watch(self._progress), Progress(n, "Sampling") as bar:
            for block, result in map_blocks(lambda block: (block, draw(block)), blocks, self._threads):
                yield block, result
                bar.advance(block.size)

    def _log_terms(self, log_factor: Callable[[Cells], Any], n: int, rng: RandomSource) -> np.ndarray:
        def draw(block: Block) -> np.ndarray:
            ones, log_weights = self._engine.draw_ones(block)
            return log_weights + log_factor(ones)

        check_allocation(8 * n, f"The weights of {n:,} draws", "Ask for fewer.")
        return np.concatenate([terms for _, terms in self._run(draw, n, rng)])

    def _estimate(self, log_factor: Callable[[Cells], Any], n: int, rng: RandomSource, remedies: Remedies) -> Estimate:
        n = check_integer("the number of draws", n, minimum=2)
        log_terms = self._log_terms(log_factor, n, rng)
        check_terms(log_terms, remedies)
        return estimate_mean(log_terms)

    def _sample_sparse(self, n: int, rng: RandomSource, dtype: np.dtype) -> WeightedSample:
        from scipy.sparse import csr_array

        total = self._engine.margins.total
        size = n * (500 + (8 + dtype.itemsize) * total + 8 * self.shape[0])
        check_allocation(size, f"{n:,} sparse draws with {total:,} ones each", "Ask for fewer at a time.")
        matrices, log_weights = [], np.empty(n)
        for block, ((rows, cols), block_weights) in self._run(self._engine.draw_ones, n, rng):
            log_weights[block.span] = block_weights
            for k, alive in enumerate(np.isfinite(block_weights)):
                kept = total if alive else 0
                matrices.append(csr_array((np.ones(kept, dtype), (rows[k, :kept], cols[k, :kept])), shape=self.shape))
        return WeightedSample(matrices, log_weights)

    def _ones_of(self, matrix: Any) -> Cells:
        if is_sparse(matrix):
            values = matrix.tocsr(copy=True)
            values.sum_duplicates()
            if not np.isin(values.data, (0, 1)).all():
                raise ValueError("matrix must hold only zeros and ones. Use matrix > 0 to keep the presences.")
        else:
            values = binary_table(matrix).values
        rows, cols = (index.astype(np.int64) for index in values.nonzero())
        margins = Margins(np.bincount(rows, minlength=values.shape[0]), np.bincount(cols, minlength=values.shape[1]))
        if margins != self._engine.margins:
            raise ValueError(
                "matrix does not have this sampler's row and column sums. Check its order and orientation."
            )
        return rows, cols


def sampler_of(sampler: ImportanceSampler) -> WeightedSampler:
    """For the null models; no part of the public class."""
    return sampler._engine  # noqa: SLF001


def upgraded(old: State) -> State:
    engine = vars(old["_engine"])
    margins = Margins.checked(engine["margins"].rows, engine["margins"].cols)
    weights = None if engine["_log_weights"] is None else np.exp(engine["_log_weights"])
    recipes = [vars(proposal.recipe) for proposal in engine["proposals"]]
    named = [name for name in PUBLISHED if recipes == [{"name": name, **_AS_PUBLISHED}]]

    # The stored ones are those that the caller forced and, unless a proposal was named, all that follow.
    forced_ones = None
    if engine["weighted"]:
        implied = 0 if named else len(Target(margins, weights, None).parts()[1][0])
        if weights is None or len(engine["_forced"][0]) > implied:
            forced_ones = np.zeros(margins.shape, bool)
            forced_ones[engine["_forced"]] = True
    return plain_state(
        row_sums=margins.rows,
        col_sums=margins.cols,
        weights=weights,
        forced_ones=forced_ones,
        proposal=named[0] if named else "auto",
        recipes=recipes,
        n_jobs=old["_threads"],
        progress=old["_progress"],
    )
