"""What the caller of a test should be warned of."""

import math
from dataclasses import dataclass

import numpy as np

from fixedmargins._core._errors import format_labels
from fixedmargins._core._weights import effective_size, relative
from fixedmargins.inference._null_values import NullValues
from fixedmargins.inference._record import Record, built_in_outputs
from fixedmargins.inference._tails import Hypothesis
from fixedmargins.nulls._null_model import Design

LEVEL = 0.05
_MOST_RECORDED = 1000
POOR_EFFECTIVE_SHARE = 0.1
_FAR_BELOW = 0.01  # times the least p-value that as many exact draws could give


def record_of_values(null: NullValues, hypothesis: Hypothesis, test: str = "table") -> Record:
    first = zip(null.names[:_MOST_RECORDED], null.comparisons, strict=False)
    return Record(
        test=test,
        design=null.design,
        outputs=built_in_outputs(null.outputs),
        notes=notes_on(null) + too_few_draws_notes(null.design, hypothesis),
        shape=null.shape,
        least_p={name: comparison.least_p(hypothesis.alternative) for name, comparison in first},
        seed=null.seed,
    )


def notes_on(null: NullValues) -> list[str]:
    notes = [*null.design.cautions, *null.design.notes, *null.notes]
    if null.design.only_one:
        notes.append("Only one matrix has these margins, so there is nothing to compare it with: p = 1 and ses is NaN.")
    notes += _undefined_notes(null)
    if not null.design.only_one:
        notes += _constant_notes(null)
    if null.log_weights is not None:
        with_data = relative(np.append(null.log_weights, null.design.observed_log_weight))
        p_values = null.summary(Hypothesis("two-sided", 1 - LEVEL))[["p_less", "p_greater"]]
        weights = WeightSummary(
            n_draws=null.design.n_draws,
            effective=effective_size(null.log_weights),
            dead_share=float(np.isinf(null.log_weights).mean()),
            own_share=with_data[-1] / with_data.sum(),
        )
        notes += weights.notes(float(p_values.min().min()))
    return notes


def too_few_draws_notes(design: Design, hypothesis: Hypothesis) -> list[str]:
    least = hypothesis.n_tails / (design.n_draws + 1)
    if design.enumerated or design.only_one or least <= LEVEL:
        return []
    return [
        f"With {design.n_draws:,} draws p_value cannot fall below {min(least, 1):.2g}, so no result can reach the 5% "
        "level, however extreme the data. Raise n_samples."
    ]


def _undefined_notes(null: NullValues) -> list[str]:
    """One for each thing that is needed, however many outputs lack it."""
    notes = []
    for needs in dict.fromkeys(output.needs for output in null.outputs):
        own = [j for j, output in enumerate(null.outputs) if output.needs == needs]
        on_data = [null.names[j] for j in own if math.isnan(null.observed[j])]
        on_draws = {null.names[j]: null.comparisons[j].n_undefined for j in own if null.comparisons[j].n_undefined}
        sentences = []
        if on_data:
            sentences.append(f"{_some(on_data)} undefined for this table: it needs {needs}.")
        if on_draws:
            most = f"{'up to ' if len(on_draws) > 1 else ''}{max(on_draws.values()):,}"
            sentences.append(
                f"{_some(list(on_draws))} undefined for {most} of the null tables, as it needs {needs}. They are left "
                "out, so the test is conditional on its being defined."
            )
        notes += [" ".join(sentences)] if sentences else []
    return notes


def _some(names: list[str]) -> str:
    return f"{names[0]} is" if len(names) == 1 else f"Each of {format_labels(names)} is"


def _constant_notes(null: NullValues) -> list[str]:
    constant: list[str] = []
    spreadless: list[str] = []
    for name, observed, comparison in zip(null.names, null.observed, null.comparisons, strict=True):
        if comparison.sd == 0:
            (constant if comparison.mean == observed else spreadless).append(name)
    notes = []
    if constant:
        notes.append(
            f"{format_labels(constant)}: constant under this null model. Every table tried has the observed value, "
            "so p = 1 and ses is NaN. The margins may determine it; try another statistic, or fix less."
        )
    if spreadless:
        notes.append(f"{format_labels(spreadless)}: all draws have the same value, so ses is NaN. Raise n_samples.")
    return notes


@dataclass(frozen=True)
class WeightSummary:
    """Of importance sampling."""

    n_draws: int
    effective: float
    dead_share: float  # of the draws
    own_share: float  # the data's, of all the weight

    def notes(self, smallest_p: float) -> list[str]:
        notes = self._poor_weights()
        if self.effective and smallest_p < _FAR_BELOW / self.effective:
            notes.append(
                f"A p-value of {smallest_p:.2g} is far below what {self.effective:,.0f} effective draws can show. It "
                "comes from the small importance weight of the data, not from draws that came near them. Report it "
                f'as p < {2 / (self.effective + 1):.2g}, or use method="exact".'
            )
        return notes

    def _poor_weights(self) -> list[str]:
        worth = f"{self.n_draws:,} draws are worth about {self.effective:,.0f}"
        effect = "The p-values stay valid, but may be larger than need be, and the null means and intervals are rough."
        living = (1 - self.dead_share) * self.n_draws
        if self.dead_share > 0.5 and self.effective >= POOR_EFFECTIVE_SHARE * living:
            return [
                f"{self.dead_share:.0%} of the draws met a dead end, where the zero weights left no way to finish the "
                f'table, so {worth}. {effect} Raise n_samples, or try method="exact".'
            ]
        if self.effective < POOR_EFFECTIVE_SHARE * self.n_draws:
            dead = f" and {self.dead_share:.0%} of the draws met a dead end" if self.dead_share > 0.1 else ""
            return [
                f'The importance weights are uneven{dead}: {worth}. {effect} Raise n_samples, or try method="exact".'
            ]
        if self.own_share > max(0.01, 20 / self.n_draws):
            return [
                f"The proposal seldom draws tables like the data, which carry {self.own_share:.0%} of all the "
                "importance weight, so no p-value can be smaller than that. They stay valid. Raise n_samples for more "
                'power, or try method="exact".'
            ]
        return []
