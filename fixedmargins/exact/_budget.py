"""The memory that a problem may use, and the refusal of one that needs more."""

import numbers
import re

from fixedmargins._core._errors import TooLargeError, format_bytes, spelt
from fixedmargins._core._limits import check_allocation
from fixedmargins._core._machine import usable_memory
from fixedmargins.exact._problem import Problem

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_MOST_SECONDS = 7 * 24 * 3600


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
    if problem.integer:
        remedies.append("Merging rows or columns makes the table cheaper.")
    else:
        remedies.append(
            "RejectionSampler draws exactly without a count, and its estimate_count estimates one. In a test, the "
            'methods "rejection", "curveball" and "importance" need no count.'
        )
    raise TooLargeError(f"This {rows} x {cols} table is too large for the exact method: {size}. {' '.join(remedies)}")


def require_drawable(problem: Problem, memory: float, budget: float, adjustable: bool = False) -> None:
    require_affordable(problem, memory, budget, adjustable)
    rows, cols = problem.margins.shape
    check_allocation(4 * rows * cols, f"One {rows} x {cols} matrix", "ImportanceSampler draws sparse matrices.")
