"""The cells of a wide table as numbers; and for one that cannot be read, the likeliest remedy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fixedmargins._core._errors import format_labels, spelt
from fixedmargins._core._extra_lines import Flags, find_metadata, find_totals
from fixedmargins.io._grid import BLANK, Grid
from fixedmargins.io._marks import Marks
from fixedmargins.io.wide._labels import Lines

_LONGEST_MARK = 12
_MOST_MARKS = 4  # that one line would use on its own


@dataclass(frozen=True)
class Cells:
    rows: Lines
    columns: Lines
    codes: np.ndarray
    values: np.ndarray  # NaN where the meaning is unknown
    is_empty: np.ndarray

    @cached_property
    def metadata(self) -> Flags:
        return find_metadata(self.values, (self.rows.names, self.columns.names))

    def names_of(self, flags: Flags) -> list[str]:
        return [*self.rows.names[flags.rows], *self.columns.names[flags.columns]]

    def without(self, flags: Flags) -> "Cells":
        inner = np.ix_(~flags.rows, ~flags.columns)
        rows = self.rows.where(~flags.rows)
        columns = self.columns.where(~flags.columns)
        return Cells(rows, columns, self.codes[inner], self.values[inner], self.is_empty[inner])


def read_cells(grid: Grid, marks: Marks, rows: Lines, columns: Lines, notes: list[str]) -> Cells:
    codes = grid.block(rows.places, columns.places)
    cells = Cells(rows, columns, codes, *marks.values(codes, notes))
    totals = find_totals(cells.values, (rows.names, columns.names))
    if names := cells.names_of(totals):
        shown = format_labels([name or "(unnamed)" for name in names], 12)
        notes.append(f"Left out {shown}, as totals of the other lines.")
        cells = cells.without(totals)
    if not cells.values.size:
        raise ValueError(f"The file holds totals, but no data. Check that it is the right file, and {spelt('sheet=')}.")
    unclear = _unclear(grid, marks, cells)
    if unclear.any():
        raise ValueError(_advice(grid, marks, cells, unclear))
    if suspects := [name for name in cells.names_of(cells.metadata) if name]:
        notes.append(
            f"{format_labels(suspects, 12)}: this looks like metadata, but was read as data. "
            f"To leave it out, pass {spelt(drop=suspects)}."
        )
    return cells


def _unclear(grid: Grid, marks: Marks, cells: Cells) -> np.ndarray:
    """Unknown marks first; then blanks, in a table that also writes its absences out."""
    is_unknown = np.isnan(cells.values)
    if is_unknown.any():
        return is_unknown
    if cells.is_empty.any():
        data = cells.without(cells.metadata)
        if marks.writes_absences(data.codes, data.values):
            return cells.is_empty
    return cells.codes == BLANK if grid.separator == " " else is_unknown  # spaces cannot say which cell is blank


def _advice(grid: Grid, marks: Marks, cells: Cells, unclear: np.ndarray) -> str:
    row, column = divmod(int(unclear.argmax()), unclear.shape[1])
    line = cells.rows.places[row]
    code = cells.codes[row, column]
    place = f"line {grid.lines[line]}, column {cells.columns.places[column] + 1}"
    if cells.rows.names[row] and cells.columns.names[column]:
        place += f" ({cells.rows.names[row]!r}, {cells.columns.names[column]!r})"
    text = grid.text(line, cells.columns.places[column])
    found = f"The cell at {place} is {repr(text[:60]) if text else 'blank'}"

    if code == BLANK and cells.columns.places[column] >= grid.lengths[line] and grid.separator:
        return (
            f"The line ends before the cell at {place}. Check it for a missing value, and the header for a name with a "
            "separator in it. If absences were left off the end, separate cells by commas or tabs and pass "
            f"{spelt(absent=[''])}."
        )
    is_word = grid.where(marks.is_name, cells.codes[row, column : column + 1]).any()
    if is_word and grid.separator and grid.lengths[line] > np.median(grid.lengths[cells.rows.places]):
        return (
            f"{found}, and its line is longer than the others. A name that holds the separator needs quotation marks."
        )

    foreign = _foreign_lines(grid, marks, cells, unclear)
    is_foreign = foreign.rows[row] or foreign.columns[column]
    suspects = [name for name in cells.names_of(foreign) if name]
    if is_foreign and suspects:
        also = [name for name in cells.names_of(cells.metadata) if name and name not in suspects]
        return f"{found}, and {format_labels(suspects)} does not look like data. Pass {spelt(drop=suspects + also)}."
    message = f"The cell at {place} {marks.explain(code, cells.codes[unclear])}"
    if suspects := _doubtful_lines(cells, unclear, row, column):
        message += f"; but if {suspects[0]!r} is not data, pass {spelt(drop=suspects[:1])}"
    return f"{message}."


def _foreign_lines(grid: Grid, marks: Marks, cells: Cells, unclear: np.ndarray) -> Flags:
    """Lines of text, or of metadata, among lines of clear values. No mark would make them data."""
    is_word = grid.where(marks.is_name, cells.codes)
    is_filled = cells.codes != BLANK

    def along(axis: int, is_metadata: np.ndarray) -> np.ndarray:
        has_unclear = unclear.any(axis=axis)
        is_wordy = 2 * is_word.sum(axis=axis) > is_filled.sum(axis=axis)
        foreign = has_unclear & is_metadata
        for line in np.flatnonzero(is_wordy)[:200]:
            own = np.take(cells.codes, line, axis=1 - axis)[np.take(is_word, line, axis=1 - axis)]
            words = [grid.word(code) for code in np.unique(own)]
            are_no_marks = len(words) > _MOST_MARKS or max(map(len, words)) > _LONGEST_MARK
            is_alone = np.isin(cells.codes, own).sum() == len(own) and len(own) == len(np.take(unclear, line, 1 - axis))
            foreign[line] |= are_no_marks or (is_alone and len(own) > 1)
        return foreign if not foreign.all() else np.zeros_like(foreign)

    columns = along(0, cells.metadata.columns)
    rows = along(1, cells.metadata.rows) & (unclear & ~columns).any(axis=1)
    return Flags(rows, columns)


def _doubtful_lines(cells: Cells, unclear: np.ndarray, row: int, column: int) -> list[str]:
    """The cell's row or column if it holds most of the trouble; or the only column that writes zeros."""
    lines = ((cells.rows.names[row], unclear[row]), (cells.columns.names[column], unclear[:, column]))
    names = [name for name, own in lines if name and 1 < own.sum() >= max(unclear.sum(), len(own)) / 2]
    with_zeros = cells.columns.names[(cells.codes == 0).any(axis=0)]
    if cells.codes[row, column] == BLANK and len(with_zeros) == 1 < len(cells.columns.names) and with_zeros[0]:
        return [with_zeros[0]]
    return names
