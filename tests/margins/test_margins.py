import itertools

import numpy as np
import pytest
from hypothesis import given

import fixedmargins as fm
from fixedmargins.margins._gale_ryser import require_feasible
from fixedmargins.margins._margins import Margins
from fixedmargins.margins._parts import split
from tests.oracles import all_matrices, small_matrices


def test_feasibility_matches_brute_force():
    for rows in itertools.product(range(5), repeat=3):
        for cols in itertools.combinations_with_replacement(range(5), 3):
            assert fm.is_feasible(rows, cols) == (len(all_matrices(rows, cols)) > 0)


@given(small_matrices())
def test_parts_are_exactly_the_cells_that_vary_by_brute_force(matrix):
    population = all_matrices(matrix.sum(1), matrix.sum(0))
    found = split(Margins.of(matrix))
    free = np.zeros(matrix.shape, bool)
    count = 1
    for part in found.parts:
        free[np.ix_(part.row_index, part.col_index)] = True
        count *= len(all_matrices(part.margins.rows, part.margins.cols))
    assert count == len(population)
    assert (free == (population.min(0) != population.max(0))).all()
    assert (found.forced_ones() == population.min(0)).all()


@pytest.mark.parametrize(
    ("rows", "cols", "error", "message"),
    [
        ([2, 1], [1, 1], ValueError, "add up to 3 but the column sums to 2"),
        ([1, -1], [0], ValueError, r"row_sums\[1\] is -1"),
        ([1], [0.5, 0.5], ValueError, r"col_sums\[0\] is 0.5"),
        ([np.nan], [1], ValueError, r"row_sums\[0\] is nan"),
        (["1"], [1], TypeError, "whole numbers"),
        ([], [], ValueError, "empty"),
        ([[1]], [1], ValueError, "flat sequence"),
        ([10**18], [10**18], fm.TooLargeError, "limit for one sum"),
        ([10**400], [10**400], fm.TooLargeError, "limit for one sum"),
        ([3, 0], [2, 1], ValueError, r"row_sums\[0\] is 3, but there are only 2 columns"),
        ([3, 3, 0], [3, 2, 1], ValueError, "fails at k = 2.*need 6 ones.*only 5"),
    ],
)
def test_bad_margins_are_named(rows, cols, error, message):
    with pytest.raises(error, match=message):
        require_feasible(Margins.checked(rows, cols))
