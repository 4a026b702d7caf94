"""What the readers of workbooks share."""

import datetime
import importlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from fixedmargins._core._errors import format_labels, spelt
from fixedmargins.io._grid import DOTTED_THOUSANDS
from fixedmargins.io._marks import RECALCULATE
from fixedmargins.io._sheet import Line, Sheet
from fixedmargins.io.files._standards import by_its_standard

Place = tuple[int, int]


def import_extra(module: str, package: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(f"Reading {what} needs {package}. Install it with: pip install {package}") from None


def choose_sheet(names: list[str], wanted: int | str, notes: list[str]) -> int:
    named = [place for place, name in enumerate(names) if name.strip().casefold() == str(wanted).strip().casefold()]
    matches = [wanted % len(names)] if isinstance(wanted, int) and -len(names) <= wanted < len(names) else named
    if not matches:
        raise ValueError(
            f"The workbook has no sheet {wanted!r}. Pass {spelt('sheet=')} one of {format_labels(names, 20)}."
        )
    if wanted == 0 and len(names) > 1:
        notes.append(
            f"Read the first sheet, {names[0]!r}. Pass {spelt('sheet=')} to choose among {format_labels(names, 20)}."
        )
    elif named and named[0] != matches[0]:
        notes.append(
            f"Read the sheet {names[matches[0]]!r}, which is at position {wanted}, counted from 0. "
            f"For the one named {names[named[0]]!r}, pass {spelt(sheet=named[0])}."
        )
    return matches[0]


@dataclass
class Formulas:
    """Those of one sheet, by what is stored as their result. Rows and columns count from 0."""

    without_result: list[Place] = field(default_factory=list)
    doubtful_zeros: list[Place] = field(default_factory=list)  # a library writes 0 where it is given no result
    any_has_result: bool = False

    def uncalculated(self, notes: list[str]) -> list[Place]:
        """Beside real results, a zero may be one too."""
        if not self.any_has_result:
            return self.without_result + self.doubtful_zeros
        if self.doubtful_zeros:
            row, column = self.doubtful_zeros[0]
            notes.append(
                f"{len(self.doubtful_zeros):,} formula(s), the first at line {row + 1}, column {column + 1}, hold 0, "
                f"and may never have been calculated. {RECALCULATE}."
            )
        return self.without_result


def sheet_of(lines: list[Line], notes: list[str]) -> Sheet:
    return by_its_standard(lambda: Sheet(lines, None, dots_may_group=True), notes)


def as_lines(rows: Iterable[Iterable[object]]) -> Iterator[Line]:
    for number, values in enumerate(rows, start=1):
        cells = [_as_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        yield Line(number, cells)


def _as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, float) and DOTTED_THOUSANDS.fullmatch(str(value)):
        return f"{value}0"  # a true number, unlike text that looks the same
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value)
