import numpy as np
from numpy.typing import NDArray

from fixedmargins._core._stack import Bits

_Floats = NDArray[np.float64]
_Species = NDArray[np.int32]

def weighted_mean_pairwise(by_site: Bits, amounts: np.ndarray, distances: np.ndarray) -> np.ndarray: ...
def mean_pairwise(by_site: Bits, common: Bits, distances: np.ndarray) -> np.ndarray: ...
def sums_to_neighbours(
    bits: Bits, n_sites: int, amounts: _Floats | None, distances: _Floats, neighbours: _Species
) -> _Floats: ...
def sums_to_nearest(
    bits: Bits, n_sites: int, amounts: _Floats | None, distances: _Floats, neighbours: _Species
) -> _Floats: ...
def sums_between(by_site: Bits, amounts: _Floats | None, distances: _Floats) -> _Floats: ...
