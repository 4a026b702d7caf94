"""Sequential importance sampling for large, weighted and constrained binary matrices."""

from fixedmargins.importance._permanent import permanent
from fixedmargins.importance._results import Estimate, WeightedSample
from fixedmargins.importance._sampler import ImportanceSampler
from fixedmargins.importance._uniformity import check_uniformity

__all__ = ["Estimate", "ImportanceSampler", "WeightedSample", "check_uniformity", "permanent"]
