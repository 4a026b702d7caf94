"""Is the default number of trades enough for the C-score's null mean and spread?

    python -m benchmarks.curveball_calibration FOLDER [--largest N]

Without --largest, each table that can be counted is compared with exact draws. With it, the N largest tables
are compared with a chain four times as long.
"""

import argparse
import warnings

import fixedmargins as fm
from benchmarks.common import read_presences, report, table_paths


def null_moments(data, method, n_samples, seed):
    row = fm.null_model_test(data, method=method, n_samples=n_samples, rng=seed, progress=False).iloc[0]
    return row.null_mean, row.null_sd


def against_exact(tables):
    shifts, spreads = {}, {}
    for name, data in tables.items():
        cost = fm.estimate_cost(data.sum(axis=1), data.sum(axis=0))
        if cost.seconds > 120 or cost.min_memory > 8e9:
            continue
        mean, sd = null_moments(data, "exact", 40_000, 1)
        chain_mean, chain_sd = null_moments(data, "curveball", 40_000, 2)
        shifts[name], spreads[name] = (abs(chain_mean - mean) / sd, abs(chain_sd / sd - 1)) if sd else (chain_sd, 0)
    for what, errors in (("null mean, in null sd", shifts), ("null sd, relative", spreads)):
        worst = max(errors, key=errors.get)
        report(f"{len(errors)} tables: {what}", f"worst {errors[worst]:.3f} ({worst})", "0.05", errors[worst] <= 0.05)


def against_longer(tables):
    for name, data in tables.items():
        longer = fm.CurveballSampler(data, trades=4 * fm.CurveballSampler(data).trades)
        mean, sd = null_moments(data, longer, 9999, 1)
        shift = abs(null_moments(data, "curveball", 9999, 2)[0] - mean) / sd
        report(f"{name} {data.shape}: four times the trades", f"moves the mean {shift:.3f} sd", "0.05", shift < 0.05)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--largest", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    tables = {path.stem: read_presences(path) for path in table_paths(options.folder)}
    if options.largest:
        against_longer(dict(sorted(tables.items(), key=lambda item: -item[1].size)[: options.largest]))
    else:
        against_exact(tables)


if __name__ == "__main__":
    main()
