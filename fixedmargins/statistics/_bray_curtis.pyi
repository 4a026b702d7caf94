import numpy as np

from fixedmargins._core._occupied import Occupied

def bray_curtis(by_species: Occupied, by_site: Occupied, n_tables: int, summed: bool) -> np.ndarray: ...
