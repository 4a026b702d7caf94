import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def add_values(
    values: _Floats, weights: _Floats, reference: _Floats, tolerance: _Floats, sums: _Floats, totals: _Floats
) -> None: ...
def add_to_bins(
    values: _Floats, weights: _Floats, centre: _Floats, scale: _Floats, absolute: bool, totals: _Floats
) -> None: ...
