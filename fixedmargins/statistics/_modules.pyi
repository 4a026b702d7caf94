import numpy as np

from fixedmargins._core._occupied import Occupied

class ModuleSearch:
    def __init__(self, by_row: Occupied, by_column: Occupied) -> None: ...
    def run(self, n_rounds: int, seed: int) -> tuple[np.ndarray, np.ndarray]: ...
