"""The little that must be said twice, so that a rule holds for NumPy's arrays and for SciPy's sparse ones."""

from typing import Any

import numpy as np
import pandas as pd


def is_sparse(data: object) -> bool:
    return hasattr(data, "tocsr")


def dense(values: Any) -> np.ndarray:
    return values.toarray() if is_sparse(values) else values


def entries_of(values: Any) -> np.ndarray:
    """Every cell, or of a sparse array those that it holds."""
    return values.data if is_sparse(values) else values


def line_of(lines: Any, position: int) -> np.ndarray:
    return dense(lines[[position]])[0]


def sparse_columns(frame: pd.DataFrame) -> Any:
    """A csc_array, from a frame whose columns are all sparse and filled with 0."""
    from scipy.sparse import csc_array

    columns: list[Any] = [column.array for _, column in frame.items()]
    rows = [column.sp_index.to_int_index().indices for column in columns]
    starts = np.cumsum([0, *map(len, rows)])
    return csc_array(
        (np.concatenate([column.sp_values for column in columns]), np.concatenate(rows), starts), frame.shape
    )


def sparse_frame(values: Any, rows: Any, cols: Any) -> pd.DataFrame:
    """The reverse. pandas' own way fills a column of floats with NaN in some releases."""
    by_column = values.tocsc()
    columns = {k: pd.arrays.SparseArray(line_of(by_column.T, k), fill_value=0) for k in range(values.shape[1])}
    return pd.DataFrame(columns, copy=False).set_axis(rows, axis=0).set_axis(cols, axis=1)
