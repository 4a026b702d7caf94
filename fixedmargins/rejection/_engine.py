"""Exact draws for whole margins, put together from the plans for their parts."""

import math
from collections.abc import Sequence

import numpy as np

from fixedmargins._core._errors import TooLargeError, format_seconds, spelt
from fixedmargins._core._limits import MAX_CELLS
from fixedmargins._core._sampler import Guarantee, Method, Sampler, block_size_for
from fixedmargins._core._stack import Stack, pack, words_for
from fixedmargins._core._streams import Block
from fixedmargins.margins._margins import Margins
from fixedmargins.rejection._forecast import MOST_ENTRIES, MOST_PARTIAL_SUMS, candidates
from fixedmargins.rejection._parts import Parts
from fixedmargins.rejection._plan import Plan, make_plan, setup_seconds

REJECTION = Method(
    "exact",
    Guarantee.INDEPENDENT,
    "Exact sampling, by rejection against a proven bound. The {draws} draws are independent, and follow the null "
    "model exactly but for floating-point rounding. The p-values are valid, and their only error is from the finite "
    "number of draws, which p_ci_low and p_ci_high bound.",
    how="by rejection against a proven bound",
)

MOST_SECONDS_PER_DRAW = 60
MOST_SECONDS = 24 * 3600  # for all draws, on two cores
_FEWEST_DRAWS_PER_BLOCK = 32  # a block's last batches are small, and leave lanes empty
_QUICK_SETUP_SECONDS = 1
_PATIENCE = 10_000  # times the attempts that a draw should take


class Forecast:
    """What rejection might cost on these margins, found quickly and without any large table."""

    def __init__(self, margins: Margins, weights: np.ndarray | None) -> None:
        self.parts = Parts(margins, weights)
        too_many_cells = math.prod(margins.shape) > MAX_CELLS
        self._ranked = [[]] if too_many_cells else [candidates(part) for part in self.parts.varying]
        self.fits_in_memory = all(self._ranked)

    @property
    def setup_seconds(self) -> float:
        return sum(map(setup_seconds, self._ranked)) if self.fits_in_memory else math.inf

    @property
    def least_draw_seconds(self) -> float:
        """On one core. The loss is seldom below half of its forecast, nor below all of it in a table slow to fit."""
        if not self.fits_in_memory:
            return math.inf
        share = 0.5 if self.setup_seconds < _QUICK_SETUP_SECONDS else 1
        best = [ranked[0] for ranked in self._ranked]
        return sum(one.attempt_seconds * math.exp(min(share * one.loss, 700)) for one in best)

    def is_worth_fitting(self, n_draws: int) -> bool:
        """A hopeless problem is still fitted if that is quick, for its bound and a truer prediction."""
        quick = self.setup_seconds < _QUICK_SETUP_SECONDS
        return self.fits_in_memory and (quick or _is_affordable(self.least_draw_seconds, n_draws))

    def sampler(self, n_draws: int, remedy: str) -> "BoundedSampler":
        """Fit the bounds. `remedy` is what the caller can offer if that is hopeless."""
        rows, cols = self.parts.margins.shape
        if not self.fits_in_memory:
            raise TooLargeError(
                f"This {rows} x {cols} table is too large for rejection, which takes up to {MAX_CELLS:,} cells, "
                f"{MOST_ENTRIES:,} entries in its bound's tables and {MOST_PARTIAL_SUMS:,} partial sums in a column. "
                f"{remedy}"
            )
        if not self.is_worth_fitting(n_draws):
            reason = f"{_predicted_time(self.least_draw_seconds, n_draws)} or more"
            raise _hopeless(self.parts.margins, reason, remedy)
        plans = [make_plan(part, ranked) for part, ranked in zip(self.parts.varying, self._ranked, strict=True)]
        return BoundedSampler(self.parts, plans)

    def affordable_sampler(self, n_draws: int, remedy: str) -> "BoundedSampler":
        sampler = self.sampler(n_draws, remedy)
        sampler.require_affordable(n_draws, remedy)
        return sampler


class BoundedSampler(Sampler):
    """Each part is drawn on its own, so their costs add."""

    method = REJECTION

    def __init__(self, parts: Parts, plans: list[Plan]) -> None:
        self.parts = parts
        self.plans = plans
        self.margins = parts.margins
        self.weighted = parts.weights is not None
        self.log_count = None if plans else 0.0
        self.log_bound = parts.log_forced_weight + math.fsum(plan.bound.log_total for plan in plans)
        self.log_acceptance = math.fsum(plan.log_acceptance for plan in plans)
        self.draw_seconds = sum(plan.draw_seconds for plan in plans)

        # Where a plan places the zeros, they are flipped out of a field of ones.
        ones = parts.forced_ones()
        for plan in plans:
            source = plan.bound.layout.source
            if plan.bound.layout.facing.complemented:
                ones[np.ix_(source.part.row_index, source.part.col_index)] |= source.is_open
        self._blank = pack(ones)
        usual_size = block_size_for(1e9 * self.draw_seconds / 4, max(self._blank.nbytes, ones.size // 2))
        fewest = min(_FEWEST_DRAWS_PER_BLOCK, 1 / max(self.draw_seconds, 1e-9), 2**26 / ones.size)
        self.block_size = max(usual_size, int(fewest))

    def is_affordable(self, n_draws: int) -> bool:
        return _is_affordable(self.draw_seconds, n_draws)

    def require_affordable(self, n_draws: int, remedy: str) -> None:
        if self.is_affordable(n_draws):
            return
        if self.log_acceptance == -math.inf:
            raise _hopeless(self.margins, "every attempt of a trial run met a dead end", remedy)
        log10_attempts = -min(plan.log_acceptance for plan in self.plans) / math.log(10)
        cost = _predicted_time(self.draw_seconds, n_draws)
        raise _hopeless(self.margins, f"a draw needs about 10^{log10_attempts:.1f} attempts, so {cost}", remedy)

    def draw(self, blocks: Sequence[Block], threads: int) -> list[Stack]:
        return [self._draw_block(block) for block in blocks]

    def log_weight(self, table: np.ndarray) -> float:
        breaks_a_zero = self.parts.weights is not None and not self.parts.weights[table > 0].all()
        return -math.inf if breaks_a_zero else 0.0

    def _draw_block(self, block: Block) -> Stack:
        canvas = np.tile(self._blank.ravel(), (block.size, 1))
        generator = block.stream.generator()
        for plan in self.plans:
            self._draw_part(plan, canvas, generator)
        return Stack.of_bits(canvas.reshape(block.size, *self._blank.shape), self.margins.shape[1])

    def _draw_part(self, plan: Plan, canvas: np.ndarray, generator: np.random.Generator) -> None:
        row_places, col_places = self._places(plan)
        attempts = plan.attempts(generator)
        attempts_per_draw = math.exp(-plan.log_acceptance)
        done = 0
        since_last_success = 0
        while done < len(canvas):
            wanted = 8 * math.ceil((len(canvas) - done + 1) * attempts_per_draw / 8)
            n_attempts = min(wanted, plan.batch_size)
            successes = min(attempts.run(n_attempts), len(canvas) - done)
            attempts.write(canvas[done : done + successes], row_places, col_places)
            done += successes
            since_last_success = 0 if successes else since_last_success + n_attempts
            if since_last_success > _PATIENCE * attempts_per_draw:
                raise RuntimeError(
                    f"{since_last_success:,} attempts in a row failed, though one in {attempts_per_draw:,.0f} should "
                    f"succeed. Use {spelt(method='curveball')}, or with weights {spelt(method='importance')}."
                )

    def _places(self, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
        """Cell (i, j) of the plan's layout is bit ``rows[i] + cols[j]`` of a matrix."""
        layout = plan.bound.layout
        bits_per_row = 64 * words_for(self.margins.shape[1])
        rows = layout.faced.part.row_index.astype(np.int64)
        cols = layout.faced.part.col_index[layout.col_order].astype(np.int64)
        return (rows, cols * bits_per_row) if layout.facing.transposed else (rows * bits_per_row, cols)


def _is_affordable(draw_seconds: float, n_draws: int) -> bool:
    return draw_seconds <= MOST_SECONDS_PER_DRAW and n_draws * draw_seconds / 2 <= MOST_SECONDS


def _predicted_time(draw_seconds: float, n_draws: int) -> str:
    return f"{n_draws:,} draw(s) would take about {format_seconds(max(n_draws / 2, 1) * draw_seconds)}"


def _hopeless(margins: Margins, reason: str, remedy: str) -> TooLargeError:
    rows, cols = margins.shape
    return TooLargeError(f"Rejection is hopeless for this {rows} x {cols} table: {reason}. {remedy}")
