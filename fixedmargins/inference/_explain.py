"""A test's design and results in plain words."""

import math

import pandas as pd

from fixedmargins.inference._options import Design
from fixedmargins.statistics._catalogue import Meaning

_FIXED = {
    "both": "Every species keeps its number of sites, and every site its number of species",
    "species": "Every species keeps its number of sites, while the richness of sites is free",
    "sites": "Every site keeps its number of species, while the frequency of species is free",
    "total": "Only the total number of presences is fixed",
}
_LEVEL = 0.05


def describe_design(design: Design, effective: float) -> list[str]:
    within = f", within each of {design.n_strata} groups of sites" if design.n_strata > 1 else ""
    if design.weighted:
        chances = "Each such table is as likely as the product of the weights of its presences."
    else:
        chances = "All such tables are equally likely."
    count = "" if design.log_count is None else f" {_count_sentence(design.log_count)}"
    return [f"Null model: {_FIXED[design.fixed]}{within}. {chances}{count}", f"Method: {_method(design, effective)}"]


def _count_sentence(log_count: float) -> str:
    if log_count < math.log(1e8):
        count = round(math.exp(log_count))
        return "There is only one." if count == 1 else f"There are {count:,} of them."
    exponent, fraction = divmod(log_count / math.log(10), 1)
    return f"There are about {10**fraction:.2f}e{exponent:.0f} of them."


def _method(design: Design, effective: float) -> str:
    n = f"{design.n_draws:,}"
    if design.method == "enumeration":
        return "Enumeration. Every table was scored, so the p-values have no simulation error."
    if design.method == "exact":
        return (
            f"Exact sampling. The {n} draws are independent and exactly uniform. The p-values are valid, and "
            "their only error is from the finite number of draws, which p_ci_low and p_ci_high bound."
        )
    if design.method == "curveball":
        return (
            f"Curveball. The {n} draws each lie {design.trades:,} trades from a common hub, which lies as many from "
            "the data (Besag and Clifford 1989). The p-values are valid even if the chain has not mixed; the null "
            "mean and the effect size are approximate."
        )
    return (
        f"Importance sampling. The {n} weighted draws are worth about {effective:,.0f} exact ones. The data count as "
        "a draw with their own weight, so the p-values are valid however uneven the weights (Harrison 2012)."
    )


def describe_result(row: pd.Series, meaning: Meaning | None) -> str:
    if math.isnan(row.observed):
        return f"{row.statistic}: Undefined for this table."
    if row.p_less == row.p_greater == 1:
        return f"{row.statistic}: The observed {row.observed:.6g} cannot be told from the null model (p = 1)."
    high = row.p_greater < row.p_less
    size = "" if math.isnan(row.ses) else f" (standardised effect size {row.ses:.2f})"
    text = (
        f"{row.statistic}: Observed {row.observed:.6g}, against a null mean of {row.null_mean:.6g}{size}. "
        f"The chance of a value this {'high' if high else 'low'} or {'higher' if high else 'lower'} is "
        f"{min(row.p_less, row.p_greater):.2g}; the two-sided p-value is {row.p_value:.2g}."
    )
    if row.p_value > _LEVEL:
        key = (
            f" A {'high' if high else 'low'} value would mean that {meaning.high if high else meaning.low}."
            if meaning
            else ""
        )
        return f"{text} At the 5% level, two-sided, that is compatible with the null model.{key}"
    reading = (meaning.high if high else meaning.low) if meaning else f"it is {'higher' if high else 'lower'}"
    return f"{text} At the 5% level, {reading} than the null model expects."
