"""Distances between species, from a square or a triangle."""

from __future__ import annotations

import os
from typing import IO, Any

import numpy as np
import pandas as pd

from fixedmargins._core._errors import format_labels, in_python, spelt
from fixedmargins._core._pickles import public
from fixedmargins._core._side_files import FILE, checked_distances, file_of, naming_file
from fixedmargins.io._grid import Grid
from fixedmargins.io._marks import Marks, looks_like_value
from fixedmargins.io._options import ReadOptions
from fixedmargins.io._phylip import is_phylip, read_phylip
from fixedmargins.io._sheet import first_filled, is_comment
from fixedmargins.io._side_tables import UNKNOWN, SideFile, side_file, without_underscores

_MOST_TITLE_LINES = 50
_MOST_NAME_COLUMNS = 8
_NO_DISTANCE = {*UNKNOWN, "-", "--", "\u2013", "\u2014", ".", "*"}


@public
def read_distances(source: str | os.PathLike[str] | IO[Any]) -> pd.DataFrame:
    """Read the distances between species from delimited text, a workbook or a PHYLIP file.

    The file holds the whole square, or either triangle, with or without its diagonal.

    Parameters
    ----------
    source : path or open file
        It may be compressed. Of a workbook, the first sheet is read.

    Returns
    -------
    DataFrame
        Square and symmetric, with the species' names as its index and its columns, ready for ``distances=``.

    See Also
    --------
    read_tree : For a phylogeny, which needs no distances.
    trait_distances : Distances from a table of traits.

    Notes
    -----
    The two halves of a square may differ by a millionth of the largest distance, as they do after a calculation in
    single precision; the larger value is kept. A greater difference, a negative distance, a pair with no distance
    and a diagonal that is not 0 are errors that name the pair.

    Examples
    --------
    >>> import io
    >>> import fixedmargins as fm
    >>> fm.read_distances(io.StringIO("3\\nwren\\ncrow 2\\nswan 6 5"))
          wren  crow  swan
    wren   0.0   2.0   6.0
    crow   2.0   0.0   5.0
    swan   6.0   5.0   0.0
    """
    frame = unchecked_distances(source)
    with naming_file(source):
        frame.iloc[:, :] = checked_distances(frame.to_numpy(), frame.index)
    return frame


def unchecked_distances(source: Any) -> pd.DataFrame:
    """For a test, which checks the distances of the species that it uses and ignores the rest."""
    with side_file(source) as file:
        text = file.text()
        half = read_phylip(text) if is_phylip(text) else _read_grid(file)
    frame = pd.DataFrame(_mirrored(half.to_numpy()), half.index, half.index)
    frame.attrs[FILE] = file_of(source)
    return frame


def _mirrored(values: np.ndarray) -> np.ndarray:
    values = values.copy()
    below = np.tri(len(values), k=-1, dtype=bool)
    is_set = np.nan_to_num(values) != 0
    for half in (below, below.T):
        if is_set[half.T].any() and not is_set[half].any():  # some programs fill the other triangle with zeros
            values[half & ~np.isnan(values.T)] = np.nan
    values = np.where(np.isnan(values), values.T, values)
    np.fill_diagonal(values, np.nan_to_num(values.diagonal(), posinf=np.inf, neginf=-np.inf))
    return values


def _read_grid(file: SideFile) -> pd.DataFrame:
    grid = file.grid()
    rows = np.array([row for row in range(len(grid.lines)) if not _is_comment(grid, row)], np.intp)
    with_values = rows[grid.filled[rows].sum(axis=1) > 1]
    if not len(with_values):
        raise ValueError("The file holds no distances. It needs a line for each species, with its name and its row.")
    columns = np.flatnonzero(grid.filled[with_values].any(axis=0))
    of_text = [column for column in columns[:_MOST_NAME_COLUMNS] if _holds_names(grid, with_values, column)]
    is_bare = len(with_values) == len(columns) and not grid.codes[with_values, columns].any()
    if is_bare and not of_text:  # only numbers, with zeros on the diagonal
        return pd.DataFrame(_numbers(grid, with_values, columns, file.notes))
    for header in range(min(with_values[-1], _MOST_TITLE_LINES)):
        for name_column in of_text or columns[:1]:
            if _repeats_the_names(grid, header, rows[rows > header], name_column):
                return _below_a_header(grid, header, rows[rows > header], name_column, file.notes)
    return _without_a_header(grid, with_values, columns, file.notes)


def _is_comment(grid: Grid, row: int) -> bool:
    return is_comment(grid.text(row, int(grid.filled[row].argmax())))


def _holds_names(grid: Grid, rows: np.ndarray, column: int) -> bool:
    cells = grid.column_text(rows, column)
    n_names = sum(not looks_like_value(cell) and cell not in _NO_DISTANCE for cell in cells)
    return 2 * n_names > len(cells)


def _repeats_the_names(grid: Grid, header: int, rows: np.ndarray, name_column: int) -> bool:
    headings = {_plain(cell) for cell in grid.row_text(header) if cell}
    names = {_plain(cell) for cell in grid.column_text(rows, name_column)}
    return len(headings) > 1 and 2 * len(headings & names) >= max(len(headings) - 1, 1)


def _plain(name: str) -> str:
    """R writes the spaces of a heading as dots, and leaves those of a row's name."""
    return without_underscores(name).replace(".", " ")


def _below_a_header(grid: Grid, header: int, rows: np.ndarray, name_column: int, notes: list[str]) -> pd.DataFrame:
    headings = grid.row_text(header)
    has_values = grid.filled[rows, name_column + 1 :].any(axis=1)
    # R writes no heading over the names, so its header is one cell short.
    is_wider_below = not headings[-1] and grid.filled[rows, -1].any()
    is_a_name = headings[name_column] in grid.column_text(rows, name_column)
    if headings[name_column] and (is_wider_below or is_a_name):
        headings = ["", *headings]
    headed = {_plain(heading) for heading in headings if heading}
    is_headed = np.array([_plain(name) in headed for name in grid.column_text(rows, name_column)])
    if remarks := [first_filled(grid.row_text(row)) for row in rows[~has_values & ~is_headed]]:
        notes.append(f"Left out {format_labels(remarks)}, with no distances and no column.")
    rows = rows[has_values | is_headed]
    names = _names(grid, rows, name_column)

    is_used = grid.filled[rows].any(axis=0)
    columns = np.flatnonzero(is_used[name_column + 1 :]) + name_column + 1
    if unheaded := [column + 1 for column in columns.tolist() if not headings[column]]:
        raise ValueError(f"Column {format_labels(unheaded)} has values but no heading. Name its species, or delete it.")
    spelling = {_plain(name): name for name in names} | {name: name for name in names}
    own = [spelling.get(headings[column]) or spelling.get(_plain(headings[column])) for column in columns]
    across = [name or headings[column] for name, column in zip(own, columns, strict=True)]
    _refuse_repeats(across)
    species = _species_of(names, across, [spelling.get(_plain(heading)) for heading in headings])
    frame = pd.DataFrame(_numbers(grid, rows, columns, notes), names, across)
    return frame.reindex(index=species, columns=species)


def _species_of(down: list[str], across: list[str], headed: list[str | None]) -> list[str]:
    """A triangle without its diagonal may lack its empty row and its empty column, which are at opposite ends."""
    only_across = pd.Index(across).difference(down, sort=False).tolist()
    only_down = pd.Index(down).difference(pd.Index([*across, *filter(None, headed)]), sort=False).tolist()
    if only_across in ([], across[:1]) and only_down in ([], down[-1:]):
        return only_across + down
    if only_across in ([], across[-1:]) and only_down in ([], down[:1]):
        return down + only_across
    raise ValueError(
        f"The rows and the columns must have the same names; these are in only one: "
        f"{format_labels(only_down + only_across)}. Correct their spelling, or delete those that are no species."
    )


def _without_a_header(grid: Grid, rows: np.ndarray, columns: np.ndarray, notes: list[str]) -> pd.DataFrame:
    first_line = [grid.text(rows[0], column) for column in columns[1:]]
    if len(rows) != len(columns) - 1 or not all(map(looks_like_value, first_line)):
        for_traits = in_python("pass it as traits=, or through trait_distances", f"pass it as {spelt('traits=')}")
        raise ValueError(
            f"The file is not a square or a triangle of distances: its columns ({format_labels(first_line, 3)}) are "
            f"not named as its rows are ({format_labels(grid.column_text(rows[1:], columns[0]), 3)}). If it is a "
            f"table of traits, {for_traits}. Otherwise give it a row and a column for each species, with their names."
        )
    names = _names(grid, rows, columns[0])
    return pd.DataFrame(_numbers(grid, rows, columns[1:], notes), names, names)


def _names(grid: Grid, rows: np.ndarray, column: int) -> list[str]:
    names = grid.column_text(rows, column)
    if "" in names:
        raise ValueError(f"Line {grid.lines[rows[names.index('')]]} has values but no name. Name it, or delete it.")
    _refuse_repeats(names)
    return names


def _refuse_repeats(names: list[str]) -> None:
    labels = pd.Index(names)
    if labels.has_duplicates:
        repeated = format_labels(labels[labels.duplicated()].unique())
        raise ValueError(f"The file repeats the species {repeated}. Give each one row and one column.")


def _numbers(grid: Grid, rows: np.ndarray, columns: np.ndarray, notes: list[str]) -> np.ndarray:
    """NaN where a cell is empty."""
    values = np.array(grid.block(rows, columns))
    is_word = values < 0
    codes, places = np.unique(values[is_word], return_inverse=True)
    words = [grid.word(code) for code in codes]
    numbers = np.array(Marks(grid, ReadOptions()).signed_numbers(words, notes))
    for code, word, number in zip(codes, words, numbers, strict=True):
        if np.isnan(number) and word.casefold() not in _NO_DISTANCE:
            row, column = np.argwhere(values == code)[0]
            raise ValueError(
                f"The cell at line {grid.lines[rows[row]]}, column {columns[column] + 1} is {word!r}, which is no "
                "distance. Write a number there."
            )
    values[is_word] = numbers[places]
    return values
