"""What scoring and memory cost on sequencing tables: python -m benchmarks.sparse_tables LARGE

LARGE holds the twelve sequencing and grid tables as NAME.csv.gz. Peaks are those of a whole new process.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import fixedmargins as fm
from benchmarks.common import best_time, format_seconds, in_fresh_process, read_presences, report, report_time
from benchmarks.large_tables import engine_of
from fixedmargins._core._streams import Block, Stream
from fixedmargins.statistics._registry import statistics_of
from fixedmargins.statistics._statistic import TABLE

HUGE = (100_000, 2000)
HUGE_PRESENCES = 1_500_000
TIMED = """
import time, warnings, fixedmargins as fm
from fixedmargins.cli import main
warnings.simplefilter("ignore")
start = time.perf_counter()
{code}
result = time.perf_counter() - start
"""


def scoring(name, data):
    engine = engine_of(data)
    block = Block(0, engine.block_size, Stream(1))
    (stack,) = engine.draw([block], 1)
    for statistic in (statistics_of(TABLE)[one] for one in ("c_score", "nodf", "v_ratio")):
        drawing = best_time(lambda: engine.draw([block], 1), 20) / len(stack)
        seconds = best_time(lambda statistic=statistic: statistic.score(stack[:]), 20) / len(stack)
        measured = f"{format_seconds(seconds)}, and a draw {format_seconds(drawing)}"
        report(f"{name}: {statistic.name}", measured, "no more", seconds <= drawing)
    start = time.process_time()
    fm.null_model_test(data, rng=1)
    report_time(f"{name}: the default test, processor time", time.process_time() - start, 30)


def memory(work, code, most=None):
    seconds, peak = in_fresh_process(TIMED.format(code=code))
    target = f"{most / 1e9:g} GB" if most else "none"
    report(work, f"{peak / 1e6:,.0f} MB, {format_seconds(seconds)}", target, not most or peak < most)


def write_huge(path):
    """A list of records, whose species and sites vary as those of a sequencing table do."""
    generator = np.random.default_rng(1)
    chances = [generator.lognormal(0, sd, n) for sd, n in zip((1.3, 0.5), HUGE, strict=True)]
    species, sites = (generator.choice(len(own), 2 * HUGE_PRESENCES, p=own / own.sum()) for own in chances)
    species[: HUGE[0]] = np.arange(HUGE[0])
    records = pd.DataFrame({"species": species, "site": sites}).drop_duplicates()[:HUGE_PRESENCES]
    records = records.map("n{}".format).assign(reads=generator.geometric(0.1, HUGE_PRESENCES))
    records.to_csv(path, index=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("large", type=Path)
    large = parser.parse_args().large
    for name in ("global_patterns", "soilrep"):
        scoring(name, read_presences(large / f"{name}.csv.gz"))
    with tempfile.TemporaryDirectory() as folder:
        huge, records, out = (str(Path(folder, name)) for name in ("huge.csv", "hmp.csv", "out.csv"))
        write_huge(huge)
        read = f"table = fm.read_table({huge!r}, species='species', site='site', value='reads')"
        test = "fm.null_model_test(table, ['c_score', 'nodf'], binarize=True, n_samples=99, rng=1)"
        memory("100,000 x 2000 from its file: C-score and NODF, 99 draws", f"{read}\n{test}", 1.5e9)
        test = "fm.null_model_test(table, 'h2_prime', null='values', n_samples=99, rng=1)"
        memory("the same with amounts: H2'", f"{read}\n{test}", 1.5e9)

        hmp = str(large / "hmp.csv.gz")
        cells = fm.read_table(hmp)
        by_cell = cells.sparse.to_coo()
        pd.DataFrame({"species": cells.index[by_cell.row], "site": cells.columns[by_cell.col]}).to_csv(
            records, index=False
        )
        command = ["test", "--binarize", "-n", "39", "--seed", "1", "--output", out]
        memory("hmp by the command, wide, 39 draws", f"assert not main({[*command, hmp]})")
        memory("hmp as records", f"assert not main({[*command, records, '--species=species', '--site=site']})")
    read = f"table = fm.read_table({str(large / 'vegemat.csv.gz')!r})"
    memory(
        'vegemat under null="counts", a short chain', f"{read}\nfm.null_tables(table, 1, null='counts', trades=5000)"
    )
    read = f"table = fm.read_table({str(large / 'qin2014.csv.gz')!r})[:4000]"
    memory(
        "manly_sd of 4000 species, 999 draws",
        f"{read}\nfm.null_model_test(table, 'manly_sd', binarize=True, n_samples=999)",
    )


if __name__ == "__main__":
    main()
