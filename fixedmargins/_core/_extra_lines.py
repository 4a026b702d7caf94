"""Lines among the data that are neither species nor sites: totals and metadata."""

from typing import Any, NamedTuple

import numpy as np

from fixedmargins._core._headings import METADATA, TOTAL_PHRASE, TOTAL_WORD, words_of
from fixedmargins._core._sparse import line_of

_MARGIN_IN_PANDAS = "All"

Names = tuple[np.ndarray, np.ndarray]


class Flags(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray


def named_total(name: str) -> bool:
    words = words_of(name)
    return bool(TOTAL_WORD.fullmatch(words) or TOTAL_PHRASE.fullmatch(words))


def _named_metadata(names: np.ndarray) -> np.ndarray:
    """If many lines have such names, they are sites called "Area north" or "Depth 10 m"."""
    found = np.array([bool(METADATA.search(words_of(name))) for name in names], bool)
    stems = [METADATA.search(words_of(name))[0] for name in names[found]]  # type: ignore[index]
    found[found] = [stems.count(stem) < 3 for stem in stems] if len(stems) < 100 else False
    return found


def find_totals(values: Any, names: Names) -> Flags:
    """By name, or because a line at an edge is the sum or the count of presences of the others."""
    metadata = [_named_metadata(axis_names) for axis_names in names]
    totals = [np.array([named_total(name) for name in axis_names], bool) for axis_names in names]
    for axis, lines in enumerate((values, values.T)):
        for line in np.flatnonzero(totals[axis]).tolist():  # a site can be called "Total Creek"
            own = line_of(lines, line)
            is_binary = np.isin(own, (0, 1)).all() and not own.all()
            totals[axis][line] = bool(TOTAL_WORD.fullmatch(words_of(names[axis][line]))) or not is_binary
    for axis, lines in enumerate((values, values.T)):
        across = ~(totals[1 - axis] | metadata[1 - axis])
        edges = [
            line
            for line in dict.fromkeys(np.array([-1, -2, -3, 0]) % lines.shape[0])
            if np.nanmax(line_of(lines, line), initial=0) > 1
        ]
        for line in edges:
            others = ~(totals[axis] | metadata[axis])
            others[line] = False
            if others.sum() >= 3 and across.sum() >= 3:
                totals[axis][line] |= _sums_up(lines, line, others, across)
            if names[axis][line] == _MARGIN_IN_PANDAS:
                totals[axis][line] |= np.allclose(line_of(lines, line), lines[np.flatnonzero(others)].sum(axis=0))
    return Flags(*totals)


def _sums_up(lines: Any, line: int, others: np.ndarray, across: np.ndarray) -> bool:
    for columns in (np.flatnonzero(across)[:3], np.flatnonzero(across)):  # a quick look settles nearly all
        cells = lines[:, columns][np.flatnonzero(others)]
        candidate = line_of(lines, line)[columns]
        matches = np.isclose(candidate, cells.sum(axis=0)), candidate == (cells > 0).sum(axis=0)
        # The last may be the corner, where a totals row meets a totals column.
        if not any(
            match[:-1].all() and (match[-1] or len(columns) > 3 or len(columns) < across.sum()) for match in matches
        ):
            return False
    return bool(candidate[:-1].max() > 1 and np.count_nonzero(candidate) >= 3)


def find_metadata(values: Any, names: Names, totals: Flags | None = None) -> Flags:
    """By name, or as the only lines with measurements in a table of zeros and ones. `totals` do not count."""
    flags = [_named_metadata(axis_names) for axis_names in names]
    counted = [~own if totals is None else ~(own | totals[axis]) for axis, own in enumerate(flags)]
    large = values > 1
    for axis, lines in enumerate((large, large.T)):
        n_large = lines.sum(axis=1) - lines[:, np.flatnonzero(~counted[1 - axis])].sum(axis=1)
        shares = counted[axis] * n_large / lines.shape[1]
        if np.count_nonzero(shares) <= min(3, len(shares) // 4) and (shares[shares > 0] > 0.5).all():
            flags[axis] |= shares > 0
    return Flags(*flags)
