"""Statistics of how far poor sites hold subsets of the species of rich ones."""

import numpy as np

from fixedmargins._core._bit_kernels import row_minima
from fixedmargins._core._stack import Stack
from fixedmargins.statistics._pairs import Pairs
from fixedmargins.statistics._shared import pairs_among, ratio, site_pairs, site_totals, species_pairs
from fixedmargins.statistics._statistic import EXACT, Meaning, Statistic

NESTEDNESS = Meaning("the table is more nested", "the table is less nested")
DISORDER = Meaning(NESTEDNESS.low, NESTEDNESS.high)


class Nodf(Statistic):
    r"""100 times the mean score of all pairs of species and all pairs of sites.

    A pair of species scores :math:`S_{ij} / \min(r_i, r_j)`, or 0 if the totals tie or one is 0; a pair of sites
    likewise.
    As vegan's ``nestednodf`` computes it.
    """

    name = "nodf"
    title = "Nestedness (NODF)"
    source = "Almeida-Neto et al. 2008"
    meaning = NESTEDNESS
    needs = "two species or two sites"

    def compute(self, stack: Stack) -> np.ndarray:
        overlap = _paired_overlap(species_pairs(stack)) + _paired_overlap(site_pairs(stack))
        return ratio(overlap, pairs_among(stack.n_rows) + pairs_among(stack.n_cols))


class NodfSpecies(Statistic):
    """``nodf`` over the pairs of species alone."""

    name = "nodf_species"
    title = "Nestedness of species (NODF)"
    source = "Almeida-Neto et al. 2008"
    meaning = NESTEDNESS

    def compute(self, stack: Stack) -> np.ndarray:
        return ratio(_paired_overlap(species_pairs(stack)), pairs_among(stack.n_rows))


class NodfSites(Statistic):
    """``nodf`` over the pairs of sites alone."""

    name = "nodf_sites"
    title = "Nestedness of sites (NODF)"
    source = "Almeida-Neto et al. 2008"
    meaning = NESTEDNESS
    needs = "two sites"

    def compute(self, stack: Stack) -> np.ndarray:
        return ratio(_paired_overlap(site_pairs(stack)), pairs_among(stack.n_cols))


def _paired_overlap(pairs: Pairs) -> np.ndarray:
    overlaps = pairs.overlaps_by_smaller_total()
    return 100 * (overlaps[:, 1:] / np.arange(1, overlaps.shape[1])).sum(axis=1)


class NestedSubsets(Statistic):
    """The number of absences of a species from sites that are strictly richer than its poorest site.

    It is vegan's ``nestedn0``.
    """

    name = "nested_subsets"
    title = "Absences that break nested subsets"
    source = "Patterson and Atmar 1986"
    epsilon = EXACT
    meaning = DISORDER

    def compute(self, stack: Stack) -> np.ndarray:
        richness = site_totals(stack)
        poorest = row_minima(stack.bits, richness)
        counts = []
        for span in stack.spans():
            absent = stack[span].cells() == 0
            richer = richness[span, None, :] > poorest[span, :, None]
            occurs = poorest[span, :, None] >= 0
            counts.append((absent & richer & occurs).sum(axis=(1, 2)))
        return np.concatenate(counts)


class SpectralRadius(Statistic):
    """The largest singular value of the table. It solves a problem for each draw, and is slow."""

    name = "spectral_radius"
    title = "Spectral radius"
    source = "Staniczenko, Kopp and Allesina 2013"
    meaning = NESTEDNESS

    def compute(self, stack: Stack) -> np.ndarray:
        radii = []
        for chunk in stack.chunks(np.float64):
            wide = chunk if stack.n_rows <= stack.n_cols else chunk.transpose(0, 2, 1)
            eigenvalues = np.linalg.eigvalsh(wide @ wide.transpose(0, 2, 1))
            radii.append(np.sqrt(eigenvalues[:, -1]))
        return np.concatenate(radii)
