"""Where a wide table stands in its file: its header, its columns of names, and its data."""

from dataclasses import dataclass

import numpy as np

from fixedmargins._errors import format_labels
from fixedmargins.io._grid import BLANK, Grid
from fixedmargins.io._marks import Marks, looks_like_value
from fixedmargins.io._vocabulary import LABEL_HEADING, REMARK_HEADING, TOTAL_PHRASE, TOTAL_WORD, words_of

_SEARCHED_ROWS = 50
_MOST_LABEL_COLUMNS = 20


@dataclass(frozen=True)
class Body:
    """The rows below the header and the columns that hold anything. `headings` is indexed by column."""

    rows: np.ndarray
    columns: np.ndarray
    headings: list[str] | None

    def heading(self, column: int) -> str:
        return self.headings[column] if self.headings else ""


def is_comment(first_cell: str) -> bool:
    return first_cell.startswith(("#", "//")) and not first_cell[1:2].isdigit()


def body_below(grid: Grid, header: int | None, start: int, notes: list[str]) -> Body:
    """The rows from `start` on, without comments and repeats of the header."""
    headings = None if header is None else grid.row_text(header)
    first_columns = grid.filled.argmax(axis=1)
    header_start = None if header is None else grid.text(header, first_columns[header])
    rows, commented_out = [], []
    for row in range(start, len(grid.codes)):
        first = grid.text(row, first_columns[row])
        if is_comment(first):
            commented_out += [first] if (grid.codes[row] >= 0).sum() > 1 else []
        elif first != header_start or not np.array_equal(grid.codes[row], grid.codes[header]):
            rows.append(row)
    if commented_out:
        notes.append(f"Left out {format_labels(commented_out)}, as a line that starts with # is a comment.")
    if not rows:
        raise ValueError("The file has no rows of data. Check that it is the right file, and for a workbook, sheet=.")
    filled = grid.filled[rows].any(axis=0)
    if headings is not None:
        # R writes no heading over the row names.
        length = grid.lengths[header]
        if length < len(filled) and filled[length] and np.median(grid.lengths[rows]) > length and grid.separator:
            headings = ["", *headings[:-1]]
        filled |= np.array(headings) != ""
    return Body(np.array(rows), np.flatnonzero(filled), headings)


def find_body(grid: Grid, marks: Marks, has_header: bool | None, notes: list[str]) -> Body:
    searched = grid.codes[: 4 * _SEARCHED_ROWS]
    filled, names = searched != BLANK, grid.where(marks.is_name, searched)
    firsts = [grid.text(row, column) for row, column in enumerate(filled[:_SEARCHED_ROWS].argmax(axis=1))]
    n_columns = (
        filled[[row for row in range(len(filled)) if row >= len(firsts) or not is_comment(firsts[row])]]
        .any(axis=0)
        .sum()
    )
    n_filled, n_values = filled.sum(axis=1), (filled & ~names).sum(axis=1)

    def has_own_names(row: int) -> bool:
        """Most of its cells are words that the rows below do not use as marks."""
        columns = np.flatnonzero(filled[row])
        columns = columns[columns > filled[row:].any(axis=0).argmax()]
        own = names[row, columns] & ~np.isin(searched[row, columns], searched[row + 1 :, columns])
        return 2 * own.sum() > len(columns) and n_filled[row] > 0.6 * (n_columns - 1)

    def is_headed(row: int) -> bool:
        return bool(LABEL_HEADING.fullmatch(words_of(firsts[row]))) and n_filled[row] > max(1, 0.6 * (n_columns - 1))

    def is_total(row: int) -> bool:
        words = words_of(firsts[row])
        return bool(TOTAL_WORD.fullmatch(words) or TOTAL_PHRASE.fullmatch(words))

    # The header is the last line of names before the data. Titles, notes and totals may stand above it.
    header, first_data = None, None
    if len(searched) == 1 and has_header is not False and has_own_names(0):
        return body_below(grid, 0, 1, notes)
    for row in range(min(len(firsts), len(searched) - 1) if has_header is not False else 0):
        if is_headed(row) or (has_own_names(row) and not (is_comment(firsts[row]) and header is not None)):
            header = row if header is None or n_filled[row] >= n_filled[header] - 1 else header
        elif n_filled[row] > 1 and not is_comment(firsts[row]) and not is_total(row):
            if header is not None and (n_values[row] or n_filled[row] < n_filled[header]):
                break
            if 2 * n_values[row] >= n_filled[row] and n_filled[row] > 0.6 * (n_columns - 1):
                first_data = row
                break
    if header is not None:
        lost = [
            firsts[row]
            for row in range(header)
            if n_values[row] > 1 or (n_filled[row] > 2 and n_filled[row] >= n_columns - 1)
        ]
        if lost := [first for first in lost if not is_comment(first)]:
            notes.append(f"Left out the line(s) above the header that start with {format_labels(lost)}.")
        return body_below(grid, header, header + 1, notes)

    is_title = (n_filled[: len(firsts)] == 1) & (n_columns > 1) | (n_values[: len(firsts)] == 0) & (
        n_filled[: len(firsts)] < n_columns / 2
    )
    start = next((row for row, first in enumerate(firsts) if not is_title[row] and not is_comment(first)), 0)
    for row in {start, start if first_data is None else first_data}:
        if has_header or (
            has_header is None and row + 1 < len(searched) and _numbers_are_header(grid, row, names, notes)
        ):
            return body_below(grid, row, row + 1, notes)
    return body_below(grid, None, start, notes)


def _numbers_are_header(grid: Grid, row: int, names: np.ndarray, notes: list[str]) -> bool:
    below, labelled = grid.codes[row + 1 : len(names)], 2 * names[row + 1 :].sum(axis=0) > len(names) - row - 1
    used = (below != BLANK).any(axis=0)
    cells = grid.codes[row, ~labelled & (used | (grid.codes[row] != BLANK))]
    short = grid.separator and grid.lengths[row] == grid.lengths[row + 1 :].min() - 1 and labelled.any()
    corner = used.argmax()
    unnamed = grid.codes[row, corner] == BLANK and (below[:, corner] != BLANK).all()
    cells = grid.codes[row, : grid.lengths[row]] if short else cells[1:] if unnamed and not labelled[corner] else cells
    if not len(cells) or (cells == BLANK).any() or len(np.unique(cells)) < len(cells):
        return False
    if short or (unnamed and (labelled[corner] or len(np.unique(below[:, corner])) == len(below))):
        return True
    if len(cells) < 2 or cells.max() <= 1 or (cells != np.floor(cells)).any():
        return False
    shown = format_labels([text for text in grid.row_text(row) if text])
    if below[:, ~labelled].max(initial=0) <= 1 or (len(cells) > 2 and (np.diff(cells) == 1).all()):
        notes.append(f"Line {grid.lines[row]} ({shown}) was read as a header. If it is data, pass header=False.")
        return True
    if cells.min() > 0:
        raise ValueError(
            f"Line {grid.lines[row]} ({shown}) could be a header or data. Pass header=True or header=False."
        )
    return False


def label_columns(grid: Grid, marks: Marks, body: Body, notes: list[str]) -> tuple[list[int], list[int]]:
    """The columns that are not data, and those of them that could give the rows their names."""
    columns = body.columns.tolist()
    codes = grid.codes[body.rows[: max(200, 10**6 // grid.codes.shape[1])]]
    is_name, filled = grid.where(marks.is_name, codes), codes != BLANK

    def holds_names(position: int) -> bool:
        """Mostly words, and not such as later columns use as marks."""
        column, later = columns[position], columns[position + 1 :]
        words = codes[is_name[:, column], column]
        if 2 * len(words) <= filled[:, column].sum() - (position == 0) or not len(words):
            return False
        if position == 0 or _is_label_heading(body.heading(column)):
            return True
        recurring = np.isin(words, codes[:, later][is_name[:, later]]).mean() > 0.5
        longest = max(len(grid.words[int(-1 - word)]) for word in np.unique(words))
        return not recurring and longest > 2 and bool(later)

    named: list[int] = []
    for position, column in enumerate(columns[:_MOST_LABEL_COLUMNS]):
        if holds_names(position):
            named.append(column)
        elif not _is_label_heading(body.heading(column)) and (position or not _are_identifiers(codes[:, column])):
            break
    labels = [column for column in columns if named and column <= named[-1]]
    if not labels and len(columns) > 1 and _first_is_label(grid, body, codes, notes):
        labels = named = columns[:1]
    for column in columns[len(labels) :]:
        heading = body.heading(column)
        is_remark = REMARK_HEADING.fullmatch(words_of(heading)) or _is_label_heading(heading)
        wordy = 2 * is_name[:, column].sum() >= filled[:, column].sum()
        if is_remark and (wordy or _are_identifiers(codes[:, column])):
            labels.append(column)
            named += [column] if wordy and not named else []
    return labels, named


def _is_label_heading(heading: str) -> bool:
    return bool(LABEL_HEADING.fullmatch(words_of(heading)))


def _are_identifiers(codes: np.ndarray) -> bool:
    codes = codes[codes != BLANK]
    return len(np.unique(codes)) == len(codes) and bool((codes == np.floor(codes)).all())


def _first_is_label(grid: Grid, body: Body, codes: np.ndarray, notes: list[str]) -> bool:
    """For a first column that holds numbers, or names that pass for marks."""
    column = body.columns[0]
    heading, first = body.heading(column), codes[:, column]
    if body.headings and (not heading or _is_label_heading(heading)):
        return True
    if len(first) < 3 or not _are_identifiers(first) or (first == BLANK).sum() > 1:
        return False
    shown = repr(heading) if heading else format_labels(grid.column_text(body.rows[:4], column))
    rest_is_binary = codes[:, body.columns[1:]].max() <= 1 and not looks_like_value(heading or "name")
    if rest_is_binary or (np.diff(first) == 1).all():
        notes.append(f"The first column ({shown}) was read as names. If it is data, add a column of names before it.")
        return True
    if heading:
        notes.append(f"The first column, {shown}, was read as data. If it holds names, pass it as species= or site=.")
    return False
