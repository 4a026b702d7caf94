"""From a part to its fitted bound, with a pilot's measure of what a draw will cost.

The pilot has a fixed seed of its own and sees only margins and weights, so it cannot bias a draw.
"""

import abc
import math
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from fixedmargins._core._errors import spelt
from fixedmargins._core._limits import check_allocation
from fixedmargins._core._stack import words_for
from fixedmargins._core._streams import Stream
from fixedmargins._core._weights import log_mean
from fixedmargins.rejection._attempts import Attempts, vector_widths
from fixedmargins.rejection._bound import Bound
from fixedmargins.rejection._fit import Fit
from fixedmargins.rejection._forecast import SECONDS_PER_ENTRY, Candidate, attempt_seconds
from fixedmargins.rejection._guards import Guarding, choose_guards
from fixedmargins.rejection._layout import Layout
from fixedmargins.rejection._parts import Facing, WeightedPart

PATIENCE = 10_000  # times the attempts that a draw should take
_PILOT_STREAM = Stream(1957)
_PILOT_SECONDS = 0.015
_TYPICAL_DRAWS = 2000  # what the effort of set-up is weighed against, so that a bound does not depend on n
_NOT_WORTH_TUNING = 0.004  # seconds, for those draws

_FINALISTS = 3
_FINALIST_MARGIN = 1.0  # in the forecast's log seconds
_FIRST_EVALUATIONS = 6
_FURTHER_EVALUATIONS = 10
_SECONDS_PER_EVALUATION = 3e-4  # besides the sweeps

_GUARD_SECONDS = 0.03  # always allowed
_GUARD_SHARE = 0.02  # of the typical draws' time, allowed besides
_MOST_GUARD_ENTRIES = 8 * 10**6


AnyBound = TypeVar("AnyBound")


class Runs(Protocol):
    def run(self, n: int) -> int:
        """The number of successes in `n` attempts."""


@dataclass(frozen=True)
class Plan(abc.ABC, Generic[AnyBound]):
    """A fitted bound, and one way of making attempts against it."""

    bound: AnyBound
    log_acceptance: float  # -inf if every attempt of the pilot met a dead end
    attempt_seconds: float

    @classmethod
    def measured(cls, bound: AnyBound, log_acceptance: float, attempt_seconds: float) -> Any:
        """Rounded, as they set the sizes of blocks and batches, which must not turn on a machine's last digits."""
        return cls(bound, round(log_acceptance, 4), float(f"{attempt_seconds:.3g}"))

    @property
    def draw_seconds(self) -> float:
        return self.attempt_seconds * math.exp(min(-self.log_acceptance, 700))

    @property
    def batch_size(self) -> int:
        """Attempts that go together."""
        return int(np.clip(0.02 / self.attempt_seconds, 8, 512))

    @abc.abstractmethod
    def attempts(self, generator: np.random.Generator) -> Runs: ...

    @abc.abstractmethod
    def fill(self, canvas: np.ndarray, n_cols: int, generator: np.random.Generator) -> None:
        """Write the part into each matrix of `canvas`, whose rows have `n_cols` cells. Ones are flipped in."""


class RowPlan(Plan[Bound]):
    @property
    def batch_size(self) -> int:
        """Enough to keep the lanes full as they thin out, and few enough for the cache."""
        layout = self.bound.layout
        bytes_each = len(layout.row_sums) * (8 + len(layout.col_sums) // 8)
        return int(np.clip(2**22 // bytes_each, 8, 512))

    def attempts(self, generator: np.random.Generator) -> Attempts:
        return Attempts(self.bound, self.batch_size, generator, max(vector_widths()))

    def fill(self, canvas: np.ndarray, n_cols: int, generator: np.random.Generator) -> None:
        layout = self.bound.layout
        row_places, col_places = places(layout.faced, layout.facing, layout.col_order, 64 * words_for(n_cols))
        attempts = self.attempts(generator)
        attempts_per_draw = math.exp(-self.log_acceptance)
        done = 0
        since_last_success = 0
        while done < len(canvas):
            wanted = 8 * math.ceil((len(canvas) - done + 1) * attempts_per_draw / 8)
            n_attempts = min(wanted, self.batch_size)
            successes = min(attempts.run(n_attempts), len(canvas) - done)
            attempts.write(canvas[done : done + successes], row_places, col_places)
            done += successes
            since_last_success = 0 if successes else since_last_success + n_attempts
            if since_last_success > PATIENCE * attempts_per_draw:
                raise too_many_failures(attempts_per_draw)


def places(
    faced: WeightedPart, facing: Facing, col_order: np.ndarray, row_length: int
) -> tuple[np.ndarray, np.ndarray]:
    """Cell (i, j) of a layout is bit, or number, ``rows[i] + cols[j]`` of a matrix."""
    rows = faced.part.row_index.astype(np.int64)
    cols = faced.part.col_index[col_order].astype(np.int64)
    return (rows, cols * row_length) if facing.transposed else (rows * row_length, cols)


def too_many_failures(attempts_per_draw: float, chain: str = "curveball") -> RuntimeError:
    weighted = f", or with weights {spelt(method='importance')}" if chain == "curveball" else ""
    return RuntimeError(
        f"{PATIENCE * attempts_per_draw:,.0f} attempts in a row failed, though one in {attempts_per_draw:,.0f} should "
        f"succeed. Use {spelt(method=chain)}{weighted}."
    )


def setup_seconds(ranked: list[Candidate]) -> float:
    """What `make_plan` is predicted to take."""
    finalists = _finalists(ranked)
    first = sum(_evaluation_seconds(candidate) * (_FIRST_EVALUATIONS + 6) for candidate in finalists)
    if not _is_worth_tuning(ranked[0]):
        return first
    guards = 1.5 * SECONDS_PER_ENTRY * min(_guard_entries(ranked[0]), 20 * ranked[0].n_entries)
    return first + _evaluation_seconds(ranked[0]) * (_FURTHER_EVALUATIONS + 4) + guards + _PILOT_SECONDS


def make_plan(source: WeightedPart, ranked: list[Candidate]) -> RowPlan:
    """`ranked` comes from `candidates`, and is not empty."""
    finalists = _finalists(ranked)
    check_allocation(50 * max(one.n_entries for one in finalists), "The tables of the bound", "Use curveball.")
    trials = [_Trial(source, candidate) for candidate in finalists]
    if not _is_worth_tuning(ranked[0]):
        return with_pilot(Bound(trials[0].fit.layout, trials[0].fit.parameters))
    best = trials[0] if len(trials) == 1 else min(trials, key=_Trial.log_cost)
    best.fit.improve(_FURTHER_EVALUATIONS)
    guards = best.guarding().guards
    guarded = Bound(best.fit.layout, best.fit.parameters, guards)
    if guards and guarded.log_total > best.fit.log_total:  # their gain was only a prediction
        return with_pilot(Bound(best.fit.layout, best.fit.parameters))
    return with_pilot(guarded)


def with_pilot(bound: Bound) -> RowPlan:
    """Attempts that never give up, but multiply their chances, measure even an acceptance too small to be seen."""
    layout = bound.layout
    everyone = np.ones(layout.n_steps + 1)
    whole_attempt = attempt_seconds(layout.col_sums, layout.n_steps, everyone, len(layout.row_sums) * everyone)
    unmeasured = RowPlan(bound, 0, whole_attempt)
    attempts = unmeasured.attempts(_PILOT_STREAM.generator())
    n_batches = int(np.clip(_PILOT_SECONDS / (2 * whole_attempt * unmeasured.batch_size), 1, 8))
    batch_size = int(np.clip(_PILOT_SECONDS / whole_attempt, 64, 512).clip(max=unmeasured.batch_size))

    survivors = np.zeros(layout.n_steps + 1)
    active_rows = np.zeros(layout.n_steps + 1)
    log_chances = np.concatenate([attempts.weigh(batch_size, survivors, active_rows) for _ in range(n_batches)])
    n = n_batches * batch_size
    log_acceptance = log_mean(np.append(log_chances, np.full(n - len(log_chances), -np.inf)))
    rows_each = active_rows / np.maximum(survivors, 1e-300)
    seconds = attempt_seconds(layout.col_sums, layout.n_steps, survivors / n, rows_each)
    return RowPlan.measured(bound, log_acceptance, seconds)


class _Trial:
    def __init__(self, source: WeightedPart, candidate: Candidate) -> None:
        self._candidate = candidate
        layout = Layout(source, candidate.facing, candidate.tail_length)
        self.fit = Fit(layout, candidate.column_factors).improve(_FIRST_EVALUATIONS)

    def guarding(self) -> Guarding:
        return choose_guards(self.fit.layout, self.fit.parameters, _guard_entries(self._candidate))

    def log_cost(self) -> float:
        """Of a draw, but for the count, which all layouts share."""
        return round(self.fit.log_total - self.guarding().gain + math.log(self._candidate.attempt_seconds), 3)


def _finalists(ranked: list[Candidate]) -> list[Candidate]:
    if not _is_worth_tuning(ranked[0]):
        return ranked[:1]
    return [one for one in ranked[:_FINALISTS] if one.log_draw_seconds < ranked[0].log_draw_seconds + _FINALIST_MARGIN]


def _typical_seconds(candidate: Candidate) -> float:
    return _TYPICAL_DRAWS * math.exp(min(candidate.log_draw_seconds, 700))


def _is_worth_tuning(candidate: Candidate) -> bool:
    return _typical_seconds(candidate) > _NOT_WORTH_TUNING


def _evaluation_seconds(candidate: Candidate) -> float:
    return _SECONDS_PER_EVALUATION + SECONDS_PER_ENTRY * candidate.n_entries


def _guard_entries(candidate: Candidate) -> float:
    seconds = _GUARD_SECONDS + _GUARD_SHARE * _typical_seconds(candidate)
    return min(seconds / SECONDS_PER_ENTRY, _MOST_GUARD_ENTRIES)
