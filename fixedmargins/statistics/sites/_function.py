"""A user's function as a measure."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fixedmargins._core._stack import Stack
from fixedmargins.statistics._callables import UserStatistic, labelled
from fixedmargins.statistics._shared import pairs_among
from fixedmargins.statistics.sites._measure import Measure
from fixedmargins.tables._labels import match_pairs, match_returned
from fixedmargins.tables._table import Table


class FunctionMeasure(Measure):
    def __init__(self, function: Callable[..., Any], table: Table, of_pairs: bool) -> None:
        """A function that labels its values may give them in any order."""
        statistic = UserStatistic(function)
        self.name = statistic.name
        self._scorer = statistic.bind(table, self.name)
        outputs = self._scorer.outputs
        n_values = pairs_among(len(table.sites)) if of_pairs else len(table.sites)
        if len(outputs) != n_values:
            each = "pair of sites, in the order of scipy's pdist" if of_pairs else "site"
            raise ValueError(
                f"Statistic {self.name!r} must return one value for each {each}, which is {n_values:,}, but returned "
                f"{len(outputs):,}. It gets the table with species in rows."
            )
        self.needs = outputs[0].needs
        self.epsilon = outputs[0].epsilon
        labels = self._scorer.labels
        owner = f"the result of {self.name!r}"
        if labels is None:
            self._order = np.arange(n_values, dtype=np.intp)
        elif of_pairs:
            self._order = match_pairs(owner, labels, table.sites)
        else:
            self._order = match_returned(owner, "site", labels, table.sites, saw_names=isinstance(function, labelled))

    def score(self, stack: Stack) -> np.ndarray:
        return self._scorer.score(stack)[:, self._order].astype(np.float64, order="C")
