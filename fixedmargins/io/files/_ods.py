"""One sheet of an OpenDocument spreadsheet, by calamine."""

import importlib.metadata
import inspect
import io
import itertools
import re
import zipfile
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from fixedmargins._core._limits import check_allocation
from fixedmargins._core._side_files import RECALCULATE
from fixedmargins.io._grid import check_size
from fixedmargins.io._marks import UNCALCULATED
from fixedmargins.io._sheet import Sheet
from fixedmargins.io.files._container import member
from fixedmargins.io.files._workbooks import Formulas, Place, as_lines, choose_sheet, import_extra, sheet_of

_UNREADABLE = "The file is not a readable .ods spreadsheet ({}). Save it again as .ods or CSV."
_BYTES_OF_A_PLACE = 200
_CELLS = ("table:table-cell", "table:covered-table-cell")
_RESULTS = ("office:string-value", "office:boolean-value", "office:date-value", "office:time-value")


def read_ods(content: bytes, wanted: int | str) -> Sheet:
    calamine = import_extra("python_calamine", "python-calamine", "Reading an .ods spreadsheet")
    survey = _Survey(member(zipfile.ZipFile(io.BytesIO(content)), "content.xml"))
    check_size(1, sum(sheet.n_rows * sheet.n_columns for sheet in survey.sheets))
    place = choose_sheet([sheet.name for sheet in survey.sheets], wanted)
    surveyed = survey.sheets[place]
    if surveyed.has_comments:
        _check_calamine_skips_comments()
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        rows = _sheet_at(book, place).to_python(skip_empty_area=False)
    except calamine.CalamineError as error:
        raise ValueError(_UNREADABLE.format(error)) from None
    faults = dict.fromkeys(surveyed.errors, "#ERROR!")
    faults |= dict.fromkeys(surveyed.formulas.uncalculated(), UNCALCULATED)
    for (row, column), mark in faults.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = mark
    return sheet_of(list(as_lines(rows)))


def _sheet_at(book: Any, place: int) -> Any:
    """From 0.12, calamine warns unless it is told what to do with merged cells. Before, it has no such option."""
    if "load_merged_cells" in inspect.signature(book.get_sheet_by_index).parameters:
        return book.get_sheet_by_index(place, load_merged_cells=False)
    return book.get_sheet_by_index(place)


def _check_calamine_skips_comments() -> None:
    """pip holds an extra to its floor only if the extra was asked for."""
    version = importlib.metadata.version("python-calamine")
    if [int(number) for number in re.findall(r"\d+", version)[:2]] < [0, 3]:
        raise ImportError(
            f"The sheet has comments, and python-calamine {version} would read them as part of their cells. "
            "Upgrade it with: pip install --upgrade python-calamine"
        )


@dataclass
class _Extent:
    name: str
    n_rows: int = 0
    n_columns: int = 0
    has_comments: bool = False
    errors: list[Place] = field(default_factory=list)
    formulas: Formulas = field(default_factory=Formulas)


class _Survey:
    """What must be known before calamine runs.

    It fills each sheet's whole rectangle, and reads an error, or a formula that was never calculated, as a blank.
    """

    def __init__(self, source: bytes) -> None:
        self.sheets: list[_Extent] = []
        self._row = self._next_row = self._column = 0
        self._cell: dict[str, str] = {}
        self._is_shown = self._is_in_comment = False
        self._n_marked = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        try:
            parser.Parse(source, True)
        except (expat.ExpatError, ValueError, IndexError) as error:
            raise ValueError(_UNREADABLE.format(error)) from None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.sheets.append(_Extent(attributes.get("table:name", "")))
            self._next_row = 0
        elif tag == "table:table-row":
            self._row = self._next_row
            self._next_row += int(attributes.get("table:number-rows-repeated", 1))
            self._column = 0
        elif tag in _CELLS:
            self._cell = attributes
            self._is_shown = False
        elif tag == "office:annotation":
            self.sheets[-1].has_comments = self._is_in_comment = True
        elif tag == "text:p" and not self._is_in_comment:
            self._is_shown = True

    def _end(self, tag: str) -> None:
        if tag == "office:annotation":
            self._is_in_comment = False
        elif tag in _CELLS:
            self._end_cell(self.sheets[-1], self._cell)

    def _end_cell(self, sheet: _Extent, cell: dict[str, str]) -> None:
        first = self._column
        self._column += int(cell.get("table:number-columns-repeated", 1))
        if "table:formula" in cell or any(key.startswith("office:") for key in cell):
            sheet.n_rows = self._next_row
            sheet.n_columns = max(sheet.n_columns, self._column)
        if cell.get("calcext:value-type") == "error":
            sheet.errors += self._places_from(first)
        elif "table:formula" in cell:
            # A program that calculates also writes the text that the cell shows, even an empty one.
            if self._is_shown or any(key in cell for key in _RESULTS) or float(cell.get("office:value") or 0):
                sheet.formulas.any_has_result = True
            elif cell.get("office:value"):
                sheet.formulas.doubtful_zeros += self._places_from(first)
            else:
                sheet.formulas.without_result += self._places_from(first)

    def _places_from(self, first: int) -> list[Place]:
        """One cell can stand for many, down and across."""
        self._n_marked += (self._next_row - self._row) * (self._column - first)
        check_size(1, self._n_marked)
        check_allocation(_BYTES_OF_A_PLACE * self._n_marked, "Reading this file", f"{RECALCULATE}.")
        return list(itertools.product(range(self._row, self._next_row), range(first, self._column)))
