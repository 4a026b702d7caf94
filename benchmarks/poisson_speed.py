"""The conditional Poisson fit, beside R's UPmaxentropy: python -m benchmarks.poisson_speed [FOLDER]"""

import argparse

import numpy as np

import fixedmargins as fm
from benchmarks.common import best_time, read_presences, report, report_speedup, report_time, table_paths, time_in_r


def probabilities(n_units):
    half = np.random.default_rng(1).uniform(0.02, 0.98, n_units // 2)
    return np.concatenate((half, 1 - half))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?")
    folder = parser.parse_args().folder
    generator = np.random.default_rng(1)
    table = generator.logistic(size=(2000, 300)) < generator.normal(size=(2000, 1)) + generator.normal(size=300)
    for name, fit in (
        ("one size", lambda: fm.ConditionalPoisson(probabilities(2000))),
        ("the sizes of 300 sites", lambda: fm.ConditionalPoisson.from_dataframe(table)),
    ):
        report_time(f"fit 2000 units, {name}", best_time(fit), 5)
        report_time("their joint probabilities", best_time(fit().joint_inclusion_probabilities, 1), 30)

    wanted = probabilities(500)
    setup = "p <- c(\n" + ",\n".join(map(repr, wanted.tolist())) + ")"
    peer = time_in_r("sampling", "UPmaxentropy(p)", setup)
    report_speedup(
        "fit 500 units and draw (UPmaxentropy)", best_time(lambda: fm.ConditionalPoisson(wanted).sample(1)), peer, 10
    )

    errors = []
    for data in map(read_presences, table_paths(folder) if folder else []):
        design = fm.ConditionalPoisson.from_dataframe(data)
        assert np.isfinite(design.expected_cooccurrence()).all(axis=None)
        errors.append(np.abs(design.expected_matrix().mean(axis=1) - data.mean(axis=1)).max())
    if errors:
        report(
            f"{len(errors)} tables: largest error of a probability", f"{max(errors):.1e}", "1e-9", max(errors) < 1e-9
        )


if __name__ == "__main__":
    main()
