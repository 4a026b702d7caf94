"""Strata, weights and distances: each is read, checked and matched to a table by name here, once."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fixedmargins._core._errors import format_labels, spelt
from fixedmargins.tables._cells import Cells
from fixedmargins.tables._frames import as_pandas
from fixedmargins.tables._labels import are_the_same, match_labels, spelt_like
from fixedmargins.tables._table import Table, aligned_cells

_ROUNDING = 1e-9  # of the largest distance


def aligned_strata(strata: Any, table: Table) -> list[np.ndarray] | None:
    """The positions of each group's sites. A Series or dict is matched on site names."""
    if strata is None:
        return None
    strata = as_pandas(strata)
    if isinstance(strata, pd.DataFrame):
        if strata.shape[1] != 1:
            raise TypeError(
                f"strata has the columns {format_labels(strata.columns)}. Pass one, with the sites as its index."
            )
        strata = strata.iloc[:, 0]
    if isinstance(strata, dict):
        strata = pd.Series(strata)
    if isinstance(strata, pd.Series):
        strata = strata.iloc[match_labels("strata", "site", strata.index, table.sites)]
    if np.ndim(strata) != 1:
        raise TypeError(
            "strata must hold one label for each site, as a list or a Series indexed by site, "
            f"not {reprlib.repr(strata)}."
        )
    if len(strata) != len(table.sites):
        raise ValueError(
            f"strata has {len(strata)} labels, but the data have {len(table.sites)} sites "
            f"({format_labels(table.sites)}). Give one label for each site, and check {spelt('species_axis')}."
        )
    codes = pd.factorize(pd.Series(list(strata)))[0]
    if (codes < 0).any():
        raise ValueError(f"strata has no label for site(s) {format_labels(table.sites[codes < 0])}. Give each a group.")
    return [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]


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
    if isinstance(weights, pd.DataFrame) and 1 in weights.shape and 1 not in table.shape:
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
    cells = pd.DataFrame(np.broadcast_to(line, table.shape), table.species, table.sites)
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


def with_distances(table: Table, distances: Any, widen: bool) -> Table:
    """From a frame, a scikit-bio DistanceMatrix, or an array in the table's order of species.

    To `widen` is to give the table an empty row for each species that only the distances have.
    """
    cells = Cells.of("distances", distances)
    if len(cells.rows) != len(cells.cols):
        raise ValueError(
            f"distances must be square, with a row and a column for each species, not {cells.values.shape}."
        )
    if not cells.labelled:
        if len(cells.rows) != len(table.species):
            raise ValueError(
                f"distances has {len(cells.rows)} rows, but the data have {len(table.species)} species. Give a frame "
                f"with the species' names, and check {spelt('species_axis')}."
            )
        return table.with_side(distances=_checked_distances(cells.values, table.species))
    if not are_the_same(cells.cols, cells.rows):
        unmatched = format_labels(spelt_like(cells.cols, cells.rows).symmetric_difference(cells.rows, sort=False))
        raise ValueError(
            f"The rows and columns of distances must have the same names; these are in only one: {unmatched}."
        )
    rows = match_labels("distances", "species", cells.rows, table.species, may_hold_more=True)
    if widen:
        others = np.setdiff1d(np.arange(len(cells.rows)), rows)
        rows = np.append(rows, others)
        table = table.with_absent_species(cells.rows[others])
    cols = match_labels("distances", "column", cells.cols, cells.rows)[rows]
    return table.with_side(distances=_checked_distances(cells.values[np.ix_(rows, cols)], table.species))


def _checked_distances(values: np.ndarray, species: pd.Index) -> np.ndarray:
    values = np.ascontiguousarray(values, np.float64)

    def refuse(wrong: np.ndarray, remedy: str) -> None:
        if wrong.any():
            row, col = divmod(int(wrong.argmax()), len(values))
            pair = f"{format_labels([species[row]])} to {format_labels([species[col]])}"
            raise ValueError(f"The distance from {pair} is {values[row, col]:g}{remedy.format(back=values[col, row])}")

    refuse(~np.isfinite(values), ". Every distance must be a finite number; fill it in, or drop one of the species.")
    refuse(values < 0, ". Distances must be 0 or more.")
    tolerance = _ROUNDING * values.max()
    refuse(np.abs(values - values.T) > tolerance, ", but back it is {back:g}. distances must be symmetric.")
    refuse(np.diag(np.diag(values)) > tolerance, ", not 0. If these are similarities, turn them into distances.")
    values = np.maximum(values, values.T)
    np.fill_diagonal(values, 0)
    return values
