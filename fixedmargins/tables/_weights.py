"""The weights of a table's cells, given for each cell, each species or each site."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fixedmargins._core._errors import format_labels, spelt
from fixedmargins.tables._frames import as_pandas
from fixedmargins.tables._labels import match_labels, spelt_like
from fixedmargins.tables._table import Table, aligned_cells


def how_to_weigh_lines() -> str:
    return (
        f"To let sites attract species by their area, say, pass a Series by site as weights, with "
        f"{spelt(null='proportional', fixed='species')}. For a Series by species, use {spelt(fixed='sites')}."
    )


def aligned_weights(weights: Any, table: Table, sides: Sequence[str] = ()) -> NDArray[np.float64] | None:
    """The odds of each cell, which must allow the table.

    A Series is matched to "species" or "sites". `sides` are those on which this null model can use one.
    """
    if weights is None:
        return None
    weights = pd.Series(weights) if isinstance(weights, Mapping) else as_pandas(weights)
    if isinstance(weights, pd.DataFrame) and 1 in weights.shape and 1 not in table.values.shape:
        weights = weights.squeeze()
    if isinstance(weights, pd.Series):
        weights = _for_each_cell(weights, table, sides)
    elif isinstance(weights, list | tuple | np.ndarray) and all(map(np.isscalar, weights)):
        raise ValueError(f"weights needs a number for each cell, or names. {how_to_weigh_lines()}")
    values = aligned_cells("weights", weights, table, "nonnegative")
    _refuse_impossible_presences(values, table)
    return values


def _for_each_cell(weights: pd.Series, table: Table, sides: Sequence[str]) -> pd.DataFrame:
    """Laid out as the caller laid out the table."""
    if not sides:
        raise ValueError(
            "A weight for each site, or for each species, cancels when both margins are fixed: every table would "
            f"get the same. {how_to_weigh_lines()}"
        )
    if _side_named(weights.index, table, sides) == "species":
        line = weights.to_numpy()[match_labels("weights", "species", weights.index, table.species), None]
    else:
        line = weights.to_numpy()[match_labels("weights", "site", weights.index, table.sites)]
    cells = pd.DataFrame(np.broadcast_to(line, table.values.shape), table.species, table.sites)
    return cells.T if table.species_axis == "columns" else cells


def _side_named(labels: pd.Index, table: Table, sides: Sequence[str]) -> str:
    """The one with the fewest mismatches, so that an error names those."""
    mismatches = {
        side: len(set(spelt_like(labels, own)) ^ set(own)) / len(own)
        for side, own in (("species", table.species), ("sites", table.sites))
    }
    if any(mismatches.values()):
        return min(mismatches, key=lambda side: mismatches[side])
    if len(sides) > 1:
        raise ValueError(
            "The species and the sites have the same names, so a Series of weights could be for either. "
            "Pass a table with a weight for each cell."
        )
    return sides[0]


def _refuse_impossible_presences(weights: np.ndarray, table: Table) -> None:
    impossible = np.argwhere((weights == 0) & (table.values > 0))
    if len(impossible):
        species = table.species[int(impossible[0, 0])]
        site = table.sites[int(impossible[0, 1])]
        raise ValueError(
            f"Species {format_labels([species])} was observed at site {format_labels([site])}, where its weight "
            f"of 0 says that it cannot occur ({len(impossible)} such cell(s)). "
            "Give those cells a positive weight, or correct the data."
        )
