"""A stack gives the same tables whichever way it holds them. NumPy is the oracle."""

import numpy as np
import pytest

import fixedmargins as fm
from fixedmargins._core._stack import Kind, Stack
from fixedmargins.statistics._battery import Battery, named_statistics
from fixedmargins.statistics._checkerboards import CScore
from fixedmargins.tables._table import binary_table, integer_table

AMOUNTS = np.random.default_rng(1).poisson(0.8, (3, 5, 70))
PRESENCES = (AMOUNTS > 0).astype(np.uint8)


@pytest.mark.parametrize(("kind", "cells"), [(Kind.AMOUNTS, AMOUNTS), (Kind.PRESENCES, PRESENCES)])
def test_every_view_shows_the_same_tables(kind, cells):
    stack = Stack.of_cells(kind, cells, log_weights=np.arange(3.0))
    np.testing.assert_array_equal(stack.cells(), cells)
    np.testing.assert_array_equal(stack.transposed.cells(), cells.transpose(0, 2, 1))
    np.testing.assert_array_equal(Stack.of_bits(stack.bits, 70).cells(), PRESENCES)
    np.testing.assert_array_equal(stack[1:].cells(), cells[1:])
    assert stack.transposed.presences[1:].log_weights.tolist() == [1, 2]


def test_a_statistic_of_presences_scores_the_presences_of_amounts():
    names = ["c_score", "spectral_radius", "nested_subsets"]
    of_amounts = Battery(named_statistics(names), integer_table(AMOUNTS[0])).score(
        Stack.of_cells(Kind.AMOUNTS, AMOUNTS)
    )
    of_presences = Battery(named_statistics(names), binary_table(PRESENCES[0])).score(
        Stack.of_cells(Kind.PRESENCES, PRESENCES)
    )
    np.testing.assert_array_equal(of_amounts, of_presences)


def test_a_statistic_of_amounts_refuses_presences():
    class OfAmounts(CScore):
        needs_amounts = True

    with pytest.raises(ValueError, match="statistic of amounts"):
        fm.null_model_test(PRESENCES[0], OfAmounts())
