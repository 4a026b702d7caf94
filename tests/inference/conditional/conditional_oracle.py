"""The conditional model by brute force over every table. Nothing here calls the package."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special


def tables_like(data):
    """Every table with the margins of `data`, grown a row at a time."""
    data = np.asarray(data, np.int8)
    patterns = np.array(list(itertools.product((0, 1), repeat=data.shape[1])), np.int8)
    tables = np.zeros((1, 0, data.shape[1]), np.int8)
    for i, row in enumerate(data):
        choices = patterns[patterns.sum(axis=1) == row.sum()]
        left = data.sum(axis=0).astype(np.int8) - tables.sum(axis=1, dtype=np.int8)[:, None] - choices
        which, choice = np.nonzero(((left >= 0) & (left < len(data) - i)).all(axis=2))
        tables = np.concatenate((tables[which], choices[choice, None]), axis=1)
    return tables


def excess_over(data, covariates):
    """An array (tables, covariates) of sums over presences, less the data's."""
    return np.einsum("tij,cij->tc", tables_like(data) - np.asarray(data, float), np.array(covariates)).round(11)


@dataclass(frozen=True)
class Exact:
    estimate: float
    ci_low: float
    ci_high: float
    p_value: float


def tail(excess, theta, upper):
    return special.softmax(theta * excess)[excess >= 0 if upper else excess <= 0].sum()


def exact_fit(excess, level=0.95):
    """For one covariate, from the definitions."""

    def root(function):
        return optimize.brentq(function, -1e5, 1e5, xtol=1e-12)

    is_least = excess.min() >= 0
    is_most = excess.max() <= 0
    finite = not (is_least or is_most)
    return Exact(
        estimate=root(lambda b: special.softmax(b * excess) @ excess) if finite else np.inf * (is_most - 0.5),
        ci_low=-np.inf if is_least else root(lambda b: tail(excess, b, True) - (1 - level) / 2),
        ci_high=np.inf if is_most else root(lambda b: tail(excess, b, False) - (1 - level) / 2),
        p_value=min(1, 2 * tail(excess, 0, True), 2 * tail(excess, 0, False)),
    )


def score_p_value(excess, theta):
    """For the first of two coefficients: the efficient score's tails, with the second fitted under `theta`."""
    first, second = excess.T
    nuisance = optimize.brentq(lambda b: special.softmax(theta * first + b * second) @ second, -1e5, 1e5, xtol=1e-13)
    chances = special.softmax(theta * first + nuisance * second)
    covariance = np.cov(excess.T, aweights=chances, ddof=0)
    scores = first - covariance[0, 1] / covariance[1, 1] * second
    return min(1, 2 * chances[scores >= -1e-9].sum(), 2 * chances[scores <= 1e-9].sum())


def limits(excess):
    """For each coefficient: 0 if it is finite, +-inf if it can run off one way, and NaN if either way."""
    n = excess.shape[1]
    points = np.unique(excess, axis=0)

    def can_run(direction):
        return optimize.linprog(-direction, points, np.zeros(len(points)), bounds=(-1, 1)).fun < -1e-6

    meaning = {(False, False): 0.0, (True, False): np.inf, (False, True): -np.inf, (True, True): np.nan}
    return np.array([meaning[can_run(axis), can_run(-axis)] for axis in np.eye(n)])


def random_case(seed, n_covariates=1, shapes=((3, 4), (4, 4), (4, 5), (5, 5), (5, 6))):
    """Data, covariates and their excess. Effects are none to strong; a third of the covariates have many ties."""
    generator = np.random.default_rng(seed)
    while True:
        shape = (n_covariates, *shapes[generator.integers(len(shapes))])
        covariates = generator.normal(size=shape) if seed % 3 else 0.7 * generator.integers(3, size=shape)
        effects = generator.choice([0, 1, -2, 4], n_covariates)
        log_odds = np.tensordot(effects, covariates - covariates.mean(), 1)
        data = (generator.logistic(size=shape[1:]) < log_odds).astype(int)
        excess = excess_over(data, covariates)
        if np.linalg.matrix_rank(excess, 1e-8) == n_covariates:
            return data, covariates, excess
