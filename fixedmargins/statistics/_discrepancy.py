"""The distance from a table to the perfectly nested one."""

import numpy as np

from fixedmargins._core._stack import Stack
from fixedmargins.margins._margins import descending_order
from fixedmargins.statistics._nestedness import DISORDER
from fixedmargins.statistics._shared import site_totals, species_totals
from fixedmargins.statistics._statistic import EXACT, Statistic


class Discrepancy(Statistic):
    """With species by decreasing total, the absences among each site's first :math:`q_k` species.

    This is the exact minimum over all orders of ties, which solves a problem for each draw, and is slow.
    """

    name = "discrepancy"
    title = "Discrepancy from nestedness"
    source = "Brualdi and Sanderson 1999"
    epsilon = EXACT
    meaning = DISORDER

    def compute(self, stack: Stack) -> np.ndarray:
        values = []
        for span in stack.spans():
            tables = stack[span].cells().astype(bool)
            species = species_totals(stack)[span]
            sites = site_totals(stack)[span]
            if (species == species[0]).all() and (sites == sites[0]).all():
                values.append(_discrepancy(tables, species[0], sites[0]))
            else:
                values += [_discrepancy(tables[k, None], species[k], sites[k]) for k in range(len(tables))]
        return np.concatenate(values)


def _discrepancy(matrices: np.ndarray, species_totals: np.ndarray, site_totals: np.ndarray) -> np.ndarray:
    """The presences that lie outside the packed matrix, for the best order of species with equal totals."""
    from scipy.optimize import linear_sum_assignment

    ranked = matrices[:, descending_order(species_totals)]
    starts = np.unique(-np.sort(species_totals)[::-1], return_index=True)[1]
    stops = np.append(starts[1:], len(species_totals))
    # A presence is inside if its species' place is before its site's total. Most are, wherever ties fall.
    last_places = np.repeat(stops, stops - starts)
    inside = (ranked & (site_totals >= last_places[:, None])).sum(axis=(1, 2))
    for start, stop in zip(starts, stops, strict=True):
        undecided = (start < site_totals) & (site_totals < stop)
        if undecided.any():
            covers = site_totals[undecided, None] > np.arange(start, site_totals[undecided].max())
            for k, gains in enumerate(ranked[:, start:stop, undecided].astype(np.float32) @ covers):
                gains = gains[gains[:, 0] > 0]
                inside[k] += int(gains[linear_sum_assignment(gains, maximize=True)].sum())
    return site_totals.sum() - inside
