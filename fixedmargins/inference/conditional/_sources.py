"""Where a fit's pool comes from: every table if there are few, and otherwise runs of weighted draws."""

import abc
import math
from dataclasses import dataclass

import numpy as np

from fixedmargins._core._sampler import ENUMERATION, Enumeration, Guarantee, Method, Sampler
from fixedmargins._core._stack import Stack
from fixedmargins._core._streams import Stream
from fixedmargins._core._weights import effective_size, log_mean
from fixedmargins.engine._engine import Engine
from fixedmargins.engine._reducer import KeepValues, KeptValues
from fixedmargins.exact._problem import Problem
from fixedmargins.exact._sampler import ExactSampler
from fixedmargins.importance._engine import WeightedSampler
from fixedmargins.importance._target import Target
from fixedmargins.inference._shared_options import SharedOptions
from fixedmargins.inference.conditional._identification import FreeCells
from fixedmargins.inference.conditional._logistic import centred
from fixedmargins.inference.conditional._pool import Pool

_MOST_ENUMERATED = 50_000  # tables; about as quick as the draws that they replace
_MOST_COUNTED_CELLS = 2000
_MOST_COUNTING_SECONDS = 0.05  # as predicted from the margins
_COUNTING_MEMORY = 1e8
_LARGEST_LOG_WEIGHT = 20  # that the sampler sees; the rest goes into the draws' weights
_NEAR = 0.5  # a squared distance in standard errors, at which draws keep about 60% of their worth

UNSETTLED = (
    "The fit did not settle: the importance weights are too uneven at these effects. "
    "Raise n_samples, use fewer covariates, or limit the extreme values of the covariates and the weights."
)


class Source(abc.ABC):
    method: Method
    pool: Pool
    n_tables: int

    @property
    def enumerated(self) -> bool:
        return self.method.guarantee is Guarantee.ENUMERATED

    @abc.abstractmethod
    def covers(self, effects: np.ndarray, n_draws: int) -> bool:
        """Whether the pool has a run of so many draws, made at or near these effects."""

    @abc.abstractmethod
    def draw(self, effects: np.ndarray, n_draws: int) -> bool:
        """Add a run to the pool. False if the sampler cannot cope with these effects."""


def open_source(free: FreeCells, offset: np.ndarray, options: SharedOptions, stream: Stream) -> Source:
    log_offset = free.log_offset(offset)
    counted = _counted(free, options)
    if counted is not None:
        return _AllTables(free, log_offset, counted, options, stream)
    source = _Runs(free, log_offset, options, stream)
    if not source.draw(np.zeros(len(free.basis)), side_draws(options.n_samples)):
        raise RuntimeError("Every draw met a dead end. Raise n_samples, or use fewer zeros and extremes in weights.")
    return source


def side_draws(n_samples: int) -> int:
    """For a null value or an end of an interval. Those need only a total: the run at the estimate gives the tail."""
    return max(n_samples // 4, 100)


def _counted(free: FreeCells, options: SharedOptions) -> ExactSampler | None:
    """A sampler that numbers the tables with these margins, if they are few."""
    if free.mask.sum() > _MOST_COUNTED_CELLS:
        return None
    problem = Problem(free.margins, "binary")
    if problem.footprint.table_seconds > _MOST_COUNTING_SECONDS or problem.footprint.table_memory > _COUNTING_MEMORY:
        return None
    sampler = ExactSampler(problem, _COUNTING_MEMORY, options.workers.threads)
    return sampler if sampler.log_count < math.log(max(_MOST_ENUMERATED, options.n_samples) + 0.5) else None


@dataclass(frozen=True)
class _Excess:
    """Scores a table by the sum of each layer over its presences, less that of the data."""

    layers: np.ndarray
    data: np.ndarray

    def __call__(self, stack: Stack) -> np.ndarray:
        sums = [np.einsum("tij,lij->tl", cells - self.data, self.layers) for cells in stack.chunks(np.float64)]
        return np.concatenate(sums)

    def of_draws(self, sampler: Sampler, n_draws: int, options: SharedOptions, stream: Stream) -> KeptValues:
        engine = Engine(sampler, n_draws, options.workers)
        return engine.run(KeepValues(self, len(self.layers)), stream)


class _AllTables(Source):
    method = ENUMERATION

    def __init__(
        self, free: FreeCells, log_offset: np.ndarray, counted: ExactSampler, options: SharedOptions, stream: Stream
    ) -> None:
        excess = _Excess(np.array([~free.mask, log_offset, *free.basis]), free.ones)
        kept = excess.of_draws(Enumeration(counted), counted.count(options.workers.threads), options, stream)
        allowed = kept.values[kept.values[:, 0] == 0]
        by_layer = np.ascontiguousarray(allowed.T)
        self.pool = Pool(excess=by_layer[2:], log_base=by_layer[1], own_log_weight=-math.inf)
        self.n_tables = len(allowed)

    def covers(self, effects: np.ndarray, n_draws: int) -> bool:
        return True

    def draw(self, effects: np.ndarray, n_draws: int) -> bool:
        return True


@dataclass(frozen=True)
class _Run:
    """Draws made at `effects`, less the dead ends. Their weights add up to an estimate of 1 / likelihood there."""

    effects: np.ndarray
    n_draws: int
    excess: np.ndarray
    offset_excess: np.ndarray
    log_weights: np.ndarray
    own_log_weight: float

    def misses_any_of(self, runs: list["_Run"]) -> bool:
        """Whether the data, or one table of these runs, alone outweighs this run's estimate of the total.

        Weights can look even while the sampler misses the tables that matter most.
        """
        heaviest = max((run.offset_excess + np.einsum("e,et->t", self.effects, run.excess)).max() for run in runs)
        return bool(max(heaviest, 0) > _log_sum(self.log_weights) + 1)

    def log_claim(self, excess: np.ndarray) -> np.ndarray:
        """How many effective draws the run is expected to have at each excess, up to a factor that all runs share."""
        with_data = np.append(self.log_weights, self.own_log_weight)
        return math.log(effective_size(with_data)) + np.einsum("e,et->t", self.effects, excess) - _log_sum(with_data)


class _Runs(Source):
    def __init__(self, free: FreeCells, log_offset: np.ndarray, options: SharedOptions, stream: Stream) -> None:
        self._free = free
        self._log_offset = log_offset
        self._options = options
        self._stream = stream
        self._made: list[_Run] = []
        self._runs: list[_Run] = []  # those that are trusted
        self.n_tables = 0

    def covers(self, effects: np.ndarray, n_draws: int) -> bool:
        mean = self.pool.moments(effects).mean
        for run in self._runs:
            # The Kullback-Leibler divergences both ways add up to this.
            divergence = (effects - run.effects) @ (mean - self.pool.moments(run.effects).mean)
            if run.n_draws >= n_draws and divergence < _NEAR:
                return True
        return False

    def draw(self, effects: np.ndarray, n_draws: int) -> bool:
        free = self._free
        log_odds = centred(free, self._log_offset + np.einsum("e,eij->ij", effects, free.basis))
        clipped = np.clip(log_odds, -_LARGEST_LOG_WEIGHT, _LARGEST_LOG_WEIGHT)
        target = Target(free.margins, np.exp(clipped) * free.mask, None)
        sampler = WeightedSampler(target, "auto", self._options.workers.threads)
        excess = _Excess(np.array([log_odds - clipped, self._log_offset, *free.basis]), free.ones)
        kept = excess.of_draws(sampler, n_draws, self._options, self._stream.child(self.n_tables))
        self.method = sampler.method
        self.n_tables += n_draws

        assert kept.log_weights is not None
        alive = np.isfinite(kept.log_weights)
        own_log_weight = sampler.log_weight(free.ones)
        if not alive.any() or not math.isfinite(own_log_weight):
            return False
        by_layer = np.ascontiguousarray(kept.values[alive].T)
        log_scale = clipped[free.ones].sum() + math.log(n_draws)
        log_weights = kept.log_weights[alive] + by_layer[0] - log_scale
        run = _Run(
            effects=effects,
            n_draws=n_draws,
            excess=by_layer[2:],
            offset_excess=by_layer[1],
            log_weights=log_weights,
            own_log_weight=own_log_weight - log_scale,
        )
        self._made.append(run)
        self._runs = [one for one in self._made if not one.misses_any_of(self._made)]
        if not self._runs:
            raise RuntimeError(UNSETTLED)
        self.pool = _pooled(self._runs)
        return self._runs[-1] is run


def _log_sum(log_weights: np.ndarray) -> float:
    return log_mean(log_weights) + math.log(len(log_weights))


def _pooled(runs: list[_Run]) -> Pool:
    """Each run answers for a share of every table, in proportion to its claim. The shares add up to 1."""

    def log_share(run: _Run, excess: np.ndarray) -> np.ndarray:
        return run.log_claim(excess) - np.logaddexp.reduce([other.log_claim(excess) for other in runs])

    data = np.zeros((len(runs[0].effects), 1))
    log_bases = []
    own_terms = []
    for run in runs:
        untilted = run.log_weights - np.einsum("e,et->t", run.effects, run.excess)
        log_bases.append(untilted + log_share(run, run.excess))
        # The data count as one draw: from each run with the chance of its share, and then weighted by that share.
        own_terms.append(run.own_log_weight + 2 * log_share(run, data)[0])
    return Pool(
        excess=np.concatenate([run.excess for run in runs], axis=1),
        log_base=np.concatenate(log_bases),
        own_log_weight=float(np.logaddexp.reduce(own_terms)),
    )
