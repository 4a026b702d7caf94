"""Validated margins, the Gale-Ryser test, and the cells that margins force."""

from fixedmargins.margins._gale_ryser import is_feasible

__all__ = ["is_feasible"]
