"""Choose a proposal by trying many briefly, and the better ones for longer.

The pilot has its own fixed seed and sees only margins and weights. Its draws are thrown away, so the choice
cannot bias an estimate or a p-value. Its size follows from predicted costs, never from a clock.
"""

import contextlib
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fixedmargins._core._parallel import map_blocks
from fixedmargins._core._streams import Stream
from fixedmargins._core._weights import cv2, log_mean, log_ratio
from fixedmargins.importance._odds import table_size
from fixedmargins.importance._proposal import DOWN_THE_GRADIENT, UP_THE_GRADIENT, Proposal, Recipe
from fixedmargins.importance._scaling import is_banded
from fixedmargins.importance._target import WeightedPart
from fixedmargins.margins._margins import Margins
from fixedmargins.margins._parts import Part

_MOST_MAXENT_TABLE = 2 * 10**7  # entries; without weights, the other proposals need no table at all
_MOST_SPANNED = 0.85  # ranges that span more of the table than this show no gradient
_ORDERS_BY_SUM = ("outside in", "decreasing", "increasing")
_ORDERS_BY_GRADIENT = (UP_THE_GRADIENT, DOWN_THE_GRADIENT)
_SHRINKAGES = (2.0, 3.0, 1.5, 0.75)
_STRONG_SHRINKAGES = (5.0, 7.0, 10.0, 14.0)  # for very skewed margins
_MOST_STRONG_SHARE = 0.3  # of the number of rows; more flattens the odds too much
_GRADIENT_SHRINKAGES = (2.0, 0.75, 4.0)
_STREAM = Stream(2013)
_GOOD_ENOUGH = 1e-3  # a spread that no other proposal could usefully improve on
_UNEVEN = 0.2  # a spread at which rare large weights matter, which only longer runs reveal
_UNEVEN_EFFORT = 4  # how much longer those runs are
_SURVIVORS = (16, 6, 3)  # the most proposals in each round after the first
_FINALISTS = _SURVIVORS[-1]
_ROUND_NANOSECONDS = 0.2e9
_ROUND_DRAWS = 2400  # the most in a round, which keeps small tables quick
_FEWEST_DRAWS = 8  # from each proposal in a round
_MOST_NANOSECONDS = 10e9  # beyond this the later candidates are not tried


def candidates(source: WeightedPart) -> list[Recipe]:
    """The likeliest winners come first, as a large table leaves time for only a few."""
    margins, weights = source.part.margins, source.weights
    by_sum = _maxent(_ORDERS_BY_SUM, _SHRINKAGES)
    for recipe in _maxent(_ORDERS_BY_SUM, _STRONG_SHRINKAGES):
        if recipe.shrinkage <= _MOST_STRONG_SHARE * len(recipe.margins(source).rows):
            by_sum.append(recipe)
    recipes = [*_both_ways("canfield"), *by_sum[:2], *_both_ways("greenhill"), *by_sum[2:]]
    if weights is None:
        if 2 * margins.total > math.prod(margins.shape):
            recipes[2:2] = [Recipe("greenhill", transposed, complemented=True) for transposed in (False, True)]
        return [one for one in recipes if table_size(one.margins(source), False, one.name) <= _MOST_MAXENT_TABLE]
    if is_banded(weights > 0):
        recipes[2:2] = _both_ways("maxent", "published", 1.0)
    if _has_gradient(source):
        recipes[:0] = _maxent(_ORDERS_BY_GRADIENT, _GRADIENT_SHRINKAGES)
    return recipes


def _maxent(orders: tuple[str, ...], shrinkages: tuple[float, ...]) -> list[Recipe]:
    return [recipe for t in shrinkages for order in orders for recipe in _both_ways("maxent", order, t)]


def _both_ways(name: str, order: str = "published", shrinkage: float = 0.0) -> list[Recipe]:
    return [Recipe(name, transposed, order, shrinkage) for transposed in (False, True)]


def _has_gradient(source: WeightedPart) -> bool:
    # Ranges span at least their open cells, so a table with few zeros needs no search.
    if source.is_open.mean() > _MOST_SPANNED:
        return False
    return min(source.gradient.spanned_share, source.transposed.gradient.spanned_share) <= _MOST_SPANNED


@dataclass(frozen=True)
class _Trial:
    """A proposal, and the weights of all its draws so far."""

    proposal: Proposal
    log_weights: np.ndarray
    spread: float  # an estimate of log(1 + cv2)
    least_log_total: float  # a plausible range for the logarithm of the weighted count
    most_log_total: float

    @classmethod
    def of(cls, proposal: Proposal, log_weights: np.ndarray) -> "_Trial":
        alive = log_weights[np.isfinite(log_weights)]
        if len(alive) < 2:
            return cls(proposal, log_weights, math.inf, -math.inf, -math.inf)
        seen = cv2(log_weights)
        # A short run misses the largest weights, which the log variance foretells.
        foretold = float(alive.var(ddof=1)) + math.log(len(log_weights) / len(alive))
        spread = (math.log1p(seen) + foretold) / 2
        log_total = log_mean(log_weights)
        margin = 3 * math.sqrt(seen / len(log_weights))
        return cls(proposal, log_weights, spread, log_total - margin, log_total + margin)


@dataclass(frozen=True)
class _Pilot:
    source: WeightedPart
    log_cell_weights: np.ndarray | None
    threads: int

    def first_round(self) -> list[_Trial]:
        """Proposals are built one by one and the losers dropped at once, as their tables can be large."""
        recipes = candidates(self.source)
        building, drawing = np.array([recipe.nanoseconds(self.source) for recipe in recipes]).T
        n = _draws_each(drawing)
        costs = building + n * drawing
        tried = max(_FINALISTS, int(np.searchsorted(np.cumsum(costs), _MOST_NANOSECONDS)))
        kept = int(np.clip(2 * _ROUND_NANOSECONDS / costs.mean(), _FINALISTS, _SURVIVORS[0]))

        def start(recipe: Recipe) -> _Trial:
            proposal = Proposal(self.source, recipe)
            return _Trial.of(proposal, self._log_weights(proposal, n, 0))

        leaders: list[_Trial] = []
        with contextlib.closing(map_blocks(start, recipes[:tried], self.threads)) as trials:
            for trial in trials:
                leaders = _ranked([*leaders, trial])[:kept]
                if leaders[0].spread < _GOOD_ENOUGH:
                    break
        return leaders

    def next_round(self, trials: list[_Trial], number: int) -> list[_Trial]:
        """`trials` are ranked, as is the result."""
        effort = _UNEVEN_EFFORT if trials[0].spread > _UNEVEN else 1
        n = _draws_each([trial.proposal.nanoseconds for trial in trials], effort)

        def extend(trial: _Trial) -> _Trial:
            fresh = self._log_weights(trial.proposal, n, number)
            return _Trial.of(trial.proposal, np.append(trial.log_weights, fresh))

        return _ranked(list(map_blocks(extend, trials, self.threads)))

    def _log_weights(self, proposal: Proposal, n: int, round_number: int) -> np.ndarray:
        block_size = max(1, 2**20 // self.source.part.margins.total)
        terms = []
        for block in _STREAM.child(round_number).blocks(n, block_size):
            ones, log_probabilities = proposal.draw(block.size, block.stream.generator())
            log_target = 0 if self.log_cell_weights is None else self.log_cell_weights[ones].sum(axis=1)
            terms.append(log_ratio(log_target, log_probabilities))
        return np.concatenate(terms)


def best_proposal(source: WeightedPart, log_weights: np.ndarray | None, threads: int) -> Proposal:
    """`log_weights` are those of the whole matrix."""
    pilot = _Pilot(source, log_weights, threads)
    trials = pilot.first_round()
    for number, survivors in enumerate(_SURVIVORS, start=1):
        if trials[0].spread < _GOOD_ENOUGH:
            break
        trials = pilot.next_round(trials[:survivors], number)
    return trials[0].proposal


def predicted_seconds(margins: Margins, n_draws: int) -> float:
    """Roughly, on two cores: the pilot and then `n_draws` draws with weights."""
    rows, cols = map(np.arange, margins.shape)
    whole = WeightedPart(Part(rows, cols, margins), np.broadcast_to(1.0, margins.shape))
    _, draw = Recipe("canfield").nanoseconds(whole)
    # Whether the later rounds will be long ones is not known yet, so take the middle.
    rounds = 1 + len(_SURVIVORS) * (1 + _UNEVEN_EFFORT) / 2
    pilot = rounds * min(_ROUND_NANOSECONDS, _ROUND_DRAWS * draw)
    return 1e-9 * (pilot + n_draws * draw) / 2


def _draws_each(nanoseconds: Iterable[float], effort: int = 1) -> int:
    """For a round among proposals whose draws take these times."""
    times = list(nanoseconds)
    in_a_round = min(_ROUND_NANOSECONDS / sum(times), _ROUND_DRAWS / len(times))
    return max(int(effort * in_a_round), _FEWEST_DRAWS)


def _ranked(trials: list[_Trial]) -> list[_Trial]:
    """Best first. One that finds clearly less than another is missing a region, however calm its weights."""
    found = max(trial.least_log_total for trial in trials)
    if found == -math.inf:
        return trials
    return sorted(trials, key=lambda trial: round(trial.spread + 2 * max(0, found - trial.most_log_total), 9))
