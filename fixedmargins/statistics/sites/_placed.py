"""Tables, and where each name of the side data stands in them. Where only the names move, the table is listed once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fixedmargins._core._occupied import Occupied
from fixedmargins._core._stack import Kind, Relabelled, Stack
from fixedmargins.statistics._shared import by_site, site_amounts, site_totals


@dataclass(frozen=True)
class Placed:
    """Either `tables` or `rows` has one entry for each draw, and the other may have one for all."""

    tables: Stack
    rows: np.ndarray  # (orders, species): the row that has each name

    @classmethod
    def of(cls, stack: Stack) -> "Placed":
        if isinstance(stack, Relabelled):
            return cls(stack.table, np.ascontiguousarray(stack.orders))
        return cls(stack, np.arange(stack.n_rows, dtype=np.int64)[None])

    def __len__(self) -> int:
        return max(len(self.tables), len(self.rows))

    @cached_property
    def names(self) -> np.ndarray:
        """(orders, species): the name that each row has."""
        names = np.empty(self.rows.shape, np.int32)
        np.put_along_axis(names, self.rows, np.arange(self.rows.shape[1], dtype=np.int32), axis=1)
        return names

    @property
    def by_site(self) -> Occupied:
        return by_site(self.tables)

    @property
    def weights(self) -> np.ndarray:
        """Of the entries by site."""
        amounts = self.by_site.weights
        return np.ones(len(self.by_site.places)) if amounts is None else amounts

    @property
    def richness(self) -> np.ndarray:
        """(tables, sites)"""
        return site_totals(self.tables)

    @property
    def sizes(self) -> np.ndarray:
        """(tables, sites): the total amount, or without amounts the number of species."""
        return self.richness.astype(np.float64) if self.tables.kind is Kind.PRESENCES else site_amounts(self.tables)
