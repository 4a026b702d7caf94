"""What a measure is: a statistic with one value for each site, or for each pair of sites."""

import abc
from functools import cached_property

import numpy as np

from fixedmargins._core._stack import Stack
from fixedmargins.statistics._shared import site_totals
from fixedmargins.statistics._statistic import Meaning


class Measure(abc.ABC):
    """A subclass's docstring gives its formula and source, and the manual prints it."""

    name: str
    needs: str  # for its value to be defined
    meaning: Meaning | None = None
    needs_amounts = False
    is_similarity = False
    epsilon = 1e-13  # the relative rounding of a value, which may be a sum of millions of terms

    @abc.abstractmethod
    def score(self, stack: Stack) -> np.ndarray:
        """An array (tables, sites) or (tables, pairs of sites), with NaN where a value is undefined."""


class OfDistances(Measure):
    def __init__(self, distances: np.ndarray, weighted: bool) -> None:
        self.distances = distances
        self.needs_amounts = weighted

    @cached_property
    def neighbours(self) -> np.ndarray:
        return np.argsort(self.distances, axis=1).astype(np.int32)

    def amounts(self, stack: Stack) -> np.ndarray | None:
        return np.ascontiguousarray(stack.cells(), np.float64) if self.needs_amounts else None


def site_sizes(stack: Stack, amounts: np.ndarray | None) -> np.ndarray:
    """(tables, sites): the total amount, or without amounts the number of species."""
    return site_totals(stack.presences) if amounts is None else amounts.sum(axis=1)
