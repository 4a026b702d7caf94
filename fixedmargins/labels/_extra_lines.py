"""Lines among the data that are neither species nor sites. A name raises the doubt, and the values decide it."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fixedmargins._core._notes import Note, some, warn
from fixedmargins._core._sparse import dense, line_of
from fixedmargins.labels._headings import METADATA, TOTAL_PHRASE, TOTAL_WORD, words_of

_MARGIN_IN_PANDAS = "All"
_MOST_CELLS = 0.8  # a total that was typed by hand may be wrong in a few

Names = tuple[np.ndarray, np.ndarray]


class Flags(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray


def named_total(name: str) -> bool:
    words = words_of(name)
    return bool(TOTAL_WORD.fullmatch(words) or TOTAL_PHRASE.fullmatch(words))


def _is_bare_total(name: str) -> bool:
    """Unlike the species "Acacia suma"."""
    return bool(TOTAL_WORD.fullmatch(words_of(name)))


def _named_metadata(names: np.ndarray) -> np.ndarray:
    """If many lines have such names, they are sites called "Area north" or "Depth 10 m"."""
    found = np.array([bool(METADATA.search(words_of(name))) for name in names], bool)
    stems = [METADATA.search(words_of(name))[0] for name in names[found]]  # type: ignore[index]
    found[found] = [stems.count(stem) < 3 for stem in stems] if len(stems) < 100 else False
    return found


def find_totals(values: Any, names: Names) -> Flags:
    """Lines that are called totals and could be; and any at an edge that sums the others, or counts their presences."""
    metadata = [_named_metadata(axis_names) for axis_names in names]
    named = [np.array([named_total(name) for name in axis_names], bool) for axis_names in names]
    totals = [flags.copy() for flags in named]
    for axis, lines in enumerate((values, values.T)):
        across = np.flatnonzero(~(named[1 - axis] | metadata[1 - axis]))
        others = np.flatnonzero(~(named[axis] | metadata[axis]))
        for line in np.flatnonzero(named[axis]).tolist():  # a site can be called "Total Creek", or "Somme"
            totals[axis][line] = _could_be_a_total(lines, line, others, across)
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


def _could_be_a_total(lines: Any, line: int, others: np.ndarray, across: np.ndarray) -> bool:
    """Of all other lines, or of those that follow or precede it; as a sum, a count or a frequency."""
    across = across[: max(50, 10**6 // lines.shape[0])]
    own = line_of(lines, line)[across]
    if not len(others) or not np.nan_to_num(own).any():
        return True
    across, own = across[~np.isnan(own)], own[~np.isnan(own)]
    cells = np.nan_to_num(dense(lines[:, across][others]))
    n_before = int(np.searchsorted(others, line))
    for run in (cells[:n_before][::-1], cells[n_before:], cells[n_before:][::-1], cells):
        for sums in (run.cumsum(axis=0)[1:], (run > 0).cumsum(axis=0)[1:]):
            if np.isclose(sums, own).all(axis=1).any():
                return True
    counts = (cells > 0).sum(axis=0)
    is_frequency = len(set(counts)) > 1 and np.allclose(own * counts.max() / own.max(), counts, rtol=0.1)
    if is_frequency or np.allclose(own, cells.sum(axis=0)):
        return True
    is_near_the_sum = own >= np.maximum(cells.sum(axis=0) / 2, cells.max(axis=0))
    is_near_the_count = (own >= counts) & (own <= 2 * counts)
    return bool(own.max() > 1 and max(is_near_the_sum.mean(), is_near_the_count.mean()) >= _MOST_CELLS)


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


def without_totals(frame: pd.DataFrame, is_square: bool = False) -> pd.DataFrame:
    """One sum is enough under a bare "Total". Under "Total mass", or in a square, it may be chance, so all must be."""
    names = list(map(str, frame.index))
    is_a_mean = np.array([words_of(name) in ("mean", "average") for name in names], bool)
    is_named_so = np.array(list(map(named_total, names)), bool) | is_a_mean
    numbers = frame.loc[:, ~is_named_so] if is_square else frame.select_dtypes("number")
    others = numbers[~is_named_so]

    equals_the_sum = np.isclose(numbers, others.sum(), rtol=1e-3)
    is_near_the_mean = np.isclose(numbers, others.mean(), rtol=0.05)
    matches = equals_the_sum | (is_a_mean[:, None] & is_near_the_mean)
    is_blank = numbers.isna().to_numpy(bool)
    some_match = matches.any(axis=1)
    all_match = (matches | is_blank).all(axis=1)

    is_bare = np.array(list(map(_is_bare_total, names)), bool) | is_a_mean
    one_is_enough = is_bare & (not is_square)
    is_total = is_named_so & some_match & (one_is_enough | all_match)
    if is_total.any():
        warn(Note("totals", names=some(frame.index[is_total])))
    return frame.loc[~is_total, ~is_total] if is_square else frame[~is_total]


def totals_in_records(names: pd.DataFrame, is_dropped: np.ndarray, distinct: set[str]) -> list[str]:
    """A total has a record for nearly every partner, or one for none of them. A site called Somme has its own few."""
    suspects = list(filter(_is_bare_total, distinct))
    is_data = ~is_dropped & ~names.isin(suspects).any(axis=1)
    totals = set()
    for name, (own, other) in itertools.product(suspects, itertools.permutations(names.columns)):
        partners = set(names.loc[names[own] == name, other])
        everyone = set(names.loc[is_data, other])
        if partners and (not partners & everyone or len(partners & everyone) >= 0.9 * len(everyone)):
            totals.add(name)
    return sorted(totals)


def find_metadata(values: Any, names: Names, totals: Flags | None = None) -> Flags:
    """By name and values, or as the only measurements in a table of zeros and ones. `totals` do not count."""
    named = [_named_metadata(axis_names) for axis_names in names]
    flags = [standing_out(lines, named[axis], ~named[1 - axis]) for axis, lines in enumerate((values, values.T))]
    counted = [~own if totals is None else ~(own | totals[axis]) for axis, own in enumerate(flags)]
    large = values > 1
    for axis, lines in enumerate((large, large.T)):
        n_large = lines.sum(axis=1) - lines[:, np.flatnonzero(~counted[1 - axis])].sum(axis=1)
        shares = counted[axis] * n_large / lines.shape[1]
        if np.count_nonzero(shares) <= min(3, len(shares) // 4) and (shares[shares > 0] > 0.5).all():
            flags[axis] |= shares > 0
    return Flags(*flags)


def standing_out(lines: Any, suspects: np.ndarray, across: np.ndarray) -> np.ndarray:
    """The `suspects` whose values are of another kind than those of the other lines."""
    found = suspects.copy()
    if not suspects.any() or suspects.all() or not across.any():
        return found
    columns = np.flatnonzero(across)[:1000]
    others = dense(lines[np.flatnonzero(~suspects)[:1000]][:, columns])
    others = others[~np.isnan(others)]
    for line in np.flatnonzero(suspects).tolist():
        own = line_of(lines, line)[columns]
        found[line] = (
            not (own >= 0).all()
            or (own.all() and (not others.all() or own.min() == own.max()))
            or np.median(own) > others.max(initial=0)
            or ((own % 1).any() and not (others % 1).any())
        )
    return found
