"""A file with a named row for each species or site, and columns of numbers or of text: traits, for example."""

import math
from typing import Any

import numpy as np
import pandas as pd

from fixedmargins._core._errors import warn
from fixedmargins.io._grid import Grid
from fixedmargins.io._marks import Marks
from fixedmargins.io._options import ReadOptions
from fixedmargins.io._read import sheet_in
from fixedmargins.io._sheet import first_filled, is_comment
from fixedmargins.io.wide._layout import body_below

# "None" and "null" can be categories.
_UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "<na>", "?"}


def read_side_table(path: Any) -> pd.DataFrame:
    """The header is the first line with two cells, and the names are in the first column."""
    notes: list[str] = []
    grid = Grid(sheet_in(path, notes))
    headers = (row for row in range(len(grid.lines)) if not is_comment(first_filled(grid.row_text(row))))
    header = next((row for row in headers if grid.filled[row].sum() > 1 or grid.filled.sum(axis=1).max() <= 2), None)
    if header is None or header + 1 == len(grid.lines) or grid.codes.shape[1] < 2:
        raise ValueError("The file needs a line of headings, and then a line for each name, with its values after it.")
    body = body_below(grid, header, header + 1, notes)
    marks = Marks(grid, ReadOptions())
    columns = {column: _values(grid, marks, body.rows, column, notes) for column in body.columns[1:]}
    frame = pd.DataFrame(columns, grid.column_text(body.rows, body.columns[0]))
    for note in dict.fromkeys(notes):
        warn(note)
    return frame.set_axis([body.heading(column) or f"column {column + 1}" for column in columns], axis=1)


def _values(grid: Grid, marks: Marks, rows: np.ndarray, column: int, notes: list[str]) -> Any:
    """Numbers, if all that are known are."""
    texts = [None if text.casefold() in _UNKNOWN else text for text in grid.column_text(rows, column)]
    known = [text for text in texts if text is not None]
    numbers = dict(zip(known, marks.signed_numbers(known, notes), strict=True))
    if any(map(math.isnan, numbers.values())):
        return texts
    return [math.nan if text is None else numbers[text] for text in texts]
