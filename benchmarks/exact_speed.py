"""Exact counts, draws and tests: python -m benchmarks.exact_speed

vegan is timed in the same run. The other baselines are fixed: Miller and Harrison's C program on a two-core
2.0 GHz Xeon, and the times printed in their 2013 paper.
"""

import contextlib
import hashlib
import os
import signal
import tempfile
import threading
import time

import numpy as np

import fixedmargins as fm
from benchmarks import vegan
from benchmarks.common import best_time, in_fresh_process, report, report_speedup, report_time
from tests.published import COUNTS

FINCHES, MAMMALS, LIZARDS = fm.datasets.load_finches(), fm.datasets.load_mammals(), fm.datasets.load_lizards()
HUNDRED = np.repeat([5, 4, 3, 2, 1], 20)


def count_time(rows, cols, repeats=5, **options):
    return best_time(lambda: fm.count_matrices(rows, cols, progress=False, **options), repeats)


def peak_memory(table, kind):
    code = f"import fixedmargins as fm; fm.CountTable.from_dataframe(fm.datasets.load_{table}(), kind={kind!r})"
    return in_fresh_process(f"{code}; result = 0")[1]


def binary_counts():
    report_speedup("count, mammals (authors' program)", count_time(MAMMALS.sum(axis=1), MAMMALS.sum()), 62, 250)
    report_speedup(
        "CountTable, mammals (the same)", best_time(lambda: fm.CountTable.from_dataframe(MAMMALS), 5), 62, 250
    )
    with tempfile.TemporaryDirectory() as folder:
        fm.CountTable.from_dataframe(MAMMALS).save(f"{folder}/table")
        seconds = best_time(lambda: fm.CountTable.load(f"{folder}/table"), 5)
        weights = bytes(8 * fm.estimate_cost(MAMMALS.sum(axis=1), MAMMALS.sum()).states)
        checksum = best_time(lambda: hashlib.sha256(weights))
        report_speedup("load, mammals (checksumming its weights, if stored)", seconds, checksum, 1)
    peak = peak_memory("mammals", "binary")
    report("CountTable, mammals: peak of the whole process", f"{peak / 1e6:.0f} MB", "500 MB", peak < 500e6)
    report_speedup("count, lizards (authors' program)", count_time(LIZARDS.sum(axis=1), LIZARDS.sum()), 12, 80)
    two, one = np.min([[count_time(HUNDRED, HUNDRED, 1, n_jobs=n) for n in (2, 1)] for _ in range(3)], axis=0)
    report_speedup("count, 100 x 100 binary (paper)", two, 688, 20)
    report_speedup("the same, 2.1e8 states: two threads against one", two, one, 1.7)


def binary_draws():
    for name, data, draw_target, test_target in (("finches", FINCHES, 5, 50), ("mammals", MAMMALS, 10, 8)):
        table = fm.CountTable.from_dataframe(data)
        seconds = best_time(lambda table=table: table.sample(20_000, rng=1), 5) / 20_000
        report_speedup(f"one draw, {name} (vegan)", seconds, vegan.seconds_per_draw(data), draw_target)
        seconds = best_time(lambda data=data: fm.null_model_test(data, rng=1), 5)
        report_speedup(f"null_model_test, {name} (vegan)", seconds, vegan.seconds_per_test(data), test_target)
    results = []
    seconds = best_time(
        lambda: results.append(
            fm.null_model_test(FINCHES, "s2", n_samples=10**8, alternative="greater", rng=1, progress=False)
        ),
        repeats=1,
    )
    report_speedup("finches, s2, each of 1e8 draws (paper)", seconds / 1e8, 0.16e-3, 50)
    low, high = results[0].loc[0, ["p_ci_low", "p_ci_high"]]
    report("its 95% interval", f"{low:.4e} to {high:.4e}", "covers 4.672e-4", low <= 4.672e-4 <= high)


def integer_tables():
    report_speedup("count, 100 x 100 integer (paper)", count_time(HUNDRED, HUNDRED, 2, kind="integer"), 701, 20)
    hair_eye = fm.datasets.load_hair_eye()
    report_time(
        "CountTable, hair and eye colour", best_time(lambda: fm.CountTable.from_dataframe(hair_eye, kind="integer")), 5
    )
    peak = peak_memory("hair_eye", "integer")
    report("its peak, of the whole process", f"{peak / 1e6:.0f} MB", "2 GB", peak < 2e9)
    table = fm.CountTable.from_dataframe(hair_eye, kind="integer")
    report_time("one draw, hair and eye colour", best_time(lambda: table.sample(20_000, rng=1)) / 20_000, 100e-6)
    galton = fm.datasets.load_galton()
    report_time(
        "Galton's test, 10,000 draws", best_time(lambda: fm.conditional_volume_test(galton, n_samples=10_000)), 0.2
    )
    report_time("count, Ragusan marriages", count_time(*COUNTS["Ragusan marriages"][1:3], 2, kind="integer"), 60)


def refusals():
    cases = [([n // 2] * n,) * 2 for n in (60, 1000, 100_000)] + [([r] * 100_000,) * 2 for r in (2, 20)]

    def refuse(rows, cols):
        try:
            fm.CountTable(rows, cols, max_memory="8 GB")
        except fm.TooLargeError:
            return
        raise AssertionError("Not refused.")

    report_time(
        "slowest refusal, 60 to 100,000 rows", max(best_time(lambda case=case: refuse(*case), 1) for case in cases), 1
    )


def interruptions():
    def delay(work):
        threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT)).start()
        start = time.perf_counter()
        with contextlib.suppress(KeyboardInterrupt):
            work()
        return time.perf_counter() - start - 2

    signal.signal(signal.SIGINT, signal.default_int_handler)
    delays = [
        delay(lambda: fm.CountTable(HUNDRED, HUNDRED, progress=False)),
        delay(lambda: fm.null_model_test(MAMMALS, n_samples=10**7, progress=False)),
    ]
    report_time("from Ctrl-C to the prompt, counting or drawing", max(delays), 1)


def importing():
    code = "import time, numpy, pandas; t = time.perf_counter(); import fixedmargins; result = time.perf_counter() - t"
    report_time("import, after numpy and pandas", min(in_fresh_process(code)[0] for _ in range(5)), 0.2)


if __name__ == "__main__":
    binary_counts()
    binary_draws()
    integer_tables()
    refusals()
    interruptions()
    importing()
