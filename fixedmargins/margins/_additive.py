"""What the margins absorb: any part of a cell's value that is a row term plus a column term."""

import numpy as np


def remove_additive(values: np.ndarray, included: np.ndarray) -> np.ndarray:
    """The least-squares residuals of `values` on row and column terms over the included cells; 0 elsewhere."""
    if len(values) < values.shape[1]:
        return remove_additive(values.T, included.T).T
    if included.all():
        centred = values - values.mean(axis=1, keepdims=True)
        return centred - centred.mean(axis=0)
    mask = included.astype(np.float64)
    share = mask / np.maximum(mask.sum(axis=1, keepdims=True), 1)

    def centre_rows(cells: np.ndarray) -> np.ndarray:
        return (cells - (cells * share).sum(axis=1, keepdims=True)) * mask

    centred = centre_rows(values)
    normal_matrix = np.diag(mask.sum(axis=0)) - mask.T @ share
    col_terms = np.linalg.pinv(normal_matrix, 1e-11, hermitian=True) @ centred.sum(axis=0)
    return centre_rows(centred - col_terms)
