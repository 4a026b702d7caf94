"""Whether a chain forgets where it was within the length of one run, whatever statistic is to be read from it.

Several copies run on from the hub. If a run is long enough, a table is as far from the one a run before it as from
the table of another copy. The shortfall, as a share of that distance, is the chain's *memory*.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fixedmargins._core._errors import spelt
from fixedmargins._core._streams import Stream

_RUNS = 4  # that each copy makes
_SECONDS = 0.002  # predicted; a small table is noisy, and gets as many copies as this buys
_COPIES = (16, 128)
_HARMLESS_MEMORY = 0.01
_STANDARD_ERRORS = 4.5
_SEARCH_SECONDS = 3.0  # predicted, for finding a length that is enough


@dataclass(frozen=True)
class Walk:
    """A chain, as the check needs it. Tables are stacked along the first axis, stored however the chain likes."""

    advance: Callable[[np.ndarray, int, np.random.Generator], object]  # in place, by so many steps
    distance: Callable[[np.ndarray, np.ndarray], np.ndarray]
    steps: int
    run_seconds: float
    may_be_stuck: bool = False  # even where other tables are possible


@dataclass(frozen=True)
class _Memory:
    share: float
    standard_error: float

    @property
    def is_harmful(self) -> bool:
        return self.share > max(_HARMLESS_MEMORY, _STANDARD_ERRORS * self.standard_error)


def mixing_notes(walk: Walk, hub: np.ndarray, stream: Stream) -> tuple[str, ...]:
    """Nothing if the chain has mixed. `stream` must be one that no draw uses."""
    n_copies = 2 * int(np.clip(_SECONDS / (_RUNS * walk.run_seconds), *_COPIES) / 2)
    tables = np.repeat(hub[None], n_copies, axis=0)
    generator = stream.generator()
    first = memory = _measure(walk, tables, walk.steps, generator)
    if walk.may_be_stuck and (tables == hub).all():
        return (
            "The chain never moved. Either no other table is possible, or all are so much less likely than this one "
            "that the test has no power. Try a null model that keeps less.",
        )
    if not first.is_harmful:
        return ()
    factor = 1
    while memory.is_harmful and 4 * factor * n_copies * _RUNS * walk.run_seconds <= _SEARCH_SECONDS:
        factor *= 2
        memory = _measure(walk, tables, factor * walk.steps, generator)
    # The last length only had too little memory to be seen, so twice that is advised.
    enough = spelt(trades=2 * factor * walk.steps)
    advice = f"Use {enough} or more, and heed this check again" if memory.is_harmful else f"Use {enough}"
    return (
        f"The chain has not mixed in {walk.steps:,} trades: a draw keeps {first.share:.0%} of its likeness to the hub. "
        "P-values stay valid, but they vary from seed to seed by more than their intervals show, and the null means "
        f"and effect sizes are unreliable. {advice}.",
    )


def _measure(walk: Walk, tables: np.ndarray, steps: int, generator: np.random.Generator) -> _Memory:
    """Advance `tables`. Copies are paired, and each pair gives one independent reading."""
    near = np.zeros(len(tables))
    for _ in range(_RUNS):
        before = tables.copy()
        walk.advance(tables, steps, generator)
        near += walk.distance(before, tables) / _RUNS
    far = walk.distance(tables[::2], tables[1::2])
    if not far.any():
        return _Memory(0, 0)
    shortfalls = (far - (near[::2] + near[1::2]) / 2) / far.mean()
    return _Memory(shortfalls.mean(), shortfalls.std(ddof=1) / math.sqrt(len(shortfalls)))
