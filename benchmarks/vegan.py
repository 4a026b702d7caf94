"""The peer: vegan's curveball, thinned by ten trades for each line of the shorter side."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import output_of_r, time_in_r


def presences(name):
    """One of vegan's own tables, with species in rows; or None."""
    text = output_of_r("vegan", f"data({name}); write.table(1 * t({name} > 0), row.names = FALSE, col.names = FALSE)")
    return None if text is None else np.loadtxt(text.splitlines(), np.int64)


def _thin(data):
    return 10 * min(data.shape)


def seconds_per_draw(data, n=20_000):
    timed = f'simulate(nullmodel(x, "curveball"), nsim = {n}, thin = {_thin(data)})'
    seconds = time_in_r("vegan", timed, matrix=data.T)
    return seconds and seconds / n


_DOUBLING = """
per_draw <- function(file, n_sites, n_species, thin, least) {
    x <- matrix(as.integer(readBin(file, "raw", n_sites * n_species)), n_sites)
    model <- nullmodel(x, "curveball")
    n <- 2
    repeat {
        seconds <- system.time(simulate(model, nsim = n, thin = thin), gcFirst = FALSE)[["elapsed"]]
        if (seconds > least) return(cat(seconds / n, "\\n"))
        n <- 2 * n
    }
}
"""


def seconds_per_draw_of_each(tables, least_seconds):
    """In one run of R. The draws are doubled until they take `least_seconds`."""
    with tempfile.TemporaryDirectory() as folder:
        calls = []
        for k, data in enumerate(tables):
            path = Path(folder, str(k))
            path.write_bytes(np.asarray(data, np.uint8).tobytes())
            calls.append(f'per_draw("{path}", {data.shape[1]}, {data.shape[0]}, {_thin(data)}, {least_seconds})')
        output = output_of_r("vegan", "\n".join([_DOUBLING, *calls]))
    return [None] * len(tables) if output is None else [float(seconds) for seconds in output.split()]


def seconds_per_test(data, n=9999):
    """For 9999 draws; with a smaller `n`, scaled up from that many."""
    timed = f'oecosimu(x, nestedchecker, "curveball", nsimul = {n}, thin = {_thin(data)}, burnin = {_thin(data)})'
    seconds = time_in_r("vegan", timed, matrix=data.T)
    return seconds and seconds * 9999 / n
