"""What the readers of workbooks share."""

import datetime
import importlib
from collections.abc import Iterable, Iterator
from typing import Any

from fixedmargins._core._errors import format_labels, spelt
from fixedmargins.io._grid import DOTTED_THOUSANDS
from fixedmargins.io._sheet import Line


def import_extra(module: str, package: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(f"Reading {what} needs {package}. Install it with: pip install {package}") from None


def choose_sheet(names: list[str], wanted: int | str, notes: list[str]) -> int:
    if isinstance(wanted, str):
        matches = [place for place, name in enumerate(names) if name.strip().casefold() == wanted.strip().casefold()]
    else:
        matches = [wanted % len(names)] if -len(names) <= wanted < len(names) else []
    if not matches:
        raise ValueError(
            f"The workbook has no sheet {wanted!r}. Pass {spelt('sheet=')} one of {format_labels(names, 20)}."
        )
    if wanted == 0 and len(names) > 1:
        notes.append(
            f"Read the first sheet, {names[0]!r}. Pass {spelt('sheet=')} to choose among {format_labels(names, 20)}."
        )
    return matches[0]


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
