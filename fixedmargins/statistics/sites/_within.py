"""How related, or how alike, the species of each site are."""

import numpy as np

from fixedmargins._core._bits import pack
from fixedmargins._core._stack import Stack
from fixedmargins.statistics._shared import ratio, site_totals, species_totals
from fixedmargins.statistics._statistic import Meaning
from fixedmargins.statistics.sites._kernels import mean_pairwise, sums_to_neighbours, weighted_mean_pairwise
from fixedmargins.statistics.sites._measure import Measure, OfDistances, site_sizes

_RELATEDNESS = Meaning(
    "the species are more overdispersed (less related, or less alike)",
    "the species are more clustered (more related, or more alike)",
)


class Mpd(OfDistances):
    r"""The mean of :math:`d_{ij}` over the site's pairs of distinct species.

    Weighted, it is :math:`\sum_{ij} x_i x_j d_{ij} / (\sum_i x_i)^2`, which includes the zeros at :math:`i = j`.
    Minus its ``ses`` is the net relatedness index. Source: picante's ``mpd``.
    """

    name = "mpd"
    meaning = _RELATEDNESS
    needs = "two species at the site"

    def score(self, stack: Stack) -> np.ndarray:
        by_site = stack.presences.transposed.bits
        amounts = self.amounts(stack)
        if amounts is not None:
            return weighted_mean_pairwise(by_site, amounts, self.distances)
        common = pack(2 * species_totals(stack.presences) > stack.n_cols)
        return mean_pairwise(by_site, common, self.distances)


class Mntd(OfDistances):
    """The mean distance from each species to its nearest at the site, weighted by amount if asked.

    Minus its ``ses`` is the nearest taxon index. Source: picante's ``mntd``.
    """

    name = "mntd"
    meaning = _RELATEDNESS
    needs = "two species at the site"

    def score(self, stack: Stack) -> np.ndarray:
        amounts = self.amounts(stack)
        sums = sums_to_neighbours(stack.bits, stack.n_cols, amounts, self.distances, self.neighbours)
        has_two = site_totals(stack.presences) > 1
        return ratio(sums, has_two * site_sizes(stack, amounts))


OF_SITES: dict[str, type[Measure]] = {measure.name: measure for measure in (Mpd, Mntd)}
