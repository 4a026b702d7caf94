"""The tests: a sampler joined to statistics, and the p-values that follow."""

from fixedmargins.inference._batch import batch_null_model_test
from fixedmargins.inference._distribution import NullDistribution
from fixedmargins.inference._explain import explain
from fixedmargins.inference._metacommunity import metacommunity_structure
from fixedmargins.inference._null_tables import null_tables
from fixedmargins.inference._sensitivity import sensitivity_analysis
from fixedmargins.inference._simulate import null_model_test, simulate_null
from fixedmargins.inference._volume import conditional_volume_test
from fixedmargins.inference.conditional._fit import fit_conditional_model
from fixedmargins.inference.pairs._pairwise import pairwise_test
from fixedmargins.inference.sites._tests import site_pair_test, site_test

__all__ = [
    "NullDistribution",
    "batch_null_model_test",
    "conditional_volume_test",
    "explain",
    "fit_conditional_model",
    "metacommunity_structure",
    "null_model_test",
    "null_tables",
    "pairwise_test",
    "sensitivity_analysis",
    "simulate_null",
    "site_pair_test",
    "site_test",
]
