"""The curveball Markov chain, run so that its p-values are valid whether or not it has mixed."""

from fixedmargins.curveball._sampler import CurveballSampler

__all__ = ["CurveballSampler"]
