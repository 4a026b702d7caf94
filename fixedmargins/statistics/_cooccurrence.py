"""Statistics of the sites that pairs of species share. Each gives a value for every matrix of a stack."""

import numpy as np

from fixedmargins.statistics._stack import Stack, pairs_among, ratio


def checkerboard_units(stack: Stack) -> np.ndarray:
    return stack.units_and_squares[0]


def c_score(stack: Stack) -> np.ndarray:
    return ratio(checkerboard_units(stack), stack.occurring_pairs)


def c_score_normalized(stack: Stack) -> np.ndarray:
    return ratio(*stack.species_pairs.normalized_units())


def c_score_variance(stack: Stack) -> np.ndarray:
    pairs = stack.occurring_pairs
    squares, _ = stack.species_pairs.unit_moments(checkerboard_units(stack), pairs)
    return ratio(squares, (pairs - 1.0) * pairs * pairs)


def c_score_skew(stack: Stack) -> np.ndarray:
    pairs = stack.occurring_pairs
    squares, cubes = stack.species_pairs.unit_moments(checkerboard_units(stack), pairs)
    return ratio(ratio(cubes, pairs), ratio(squares, pairs - 1) ** 1.5)


def checker(stack: Stack) -> np.ndarray:
    return stack.species_pairs.histograms()[:, 0] - (pairs_among(stack.n_species) - stack.occurring_pairs)


def species_combinations(stack: Stack) -> np.ndarray:
    words = stack.by_site.shape[2]
    columns = np.sort(stack.by_site.view(f"V{8 * words}" if words > 1 else np.uint64)[:, :, 0], axis=1)
    return 1 + (columns[:, 1:] != columns[:, :-1]).sum(axis=1)


def v_ratio(stack: Stack) -> np.ndarray:
    n, total = stack.n_sites, stack.site_totals.sum(axis=1)
    return ratio(n * (stack.site_totals**2).sum(axis=1) - total**2, n * total - (stack.species_totals**2).sum(axis=1))


def togetherness(stack: Stack) -> np.ndarray:
    # S (n - r - r' + S) = CU + n S - r r', and the last two terms follow from the margins.
    totals = stack.species_totals
    products = (totals.sum(axis=1) ** 2 - (totals**2).sum(axis=1)) // 2
    shared = pairs_among(stack.site_totals).sum(axis=1)
    return ratio(checkerboard_units(stack) + stack.n_sites * shared - products, stack.occurring_pairs)


def s2(stack: Stack) -> np.ndarray:
    return ratio(stack.units_and_squares[1], pairs_among(stack.n_species))


def overlap_moment(power: float, stack: Stack) -> np.ndarray:
    histograms, pairs = stack.species_pairs.histograms(), pairs_among(stack.n_species)
    shared = np.arange(stack.n_sites + 1)
    distances = np.abs(ratio(pairs * shared - (histograms @ shared)[:, None], pairs))
    return ratio((histograms * np.where(histograms > 0, distances, 0) ** power).sum(axis=1), pairs)


def manly_sd(expected_totals: np.ndarray, expected_shared: np.ndarray, stack: Stack) -> np.ndarray:
    diagonal = ((stack.species_totals - expected_totals) ** 2).sum(axis=1)
    return (diagonal + 2 * stack.species_pairs.squared_distances(expected_shared)) / stack.n_species**2
