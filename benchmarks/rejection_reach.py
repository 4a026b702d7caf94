"""Draw 1000 exact matrices from each table of a collection, and check the bound against known counts.

    python -m benchmarks.rejection_reach FOLDER... [--counts CSV]

The CSV has columns `table` and `count`.
"""

import argparse
import math
import time
import warnings

import gmpy2
import numpy as np
import pandas as pd
from scipy import stats

import fixedmargins as fm
from benchmarks.common import format_seconds, read_presences, report, table_paths
from fixedmargins.margins._margins import Margins
from fixedmargins.rejection._parts import Parts
from fixedmargins.rejection._sampler import sampler_of
from fixedmargins.rejection.grouped._plan import grouped_candidates, make_grouped_plan

ATTEMPTS = 20_000
STATISTICS = ["c_score", "nodf", "nested_subsets"]


def reach(tables):
    seconds = {}
    for name, data in tables.items():
        start = time.perf_counter()
        fm.null_model_test(data, method="exact", n_samples=1000, rng=1, progress=False)
        seconds[name] = time.perf_counter() - start
    slowest = sorted(seconds, key=seconds.get)[::-1][:2]
    done = sum(one <= 60 for one in seconds.values())
    measured = f"{done} of {len(tables)}; " + ", ".join(f"{name} {format_seconds(seconds[name])}" for name in slowest)
    report('method="exact", 1000 draws within 60 s', measured, "all but one", done >= len(tables) - 1)


def losses_and_predictions(samplers):
    losses = {name: -math.log(sampler.acceptance) for name, sampler in samplers.items()}
    worst = max(losses, key=losses.get)
    print(f"loss: median {np.median(list(losses.values())):.2f}, worst {losses[worst]:.2f} ({worst})")
    ratios = []
    for sampler in samplers.values():
        predicted = sampler_of(sampler).draw_seconds
        if predicted > 1e-5:
            n = max(20, round(0.1 / predicted))
            start = time.perf_counter()
            sampler.sample(n, rng=1, dtype=bool)
            ratios.append((time.perf_counter() - start) / n / predicted)
    print(f"time of a draw over its prediction, on {len(ratios)} tables: {min(ratios):.2f} to {max(ratios):.2f}")


def against_counts(samplers, tables, counts):
    below, p_values, mean_p_values = [], [], []
    for seed, (name, count) in enumerate(counts.items()):
        sampler = samplers[name]
        share = 10 ** (float(gmpy2.log10(gmpy2.mpz(count))) - sampler.log10_upper_bound)
        below += [name] * (share > 1)
        estimate = sampler.estimate_count(ATTEMPTS, rng=seed)
        if share < 0.999:
            observed = 10 ** (estimate.log10 - sampler.log10_upper_bound)
            p_values.append(2 * stats.norm.sf(abs(observed / share - 1) / estimate.relative_se))
        by_rejection, by_count = (
            fm.simulate_null(tables[name], STATISTICS, method=method, rng=seed, progress=False).to_frame()
            for method in (sampler, fm.CountTable.from_dataframe(tables[name], progress=False))
        )
        varies = by_count.std() > 1e-9
        mean_p_values += list(stats.ttest_ind(by_rejection.loc[:, varies], by_count.loc[:, varies]).pvalue)
    report(f"{len(counts)} known counts: bounds below the count", str(len(below)), "0", not below)
    report_p_values("share of successes against count / bound", p_values)
    report_p_values("null means against CountTable", mean_p_values)


def groups_against_counts(tables, counts):
    """Most of these tables are small, so groups are forced on them."""
    p_values = []
    for seed, (name, count) in enumerate(counts.items()):
        parts = Parts(Margins.of(tables[name].to_numpy()), None).varying
        plans = [make_grouped_plan(grouped_candidates(part)) for part in parts]
        generator = np.random.default_rng(seed)
        shares = np.array([plan.attempts(generator).run(ATTEMPTS) / ATTEMPTS for plan in plans])
        missed = sum(plan.bound.log_total for plan in plans) + np.log(shares).sum() - math.log(gmpy2.mpz(count))
        error = math.sqrt(((1 - shares) / (ATTEMPTS * shares)).sum())
        p_values.append(2 * stats.norm.sf(abs(missed) / max(error, 1 / ATTEMPTS)))
    report_p_values("by groups: share of successes against count / bound", p_values)


def report_p_values(what, found):
    smallest = min(found) * len(found)
    measured = f"{np.mean(np.array(found) < 0.05):.1%} of {len(found)} below 0.05; least x number {smallest:.2f}"
    report(what, measured, "about 5%; over 0.01", smallest > 0.01)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+")
    parser.add_argument("--counts")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    tables = {path.stem: read_presences(path) for folder in options.folders for path in table_paths(folder)}
    reach(tables)
    samplers = {
        name: fm.RejectionSampler.from_dataframe(data, n_jobs=1, progress=False) for name, data in tables.items()
    }
    losses_and_predictions(samplers)
    if options.counts:
        counts = dict(pd.read_csv(options.counts, dtype=str).to_numpy())
        against_counts(samplers, tables, counts)
        groups_against_counts(tables, counts)


if __name__ == "__main__":
    main()
