"""The null models beside vegan's, one thread each: python -m benchmarks.null_models FOLDER [--expected FOLDER]

FOLDER holds the tables, at any depth. The second holds null_binary.csv and null_counts.csv, the peers' null means,
which are then checked in place of the speed.
"""

import argparse
import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist
from scipy.stats import entropy

import fixedmargins as fm
from benchmarks.common import best_time, in_fresh_process, report, report_speedup, table_paths, time_in_r
from fixedmargins.nulls._registry import SPELLINGS

TIMES_VEGAN = {"r2dtable": 1, "r1": 5, "c0_ind": 5, "c0_samp": 5}
OF_PRESENCES = ("presences", "proportional")
WITH_OTHER_LAWS = ("swap.web", "quasiswap_count")
MEMORY = """
import numpy as np, fixedmargins as fm
table = np.random.default_rng(1).multinomial({individuals}, np.full(2500, 1 / 2500)).reshape(50, 50)
fm.null_model_test(table, np.max, null="individuals", fixed={fixed!r}, n_samples={n_samples}, rng=1, progress=False)
result = None
"""


def spelt(name, data):
    """Our table and options for a peer's null model."""
    spelling = next(one for one in SPELLINGS if name in one.names.split())
    table = (data > 0).astype(int) if spelling.null in OF_PRESENCES else data
    rows, cols = (table.sum(axis=axis).to_numpy() for axis in (1, 0))
    weights = {"r2": np.outer(rows**2, cols**0), "sim6": np.outer(rows**0, cols), "sim7": np.outer(rows, cols**0)}
    return table, {"null": spelling.null, "fixed": spelling.fixed, "weights": weights.get(name), "progress": False}


def speed(name, data):
    n = 10**7 // data.size
    for peer, target in TIMES_VEGAN.items():
        table, options = spelt(peer, data)
        seconds = best_time(lambda table=table, options=options: fm.null_tables(table, n, rng=1, n_jobs=1, **options))
        theirs = time_in_r("vegan", f'simulate(nullmodel(x, "{peer}"), nsim = {n})', matrix=table.T)
        report_speedup(f"one draw, {name}, {peer} (vegan)", seconds / n, theirs and theirs / n, target)


def memory():
    for fixed in ("both", "species"):
        peaks = [
            in_fresh_process(MEMORY.format(individuals=individuals, fixed=fixed, n_samples=n_samples))[1]
            for individuals, n_samples in ((10**5, 1000), (10**7, 1000), (10**7, 10_000))
        ]
        measured = ", ".join(f"{peak / 1e6:.0f}" for peak in peaks) + " MB"
        work = f"fixed={fixed}: 1e5 individuals; 1e7; ten times the draws"
        report(work, measured, "no growth", max(peaks) < peaks[0] + 1e7)


def weighted_nodf(table):
    """By the definition, as a check that owes nothing to the package."""
    total = 0
    for lines in (table, table.T):
        links = (lines > 0).sum(axis=1)
        below = ((lines[None] > 0) & (lines[None] < lines[:, None])).sum(axis=2)
        total += ((links[:, None] > links) * below / np.maximum(links, 1)).sum()
    return 100 * total / sum(math.comb(n, 2) for n in table.shape)


STATISTICS = {
    "c_score": "c_score",
    "wnodf": weighted_nodf,
    "h2_entropy": lambda table: entropy(table.ravel()),
    "links": np.count_nonzero,
    "mean_bray_curtis": lambda table: pdist(table.T, "braycurtis").mean(),
}


def against_the_peers(tables, folder):
    files = [pd.read_csv(Path(folder, name)) for name in ("null_binary.csv", "null_counts.csv")]
    values = pd.concat(files, ignore_index=True)
    values[["statistic", "null", "what"]] = values["statistic"].str.extract("(.+)@(.+):(.+)")
    cases = values.dropna().pivot(index=["table", "statistic", "null"], columns="what", values="value")
    errors = {}
    for (name, statistic, null), peer in cases.iterrows():
        if null in WITH_OTHER_LAWS:
            continue
        table, options = spelt(null, tables[name])
        row = fm.null_model_test(table, STATISTICS[statistic], n_samples=4000, rng=1, **options).iloc[0]
        noise = max(peer.null_sd, 1e-12) * math.sqrt(1 / peer.n + 1 / 4000)
        errors[name, statistic, null] = (
            max(abs(row.null_mean - peer.null_mean), math.sqrt(2) * abs(row.null_sd - peer.null_sd)) / noise
        )
    worst = max(errors, key=errors.get)
    measured = f"worst {errors[worst]:.1f} standard errors {worst}"
    report(f"{len(errors)} null means and sds against the peers'", measured, "4", errors[worst] < 4)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--expected")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    tables = {path.stem: pd.read_csv(path, index_col=0) for path in table_paths(options.folder)}
    if options.expected:
        against_the_peers(tables, options.expected)
        return
    for name in ("vegan_BCI", "vegan_mite"):
        speed(name, tables[name])
    memory()


if __name__ == "__main__":
    main()
