"""Statistics of trees beside picante and scikit-bio: python -m benchmarks.trees LARGE

LARGE holds acacia and global_patterns, as NAME.csv.gz and NAME.nwk. All is on one thread. The Rscript on the PATH
needs picante, and this Python scikit-bio; a comparison whose peer is absent is skipped.
"""

import argparse
import importlib.util
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import fixedmargins as fm
from benchmarks.common import (
    best_time,
    format_seconds,
    in_fresh_process,
    report,
    report_speedup,
    report_time,
    time_in_r,
)
from fixedmargins.statistics._battery import named_statistics
from fixedmargins.statistics._statistic import SITE_PAIRS, SITES
from fixedmargins.tables._table import table_of_amounts
from fixedmargins.trees._tree import with_tree

PICANTE_TAXA = 7000
UNIFRAC_SITES = 600
WHOLE = """
import time, warnings, fixedmargins as fm
warnings.simplefilter("ignore")
start = time.perf_counter()
table, tree = fm.read_table({table!r}), fm.read_tree({tree!r})
fm.{call}
result = time.perf_counter() - start
"""


def evaluation(data, tree, name, unit):
    """From the frame and the tree to the values, with the matching and the pruning."""
    table = with_tree(table_of_amounts(data, "rows", binarize=True), tree, widen=False)
    return named_statistics(name, unit)[name].bind(table, name).observed(table.as_stack())


def in_picante(data, tree_path, timed, setup=""):
    with tempfile.TemporaryDirectory() as folder:
        data.T.to_csv(Path(folder, "x.csv"))
        read = f'x <- as.matrix(read.csv("{folder}/x.csv", row.names = 1, check.names = FALSE))'
        read += f'; tree <- read.tree("{tree_path}")'
        return time_in_r("picante", timed, f"{read}; {setup}")


def whole(large, name, call, seconds, memory=None):
    paths = {"table": str(large / f"{name}.csv.gz"), "tree": str(large / f"{name}.nwk")}
    took, peak = in_fresh_process(WHOLE.format(call=call, **paths))
    target = f"{seconds} s" + (f", {memory / 1e6:.0f} MB" if memory else "")
    is_met = took < seconds and peak < (memory or np.inf)
    report(f"{call.partition('(')[0]}, {name}", f"{format_seconds(took)}, {peak / 1e6:.0f} MB", target, is_met)


def beta_nti(large):
    data = fm.read_table(large / "global_patterns.csv.gz")
    data = data.loc[data.sum(axis=1).nlargest(PICANTE_TAXA).index]
    tree = fm.read_tree(large / "global_patterns.nwk")
    options = {"tree": tree, "weighted": True, "null": "labels", "pool": "table", "n_samples": 999, "n_jobs": 1}
    ours = best_time(lambda: fm.site_pair_test(data, "beta_mntd", **options), 1)
    setup = "d <- cophenetic(keep.tip(tree, colnames(x)))"
    theirs = in_picante(data, large / "global_patterns.nwk", "comdistnt(x, d, abundance.weighted = TRUE)", setup)
    report_speedup(f"beta-NTI of {PICANTE_TAXA} taxa, against 1000 of comdistnt", ours, theirs and 1000 * theirs, 1000)


def single_evaluations(large):
    data = fm.read_table(large / "acacia.csv.gz")
    tree = fm.read_tree(large / "acacia.nwk")
    options = {"tree": tree, "pool": "table", "correction": "none", "n_samples": 999, "n_jobs": 1}
    ours = best_time(lambda: fm.site_test(data, "pd", **options)) / 1000
    report_speedup(
        "pd of acacia, for each draw of a test", ours, in_picante(data, large / "acacia.nwk", "pd(x, tree)"), 2000
    )
    if not importlib.util.find_spec("skbio"):
        print("scikit-bio is not installed; skipping those comparisons.")
        return
    import skbio

    for name in ("acacia", "global_patterns"):
        data = fm.read_table(large / f"{name}.csv.gz")
        tree = fm.read_tree(large / f"{name}.nwk")
        peer = {"taxa": list(data.index), "tree": skbio.TreeNode.read(large / f"{name}.nwk", convert_underscores=False)}
        for statistic, unit, cells, theirs, metric in (
            ("pd", SITES, data, skbio.diversity.alpha_diversity, "faith_pd"),
            ("unifrac", SITE_PAIRS, data.iloc[:, :UNIFRAC_SITES], skbio.diversity.beta_diversity, "unweighted_unifrac"),
        ):
            table = with_tree(table_of_amounts(cells, "rows", binarize=True), tree, widen=False).presences()
            bound = named_statistics(statistic, unit)[statistic].bind(table, statistic)
            counts = cells.T.to_numpy()
            baseline = best_time(lambda: theirs(metric, counts, validate=False, **peer), 2)  # noqa: B023
            work = f"{statistic} of {cells.shape[1]} sites of {name}"
            report_speedup(work, best_time(lambda: bound.observed(table.as_stack())), baseline, 10)  # noqa: B023
            from_frame = best_time(lambda: evaluation(cells, tree, statistic, unit))  # noqa: B023
            print(f"  with our checks, matching and pruning: {baseline / from_frame:.1f} times")


def newick(n_tips, is_ladder):
    if is_ladder:
        return "(" * (n_tips - 1) + "t0:1" + "".join(f",t{k}:1):1" for k in range(1, n_tips)) + ";"
    clades = [f"t{k}:1" for k in range(n_tips)]
    while len(clades) > 1:
        clades = [f"({','.join(clades[k : k + 2])}):1" for k in range(0, len(clades), 2)]
    return f"{clades[0]};"


def growth():
    def seconds(n_tips, is_ladder):
        text = newick(n_tips, is_ladder)
        generator = np.random.default_rng(1)
        data = pd.DataFrame(generator.random((n_tips, 20)) < 0.1, [f"t{k}" for k in generator.permutation(n_tips)])
        start = time.perf_counter()
        tree = fm.read_tree(text)
        reading = time.perf_counter() - start
        options = {"tree": tree, "null": "labels", "correction": "none", "n_samples": 99, "n_jobs": 1}
        fm.site_test(data, ["pd", "mntd"], **options)
        fm.site_pair_test(data, "beta_mntd", **options)
        return time.perf_counter() - start, reading

    base, _ = seconds(30_000, False)
    larger, reading = seconds(300_000, False)
    report_time("reading 300,000 tips", reading, 5)
    for work, took in (("ten times the tips", larger), ("a ladder", seconds(30_000, True)[0])):
        report(work, f"{took / base:.1f} times the time", "15 times", took < 15 * base)


def false_centres(large):
    data = fm.read_table(large / "acacia.csv.gz") > 0
    tables = [pd.DataFrame(one, data.index) for one in fm.null_tables(data, 3, rng=1)]
    types = pd.concat(
        [fm.endemism_types(table, large / "acacia.nwk", rng=seed) for seed, table in enumerate(tables, 2)]
    )
    print("CANAPE on three null tables of acacia:", types["type"].value_counts(normalize=True).round(3).to_dict())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("large", type=Path)
    large = parser.parse_args().large.resolve()
    warnings.simplefilter("ignore")
    beta_nti(large)
    call = 'site_pair_test(table, "beta_mntd", tree=tree, weighted=True, null="labels", n_samples=999, n_jobs=1)'
    whole(large, "global_patterns", call, 10, 5e8)
    whole(large, "global_patterns", "assembly_processes(table, tree, n_jobs=1)", 60, 1e9)
    whole(large, "acacia", "endemism_types(table, tree, binarize=True, n_jobs=1)", 30)
    single_evaluations(large)
    growth()
    false_centres(large)


if __name__ == "__main__":
    main()
