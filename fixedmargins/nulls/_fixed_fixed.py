"""Presences move, and both margins stay: the fixed-fixed null model, EcoSimR's SIM9."""

from collections.abc import Mapping

from fixedmargins.margins._margins import Margins
from fixedmargins.margins._parts import split
from fixedmargins.nulls import _samplers
from fixedmargins.nulls._null_model import Choice, NullModel
from fixedmargins.tables._table import Table


class FixedFixed(NullModel):
    keeps = "Every species keeps its number of sites, and every site its number of species"
    source = "Connor and Simberloff 1979"
    keeps_species_totals = True
    keeps_site_totals = True
    knows_species_by_totals = True
    choices: Mapping[str, Choice] = {
        "auto": Choice(_samplers.automatic, takes_weights=True, may_enumerate=True, may_run_a_chain=True),
        "exact": Choice(_samplers.exact, takes_weights=True),
        "rejection": Choice(_samplers.rejection, takes_weights=True),
        "curveball": Choice(_samplers.curveball, may_run_a_chain=True),
        "importance": Choice(_samplers.importance, takes_weights=True),
    }

    def can_vary(self, table: Table) -> bool:
        return bool(split(Margins.of(table.values)).parts)
