"""Exact counts, draws and tests: python -m benchmarks.exact_speed

Times are on every core, against fixed targets. `benchmarks.headline` compares draws and tests with vegan's.
"""

import compileall
import contextlib
import os
import signal
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

import fixedmargins as fm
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
    report_time("count, mammals", count_time(MAMMALS.sum(axis=1), MAMMALS.sum()), 0.25)
    report_time("CountTable, mammals", best_time(lambda: fm.CountTable.from_dataframe(MAMMALS), 5), 0.25)
    with tempfile.TemporaryDirectory() as folder:
        fm.CountTable.from_dataframe(MAMMALS).save(f"{folder}/table")
        report_time("load, mammals", best_time(lambda: fm.CountTable.load(f"{folder}/table"), 5), 0.25)
    peak = peak_memory("mammals", "binary")
    report("CountTable, mammals: peak of the whole process", f"{peak / 1e6:.0f} MB", "500 MB", peak < 500e6)
    report_time("count, lizards", count_time(LIZARDS.sum(axis=1), LIZARDS.sum()), 0.15)
    two, one = np.min([[count_time(HUNDRED, HUNDRED, 1, n_jobs=n) for n in (2, 1)] for _ in range(3)], axis=0)
    report_time("count, 100 x 100 binary", two, 34)
    report_speedup("the same, 2.1e8 states: two threads against one", two, one, 1.7)


def binary_draws(n_draws=10**7):
    for name, data in (("finches", FINCHES), ("mammals", MAMMALS)):
        table = fm.CountTable.from_dataframe(data)
        report_time(f"one draw, {name}", best_time(lambda table=table: table.sample(20_000, rng=1), 5) / 20_000, 10e-6)
    results = []
    options = {"n_samples": n_draws, "alternative": "greater", "rng": 1, "progress": False}
    seconds = best_time(lambda: results.append(fm.null_model_test(FINCHES, "s2", **options)), repeats=1)
    report_time(f"finches, s2, each of {n_draws:,} draws", seconds / n_draws, 3.2e-6)
    low, high = results[0].loc[0, ["p_ci_low", "p_ci_high"]]
    report("its 95% interval", f"{low:.4e} to {high:.4e}", "covers 4.672e-4", low <= 4.672e-4 <= high)


def integer_tables():
    report_time("count, 100 x 100 integer", count_time(HUNDRED, HUNDRED, 2, kind="integer"), 35)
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
    """With bytecode, as after installing."""

    def seconds(line):
        return in_fresh_process(f"import time; t = time.perf_counter(); {line}; result = time.perf_counter() - t")[0]

    compileall.compile_dir(Path(fm.__file__).parent, quiet=1)
    lines = ("from fixedmargins import null_model_test", "import numpy, pandas")
    ours, theirs = np.min([[seconds(line) for line in lines] for _ in range(15)], axis=0)
    measured = f"{ours:.3f} s against {theirs:.3f} s: {ours / theirs:.2f} times"
    report("importing null_model_test, against NumPy and pandas", measured, "at most 1.5", ours <= 1.5 * theirs)


if __name__ == "__main__":
    binary_counts()
    binary_draws()
    integer_tables()
    refusals()
    interruptions()
    importing()
