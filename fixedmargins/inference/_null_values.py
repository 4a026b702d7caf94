"""Statistics on the data and on every draw: how they are made, and the frame that sums them up."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fixedmargins.engine._engine import Engine
from fixedmargins.engine._kept_values import KeepValues
from fixedmargins.engine._pair_tally import TallyPairs, shared_sites
from fixedmargins.inference._comparison import Comparison, compare, with_larger_tails
from fixedmargins.inference._shared_options import DRAW_STREAM, EXPECTATION_STREAM, SharedOptions
from fixedmargins.inference._tails import Hypothesis, Tails, TailSums
from fixedmargins.nulls._null_model import Design
from fixedmargins.statistics._battery import Battery, Statistics
from fixedmargins.statistics._statistic import Expectations, Output
from fixedmargins.tables._table import Table

SUMMARY_COLUMNS = (
    *("statistic", "observed", "null_mean", "null_sd", "null_q025", "null_q975", "ses"),
    *("p_less", "p_greater", "p_value", "p_ci_low", "p_ci_high"),
    *("alternative", "n_samples", "effective_samples", "method"),
)


@dataclass(frozen=True)
class NullValues:
    outputs: list[Output]
    observed: np.ndarray  # (outputs,)
    values: np.ndarray  # (draws, outputs)
    log_weights: np.ndarray | None  # (draws,)
    design: Design
    seed: int | None = None
    shape: tuple[int, ...] = ()  # of the table
    notes: tuple[str, ...] = ()  # on the statistics
    rival: "NullValues | None" = None  # another null model, which a p-value must reject too

    @cached_property
    def names(self) -> list[str]:
        return [output.name for output in self.outputs]

    @cached_property
    def comparisons(self) -> list[Comparison]:
        own = [
            compare(self.observed[j], self.values[:, j], self.log_weights, output.epsilon, self.design)
            for j, output in enumerate(self.outputs)
        ]
        return own if self.rival is None else list(map(with_larger_tails, own, self.rival.comparisons))

    def at_least_as_cautious_as(self, rival: "NullValues") -> "NullValues":
        return replace(self, rival=rival)

    def only(self, j: int) -> "NullValues":
        return replace(self, outputs=[self.outputs[j]], observed=self.observed[[j]], values=self.values[:, [j]])

    def summary(self, hypothesis: Hypothesis) -> pd.DataFrame:
        def column(field: str) -> np.ndarray:
            return np.array([getattr(comparison, field) for comparison in self.comparisons], np.float64)

        tails = Tails(
            weights=TailSums(column("less"), column("greater"), column("weight")),
            own_weight=column("own_weight"),
            trials_less=column("trials_less"),
            trials_greater=column("trials_greater"),
        )
        mean = column("mean")
        sd = column("sd")
        labels = [output.label for output in self.outputs]
        return pd.DataFrame(
            {
                "statistic": self.names,
                "observed": self.observed,
                "null_mean": mean,
                "null_sd": sd,
                "null_q025": column("low"),
                "null_q975": column("high"),
                "ses": (self.observed - mean) / np.where(sd > 0, sd, np.nan),
                **tails.columns(hypothesis, self.design.enumerated),
                "alternative": hypothesis.alternative,
                "n_samples": column("n_samples").astype(np.int64),
                "effective_samples": column("effective"),
                "method": self.design.method.name,
                **({"label": pd.Series(labels, dtype=object)} if any(label is not None for label in labels) else {}),
            }
        )


def simulate(table: Table, statistic: Statistics, options: SharedOptions) -> NullValues:
    battery = Battery(statistic, table)
    reducer = KeepValues(battery.score, len(battery.outputs))
    reducer.check_size(options.null_model.least_draws(table))
    engine, design = options.prepare(table)
    if battery.uses_expectations:
        battery.set_expectations(_expectations(table, engine, options))
    kept = engine.run(reducer, options.stream.child(DRAW_STREAM))
    return NullValues(
        outputs=battery.outputs,
        observed=battery.observed(),
        values=kept.values,
        log_weights=kept.log_weights,
        design=design,
        seed=options.seed,
        shape=table.values.shape,
        notes=tuple(options.null_model.notes_on_built_ins([one.name for one in battery.outputs if one.meaning], table)),
    )


def _expectations(table: Table, engine: Engine, options: SharedOptions) -> Expectations:
    """From separate draws, with no part for the data: a statistic must treat the data as it treats any draw."""
    from_zero = np.zeros_like(shared_sites(table.as_stack()))
    reducer = TallyPairs(from_zero, len(table.species), needs_squares=False)
    tally = engine.run(reducer, options.stream.child(EXPECTATION_STREAM))
    weight = max(tally.by_weight.weight, 1)
    return Expectations(tally.species_totals / weight, tally.by_weight.differences / weight)
