from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

def code_cells(text: str, separator: int, codes: Mapping[str, float], dots_may_group: bool) -> NDArray[np.float64]: ...
