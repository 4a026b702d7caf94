import numpy as np
from numpy.typing import NDArray

from fixedmargins._core._stack import Bits

def ordinate(bits: Bits, n_cols: int, most_presences: int) -> NDArray[np.int32]: ...
