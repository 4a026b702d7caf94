"""A counting problem: its plans, their predicted cost, and the budget that they must fit."""

import functools
import math
import numbers
import re
from collections.abc import Iterator
from dataclasses import dataclass

import gmpy2
import numpy as np
from numpy.typing import NDArray

from fixedmargins._core._checks import check_kind
from fixedmargins._core._errors import TooLargeError, format_bytes, spelt
from fixedmargins._core._limits import check_allocation
from fixedmargins._core._machine import usable_memory
from fixedmargins._core._progress import Progress
from fixedmargins._core._stack import pack, words_for
from fixedmargins.exact._protocols import Footprint, Places, Plan, Report
from fixedmargins.exact.box._box_plan import BoxPlan
from fixedmargins.exact.levels._lattice_plan import LatticePlan
from fixedmargins.margins._margins import Margins
from fixedmargins.margins._parts import Part, forced_counts, integer_parts, split

_TYPICAL_DRAWS = 10_000
_SECONDS_PER_BYTE = 1e-9  # the price put on memory
_NEGLIGIBLE_SECONDS = 0.02  # screening the other plans would take longer than they could save
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_MOST_SECONDS = 7 * 24 * 3600


@dataclass(frozen=True)
class PlannedPart:
    """`row_index` and `col_index` name the caller's lines that stand for the plan's rows and columns."""

    plan: Plan
    row_index: NDArray[np.intp]
    col_index: NDArray[np.intp]
    transposed: bool
    complemented: bool


class Problem:
    """Feasible margins with a plan for each part. The plans depend on the margins alone."""

    def __init__(self, margins: Margins, kind: str) -> None:
        self.margins = margins
        self.kind = check_kind(kind)
        self.integer = kind == "integer"
        self.parts: list[PlannedPart] = []
        self.footprints: list[Footprint] = []
        for part in integer_parts(margins) if self.integer else split(margins).parts:
            planned = _cheapest(_candidates(part, self.integer))
            footprint = planned.plan.survey()
            self.parts.append(planned)
            self.footprints.append(footprint)
            if not footprint.measurable:
                break
        self.footprint = sum(self.footprints, Footprint())

    def count(self, threads: int) -> gmpy2.mpz:
        with self.progress("Counting") as bar:
            counts = [part.plan.count(threads, report) for part, report in self.with_reports(bar)]
        return math.prod(counts, start=gmpy2.mpz(1))

    def progress(self, description: str) -> Progress:
        return Progress(self.footprint.states, description, "states", remedy="RejectionSampler needs no count.")

    def with_reports(self, bar: Progress) -> Iterator[tuple[PlannedPart, Report]]:
        def advance(states: float, share: float) -> None:
            bar.advance(int(share * states))

        for part, footprint in zip(self.parts, self.footprints, strict=True):
            yield part, functools.partial(advance, footprint.states)

    def places(self, part: PlannedPart) -> Places:
        n_cols = self.margins.shape[1]
        row_length = n_cols if self.integer else 64 * words_for(n_cols)
        rows = part.row_index.astype(np.int64)
        cols = part.col_index.astype(np.int64)
        return Places(rows, cols * row_length) if part.transposed else Places(rows * row_length, cols)

    def blank_canvas(self) -> np.ndarray:
        """One matrix before any part is written: packed bits, or int32 cells for an integer table."""
        if self.integer:
            return forced_counts(self.margins)
        ones = split(self.margins).forced_ones()
        for part in self.parts:
            if part.complemented:
                as_planned = ones.T if part.transposed else ones
                as_planned[np.ix_(part.row_index, part.col_index)] = True
        return pack(ones)


def _candidates(part: Part, integer: bool) -> Iterator[PlannedPart]:
    """The equivalent problems, likeliest first: short rows to walk, and few ones."""
    tall = len(part.row_index) > len(part.col_index)
    dense = 2 * part.margins.total > math.prod(part.margins.shape)
    for transposed in (tall, not tall):
        margins = part.margins.transposed() if transposed else part.margins
        rows = part.col_index if transposed else part.row_index
        cols = part.row_index if transposed else part.col_index
        if integer:
            yield PlannedPart(BoxPlan(margins), rows, cols, transposed, complemented=False)
        for complemented in (False,) if integer else (dense, not dense):
            if complemented:  # the lines are reversed, to come largest first again
                opposite = margins.complemented()
                plan = LatticePlan(Margins(opposite.rows[::-1].copy(), opposite.cols[::-1].copy()), integer)
                yield PlannedPart(plan, rows[::-1], cols[::-1], transposed, complemented=True)
            else:
                yield PlannedPart(LatticePlan(margins, integer), rows, cols, transposed, complemented=False)


def _cheapest(candidates: Iterator[PlannedPart]) -> PlannedPart:
    best = None
    lowest = (math.inf, math.inf)
    for candidate in candidates:
        footprint = candidate.plan.screen()
        seconds = footprint.count_seconds + footprint.table_seconds + _TYPICAL_DRAWS * footprint.draw_seconds
        seconds += _SECONDS_PER_BYTE * footprint.least_memory
        cost = (seconds, footprint.states)  # states decide among plans too large to measure
        if best is None or cost < lowest:
            best = candidate
            lowest = cost
        if seconds < _NEGLIGIBLE_SECONDS and footprint.table_seconds < _NEGLIGIBLE_SECONDS / 10:
            break
    assert best is not None
    return best


def resolve_budget(max_memory: float | str | None) -> float:
    """Bytes: half of what the process may use, unless the caller says otherwise."""
    if max_memory is None:
        return usable_memory() / 2
    advice = f"{spelt('max_memory')} must be a positive number of bytes or a size such as '4 GB', not {max_memory!r}."
    if isinstance(max_memory, str):
        size = re.fullmatch(r"\s*(?P<number>\d+\.?\d*(?:e\d+)?)\s*(?P<unit>[kmgt]?)b?\s*", max_memory.lower())
        max_memory = float(size["number"]) * _UNITS[size["unit"]] if size else 0
    if isinstance(max_memory, bool) or not isinstance(max_memory, numbers.Real):
        raise TypeError(advice)
    if not max_memory > 0:
        raise ValueError(advice)
    return min(float(max_memory), usable_memory())


def require_affordable(problem: Problem, memory: float, budget: float, adjustable: bool = False) -> None:
    """The budget is `adjustable` if the caller has a max_memory to raise."""
    footprint = problem.footprint
    if memory <= budget and footprint.count_seconds <= _MOST_SECONDS:
        return
    rows, cols = problem.margins.shape
    if not footprint.measurable:
        size = f"it has more than {footprint.states:.2g} states, too many even to measure"
    elif memory > budget:
        size = (
            f"its {footprint.states:.2g} states need {format_bytes(memory)}, over the budget of {format_bytes(budget)}"
        )
    else:
        size = f"its {footprint.states:.2g} states would take about {footprint.count_seconds / 86400:.0f} days"
    remedies = []
    if budget < memory < 1e12 and memory > usable_memory():
        remedies.append(f"This process may use {format_bytes(usable_memory())} in all.")
    elif budget < memory < 1e12 and adjustable:
        remedies.append(f"Raise {spelt('max_memory')}.")
    sampler = 'RejectionSampler with kind="integer"' if problem.integer else "RejectionSampler"
    methods = '"rejection" and "chain"' if problem.integer else '"rejection", "curveball" and "importance"'
    remedies.append(
        f"{sampler} draws exactly without a count, and its estimate_count estimates one. In a test, the methods "
        f"{methods} need no count."
    )
    raise TooLargeError(f"This {rows} x {cols} table is too large for the exact method: {size}. {' '.join(remedies)}")


def require_drawable(problem: Problem, memory: float, budget: float, adjustable: bool = False) -> None:
    require_affordable(problem, memory, budget, adjustable)
    rows, cols = problem.margins.shape
    check_allocation(4 * rows * cols, f"One {rows} x {cols} matrix", "ImportanceSampler draws sparse matrices.")
