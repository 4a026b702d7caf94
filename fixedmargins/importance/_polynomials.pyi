import numpy as np
from numpy.typing import NDArray

def tabulate_odds(
    weights: NDArray[np.float64],
    cell_factors: NDArray[np.float64],
    sum_factors: NDArray[np.float64] | None,
    times_room: bool,
    least: NDArray[np.int64],
    most: NDArray[np.int64],
) -> tuple[NDArray[np.float64], NDArray[np.int64]]: ...
