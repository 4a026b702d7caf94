"""Count, sample and test matrices with fixed row and column sums."""

from fixedmargins import datasets
from fixedmargins._errors import TooLargeError
from fixedmargins.margins import is_feasible

__version__ = "0.1.0"

__all__ = ["TooLargeError", "datasets", "is_feasible"]
