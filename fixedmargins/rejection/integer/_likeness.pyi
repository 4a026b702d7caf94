import numpy as np

from fixedmargins.rejection.integer._bound import IntegerLayout

class Likeness:
    by_log_y: np.ndarray
    by_share: np.ndarray
    variances: np.ndarray
    def __init__(self, layout: IntegerLayout) -> None: ...
    def evaluate(self, log_y: np.ndarray, shares: np.ndarray) -> float: ...
