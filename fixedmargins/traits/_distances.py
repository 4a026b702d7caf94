"""Distances between species from their traits. Each trait is scaled over all species that were given."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pandas as pd

from fixedmargins._core._checks import check_choice
from fixedmargins._core._errors import format_labels
from fixedmargins._core._limits import check_allocation
from fixedmargins._core._pickles import public
from fixedmargins.traits._frame import checked_traits, numeric, refuse_species_without_traits


@public
def trait_distances(traits: Any, *, metric: Literal["gower", "euclidean"] = "gower") -> pd.DataFrame:
    """Measure how much each two species differ in their traits.

    Parameters
    ----------
    traits : DataFrame or path
        A row for each species, and a column for each trait. Numbers are measurements, an ordered ``Categorical`` is a
        rank, and anything else is a category. NaN is unknown.
    metric : {"gower", "euclidean"}
        Gower's distance, from 0 to 1, takes any mix. The Euclidean distance needs numbers without gaps, which are
        standardised first.

    Returns
    -------
    DataFrame
        Square, and named by species. It can be the ``distances`` of `site_test` and `site_pair_test`.

    Raises
    ------
    ValueError
        For a constant trait, numbers that are held as text, or two species with no known trait in common.

    Notes
    -----
    Gower's distance is the mean difference over the traits that are known for both species. A measurement is scaled by
    its range, categories differ by 0 or 1, and ranks follow Podani (1999), as in ``gowdis`` of R's FD.

    References
    ----------
    * Gower, J. C. (1971). A general coefficient of similarity and some of its properties. Biometrics 27, 857-871.
    * Podani, J. (1999). Extending Gower's general coefficient of similarity to ordinal characters. Taxon 48, 331-340.

    Examples
    --------
    >>> import pandas as pd
    >>> import fixedmargins as fm
    >>> traits = pd.DataFrame({"mass": [1, 3, 5], "diet": ["seeds", "seeds", "fish"]}, ["wren", "crow", "swan"])
    >>> fm.trait_distances(traits).loc["wren"].tolist()
    [0.0, 0.25, 1.0]
    """
    check_choice("metric", metric, ("gower", "euclidean"))
    frame = checked_traits(traits)
    refuse_species_without_traits(frame)
    return pd.DataFrame(distances_among(frame, len(frame), metric), frame.index, frame.index, copy=False)


def distances_among(traits: pd.DataFrame, n: int, metric: str) -> np.ndarray:
    """Of the first `n` species."""
    from scipy.spatial.distance import cdist

    size = (8 if metric == "euclidean" else 26) * n * n
    check_allocation(size, f"The distances of {n:,} species", "Leave out the species that are not needed.")
    if metric == "euclidean":
        points = standardised(traits, n, "The Euclidean distance", ', or use metric="gower"')
        return cdist(points, points)
    sums = np.zeros((n, n))
    n_known = np.zeros((n, n), np.int32)
    for _, column in traits.items():
        is_known = column.notna().to_numpy()[:n]
        sums += np.nan_to_num(_differences(column, n), copy=False)
        n_known += is_known[:, None] & is_known
    if not n_known.all():
        first, second = traits.index[np.argwhere(n_known == 0)[0]]
        raise ValueError(
            f"{format_labels([first])} and {format_labels([second])} have no known trait in common, so they have no "
            f"distance ({(n_known == 0).sum() // 2:,} such pair(s)). Fill in a trait, or leave one of them out."
        )
    sums /= n_known
    return sums


def _differences(column: pd.Series, n: int) -> np.ndarray:
    """From 0 to 1; NaN where a value is unknown."""
    if column.dtype == np.float64:
        scaled = column.to_numpy()[:n] / (column.max() - column.min())
        return np.abs(scaled[:, None] - scaled)
    codes = column.cat.codes.to_numpy()
    sizes = np.bincount(codes[codes >= 0])
    between = 1 - np.eye(len(sizes))
    if column.cat.ordered:  # one more than the species that lie strictly between the two levels
        steps = np.cumsum(sizes)[:, None] - sizes[:, None] - np.cumsum(sizes) + 1
        between *= np.maximum(steps, steps.T)
        between /= between[np.ix_(sizes > 0, sizes > 0)].max()
    return np.pad(between, (0, 1), constant_values=np.nan)[np.ix_(codes[:n], codes[:n])]


def are_complete_numbers(traits: pd.DataFrame) -> bool:
    return numeric(traits).shape == traits.shape and not traits.isna().any(axis=None)


def standardised(traits: pd.DataFrame, n: int, who: str, other_remedy: str = "") -> np.ndarray:
    """(species, traits), for the first `n` species. `who` needs them."""
    if len(others := traits.columns.difference(numeric(traits).columns, sort=False)):
        raise ValueError(f"{who} needs numbers, and {format_labels(others)} are categories. Drop those{other_remedy}.")
    gaps = traits[:n].isna()
    if gaps.any(axis=None):
        raise ValueError(
            f"{who} needs every value, and {format_labels(gaps.index[gaps.any(axis=1)])} lack "
            f"{format_labels(gaps.columns[gaps.any()])}. Drop those species or those traits{other_remedy}."
        )
    return ((traits - traits.mean()) / traits.std()).to_numpy()[:n]
