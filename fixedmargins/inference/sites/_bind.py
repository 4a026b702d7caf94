"""From the caller's statistic, distances and data to a measure and the table that it scores."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fixedmargins._core._checks import check_choice, check_flag
from fixedmargins._core._errors import format_labels, spelt
from fixedmargins._core._stack import Kind
from fixedmargins.inference._shared_options import SharedOptions
from fixedmargins.statistics.sites._function import FunctionMeasure
from fixedmargins.statistics.sites._measure import Measure, OfDistances
from fixedmargins.tables._distances import aligned_distances, square_frame, with_whole_pool
from fixedmargins.tables._table import Table

_FOR_AMOUNTS = 'Use null="labels", "values", "individuals" or "assembly"'


@dataclass(frozen=True)
class SideData:
    distances: Any
    weighted: bool
    pool: str | None


@dataclass(frozen=True)
class Bound:
    measure: Measure
    table: Table
    notes: list[str]


def users_own(function: Any, data: object, side: SideData, options: SharedOptions, of_pairs: bool) -> Bound:
    _check_pool(side, options)
    may_widen_the_pool = options.null_model.moves_names and options.null_model.options.strata is None
    if check_flag("weighted", side.weighted) or (
        side.distances is not None and not (may_widen_the_pool and side.pool != "table")
    ):
        raise _takes_no_side_data("that you wrote")
    table = options.read(data)
    notes: list[str] = []
    if side.distances is not None:
        table, notes = _in_its_pool(table, square_frame(side.distances, table), side.pool, options)
    return Bound(FunctionMeasure(function, table, of_pairs), table, notes)


def built_in(
    name: object, measures: Mapping[str, type[Measure]], data: object, side: SideData, options: SharedOptions
) -> Bound:
    kind = measures[check_choice("statistic", name, measures)]
    weighted = check_flag("weighted", side.weighted)
    _check_pool(side, options)
    if not issubclass(kind, OfDistances):
        if side.distances is not None or weighted:
            raise _takes_no_side_data(repr(name))
    elif side.distances is None:
        raise ValueError(f"{name!r} needs distances between the species. Pass distances=, a square frame by name.")
    if kind.needs_amounts or weighted:
        _require_amounts(f"{name!r} with weighted=True" if weighted else repr(name), options)

    table = options.read(data)
    if not issubclass(kind, OfDistances):
        return Bound(kind(), table, [])
    frame = square_frame(side.distances, table)
    table, notes = _in_its_pool(table, frame, side.pool, options)
    if weighted and len(np.unique(table.values[table.values > 0])) == 1:
        notes.append(
            f"{spelt(weighted=True)} has no effect on which species count most, as all amounts are equal. "
            "Pass the abundances, or drop it."
        )
    if options.null_model.moves_names and not weighted:  # the same draws, in a 64th of the room
        table = table.presences()
    return Bound(kind(aligned_distances(frame, table), weighted), table, notes)


def _check_pool(side: SideData, options: SharedOptions) -> None:
    if side.pool is None:
        return
    check_choice("pool", side.pool, ("table", "all"))
    if not options.null_model.moves_names:
        raise ValueError(
            f"pool says whose names are shuffled, so it needs {spelt(null='labels')}. Drop it, or use that."
        )
    if options.null_model.options.strata is not None:
        raise ValueError("With strata, each group shuffles the species that are recorded in it. Drop pool.")
    if side.pool == "all" and side.distances is None:
        raise ValueError(f"{spelt(pool='all')} takes its species from distances. Pass those, or drop pool.")


def _in_its_pool(
    table: Table, distances: pd.DataFrame, pool: str | None, options: SharedOptions
) -> tuple[Table, list[str]]:
    if not options.null_model.moves_names or options.null_model.options.strata is not None or pool == "table":
        return table, []
    widened = with_whole_pool(table, distances)
    others = widened.species[len(table.species) :]
    if pool == "all" or others.empty:
        return widened, []
    note = (
        f"distances holds {len(others):,} species that the table lacks ({format_labels(others, 3)}), and they joined "
        f"the pool of names, which changes every null mean. Pass {spelt(pool='table')} to shuffle only the table's "
        f"{len(table.species):,} species, or {spelt(pool='all')} if the others could have occurred."
    )
    return widened, [note]


def _takes_no_side_data(who: str) -> ValueError:
    return ValueError(f"The statistic {who} uses neither distances nor weighted. Drop them, or name one that does.")


def _require_amounts(who: str, options: SharedOptions) -> None:
    if options.null_model.kind is not Kind.AMOUNTS:
        raise ValueError(f"{who} is a statistic of amounts, but this null model draws presences. {_FOR_AMOUNTS}.")
    if options.binarize:
        raise ValueError(f"{who} is a statistic of amounts, which binarize=True would erase. Drop one of them.")
