"""Tests of sites and their pairs: python -m benchmarks.sites FOLDER REFERENCE [--speed]

FOLDER holds the tables, at any depth. REFERENCE holds the peers' values for vegan_dune, and its phylogenetic distances.
Without --speed, our values are checked against theirs. With it, both sides make 9999 draws on one thread, and picante's
time is scaled up from 999; the Rscript on the PATH needs picante. The simulated tables are tested on every core.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform

import fixedmargins as fm
from benchmarks.common import best_time, in_fresh_process, report, report_speedup, table_paths, time_in_r

QUIET = {"rng": 1, "progress": False}
PICANTE_DRAWS = 999
LARGE = """
import time, numpy as np, fixedmargins as fm
from benchmarks.sites import simulated
table, distances = simulated({species}, {sites})
start = time.perf_counter()
fm.site_pair_test(table, {call}, rng=1, progress=False)
result = time.perf_counter() - start
"""


def simulated(n_species, n_sites):
    generator = np.random.default_rng(1)
    table = generator.poisson(generator.lognormal(-1.5, 1.5, (n_species, 1)) * generator.lognormal(0, 0.4, n_sites))
    return table, squareform(pdist(generator.normal(size=(n_species, 5))))


def reference(folder, file, statistic, suffix=""):
    """In the order of our rows."""
    values = pd.read_csv(Path(folder, f"{file}.csv"))
    names = values["statistic"]
    wanted = names.str.startswith(f"{statistic}[") & names.str.endswith(f"]{suffix}")
    keys = names[wanted].str.extract(r"\[(\d+)\|?(\d*)\]").replace("", "0").astype(int)
    return values.loc[keys.sort_values([0, 1]).index, "value"].to_numpy()


def against_the_peers(dune, distances, folder):
    errors = []
    for name in ("mpd", "mntd", "beta_mpd", "beta_mntd"):
        test = fm.site_pair_test if name.startswith("beta") else fm.site_test
        for weighted in (False, True):
            ours = test(dune, name, distances=distances, weighted=weighted, null="labels", n_samples=1)["observed"]
            errors += list(ours / reference(folder, "phylo_observed", name + "_weighted" * weighted) - 1)
    bray = fm.site_pair_test(dune, "bray_curtis", null="assembly", fixed="sites", **QUIET)
    errors += list(bray["observed"] / reference(folder, "beta_observed", "bray_curtis") - 1)
    worst = np.abs(errors).max()
    report(f"{len(errors)} observed values", f"worst relative error {worst:.1g}", "1e-9", worst < 1e-9)

    for name in ("mpd", "mntd"):
        for theirs, null in (("taxa.labels", "labels"), ("independentswap", "values")):
            ours = fm.site_test(dune, name, distances=distances, null=null, **QUIET)
            gaps = ours["null_mean"] - reference(folder, "null_phylo", name, f"@{theirs}:null_mean")
            worst = (gaps / ours["null_sd"] * np.sqrt(499)).abs().max()
            sd_ratio = np.mean(ours["null_sd"] / reference(folder, "null_phylo", name, f"@{theirs}:null_sd"))
            measured = f"worst mean {worst:.1f} standard errors; mean ratio of sds {sd_ratio:.3f}"
            report(f"{name} under {theirs}", measured, "4", worst < 4)

    chase = fm.site_pair_test(dune, "shared", null="proportional", fixed="sites", binarize=True, **QUIET)
    even = fm.site_pair_test(dune, "shared", fixed="sites", binarize=True, **QUIET)
    for file, name, ours in (
        ("null_raup_crick", "raup_crick_chase2011", chase["raup_crick"]),
        ("null_raup_crick", "raupcrick_default", chase["p_greater"]),
        ("null_raup_crick", "raupcrick_chase_true", 1 - chase["p_less"]),
        ("null_raup_crick", "rc_bray", bray["raup_crick"]),
        ("beta_observed", "raup_equiprobable", even["p_greater"]),
    ):
        worst = np.abs(ours - reference(folder, file, name)).max()
        report(name, f"worst difference {worst:.3f}", "0.06, four errors", worst < 0.06)


def seconds_in_picante(table, distances, name):
    """For 9999 shuffles of the names, scaled up from fewer."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "distances.txt")
        np.savetxt(path, distances)
        setup = f'd <- as.matrix(read.table("{path}")); colnames(x) <- rownames(d) <- colnames(d)'
        timed = f'ses.{name}(x, d, null.model = "taxa.labels", runs = {PICANTE_DRAWS})'
        seconds = time_in_r("picante", timed, setup, matrix=table.T)
    return seconds and seconds * 9999 / PICANTE_DRAWS


def speed(tables, dune_distances):
    trees = (tables["vegan_BCI"] > 0).astype(int)
    options = {"n_jobs": 1, **QUIET}
    seconds = best_time(lambda: fm.site_pair_test(trees, null="proportional", fixed="sites", **options))
    theirs = time_in_r("vegan", "raupcrick(x, nsimul = 9999)", matrix=trees.T)
    report_speedup("Raup-Crick, vegan_BCI, 9999 draws (vegan)", seconds, theirs, 20)

    dune = tables["vegan_dune"]
    cases = {
        "vegan_dune": (dune.to_numpy(), dune_distances.loc[dune.index, dune.index].to_numpy()),
        "vegan_BCI, simulated distances": (trees.to_numpy(), simulated(len(trees), 1)[1]),
    }
    for case, (table, distances) in cases.items():
        for name in ("mpd", "mntd"):
            seconds = best_time(lambda t=table, d=distances, name=name: fm.site_test(t, name, distances=d, **options))
            report_speedup(f"{name}, {case} (picante)", seconds, seconds_in_picante(table, distances, name), 50)

    call = '"beta_mntd", distances=distances, weighted=True, null="labels", n_samples=999'
    seconds, peak = in_fresh_process(LARGE.format(species=2000, sites=100, call=call))
    report("beta-NTI, 2000 taxa on 100 sites, 999 draws", f"{seconds:.1f} s, {peak / 1e6:.0f} MB", "60 s", seconds < 60)
    for n in (999, 9999):
        call = f'null="proportional", fixed="sites", binarize=True, n_samples={n}'
        seconds, peak = in_fresh_process(LARGE.format(species=200, sites=500, call=call))
        report(f"500 sites, {n} draws", f"{seconds:.1f} s, {peak / 1e6:.0f} MB", "500 MB", peak < 5e8)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("reference")
    parser.add_argument("--speed", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    paths = (path for path in table_paths(options.folder) if path.stem.startswith("vegan"))
    tables = {path.stem: pd.read_csv(path, index_col=0) for path in paths}
    distances = pd.read_csv(Path(options.reference, "input_dune_phylodis.csv"), index_col=0)
    if options.speed:
        speed(tables, distances)
    else:
        against_the_peers(tables["vegan_dune"], distances, options.reference)


if __name__ == "__main__":
    main()
