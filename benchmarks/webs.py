"""Modularity beside bipartite, and statistics of traits: python -m benchmarks.webs FOLDER

FOLDER holds the Web of Life's webs, robertson_1929 and vegan_BCI, as CSV. The Rscript on the PATH needs bipartite.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import fixedmargins as fm
from benchmarks.common import best_time, output_of_r, report, report_speedup, report_time, table_paths
from fixedmargins.statistics._modularity import modules_of
from fixedmargins.tables._table import table_of_amounts
from tests.statistics.test_webs import best_modularity

WEBS = ("M_SD_003", "A_HP_025", "M_PL_006", "M_PL_010", "M_PL_058")
COMPUTE_MODULES = """
seconds <- system.time(found <- computeModules(x))[["elapsed"]]
cat("\\n", found@likelihood, seconds)"""
N_RANDOM = 200


def beside_bipartite(name, web):
    output = output_of_r("bipartite", COMPUTE_MODULES, web.to_numpy())
    value, seconds = map(float, output.split()[-2:]) if output else (None, None)
    table = table_of_amounts(web, "rows", binarize=False)
    report_speedup(f"modules of {name}, {web.shape}", best_time(lambda: modules_of(table), 9), seconds, 300)
    if output:
        print(
            f"  from frame to frame, with our checks: {seconds / best_time(lambda: fm.find_modules(web), 9):.0f} times"
        )
        ours = fm.find_modules(web).attrs["modularity"]
        report("  their modularity", f"{ours:.4f}", f"{value:.4f}", ours > value - 1e-6)


def beside_brute_force(shape):
    webs = (np.random.default_rng(1).random((N_RANDOM, *shape)) < 0.4).astype(int)
    gaps = np.array([best_modularity(web) - fm.find_modules(web).attrs["modularity"] for web in webs])
    print(f"{shape}: {(gaps > 1e-12).sum()} of {N_RANDOM} random webs miss the maximum, by at most {gaps.max():.3f}")


def time_modularity(name, web, n_jobs, seconds, **options):
    took = best_time(lambda: fm.null_model_test(web, "modularity", n_samples=999, n_jobs=n_jobs, **options), 1)
    report_time(f"999 draws of modularity, {name}, {n_jobs} thread(s)", took, seconds)


def time_traits(counts, statistic):
    traits = pd.DataFrame(np.random.default_rng(1).normal(size=(len(counts), 5)), counts.index)
    took = best_time(lambda: fm.site_test(counts, statistic, traits=traits, n_samples=999, n_jobs=1))
    report_time(f"999 draws of {statistic}, vegan_BCI with five simulated traits", took, 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    paths = {path.stem: path for path in table_paths(parser.parse_args().folder)}
    tables = {name: pd.read_csv(paths[name], index_col=0) for name in (*WEBS, "robertson_1929", "vegan_BCI")}
    warnings.simplefilter("ignore")
    for name in WEBS:
        beside_bipartite(name, tables[name])
    for shape in ((5, 8), (6, 12), (7, 25)):
        beside_brute_force(shape)
    time_modularity("M_PL_058", tables["M_PL_058"], 1, 5, null="individuals")
    time_modularity("robertson_1929", tables["robertson_1929"], 2, 300)
    for statistic in ("fdis", "rao", "cwm"):
        time_traits(tables["vegan_BCI"], statistic)


if __name__ == "__main__":
    main()
