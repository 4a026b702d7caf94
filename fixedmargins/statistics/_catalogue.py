"""The built-in statistics by name, with what each means."""

import functools
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fixedmargins.statistics import _cooccurrence, _nestedness
from fixedmargins.statistics._stack import Stack


@dataclass(frozen=True)
class Meaning:
    """What a value above and below expectation says."""

    high: str
    low: str


@dataclass(frozen=True)
class BuiltIn:
    """`exact` values are integers or ratios of two, so equal values are equal floats."""

    name: str
    compute: Callable[..., np.ndarray]
    exact: bool
    meaning: Meaning
    needs: str = "two species"
    uses_expectations: bool = False

    def __repr__(self) -> str:
        return f"<statistic {self.name}>"

    @property
    def epsilon(self) -> float:
        return 0.0 if self.exact else float(np.finfo(float).eps)

    def score(self, stack: Stack) -> np.ndarray:
        return self.compute(stack)[:, None]


_SEGREGATION = Meaning("species are more segregated", "species are more aggregated")
_NESTEDNESS = Meaning("the table is more nested", "the table is less nested")
_DISORDER = Meaning(_NESTEDNESS.low, _NESTEDNESS.high)
_SPREAD = Meaning("pairs of species differ more in their overlap", "pairs of species differ less in their overlap")
_SKEW = Meaning("a few pairs stand out more as segregated", "a few pairs stand out more as aggregated")
_EXCLUSION = Meaning("more pairs of species never meet", "fewer pairs of species never meet")
_VARIETY = Meaning("sites hold more distinct sets of species", "sites hold fewer distinct sets of species")
_RICHNESS = Meaning("sites differ more in richness", "sites differ less in richness")
_TOGETHER = Meaning("pairs share more presences and absences", "pairs share fewer presences and absences")
_DEPARTURE = Meaning("overlaps lie further from their expectations", "overlaps lie closer to their expectations")
_TWO_OCCURRING = "two species that occur somewhere"

CATALOGUE = {
    compute.__name__: BuiltIn(compute.__name__, compute, *rest)  # type: ignore[arg-type]
    for compute, *rest in (
        (_cooccurrence.c_score, True, _SEGREGATION, _TWO_OCCURRING),
        (_cooccurrence.checkerboard_units, True, _SEGREGATION),
        (_cooccurrence.c_score_normalized, False, _SEGREGATION, "two species that are neither absent nor everywhere"),
        (_cooccurrence.c_score_variance, False, _SPREAD, "three species that occur somewhere"),
        (_cooccurrence.c_score_skew, False, _SKEW, "pairs of species that differ in their checkerboard units"),
        (_cooccurrence.checker, True, _EXCLUSION),
        (_cooccurrence.species_combinations, True, _VARIETY),
        (_cooccurrence.v_ratio, True, _RICHNESS, "a species that is neither absent nor everywhere"),
        (_cooccurrence.togetherness, True, _TOGETHER, _TWO_OCCURRING),
        (_cooccurrence.s2, True, _SPREAD),
        (_cooccurrence.manly_sd, False, _DEPARTURE, "one species", True),
        (_nestedness.nested_subsets, True, _DISORDER),
        (_nestedness.nodf, False, _NESTEDNESS, "two species or two sites"),
        (_nestedness.nodf_species, False, _NESTEDNESS),
        (_nestedness.nodf_sites, False, _NESTEDNESS, "two sites"),
        (_nestedness.discrepancy, True, _DISORDER),
        (_nestedness.spectral_radius, False, _NESTEDNESS),
    )
}


def overlap_moment(c: float) -> BuiltIn:
    """Make the statistic mean ``abs(S - mean S) ** c``, where S is the number of sites that a pair shares.

    With both margins fixed, ``c=2`` gives the same test as ``"s2"``. Larger powers stress the extreme pairs
    (Miller and Harrison 2013, Table 8).

    Examples
    --------
    >>> import fixedmargins as fm
    >>> fm.evaluate_statistics([[1, 1, 0], [1, 1, 0], [0, 0, 1]], fm.overlap_moment(1)).round(3).to_dict()
    {'overlap_moment(1)': 0.889}
    """
    if isinstance(c, bool) or not isinstance(c, numbers.Real) or not 0 < c < math.inf:
        raise ValueError(f"c must be a positive number, not {c!r}.")
    compute = functools.partial(_cooccurrence.overlap_moment, float(c))
    return BuiltIn(f"overlap_moment({float(c):g})", compute, False, _SPREAD)
