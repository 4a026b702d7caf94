"""What the draws give a test to warn of."""

import numpy as np
import pandas as pd

from fixedmargins._core._errors import format_labels, spelt
from fixedmargins.inference._draws import Draws, WeightSummary
from fixedmargins.inference._tails import Hypothesis
from fixedmargins.nulls._null_model import Design
from fixedmargins.statistics._statistic import Output, Statistic

LEVEL = 0.05
POOR_EFFECTIVE_SHARE = 0.1
_FAR_BELOW = 0.01  # times the least p-value that as many exact draws could give


def design_notes(draws: Draws) -> list[str]:
    notes = [*draws.design.cautions, *draws.design.notes]
    if draws.design.only_one:
        notes.append("Only one matrix has these margins, so there is nothing to compare it with: p = 1 and ses is NaN.")
    return notes + (weight_notes(draws.importance, draws.smallest_tail) if draws.importance else [])


def too_few_draws_notes(design: Design, hypothesis: Hypothesis) -> list[str]:
    least = hypothesis.n_tails / (design.n_draws + 1)
    if design.enumerated or design.only_one or least <= LEVEL:
        return []
    return [
        f"With {design.n_draws:,} draws p_value cannot fall below {min(least, 1):.2g}, so no result can reach the 5% "
        f"level, however extreme the data. Raise {spelt('n_samples')}."
    ]


def notes_on_outputs(draws: Draws, outputs: list[Output]) -> list[str]:
    """Where each value is a statistic of the table. One for each thing that is needed, however many lack it."""
    names = np.array([output.name for output in outputs], object)
    notes = []
    for needs in dict.fromkeys(output.needs for output in outputs):
        own = np.array([output.needs == needs for output in outputs])
        sentences = []
        if len(on_data := names[own & np.isnan(draws.observed)]):
            sentences.append(f"{_each_of(on_data)} undefined for this table: it needs {needs}.")
        if len(on_draws := names[own & (draws.undefined > 0)]):
            most = f"{'up to ' if len(on_draws) > 1 else ''}{draws.undefined[own].max():,}"
            sentences.append(
                f"{_each_of(on_draws)} undefined for {most} of the null tables, as it needs {needs}. They are left "
                "out, so the test is conditional on its being defined."
            )
        notes += [" ".join(sentences)] if sentences else []
    if draws.is_constant.any() and not draws.design.only_one:
        notes.append(
            f"{format_labels(names[draws.is_constant])}: constant under this null model. Every table tried has the "
            "observed value, so p = 1 and ses is NaN. The margins may determine it; try another statistic, or fix less."
        )
    return notes + _spreadless_notes(draws, format_labels(names[draws.is_spreadless]))


def _each_of(names: np.ndarray) -> str:
    return f"{names[0]} is" if len(names) == 1 else f"Each of {format_labels(names)} is"


def notes_on_members(draws: Draws, statistic: Statistic, labels: list[pd.Index]) -> list[str]:
    """Where each value is that of a species, a site or a pair, which the `labels` name."""

    def some(which: np.ndarray) -> str:
        names = [column[which] for column in labels]
        shown = format_labels(names[0] if len(names) == 1 else zip(*names, strict=True), 3)
        return f"{which.sum():,} of the {len(which):,} {statistic.unit.name} ({shown})"

    faults = []
    if np.isnan(draws.observed).any():
        faults.append(f"It is undefined for {some(np.isnan(draws.observed))}, which get NaN.")
    if np.any(draws.undefined):
        faults.append(f"For {some(draws.undefined > 0)}, null tables on which it is undefined are left out.")
    notes = [f"{statistic.name} needs {statistic.needs}. {' '.join(faults)}"] if faults else []
    if draws.is_constant.any() and not draws.design.only_one:
        constant = f"{statistic.name} is constant under this null model for"
        notes.append(
            f"{constant} {some(draws.is_constant)}, so they get p = 1 and a NaN ses. That is no evidence for the null "
            "model: leave them out of any summary."
            if (draws.sd > 0).any()
            else f"{constant} all {statistic.unit.name}, so every p = 1 and ses is NaN. Choose one that moves it."
        )
    return notes + _spreadless_notes(draws, f"{statistic.name}, for {some(draws.is_spreadless)}")


def _spreadless_notes(draws: Draws, who: str) -> list[str]:
    note = f"{who}: all draws have the same value, so ses is NaN. Raise {spelt('n_samples')}."
    return [note] if draws.is_spreadless.any() else []


def weight_notes(weights: WeightSummary, smallest_p: float) -> list[str]:
    notes = _poor_weights(weights)
    if weights.effective and smallest_p < _FAR_BELOW / weights.effective:
        notes.append(
            f"A p-value of {smallest_p:.2g} is far below what {weights.effective:,.0f} effective draws can show. It "
            "comes from the small importance weight of the data, not from draws that came near them. Report it "
            f"as p < {2 / (weights.effective + 1):.2g}, or use {spelt(method='exact')}."
        )
    return notes


def _poor_weights(weights: WeightSummary) -> list[str]:
    worth = f"{weights.n_draws:,} draws are worth about {weights.effective:,.0f}"
    effect = "The p-values stay valid, but may be larger than need be, and the null means and intervals are rough."
    living = (1 - weights.dead_share) * weights.n_draws
    if weights.dead_share > 0.5 and weights.effective >= POOR_EFFECTIVE_SHARE * living:
        return [
            f"{weights.dead_share:.0%} of the draws met a dead end, where the zero weights left no way to finish the "
            f"table, so {worth}. {effect} Raise {spelt('n_samples')}, or try {spelt(method='exact')}."
        ]
    if weights.effective < POOR_EFFECTIVE_SHARE * weights.n_draws:
        dead = f" and {weights.dead_share:.0%} of the draws met a dead end" if weights.dead_share > 0.1 else ""
        return [
            f"The importance weights are uneven{dead}: {worth}. {effect} Raise {spelt('n_samples')}, or try "
            f"{spelt(method='exact')}."
        ]
    if weights.own_share > max(0.01, 20 / weights.n_draws):
        return [
            f"The proposal seldom draws tables like the data, which carry {weights.own_share:.0%} of all the "
            f"importance weight, so no p-value can be smaller than that. They stay valid. Raise {spelt('n_samples')} "
            f"for more power, or try {spelt(method='exact')}."
        ]
    return []
