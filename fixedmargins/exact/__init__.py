"""Exact counting and exact uniform sampling."""

from fixedmargins.exact._count import Cost, count_matrices, estimate_cost
from fixedmargins.exact._count_table import CountTable

__all__ = ["Cost", "CountTable", "count_matrices", "estimate_cost"]
