"""Exact draws from tables with thousands of species: python -m benchmarks.large_tables LARGE ORDINARY [PART...]

LARGE holds the twelve sequencing and grid tables as NAME.csv.gz, and ORDINARY the collection of smaller tables.
A draw is timed as the statistics get it, in bits. With no PART, all are run.
"""

import argparse
import math
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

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
    report_time,
    table_paths,
)
from fixedmargins._core._streams import Block, Stream
from fixedmargins.margins._maximum_entropy import MaximumEntropy
from fixedmargins.rejection._forecast import column_losses
from fixedmargins.rejection._sampler import sampler_of

TIMES_VEGAN = {
    **{"global_patterns": 100, "soilrep": 100, "qin2014": 50, "bushman_cafe": 15, "stool": 15, "kostic": 15},
    **{"enterotype": 5, "vegemat": 2, "acacia": 0, "david": 0, "ravel": 0},
}
OUT_OF_REACH = "hmp"
STATISTICS = ["c_score", "s2", "nested_subsets"]
CHAIN_DRAWS = 400
MOST_CELLS_BY_IMPORTANCE = 200_000  # beyond this the peer takes minutes
WEIGHTED = ["sundaland_island_birds", "bushman_cafe", "global_patterns"]
SET_UP = """
import time, numpy as np, fixedmargins as fm
data = np.load({path!r})
start = time.perf_counter()
fm.RejectionSampler.from_dataframe(data, n_jobs=1, progress=False)
result = time.perf_counter() - start
"""


def engine_of(data, odds=None):
    return sampler_of(fm.RejectionSampler.from_dataframe(data, weights=odds, n_jobs=1, progress=False))


def seconds_per_draw(engine, seconds):
    n_blocks = math.ceil(seconds / max(engine.block_size * engine.draw_seconds, 1e-3))
    blocks = [Block(0, engine.block_size, Stream(seed)) for seed in range(n_blocks)]
    return best_time(lambda: [len(engine.draw([block], 1)) for block in blocks], 2) / (n_blocks * engine.block_size)


def speed(large, _):
    for name, target in TIMES_VEGAN.items():
        engine = engine_of(large[name])
        (peer,) = vegan.seconds_per_draw_of_each([large[name]], 0.5)
        work = f"{name}, loss {-engine.log_acceptance:.1f}, predicted {format_seconds(engine.draw_seconds)}"
        report_speedup(work, seconds_per_draw(engine, 0.5), peer, target)


def ordinary_speed(_, ordinary):
    """By whichever of counting and rejection draws faster."""
    ratios = {}
    peers = vegan.seconds_per_draw_of_each(list(ordinary.values()), 0.02)
    for (name, data), peer in zip(ordinary.items(), peers, strict=True):
        if peer is None:
            return
        ratios[name] = peer / seconds_per_draw(engine_of(data), 0.02)
        if ratios[name] < 1 and fm.estimate_cost(data.sum(axis=1), data.sum(axis=0)).seconds < 5:
            table = fm.CountTable.from_dataframe(data, n_jobs=1, progress=False)
            ratios[name] = max(ratios[name], 2000 * peer / best_time(lambda table=table: table.sample(2000, rng=1)))
    slower = ", ".join(f"{name} {ratios[name]:.2f}" for name in sorted(ratios, key=ratios.get) if ratios[name] < 1)
    measured = f"median {np.median(list(ratios.values())):.1f} times; slower: {slower or 'none'}"
    report(f"one draw of each of {len(ratios)} tables (vegan)", measured, "1 time, at worst", not slower)


def defaults(large, ordinary):
    for tables, least in ((ordinary, len(ordinary)), (large, 8)):
        methods, seconds = {}, {}
        for name, data in tables.items():
            if name != OUT_OF_REACH:
                start = time.process_time()
                methods[name] = fm.null_model_test(data, rng=1, progress=False).loc[0, "method"]
                seconds[name] = time.process_time() - start
        others = [name for name in tables if methods.get(name) not in ("exact", "enumeration")]
        measured = f"{len(tables) - len(others)}; not {', '.join(others) or 'none'}"
        report(
            f"default calls that are exact, of {len(tables)}", measured, str(least), len(tables) - len(others) >= least
        )
        for name in (name for name in seconds if name in TIMES_VEGAN):
            print(f"    {name}: {methods[name]}, {format_seconds(seconds[name])} of processor time")
        if "sundaland_island_birds" in seconds:
            report_time("the Sundaland birds' default call, processor time", seconds["sundaland_island_birds"], 4)


def set_up(large, _):
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "table.npy"))
        for name in TIMES_VEGAN:
            np.save(path, large[name])
            seconds, peak = in_fresh_process(SET_UP.format(path=path))
            measured = f"{format_seconds(seconds)}, {peak / 1e6:.0f} MB"
            report(f"set-up in a new process, {name}", measured, "2 s, 500 MB", seconds < 2 and peak < 5e8)

    one, ten = (seconds_per_draw(engine_of(np.tile(large["bushman_cafe"], (n, 1))), 0.5) for n in (1, 10))
    report("a draw with ten times the species", f"{ten / one:.1f} times as long", "10 times", ten <= 10 * one)

    start = time.perf_counter()
    try:
        fm.null_model_test(large[OUT_OF_REACH], method="exact", progress=False)
    except fm.TooLargeError:
        report_time(f"refusing exact draws, {OUT_OF_REACH}", time.perf_counter() - start, 5)
    report_ctrl_c(
        lambda: fm.null_model_test(large["vegemat"], method="rejection", progress=False), (0.1, 0.3, 0.6, 1, 3)
    )


def threads(large, _):
    for name in ("global_patterns", "qin2014", "stool", "vegemat"):
        sampler = fm.RejectionSampler.from_dataframe(large[name], progress=False)
        n = round(1.5 / sampler_of(sampler).draw_seconds)

        def test(n_jobs, sampler=sampler, name=name, n=n):
            fm.null_model_test(large[name], method=sampler, n_samples=n, n_jobs=n_jobs, rng=1, progress=False)

        report_speedup(f"two threads, {name}", best_time(lambda: test(2), 2), best_time(lambda: test(1), 2), 1.7)


def weights(large, ordinary):
    """Weights with a log sd of 1, and then zeros under 30% of the absences. The peer is our own fallback."""
    tables = {name: (large | ordinary)[name] for name in WEIGHTED}
    for name, data in tables.items():
        generator = np.random.default_rng(1)
        is_open = data | (generator.random(data.shape) >= 0.3)
        for label, odds in (("weights", generator.lognormal(size=data.shape)), ("zeros", 1.0 * is_open)):
            start = time.perf_counter()
            engine = engine_of(data, odds)
            work = f"{name}, {label}, set-up {time.perf_counter() - start:.1f} s (importance)"
            peer = seconds_by_importance(data, odds) if data.size < MOST_CELLS_BY_IMPORTANCE else None
            report_speedup(work, seconds_per_draw(engine, 0.3), peer, 0.33)


def seconds_by_importance(data, odds):
    sampler = fm.ImportanceSampler(data.sum(axis=1), data.sum(axis=0), weights=odds, n_jobs=1, progress=False)
    return best_time(lambda: sampler.sample(4, rng=1), 1) / 4


def chain(large, _):
    """Curveball's null means beside exact ones, at its default length and at five times that."""
    for name in TIMES_VEGAN:
        options = {"statistic": STATISTICS, "n_samples": CHAIN_DRAWS, "progress": False}
        exact = fm.null_model_test(large[name], method="rejection", rng=1, **options)
        for times in (1, 5):
            trades = times * fm.CurveballSampler(large[name]).trades
            found = fm.null_model_test(large[name], method="curveball", trades=trades, rng=1 + times, **options)
            shifts = (found["null_mean"] - exact["null_mean"]) / exact["null_sd"]
            noise = math.sqrt(2 / CHAIN_DRAWS)
            measured = f"{shifts.round(2).tolist()} null sd, noise {noise:.2f}"
            report(f"{name}, {trades} trades", measured, "3.3 times the noise", shifts.abs().max() < 3.3 * noise)


def loss_by_column(large, _):
    """As the forecast has it, without that of the chords."""
    for name in ("ravel", "david", "acacia", "enterotype"):
        (plan,) = engine_of(large[name]).plans
        layout = plan.bound.layout
        cells = MaximumEntropy(layout.faced.margins, None)
        as_steps = column_losses(cells)[0][cells.cols.of_line[layout.col_order]]
        is_light = np.arange(layout.n_cols) < plan.bound.factors.n_light
        bands = pd.cut(layout.col_sums, [0, 4, 10, 30, 100, np.inf])
        by_band = pd.Series(np.where(is_light, 0, as_steps)).groupby(bands, observed=True).agg(["size", "sum"])
        print(f"{name}: loss {-plan.log_acceptance:.1f}; {is_light.sum()} light columns; the others' by their sums:")
        print(by_band.round(2).T.to_string())


def main():
    parts = {
        part.__name__: part
        for part in (speed, ordinary_speed, defaults, set_up, threads, weights, chain, loss_by_column)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("large")
    parser.add_argument("ordinary")
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    large = {name: presences(Path(options.large, f"{name}.csv.gz")) for name in (*TIMES_VEGAN, OUT_OF_REACH)}
    ordinary = {path.stem: presences(path) for path in table_paths(options.ordinary)}
    for name in options.parts or parts:
        parts[name](large, ordinary)


def presences(path):
    return read_presences(path).to_numpy(bool)


if __name__ == "__main__":
    main()
