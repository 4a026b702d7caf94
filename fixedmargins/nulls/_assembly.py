"""Each site is assembled afresh from the regional pool (Stegen et al. 2013)."""

from fixedmargins._core._errors import spelt
from fixedmargins._core._sampler import Sampler
from fixedmargins.exact.direct._proportional import Assembly
from fixedmargins.nulls._direct import DirectNull
from fixedmargins.nulls._individuals import OfIndividuals
from fixedmargins.nulls._null_model import Fitted
from fixedmargins.nulls._strata import Stratum


class AssembledSites(OfIndividuals, DirectNull):
    keeps = "Every site keeps its number of species and of individuals"
    source = "Stegen et al. 2013"
    keeps_site_totals = True
    keeps_occupied_cells = True
    takes_weights = True
    weighs_lines = ("species",)

    def chances(self, weighted: bool) -> str:
        first, then = ("the given weights", "the same weights") if weighted else ("their frequency", "their abundance")
        return (
            f"A site takes its species one at a time, in proportion to {first}. Each gets one individual, and "
            f"the rest are spread over them in proportion to {then}."
        )

    @property
    def fitted(self) -> Fitted | None:
        if self.weighted:
            return None
        valid = f"{spelt(null='values', fixed='both')}, or pass regional abundances from another survey as weights"
        return Fitted("the frequencies and abundances", valid)

    def sampler(self, stratum: Stratum) -> Sampler:
        return Assembly(stratum.table.values, stratum.weights)
