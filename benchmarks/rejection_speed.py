"""Exact draws by rejection beside vegan's, one thread each: python -m benchmarks.rejection_speed FOLDER

FOLDER holds, at any depth, vegan_mite.csv, vegan_BCI.csv and sundaland_island_birds.csv.
"""

import argparse
import time
import warnings

import numpy as np

import fixedmargins as fm
from benchmarks import vegan
from benchmarks.common import (
    best_time,
    format_seconds,
    in_fresh_process,
    read_presences,
    report,
    report_ctrl_c,
    report_speedup,
    table_paths,
)

TIMES_VEGAN = {"vegan_mite": 15, "vegan_BCI": 15, "sundaland_island_birds": 5}
SET_UP = """
import time, pandas as pd, fixedmargins as fm
data = pd.read_csv({path!r}, index_col=0)
start = time.perf_counter()
fm.RejectionSampler.from_dataframe(data, binarize=True, n_jobs=1)
result = time.perf_counter() - start
"""


def draws_and_set_up(path, target):
    data = read_presences(path)
    n = min(20_000, 4 * 10**7 // data.size)
    sampler = fm.RejectionSampler.from_dataframe(data, n_jobs=1, progress=False)
    seconds = best_time(lambda: sampler.sample(n, rng=1)) / n
    work = f"one draw, {path.stem}, acceptance {sampler.acceptance:.2f} (vegan)"
    report_speedup(
        work, seconds, min(filter(None, (vegan.seconds_per_draw(data, n) for _ in range(3))), default=None), target
    )
    seconds, peak = min(in_fresh_process(SET_UP.format(path=str(path))) for _ in range(3))
    measured = f"{format_seconds(seconds)}, {peak / 1e6:.0f} MB"
    report(f"set-up in a new process, {path.stem}", measured, "0.5 s, 300 MB", seconds < 0.5 and peak < 3e8)


def weighted(data):
    generator = np.random.default_rng(1)
    closed = (data == 0) & (generator.random(data.shape) < 0.3 * data.size / (data == 0).to_numpy().sum())
    for name, weights in (("weights of log sd 1", generator.lognormal(size=data.shape)), ("30% zeros", 1.0 - closed)):
        start = time.perf_counter()
        method = fm.null_model_test(data, weights=weights, rng=1, progress=False).loc[0, "method"]
        measured = f"{method}, {format_seconds(time.perf_counter() - start)}"
        report(f"default test, vegan_mite, {name}", measured, "exact", method == "exact")


def mammals():
    """Counting draws this one faster than rejection does."""
    data = fm.datasets.load_mammals()
    table = fm.CountTable.from_dataframe(data, n_jobs=1)
    seconds = best_time(lambda: table.sample(20_000, rng=1)) / 20_000
    report_speedup("one draw, mammals, from a count (vegan)", seconds, vegan.seconds_per_draw(data), 8)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    paths = {path.stem: path for path in table_paths(parser.parse_args().folder)}
    warnings.simplefilter("ignore")
    for name, target in TIMES_VEGAN.items():
        draws_and_set_up(paths[name], target)
    mammals()
    weighted(read_presences(paths["vegan_mite"]))
    birds = read_presences(paths["sundaland_island_birds"])
    report_ctrl_c(
        lambda: fm.null_model_test(birds, method="rejection", n_samples=10**6, progress=False), (0.01, 0.03, 0.1, 0.5)
    )


if __name__ == "__main__":
    main()
