import numpy as np
from numpy.typing import NDArray

from fixedmargins._core._stack import Bits

_Counts = NDArray[np.int64]
_Words = NDArray[np.uint64]

def scatter_individuals(sums: _Counts, out: _Counts, generator: np.random.Generator) -> None: ...
def pair_individuals(
    row_sums: _Counts, columns: NDArray[np.int32], out: _Counts, generator: np.random.Generator
) -> None: ...
def scatter_values(values: _Words, starts: _Counts, out: _Words, generator: np.random.Generator) -> None: ...
def shuffle_over_presences(
    values: _Words, starts: _Counts, bits: Bits, out: _Words, generator: np.random.Generator
) -> None: ...
