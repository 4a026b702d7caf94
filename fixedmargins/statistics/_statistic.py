"""What a statistic is: something that binds to the labelled table once, and then scores stacks."""

import abc
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fixedmargins._core._stack import Stack
from fixedmargins.tables._table import Table


@dataclass(frozen=True)
class Meaning:
    """What a value above and below expectation says."""

    high: str
    low: str
    direction: tuple[str, str] | None = None  # what high and low say of association, under a null that lets them


@dataclass(frozen=True)
class Output:
    """One row of the result: a statistic, or one entry of a statistic that returns a vector."""

    name: str
    epsilon: float  # the relative size of one rounding; 0 if values are exact
    meaning: Meaning | None
    needs: str  # for its value to be defined
    label: Hashable = None  # of the entry, in a vector
    title: str = ""  # in words, for a picture

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Output":
        """The reverse of `dataclasses.asdict`."""
        return replace(cls(**fields), meaning=fields["meaning"] and Meaning(**fields["meaning"]))


@dataclass(frozen=True)
class Expectations:
    """Means under the null model."""

    species_totals: np.ndarray
    shared_sites: np.ndarray  # for each pair of species, in the order of numpy.triu_indices


class Scorer(abc.ABC):
    """A statistic that is bound to one table. It is sent to other threads and processes."""

    outputs: list[Output]
    uses_expectations = False
    expectations: Expectations  # set before the first score, if it uses them

    @abc.abstractmethod
    def score(self, stack: Stack) -> np.ndarray:
        """An array (tables, outputs), with NaN where a value is undefined."""

    def observed(self, data: Stack) -> np.ndarray:
        return self.score(data)[0]


class Statistic(abc.ABC):
    name: str
    needs_amounts = False

    @abc.abstractmethod
    def bind(self, table: Table, name: str) -> Scorer:
        """Check and align any side data by the table's labels. `name` is what the caller wants in the result."""


class BuiltIn(Statistic):
    """A subclass's docstring gives its formula and source, and the manual prints it."""

    title = ""  # in words, for a picture
    exact: bool  # values are integers or ratios of two, so equal values are equal floats
    meaning: Meaning
    needs = "two species"

    def output(self, name: str) -> Output:
        epsilon = 0.0 if self.exact else float(np.finfo(float).eps)
        return Output(name, epsilon, self.meaning, self.needs, title=self.title)

    def __repr__(self) -> str:
        return f"<statistic {self.name}>"


class OfCellsAlone(BuiltIn):
    """The usual built-in: one value for each table, for which it needs no labels."""

    @abc.abstractmethod
    def compute(self, stack: Stack) -> np.ndarray:
        """`stack` holds presences, unless the statistic needs amounts."""

    def bind(self, table: Table, name: str) -> Scorer:
        return _OneValue(self.compute, self.needs_amounts, [self.output(name)])


@dataclass
class _OneValue(Scorer):
    compute: Callable[[Stack], np.ndarray]
    needs_amounts: bool
    outputs: list[Output]

    def score(self, stack: Stack) -> np.ndarray:
        return self.compute(stack if self.needs_amounts else stack.presences)[:, None]
