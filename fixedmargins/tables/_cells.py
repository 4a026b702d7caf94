"""Numbers as the caller laid them out, so that an error can name the cell."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fixedmargins._core._errors import format_labels, in_python, spelt
from fixedmargins._core._extra_lines import Flags, find_metadata, find_totals
from fixedmargins.tables._frames import as_frame, numbers_of, place


@dataclass(frozen=True)
class Cells:
    name: str
    values: np.ndarray
    rows: pd.Index
    cols: pd.Index
    labelled: bool

    @classmethod
    def of(cls, name: str, data: object) -> "Cells":
        frame, is_labelled = as_frame(name, data)
        return cls(name, numbers_of(name, frame), frame.index, frame.columns, is_labelled)

    def transposed(self) -> "Cells":
        return Cells(self.name, self.values.T, self.cols, self.rows, self.labelled)

    def refuse(self, wrong: np.ndarray, remedy: str, error: type[ValueError] = ValueError) -> None:
        if wrong.any():
            row, col = divmod(int(wrong.argmax()), wrong.shape[1])
            value = self.values[row, col]
            shown = "a missing value" if np.isnan(value) else f"the value {value}"
            others = f" (and {wrong.sum() - 1} more like it)" if wrong.sum() > 1 else ""
            raise error(f"{self.name} has {shown} at {place(self.rows[row], self.cols[col])}{others}. {remedy}")


class ExtraLines:
    """The rows and columns of a frame that look like totals or metadata, by the rules that files get."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._totals = self._metadata = Flags(np.zeros(len(cells.rows), bool), np.zeros(len(cells.cols), bool))
        if cells.labelled:
            names = _as_text(cells.rows), _as_text(cells.cols)
            self._totals = find_totals(cells.values, names)
            data = np.where(_cells_of(self._totals), 0, cells.values) if self._names(self._totals) else cells.values
            self._metadata = find_metadata(data, names)

    def hold_all(self, wrong: np.ndarray) -> bool:
        return bool(wrong.any()) and not (wrong & ~_cells_of(self._totals) & ~_cells_of(self._metadata)).any()

    def advice(self) -> str | None:
        findings = [
            f"{format_labels(dict.fromkeys(names))} looks like {what}"
            for names, what in ((self._names(self._totals), "a total"), (self._names(self._metadata), "metadata"))
            if names
        ]
        if not findings:
            return None
        by_axis = {
            "index": self._cells.rows[self._totals.rows | self._metadata.rows].tolist(),
            "columns": self._cells.cols[self._totals.columns | self._metadata.columns].tolist(),
        }
        arguments = ", ".join(f"{axis}={labels}" for axis, labels in by_axis.items() if labels)
        as_option = spelt(drop=[str(label) for labels in by_axis.values() for label in labels])
        remedy = in_python(f"use data.drop({arguments})", f"pass {as_option}")
        return f"{', and '.join(findings)}, not a species or a site. To leave it out, {remedy}."

    def _names(self, flags: Flags) -> list[object]:
        return [*self._cells.rows[flags.rows].tolist(), *self._cells.cols[flags.columns].tolist()]


def _as_text(labels: pd.Index) -> np.ndarray:
    return np.array([str(label) for label in labels], object)


def _cells_of(flags: Flags) -> np.ndarray:
    return flags.rows[:, None] | flags.columns
