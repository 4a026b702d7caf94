"""Statistics of webs, beta diversity and temperature, against their definitions written out by brute force."""

import itertools

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import entropy, rankdata

import fixedmargins as fm
from fixedmargins._core._stack import Kind, Stack
from fixedmargins.statistics._battery import Battery, named_statistics
from fixedmargins.tables._table import integer_table

WEB = np.array([[9, 4, 2, 1], [5, 3, 0, 0], [1, 0, 6, 0]])


def divide(a, b):
    return a / b if b > 1e-12 else np.nan


def mean(values):
    return divide(sum(values), len(values))


def nodf_scores(x):
    pairs = (sorted(pair, key=np.count_nonzero) for pair in itertools.combinations(x, 2))
    return [100 * (v < u)[v > 0].mean() if 0 < (v > 0).sum() < (u > 0).sum() else 0 for v, u in pairs]


def h2_prime(x):
    rows, cols, cells = x.sum(1), x.sum(0), []
    highest = entropy(rows) + entropy(cols)
    while (cell := min(rows.max(), cols.max())) > 0:
        cells.append(cell)
        rows[rows.argmax()] -= cell
        cols[cols.argmax()] -= cell
    return divide(highest - entropy(x.ravel()), highest - min(entropy(cells), entropy(x.ravel())))


def by_definition(x):
    sites = [(u, v) for u, v in itertools.combinations(x.T, 2) if u.any() or v.any()]
    abc = [((u * v > 0).sum(), (u[v == 0] > 0).sum(), (v[u == 0] > 0).sum()) for u, v in sites]
    gamma = x.any(axis=1).sum()
    repeats = (x > 0).sum() - gamma
    least, most = (sum(pick(b, c) for _, b, c in abc) for pick in (min, max))
    return {
        "weighted_nodf": mean(nodf_scores(x) + nodf_scores(x.T)),
        "weighted_nodf_species": mean(nodf_scores(x)),
        "weighted_nodf_sites": mean(nodf_scores(x.T)),
        "interaction_entropy": entropy(x.ravel()) if x.any() else np.nan,
        "h2_prime": h2_prime(x) if x.any() else np.nan,
        "mean_bray_curtis": mean([abs(u - v).sum() / (u + v).sum() for u, v in sites]),
        "mean_jaccard": mean([(b + c) / (a + b + c) for a, b, c in abc]),
        "mean_sorensen": mean([(b + c) / (2 * a + b + c) for a, b, c in abc]),
        "beta_partition": 1 - divide((x > 0).sum(0).mean(), gamma),
        "beta_turnover": divide(least, repeats + least),
        "beta_nestedness": divide(least + most, 2 * repeats + least + most) - divide(least, repeats + least),
    }


NAMES = [*by_definition(WEB), "temperature"]


def tables():
    generator = np.random.default_rng(1)
    yield np.zeros((2, 3), int)
    yield np.outer([1, 2, 7], [3, 5, 11])
    for shape in [*generator.integers(1, 7, (40, 2)), (70, 9), (9, 70)]:
        counts = generator.integers(1, 5, shape) * (generator.random(shape) < generator.random())
        yield counts
        yield counts * generator.random(shape)
    yield generator.integers(0, 30, (260, 5)) * (generator.random((260, 5)) < [1, 1, 0.9, 0.5, 0.2])  # these are ranked


def test_values_match_the_definitions():
    for x in tables():
        expected = by_definition(x)
        found = fm.evaluate_statistics(x, list(expected)).to_dict()
        assert found == pytest.approx(expected, nan_ok=True, rel=1e-11, abs=1e-12)


def test_no_value_depends_on_order():
    generator = np.random.default_rng(2)
    for x in tables():
        shuffled = generator.permutation(generator.permutation(x), axis=1)
        np.testing.assert_array_equal(fm.evaluate_statistics(x, NAMES), fm.evaluate_statistics(shuffled, NAMES))


@pytest.mark.parametrize("dtype", [np.int32, np.int64, np.float64])
def test_a_strided_stack_scores_as_its_tables_do(dtype):
    cells = np.random.default_rng(3).poisson(0.8, (24, 7, 5)).astype(dtype)[::2].transpose(0, 2, 1)
    together = Battery(named_statistics(NAMES), integer_table(cells[0])).score(Stack.of_cells(Kind.AMOUNTS, cells))
    np.testing.assert_allclose(together, [fm.evaluate_statistics(x, NAMES) for x in cells], rtol=1e-14)


def test_finches_match_vegan_2_6_4():
    names = ["beta_turnover", "beta_nestedness", "mean_jaccard", "mean_sorensen"]  # nestedbetasor and vegdist
    expected = [0.417112299465, 0.320868469766, 0.482254265343, 0.360127869914]
    assert fm.evaluate_statistics(fm.datasets.load_finches(), names).tolist() == pytest.approx(expected, rel=1e-10)


def orders_allowed_by(ranks):
    return [list(o) for o in itertools.permutations(range(len(ranks))) if (np.diff(ranks[list(o)]) >= 0).all()]


def temperature(x):
    """The area by quadrature, a root for each cell, and every order of the ties."""
    x = x if x.shape[0] < x.shape[1] else x.T
    rows = rankdata(-x.sum(1))
    for _ in range(8):
        cols = rankdata(-(rows @ x))
        rows = rankdata(-(x @ cols))

    def curve(at, p):
        return 1 - (1 - (1 - at) ** p) ** (1 / p)

    p = brentq(lambda p: quad(curve, 0, 1, args=(p,))[0] - x.mean(), 0.2, 10)
    offsets = np.empty(x.shape)
    for i, j in np.ndindex(x.shape):
        down, across = (i + 0.5) / x.shape[0], (j + 0.5) / x.shape[1]
        crossing = brentq(lambda at, gap: curve(at, p) - at - gap, 0, 1, args=(across - down,))
        offsets[i, j] = (crossing - down) / (1 - abs(across - down))
    packings = (x[r][:, c] for r, c in itertools.product(orders_allowed_by(rows), orders_allowed_by(cols)))
    return np.mean([(offsets**2 * (one != (offsets > 0))).mean() for one in packings]) * 100 / 0.04145


def test_temperature_is_the_mean_over_the_orders_of_ties():
    generator = np.random.default_rng(4)
    random = [generator.random((5, n)) < fill for n in (4, 5, 6) for fill in (0.3, 0.5, 0.75)]
    for x in [np.eye(3), *random]:
        assert fm.evaluate_statistics(x, "temperature").item() == pytest.approx(temperature(x.astype(int)), rel=1e-6)


@pytest.mark.parametrize("value", [0, 1])
def test_a_uniform_table_has_no_temperature(value):
    assert fm.evaluate_statistics(np.full((3, 4), value), "temperature").isna().all()


def test_entropy_and_h2_prime_see_the_same_ties():
    # Cells of (4, 1, 1, 1, 1) and of (2, 2, 2, 2) have equal entropies, reached by different sums.
    table = [[4, 1, 1], [1, 2, 2], [1, 2, 2]]
    result = fm.null_model_test(table, ["interaction_entropy", "h2_prime"], null="individuals", n_samples=999, rng=1)
    assert result.p_less.tolist() == result.p_greater.tolist()[::-1]


def test_amounts_are_not_erased():
    with pytest.raises(ValueError, match="binarize=True would erase"):
        fm.evaluate_statistics(WEB, ["nodf", "h2_prime"], binarize=True)
    with pytest.raises(ValueError, match="Only 0 and 1"):
        fm.evaluate_statistics(WEB, "nodf")


@pytest.mark.parametrize(("table", "binarize"), [(WEB, False), (WEB, True), (WEB > 0, False)])
def test_a_null_for_presences_names_those_for_amounts(table, binarize):
    with pytest.raises(ValueError, match=r'null="individuals".*"values"'):
        fm.null_model_test(table, "weighted_nodf", binarize=binarize)
