"""Which cells can vary, and which coefficients of a conditional model they can determine."""

import numpy as np

from fixedmargins.margins._additive import remove_additive
from fixedmargins.margins._margins import Margins
from fixedmargins.margins._parts import split_around

_NEGLIGIBLE = 1e-9


class FreeCells:
    """The cells that vary among the tables with the data's margins, and the covariates on them.

    `basis` holds the estimable covariates, freed of row and column terms and made orthogonal, each with mean
    square 1. ``to_coefficients @ effects`` turns effects of the basis into coefficients of those covariates.
    """

    def __init__(self, presences: np.ndarray, is_open: np.ndarray, covariates: np.ndarray) -> None:
        self.covariates = covariates
        self.mask = np.zeros(presences.shape, bool)
        for part in split_around(presences, is_open)[0]:
            self.mask[np.ix_(part.row_index, part.col_index)] = True
        self.mask &= is_open
        self.ones = presences & self.mask
        self.margins = Margins.of(self.ones)

        self.estimable = np.zeros(len(covariates), bool)
        self.basis = np.zeros((0, *presences.shape))
        loadings = np.zeros((len(covariates), len(covariates)))
        for k, covariate in enumerate(covariates if self.mask.any() else []):
            residual, rank = remove_additive(covariate, self.mask), len(self.basis)
            for j, earlier in enumerate(self.basis):
                loadings[j, rank] = (earlier * residual).sum() / self.mask.sum()
                residual = residual - loadings[j, rank] * earlier
            size = loadings[rank, rank] = np.sqrt((residual[self.mask] ** 2).mean())
            if size > _NEGLIGIBLE * covariate[self.mask].std() + 1e-13 * np.abs(covariate[self.mask]).max():
                self.estimable[k], self.basis = True, np.concatenate((self.basis, [residual / size]))
        self.to_coefficients = np.linalg.inv(loadings[: len(self.basis), : len(self.basis)])

    def contrast(self, covariate: int) -> np.ndarray:
        """The vector whose product with the effects is the coefficient of this estimable covariate."""
        return self.to_coefficients[np.count_nonzero(self.estimable[:covariate])]

    def log_offset(self, offset: np.ndarray) -> np.ndarray:
        """The logarithms of known odds, freed of the row and column terms that make no difference."""
        return remove_additive(np.log(np.where(self.mask, offset, 1)), self.mask)
