"""The conditional fit against brute force on small tables, its coverage, and its time on large tables.

python -m benchmarks.conditional_fit [PART ...] [--tables N]
"""

import argparse
import time
import warnings
from unittest import mock

import numpy as np
import pandas as pd
from scipy import special

import fixedmargins as fm
from fixedmargins.inference.conditional import _sources
from tests.inference.conditional.conditional_oracle import exact_fit, limits, random_case, score_p_value, tail


def fit(data, covariates, seed):
    return fm.fit_conditional_model(data, dict(enumerate(covariates)), rng=seed, n_jobs=1, progress=False)


def disagrees(row):
    return (row.p_value <= 0.05) != (row.ci_low > 0 or row.ci_high < 0)


def against_brute_force(title, n_tables):
    found = []
    for seed in range(n_tables):
        data, covariates, excess = random_case(seed)
        exact = exact_fit(excess[:, 0])
        row = fit(data, covariates, seed).iloc[0]
        ends = [(end, upper) for end, upper in ((row.ci_low, True), (row.ci_high, False)) if np.isfinite(end)]
        finite = np.isfinite(exact.estimate)
        wald = 2 * special.ndtr(-abs(row.estimate / row.std_error))
        found.append(
            {
                "infinite": not finite,
                "misnamed": np.isinf(row.estimate) if finite else row.estimate != exact.estimate,
                "disagreeing": disagrees(row),
                "estimate, in std errors": abs(row.estimate - exact.estimate) / row.std_error if finite else np.nan,
                "p-value, relative": abs(row.p_value / exact.p_value - 1),
                "tail at an end, relative": max(abs(tail(excess[:, 0], *end) / 0.025 - 1) for end in ends),
                "Wald p-value, relative": abs(wald / exact.p_value - 1),
            }
        )
    found = pd.DataFrame(found)
    print(f"{title}: {n_tables} tables,", found.iloc[:, :3].sum().to_dict())
    print(found.iloc[:, 3:].quantile([0.5, 0.95, 1]).T.to_string(float_format="{:.2g}".format))


def enumerated(n_tables):
    against_brute_force("Enumerated", n_tables)


def drawn(n_tables):
    with mock.patch.object(_sources, "_counted", return_value=None):
        against_brute_force("Made to draw", n_tables)


def several(n_tables):
    """Two covariates: are the infinite estimates the right ones, and is the test the one described?"""
    misnamed = disagreeing = not_finite = 0
    worst = 0.0
    for seed in range(n_tables):
        data, covariates, excess = random_case(seed, 2)
        result = fit(data, covariates, seed)
        expected = limits(excess)
        found = result["estimate"].mask(np.isfinite(result["estimate"]), 0)
        not_finite += (expected != 0).any()
        misnamed += not np.array_equal(found, expected, equal_nan=True)
        disagreeing += sum(map(disagrees, result.itertuples()))
        if excess[:, 1].min() < 0 < excess[:, 1].max():
            worst = max(worst, abs(result["p_value"][0] / score_p_value(excess, 0) - 1))
    print(f"Two covariates: {n_tables} tables, {not_finite} not finite, {misnamed} misnamed, {disagreeing} disagreeing")
    print(f"Largest relative error of a p-value: {worst:.2g}")


def simulated(shape, effects, seed):
    """The covariates have correlation 0.5, and rows and columns have effects of their own."""
    generator = np.random.default_rng(seed)
    covariates = (generator.normal(size=(len(effects), *shape)) + generator.normal(size=shape)) / np.sqrt(2)
    lines = generator.normal(size=(shape[0], 1)) + generator.normal(size=shape[1])
    return generator.logistic(size=shape) < np.tensordot(effects, covariates, 1) + 0.7 * lines, covariates


def report_coverage(shape, effects, n_tables):
    rows = pd.concat([fit(*simulated(shape, effects, seed), seed)[:1] for seed in range(n_tables)])
    rows = rows[rows["p_value"].notna()]
    covered = (rows["ci_low"] <= effects[0]) & (effects[0] <= rows["ci_high"])
    print(f"{shape}, effects {effects}: {covered.sum()} of {len(rows)} cover the first, {covered.mean():.1%}")


def coverage(n_tables):
    for effects in ([1.0], [0.0, 1.0], [1.0, -1.0]):
        report_coverage((5, 6), effects, n_tables)


def drawn_coverage(n_tables):
    report_coverage((8, 8), [1.0], n_tables)


def drawn_pair_coverage(n_tables):
    report_coverage((8, 8), [0.0, 1.0], n_tables)


def large(n_tables):
    for shape, effects in (((60, 25), [1.0]), ((60, 25), [1.0, 0.0, -0.5]), ((200, 50), [1.0])):
        start = time.process_time()
        result = fit(*simulated(shape, effects, 1), 1)
        print(f"{shape}, effects {effects}: {time.process_time() - start:.1f} processor-seconds")
        print(result.iloc[:, 1:9].to_string(), flush=True)


def main():
    parts = {
        part.__name__: part
        for part in (enumerated, drawn, several, coverage, drawn_coverage, drawn_pair_coverage, large)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--tables", type=int, default=500)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for name in options.parts or parts:
        parts[name](options.tables)


if __name__ == "__main__":
    main()
