"""One test on many tables, for meta-analyses."""

import hashlib
from collections.abc import Hashable, Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from fixedmargins._core._errors import collected_warnings, format_labels
from fixedmargins._core._progress import Progress
from fixedmargins._core._streams import RandomSource
from fixedmargins.inference._notes import record_of_values
from fixedmargins.inference._null_values import SUMMARY_COLUMNS, simulate
from fixedmargins.inference._record import Record, record_of_many, reported
from fixedmargins.inference._shared_options import BOTH, NullOption, SharedOptions, documents_shared_options
from fixedmargins.statistics._battery import Statistics, named_statistics


@dataclass(frozen=True)
class _Study:
    statistic: Statistics
    options: SharedOptions


@dataclass(frozen=True)
class _Task:
    name: Hashable
    data: object
    strata: Any
    weights: object


@documents_shared_options
def batch_null_model_test(
    tables: Mapping[Any, object],
    statistic: Statistics = "c_score",
    *,
    n_samples: int = 9999,
    alternative: str = "two-sided",
    confidence_level: float = 0.95,
    method: str = "auto",
    null: NullOption = "presences",
    fixed: str = BOTH,
    strata: Mapping[Any, Any] | None = None,
    weights: Mapping[Any, object] | None = None,
    allow_empty: bool = True,
    trades: int | None = None,
    species_axis: str = "rows",
    binarize: bool = False,
    rng: RandomSource = None,
    n_jobs: int = -1,
    executor: Any = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run `null_model_test` on each of several tables, and return one frame.

    A table's draws depend on `rng` and its name alone, so adding or removing other tables does not change its
    result. An `executor` gets one task for each table.

    Parameters
    ----------
    tables : dict
        Tables by name.
    strata : dict, optional
        A group for each site, by the name of the table that it belongs to. Other tables go without.
    weights : dict, optional
        The odds of each cell, likewise.

    Returns
    -------
    DataFrame
        The frame of `null_model_test`, with ``table`` before it and ``warning`` and ``error`` after it. A
        table that fails has its reason in ``error`` and no numbers; the rest are not lost.

    Notes
    -----
    Each table's random stream comes from a hash of its name. The p-values are not corrected for the number of
    tables. Effect sizes grow with the size of a table, so allow for that when you compare them.

    References
    ----------
    * Miller, J. W. and Harrison, M. T. (2013). Exact sampling and counting for fixed-margin matrices.
      The Annals of Statistics 41, 1569-1592.

    Examples
    --------
    >>> import fixedmargins as fm
    >>> tables = {"finches": fm.datasets.load_finches(), "lizards": fm.datasets.load_lizards()}
    >>> fm.batch_null_model_test(tables, n_samples=999, rng=1)[["table", "observed", "method"]]
         table  observed method
    0  finches  4.269231  exact
    1  lizards  6.657895  exact
    """
    options = SharedOptions.among(locals(), strata=None, weights=None)
    if not isinstance(tables, Mapping) or not tables:
        raise TypeError("tables must be a dict of at least one table by name, such as {'finches': finches}.")
    for name, by_table in (("strata", strata), ("weights", weights)):
        if by_table is not None and (not isinstance(by_table, Mapping) or not by_table.keys() <= tables.keys()):
            raise ValueError(f"{name} must be a dict whose keys are names of tables: {format_labels(tables)}.")
    named_statistics(statistic)
    study = _Study(statistic, options.within_task())
    tasks = (_Task(name, data, (strata or {}).get(name), (weights or {}).get(name)) for name, data in tables.items())
    rows = []
    records = []
    with Progress(progress, len(tables), "Testing", unit="tables") as bar:
        for table_rows, record in options.workers.map(_test_table, tasks, in_turn=True, study=study):
            rows += table_rows
            records += [record] if record else []
            bar.advance(1)
    label = ["label"] if any("label" in row for row in rows) else []
    result = pd.DataFrame(rows, columns=["table", *SUMMARY_COLUMNS, "warning", "error", *label])
    notes = []
    for column, verb in (("error", "failed"), ("warning", "drew a warning")):
        if len(names := result.loc[result[column].notna(), "table"].unique()):
            notes.append(
                f"{len(names)} of {len(tables)} tables {verb}: {format_labels(names)}. See the {column!r} column."
            )
    return reported(result, record_of_many("batch", records, notes, options.seed))


def _test_table(task: _Task, study: _Study) -> tuple[list[dict[Any, Any]], Record | None]:
    name_as_number = int.from_bytes(hashlib.sha256(str(task.name).encode()).digest()[:16], "little")
    options = replace(study.options, stream=study.options.stream.child(name_as_number))
    try:
        options = options.with_null_options(strata=task.strata, weights=task.weights)
        with collected_warnings() as notes:
            null = simulate(options.read(task.data), study.statistic, options)
    except CancelledError:
        raise
    except Exception as error:
        failure = {"table": task.name, "n_samples": 0, "error": f"{type(error).__name__}: {error}"}
        return [failure | {"statistic": statistic} for statistic in named_statistics(study.statistic)], None
    record = record_of_values(null, options.hypothesis)
    extra = {"table": task.name, "warning": " ".join(notes + record.notes) or None}
    return [row | extra for row in null.summary(options.hypothesis).to_dict("records")], record
