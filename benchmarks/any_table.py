"""The default call on real tables: python -m benchmarks.any_table FOLDER

FOLDER holds CSV tables, at any depth. Those named vegan_BCI and sundaland_island_birds are also timed in vegan.
"""

import argparse
from collections import Counter

import fixedmargins as fm
from benchmarks import vegan
from benchmarks.common import best_time, in_fresh_process, read_presences, report, report_speedup, table_paths

ATTEMPT = """
import time, warnings, pandas as pd, fixedmargins as fm
warnings.simplefilter("ignore")
data = pd.read_csv({path!r}, index_col=0)
start = time.perf_counter()
row = fm.null_model_test(data, binarize=True, n_samples={n_samples}, rng=1, progress=False).iloc[0]
assert 0 < row.p_value <= 1
result = time.perf_counter() - start, row.method
"""


def attempt(path, n_samples=9999):
    (seconds, method), peak = in_fresh_process(ATTEMPT.format(path=str(path), n_samples=n_samples))
    return seconds, peak, method


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    paths = table_paths(parser.parse_args().folder)
    for path in (path for path in paths if path.stem in ("vegan_BCI", "sundaland_island_birds")):
        data = read_presences(path)
        seconds = best_time(lambda data=data: fm.null_model_test(data, rng=1, progress=False))
        report_speedup(f"{path.stem} {data.shape} (vegan)", seconds, vegan.seconds_per_test(data, 1000), 30)
        (few, few_peak, _), (many, many_peak, _) = attempt(path, 20_000), attempt(path, 200_000)
        measured = f"{many / few:.1f} times the time, {(many_peak - few_peak) / 1e6:+.0f} MB"
        report("ten times the draws", measured, "10 times, values only", many < 12 * few and many_peak < few_peak + 1e7)

    results = {path.stem: attempt(path) for path in paths}
    slowest, largest = (max(results, key=lambda name, k=k: results[name][k]) for k in (0, 1))
    print(dict(Counter(method for _, _, method in results.values())))
    report(
        f"slowest of {len(paths)} tables", f"{results[slowest][0]:.1f} s ({slowest})", "60 s", results[slowest][0] < 60
    )
    report(
        "largest peak of a process",
        f"{results[largest][1] / 1e9:.2f} GB ({largest})",
        "2.5 GB",
        results[largest][1] < 2.5e9,
    )


if __name__ == "__main__":
    main()
