"""Find the character that separates the cells of text."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from fixedmargins.io._marks import looks_like_value

_SEPARATORS = ("\t", ";", ",", "|", " ")
_LONGEST_CELL = 2**26
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", r"\s+": " "}


def checked_separator(given: object) -> str:
    separator = _NAMES.get(given, given) if isinstance(given, str) else given
    if not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n':
        raise ValueError(f"sep must be one character, or 'tab' or 'space', not {given!r}.")
    return separator


def find_separator(lines: list[str]) -> str:
    lines = [line for line in lines if not line.startswith("#")] or lines
    best = max(_SEPARATORS, key=lambda candidate: _fitness(lines, candidate))
    if best == ",":
        return next((other for other in "\t;| " if _has_decimal_commas(lines, other)), best)
    return best


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return with_long_cells(csv.reader(lines, delimiter=separator, skipinitialspace=True))


def with_long_cells(reader: Iterator[list[str]]) -> Iterator[list[str]]:
    """The outline of a site can pass the csv module's limit. That is the whole program's, so it is put back."""
    while True:
        usual = csv.field_size_limit(_LONGEST_CELL)
        try:
            cells = next(reader, None)
        finally:
            csv.field_size_limit(usual)
        if cells is None:
            return
        yield cells


def _rows(lines: list[str], separator: str) -> list[list[str]]:
    try:
        return [next(split([line], separator), []) for line in lines]
    except csv.Error:
        return []


def _fitness(lines: list[str], separator: str) -> float:
    """The right separator cuts the lines into equally many cells, which look like values."""
    cut = [row for row in _rows(lines, separator) if len(row) > 1]
    if not cut:
        return 0
    n_even = Counter(min(len(row), 20) for row in cut).most_common(1)[0][1]
    values = sum(sum(map(looks_like_value, row[1:40])) / len(row[1:40]) for row in cut)
    # Spaces and commas also stand inside names and numbers, so they lose to a rarer separator in the same lines.
    rarer, penalty = {",": (r"[\t;]", 0.5), " ": (r"[\t;|]|\D,|,\D", 3)}.get(separator, ("$.", 0))
    n_with_rarer = sum(any(re.search(rarer, cell) for cell in row[:40]) for row in cut)
    fitness = (2 * len(cut) + n_even + 3 * values - penalty * n_with_rarer) / len(lines)
    return fitness - 0.75 if separator == " " else fitness


def _has_decimal_commas(lines: list[str], separator: str) -> bool:
    """Whether `separator` cuts the lines evenly from the header on, and leaves every comma of the data in a cell."""
    rows = _rows(lines, separator)
    if len(rows) < 2:
        return False
    width = Counter(map(len, rows[1:])).most_common(1)[0][0]
    start = next(place for place, row in enumerate(rows) if len(row) >= width - (width > 2))
    first, *others = rows[start:]
    if width < 2 or sum(len(row) == width for row in others) < 0.9 * len(others):
        return False
    # A comma-separated file whose names hold the other separator has commas in its header too.
    is_header = "," not in lines[start]
    with_comma = [cell for row in others for cell in row if "," in cell]
    n_numbers = sum(map(looks_like_value, with_comma))
    if separator == " ":
        return is_header and len(first) == width and n_numbers == len(with_comma)
    return is_header or 2 * n_numbers > len(with_comma)
