"""Timing, reporting and the R peers, shared by the benchmark scripts."""

import functools
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd


def best_time(work, repeats=3):
    """The shortest wall time of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(work, measured, target, met):
    print(f"{work:<58} {measured:<52} target: {target:<22} {'met' if met else 'MISSED'}", flush=True)


def report_speedup(work, seconds, baseline_seconds, target):
    if baseline_seconds is None:
        print(f"{work:<58} {format_seconds(seconds)} (no peer)", flush=True)
        return
    ratio = baseline_seconds / seconds
    digits = 2 if ratio < 20 else 0
    measured = f"{format_seconds(seconds)} against {format_seconds(baseline_seconds)}: {ratio:,.{digits}f} times"
    report(work, measured, f"{target} times", ratio >= target)


def report_time(work, seconds, limit):
    report(work, format_seconds(seconds), format_seconds(limit), seconds <= limit)


def report_ctrl_c(work, waits):
    """Interrupt `work` after each wait. The first ones should fall in its set-up."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    delays = []
    for wait in waits:
        start = time.perf_counter()
        timer = threading.Timer(wait, os.kill, (os.getpid(), signal.SIGINT))
        timer.start()
        try:
            work()
            timer.cancel()  # a fast machine can finish first
        except KeyboardInterrupt:
            delays.append(time.perf_counter() - start - wait)
    report_time("from Ctrl-C to the prompt, at worst", max(delays), 1)


def format_seconds(seconds):
    for unit, scale in (("s", 1), ("ms", 1e-3)):
        if seconds >= scale:
            return f"{seconds / scale:,.4g} {unit}"
    return f"{seconds * 1e6:.3g} us"


def in_fresh_process(code, timeout=None):
    """Run code that sets `result`; return that, and the process's peak resident memory in bytes."""
    tail = "import json; peak = open('/proc/self/status').read().split('VmHWM:')[1].split()[0]"
    script = f"{code}\n{tail}\nprint(json.dumps([result, 1024 * int(peak)]))"
    done = subprocess.run(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, text=True, check=True, timeout=timeout
    )
    return json.loads(done.stdout.splitlines()[-1])


def output_of_r(package, code, matrix=None):
    """What R prints, with `matrix` bound to `x`; None where R or the package is absent."""
    if not _has_r_package(package):
        return None
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"suppressMessages(library({package}))", "set.seed(1)"]
        if matrix is not None:
            np.savetxt(Path(folder, "x.txt"), np.asarray(matrix), fmt="%d")
            lines.append('x <- as.matrix(read.table("x.txt"))')
        Path(folder, "peer.R").write_text("\n".join([*lines, code]))
        return subprocess.run(["Rscript", "peer.R"], cwd=folder, capture_output=True, text=True, check=True).stdout


def time_in_r(package, timed, setup="", matrix=None):
    """Seconds that R takes over `timed`, or None."""
    output = output_of_r(package, f'{setup}\ncat("\\n", system.time({{{timed}}})[["elapsed"]])', matrix)
    return None if output is None else float(output.split()[-1])


@functools.cache
def _has_r_package(package):
    probe = ["Rscript", "-e", f"library({package})"]
    if shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode:
        return True
    print(f"R's {package} is not installed (Debian: r-cran-{package}); skipping those comparisons.")
    return False


def read_presences(path):
    """A CSV table with a header row and a label column, as zeros and ones."""
    return (pd.read_csv(path, index_col=0) > 0).astype(int)


def table_paths(folder):
    """Every table of a collection, subfolders included."""
    return sorted(path for path in Path(folder).rglob("*.csv") if path.name != "index.csv")
