"""The tests: a sampler joined to statistics, and the p-values that follow."""

from typing import TYPE_CHECKING

from fixedmargins._core._lazy import load_on_first_use

if TYPE_CHECKING:
    from fixedmargins.inference._batch import batch_null_model_test
    from fixedmargins.inference._distribution import NullDistribution
    from fixedmargins.inference._explain import explain
    from fixedmargins.inference._metacommunity import metacommunity_structure
    from fixedmargins.inference._null_tables import null_tables
    from fixedmargins.inference._sensitivity import sensitivity_analysis
    from fixedmargins.inference._simulate import null_model_test, simulate_null
    from fixedmargins.inference._volume import conditional_volume_test
    from fixedmargins.inference.conditional._fit import fit_conditional_model
    from fixedmargins.inference.many._endemism import endemism_types
    from fixedmargins.inference.many._of_sites import site_pair_test, site_test
    from fixedmargins.inference.many._of_species import pairwise_test, species_test
    from fixedmargins.inference.many._processes import assembly_processes
else:
    __getattr__, __dir__ = load_on_first_use(
        __name__,
        {
            "_batch": "batch_null_model_test",
            "_distribution": "NullDistribution",
            "_explain": "explain",
            "_metacommunity": "metacommunity_structure",
            "_null_tables": "null_tables",
            "_sensitivity": "sensitivity_analysis",
            "_simulate": "null_model_test simulate_null",
            "_volume": "conditional_volume_test",
            "conditional._fit": "fit_conditional_model",
            "many._endemism": "endemism_types",
            "many._processes": "assembly_processes",
            "many._of_sites": "site_pair_test site_test",
            "many._of_species": "pairwise_test species_test",
        },
    )

__all__ = [
    "NullDistribution",
    "assembly_processes",
    "batch_null_model_test",
    "conditional_volume_test",
    "endemism_types",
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
    "species_test",
]
