"""Count each table of a collection and draw from it 1000 times, within 120 s and 8 GB.

    python -m benchmarks.exact_frontier FOLDER [--counts CSV]

The CSV has columns `table` and `count`. A count that it lacks is checked by importance sampling.
"""

import argparse
import math
import subprocess

import gmpy2
import pandas as pd

import fixedmargins as fm
from benchmarks.common import in_fresh_process, read_presences, report, table_paths

SECONDS, MEMORY = 120, 8e9
ATTEMPT = """
import time, fixedmargins as fm
fm.CountTable([2, 1, 1], [2, 1, 1])
idle = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
start = time.perf_counter()
table = fm.CountTable({rows}, {cols}, max_memory={budget}, progress=False)
draws = table.sample(1000, rng=1, dtype="int8")
assert (draws.sum(axis=2) == table.row_sums).all() and (draws.sum(axis=1) == table.col_sums).all()
result = str(table.count), time.perf_counter() - start, idle
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--counts")
    options = parser.parse_args()
    known = dict(pd.read_csv(options.counts, dtype=str).to_numpy()) if options.counts else {}
    paths, done, memory_ratios, errors = table_paths(options.folder), 0, [], []
    for path in paths:
        data = read_presences(path)
        rows, cols = data.sum(axis=1).tolist(), data.sum(axis=0).tolist()
        cost, budget = fm.estimate_cost(rows, cols), 0.95 * MEMORY
        if cost.min_memory > budget or cost.seconds > 1.3 * SECONDS:
            continue
        try:
            code = ATTEMPT.format(rows=rows, cols=cols, budget=budget)
            (count, seconds, idle), peak = in_fresh_process(code, timeout=SECONDS + 2)
        except subprocess.TimeoutExpired:
            print(f"{path.stem}: over {SECONDS} s (predicted {cost.seconds:.0f} s)", flush=True)
            continue
        done += seconds <= SECONDS and peak <= MEMORY
        if path.stem in known:
            assert count == known[path.stem], path.stem
        else:
            estimate = fm.ImportanceSampler(rows, cols).estimate_count(20_000, rng=1)
            error = (estimate.log10 - float(gmpy2.log10(gmpy2.mpz(count)))) * math.log(10)
            errors.append(abs(error) / max(estimate.relative_se, 1e-9))
        predicted = cost.memory if cost.memory <= budget else cost.min_memory
        if predicted > 5e7:
            memory_ratios.append((peak - idle) / predicted)
            print(
                f"{path.stem:<10} {cost.states:8.2g} states {seconds:6.1f} s (predicted {cost.seconds:5.1f}) "
                f"{(peak - idle) / 1e6:6.0f} MB (predicted {predicted / 1e6:5.0f})",
                flush=True,
            )
    report("counted and sampled", f"{done} of {len(paths)}", "240 of 290", done >= 240)
    low, high = min(memory_ratios, default=1), max(memory_ratios, default=1)
    report(
        "peak memory / predicted, above 50 MB", f"{low:.2f} to {high:.2f}", "within 1.5", low > 1 / 1.5 and high < 1.5
    )
    worst = max(errors, default=0)
    report(
        f"{len(errors)} new counts against importance sampling",
        f"worst {worst:.1f} standard errors",
        "under 4",
        worst < 4,
    )


if __name__ == "__main__":
    main()
