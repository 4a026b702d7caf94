"""Count, sample and test matrices with fixed row and column sums."""

from fixedmargins import datasets
from fixedmargins._errors import TooLargeError
from fixedmargins.exact import Cost, CountTable, count_matrices, estimate_cost
from fixedmargins.margins import is_feasible

__version__ = "0.1.0"

__all__ = ["Cost", "CountTable", "TooLargeError", "count_matrices", "datasets", "estimate_cost", "is_feasible"]
