"""read_table beside pandas.read_csv: python -m benchmarks.reading"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import fixedmargins as fm
from benchmarks.common import best_time, report


def main():
    generator, shape = np.random.default_rng(1), (5000, 2000)
    tables = {
        "presences": (generator.random(shape) < 0.2).astype(int),
        "counts": generator.poisson(generator.lognormal(0, 2, shape)),
        "measurements": generator.lognormal(size=shape).round(6),
    }
    with tempfile.TemporaryDirectory() as folder:
        whole, tenth = Path(folder, "whole.csv"), Path(folder, "tenth.csv")
        for name, values in tables.items():
            frame = pd.DataFrame(values).add_prefix("site ").add_prefix("species ", axis=0)
            frame.to_csv(whole)
            frame[:500].to_csv(tenth)
            seconds, peer = best_time(lambda: fm.read_table(whole)), best_time(lambda: pd.read_csv(whole, index_col=0))
            measured = f"{seconds:.2f} s against {peer:.2f} s: {seconds / peer:.1f} times as long"
            report(f"5000 x 2000 {name} (pandas)", measured, "at most 3", seconds <= 3 * peer)
            growth = seconds / best_time(lambda: fm.read_table(tenth))
            report("ten times the cells", f"{growth:.1f} times as long", "about 10", growth < 14)


if __name__ == "__main__":
    main()
