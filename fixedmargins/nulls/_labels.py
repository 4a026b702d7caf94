"""The species' names are permuted: picante's ``taxa.labels``."""

import numpy as np

from fixedmargins._core._sampler import Sampler
from fixedmargins.exact.direct._values import ShuffledRows
from fixedmargins.nulls._direct import DirectNull
from fixedmargins.nulls._strata import Stratum
from fixedmargins.nulls._values import OfAmounts


class Labels(OfAmounts, DirectNull):
    keeps = "The table stays as it is, and only the species' names move"
    source = "Webb et al. 2002"
    keeps_site_totals = True
    keeps_lines_occupied = True  # a row moves whole, so an absent name only changes places
    moves_names = True

    def chances(self, weighted: bool) -> str:
        pool = "" if self.options.strata is None else "Each group shuffles the species recorded in it. "
        return (
            f"{pool}Every order of the names is equally likely, so only a statistic that tells species apart can vary."
        )

    def sampler(self, stratum: Stratum) -> Sampler:
        table = stratum.table
        everyone = np.ones(len(table.species), bool)
        in_pool = everyone if self.options.strata is None else table.values.any(axis=1)
        return ShuffledRows(table.as_stack(), np.flatnonzero(in_pool))
