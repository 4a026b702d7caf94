"""The built-in statistics of every unit, in the order in which the manual lists them."""

from fixedmargins.statistics import _assemblages, _beta, _checkerboards, _nestedness, _overlaps, _temperature, _webs
from fixedmargins.statistics._statistic import Statistic, Unit
from fixedmargins.statistics.ordination import _elements
from fixedmargins.statistics.sites import _between, _phylogenetic, _within

STATISTICS: list[Statistic] = [
    _checkerboards.CScore(),
    _checkerboards.CheckerboardUnits(),
    _checkerboards.CScoreNormalized(),
    _checkerboards.CScoreVariance(),
    _checkerboards.CScoreSkew(),
    _checkerboards.Checker(),
    _assemblages.SpeciesCombinations(),
    _assemblages.VRatio(),
    _checkerboards.Togetherness(),
    _overlaps.S2(),
    _overlaps.ManlySd(),
    _nestedness.NestedSubsets(),
    _nestedness.Nodf(),
    _nestedness.NodfSpecies(),
    _nestedness.NodfSites(),
    _nestedness.Discrepancy(),
    _nestedness.SpectralRadius(),
    _temperature.Temperature(),
    _elements.EmbeddedAbsences(),
    _elements.RangeTurnover(),
    _elements.BoundaryClumping(),
    _beta.MeanJaccard(),
    _beta.MeanSorensen(),
    _beta.BetaPartition(),
    _beta.BetaTurnover(),
    _beta.BetaNestedness(),
    _beta.MeanBrayCurtis(),
    _webs.WeightedNodf(),
    _webs.WeightedNodfSpecies(),
    _webs.WeightedNodfSites(),
    _webs.InteractionEntropy(),
    _webs.H2Prime(),
    _checkerboards.SpeciesCScore(),
    _within.Mpd(),
    _within.Mntd(),
    _phylogenetic.Pd(),
    _phylogenetic.Pe(),
    _phylogenetic.Rpd(),
    _phylogenetic.Rpe(),
    _overlaps.SharedSites(),
    _between.Shared(),
    _between.Jaccard(),
    _between.Sorensen(),
    _between.BrayCurtis(),
    _between.BetaMpd(),
    _between.BetaMntd(),
    _phylogenetic.UniFrac(),
]


def statistics_of(unit: Unit) -> dict[str, Statistic]:
    return {statistic.name: statistic for statistic in STATISTICS if statistic.unit == unit}
