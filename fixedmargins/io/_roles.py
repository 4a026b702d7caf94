"""What the reader made of each column of a file. It is noted as the reading goes, and so survives a refusal."""

import enum
import itertools
from collections.abc import Callable, Iterable

import pandas as pd

_N_EXAMPLES = 3


class Role(enum.Enum):
    SPECIES_NAMES = "species names"
    SITE_NAMES = "site names"
    AMOUNTS = "amounts"
    STATUS = "status"
    SPECIES = "species"
    SITE = "site"
    DOUBTFUL = "doubtful"  # read as data, with a warning
    UNREADABLE = "unreadable"
    TOTAL = "total"
    LEFT_OUT = "left out"


class Roles:
    """Columns go by their place in the file. One that is given no role is left out."""

    def __init__(self) -> None:
        self.open({}, lambda _: ())

    def open(self, headings: dict[int, str], cells_of: Callable[[int], Iterable[str]]) -> None:
        self._headings = headings
        self._cells_of = cells_of
        self._given: dict[int, tuple[Role, str]] = {}

    def give(self, columns: Iterable[int], role: Role, note: str = "") -> None:
        self._given |= dict.fromkeys(map(int, columns), (role, note))

    def to_frame(self) -> pd.DataFrame:
        rows = []
        for column, heading in self._headings.items():
            role, note = self._given.get(column, (Role.LEFT_OUT, ""))
            distinct = dict.fromkeys(filter(None, self._cells_of(column)))
            rows.append((heading, role.value, ", ".join(itertools.islice(distinct, _N_EXAMPLES)), note))
        return pd.DataFrame(rows, columns=["column", "role", "examples", "note"])
