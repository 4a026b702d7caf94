from fixedmargins.exact._big_integers import Words
from fixedmargins.exact._binomials import Binomials

class Arithmetic:
    def __init__(self, binomials: Binomials, exact: bool, width: int, gmp: tuple[int, int], vectors: bool) -> None: ...

def add_counts(totals: Words, counts: Words) -> None: ...
