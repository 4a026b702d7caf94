"""The conditional Poisson sampling design, which is the limit of a column of a wide uniform matrix."""

from fixedmargins.poisson._design import ConditionalPoisson

__all__ = ["ConditionalPoisson"]
