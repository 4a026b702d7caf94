"""The result of a simulation, and its picture: the null values of some statistics beside the observed ones."""

from __future__ import annotations

import html
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fixedmargins._core._checks import check_choice
from fixedmargins._core._choices import Alternative
from fixedmargins._core._figures import given_or_new_axes, plain_text
from fixedmargins._core._fonts import with_fonts
from fixedmargins._core._pickles import State
from fixedmargins._core._weights import relative
from fixedmargins.inference._explain import explain
from fixedmargins.inference._null_values import NullValues
from fixedmargins.inference._record import recorded
from fixedmargins.inference._stored import from_state, to_state
from fixedmargins.inference._tails import Hypothesis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class NullDistribution:
    """The values that statistics take under a null model. Made by `simulate_null`, and read-only.

    Notes
    -----
    It keeps one number for each draw and statistic, not the tables. A p-value is the share of those numbers,
    and of the observed one, that are at least as extreme as the observed one. Under importance sampling each
    counts by its weight, in the mean, the quantiles and the histogram too.

    References
    ----------
    * Besag, J. and Clifford, P. (1989). Generalized Monte Carlo significance tests. Biometrika 76, 633-642.
    * Harrison, M. T. (2012). Conservative hypothesis tests and confidence intervals using importance sampling.
      Biometrika 99, 57-69.
    """

    __module__ = "fixedmargins"

    def __init__(self, null: NullValues) -> None:
        self._null = null

    @property
    def method(self) -> str:
        """What ran: the ``method`` column of `null_model_test`."""
        return self._null.design.method.name

    @property
    def observed(self) -> pd.Series:
        """Each statistic's value on the data."""
        names = pd.Index(self._null.names, name="statistic")
        return pd.Series(self._null.observed, names, name="observed", copy=True)

    def summary(self, alternative: Alternative = "two-sided", confidence_level: float = 0.95) -> pd.DataFrame:
        """A row for each statistic, with the columns that `null_model_test` describes."""
        hypothesis = Hypothesis(alternative, confidence_level)
        return recorded(self._null.summary(hypothesis), self._null.record(hypothesis))

    def to_frame(self) -> pd.DataFrame:
        """A row for each draw and a column for each statistic.

        Under importance sampling a last column, ``weight``, sums to 1; averages must use it. A null model
        with `weights` has that column under any method, and exact draws are all equal in it.
        """
        frame = pd.DataFrame(self._null.values, columns=self._null.names, copy=True).rename_axis("draw")
        if self._null.log_weights is not None or self._null.design.has_cell_weights:
            weights = self._draw_weights()
            frame.insert(frame.shape[1], "weight", weights / max(weights.sum(), 1), allow_duplicates=True)
        return frame

    def explain(self) -> str:
        """Say in words what was fixed, what the method guarantees, and which way each result points."""
        return explain(self.summary())

    def plot(self, statistic: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw one statistic's histogram (by default the first), its central 95% and its observed value."""
        null = self._null
        j = 0 if statistic is None else null.names.index(check_choice("statistic", statistic, null.names))
        return plot_histogram(null, j, self._draw_weights(), ax)

    def __getstate__(self) -> State:
        return to_state(self._null)

    def __setstate__(self, state: State) -> None:
        self._null = from_state(state)

    def __repr__(self) -> str:
        names = self._null.names
        shown = ", ".join(names[:4]) + (", ..." if len(names) > 4 else "")
        return f"<NullDistribution of {shown}: {self.method}, {self._null.design.n_draws:,} tables>"

    def _draw_weights(self) -> np.ndarray:
        log_weights = self._null.log_weights
        return np.ones(len(self._null.values)) if log_weights is None else relative(log_weights)

    def _repr_html_(self) -> str:
        shown = self.summary().drop(
            columns=["alternative", "n_samples", "effective_samples", "method", "null", "fixed"]
        )
        table = shown.to_html(index=False, float_format="{:.4g}".format, max_rows=40, escape=True)
        paragraphs = "".join(f"<p>{html.escape(text)}</p>" for text in self.explain().split("\n\n"))
        return f"<div>{table}{paragraphs}</div>"


if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NULL_COLOUR = "#5b8db8"
_CENTRAL_COLOUR = "#e3ecf4"
_DATA_COLOUR = "#c0392b"
_BINS = 45
_DATA_HEIGHT = 0.82  # of the axes; the legend has the rest
_TITLE_WIDTH = 64


def plot_histogram(null: NullValues, j: int, weights: np.ndarray, ax: Axes | None) -> Axes:
    """Of output `j`."""
    output = null.outputs[j]
    row = null.summary(Hypothesis("two-sided", 0.95)).iloc[j]
    defined = ~np.isnan(null.values[:, j])
    if np.isnan(row.observed) or not defined.any():
        raise ValueError(f"{output.name} is undefined here, so there is nothing to plot. Choose another statistic.")
    values = null.values[defined, j]
    masses, edges = np.histogram(values, _bin_edges(values), weights=weights[defined])
    shares = masses / masses.sum()

    ax = given_or_new_axes(ax, (6.4, 3.8))
    top = 1.03 * shares.max()
    central = ax.fill_betweenx([0, top], row.null_q025, row.null_q975, color=_CENTRAL_COLOUR, label="central 95%")
    bars = ax.bar(edges[:-1], shares, np.diff(edges), align="edge", color=_NULL_COLOUR, label="null tables")
    label = f"observed, {_number(row.observed)}"
    (line,) = ax.plot([row.observed] * 2, [0, top], color=_DATA_COLOUR, linewidth=2, label=label)
    ax.use_sticky_edges = False
    ax.set(xlabel=plain_text(output.title or output.name), ylabel="share of null tables", ylim=(0, top / _DATA_HEIGHT))
    ax.legend(handles=[bars, central, line], loc="upper center", ncols=3, frameon=False, fontsize="small", borderpad=0)
    ax.set_title(_title(null, row), fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    return with_fonts(ax)


def _title(null: NullValues, row: Any) -> str:
    model = null.design.title or null.design.null_model.partition(". ")[0]  # older pickles have no title
    draws = f"all {row.n_samples:,} tables" if null.design.enumerated else f"{row.n_samples:,} {row.method} draws"
    return (
        f"{textwrap.fill(f'Null model: {null.nouns.put_in(model)}', _TITLE_WIDTH)}\n{draws}; two-sided p = "
        f"{row.p_value:.2g}"
    )


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def _bin_edges(values: np.ndarray) -> np.ndarray:
    """Most statistics lie on a lattice. Each bin takes as many of its points, or the bars would be jagged."""
    low, high = values.min(), values.max()
    gaps = np.diff(np.unique(values[:100_000]))
    gaps = gaps[gaps > 1e-9 * max(abs(low), abs(high))]
    step = gaps.min() if len(gaps) else max(abs(low), 1) / 10
    width = step * np.ceil((high - low + step) / step / _BINS)
    return low - step / 2 + width * np.arange((high - low + step / 2) // width + 2)
