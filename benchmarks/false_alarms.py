"""The warnings of the default test on published tables: python -m benchmarks.false_alarms FOLDER [--samples N]

A table whose margins leave nothing to test earns one. Any other is a false alarm.
"""

import argparse
import collections
import warnings

import fixedmargins as fm
from benchmarks.common import read_presences, report, table_paths

EARNED = ("Only one matrix", "constant under this null model", "c_score is undefined")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--samples", type=int, default=9999)
    options = parser.parse_args()
    paths = table_paths(options.folder)
    tables_by_warning = collections.defaultdict(list)
    for path in paths:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fm.null_model_test(read_presences(path), n_samples=options.samples, rng=1, progress=False)
        for warning in caught:
            tables_by_warning[str(warning.message)].append(path.stem)
    for message, names in tables_by_warning.items():
        print(f"{', '.join(names)}: {message}")
    n_false = sum(len(names) for text, names in tables_by_warning.items() if not any(one in text for one in EARNED))
    report(f"false alarms on {len(paths)} tables", str(n_false), "0", n_false == 0)


if __name__ == "__main__":
    main()
