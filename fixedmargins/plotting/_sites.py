"""The picture of each site's effect size."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fixedmargins._core._checks import check_fraction
from fixedmargins._core._figures import given_or_new_axes, plain_text
from fixedmargins._core._pickles import public
from fixedmargins.plotting._axes import MOST_LABELS, check_one_statistic, inches_for, label_axis, nouns_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIGNIFICANT = "#c0392b"
_OTHER = "#27496d"


@public
def plot_sites(sites: pd.DataFrame, *, level: float = 0.05, ax: Axes | None = None) -> Axes:
    """Show the effect sizes from `site_test`, from the lowest at the top to the highest.

    Parameters
    ----------
    sites : DataFrame
        From `site_test`, whole or some of its rows.
    level : float
        Sites with ``p_adjusted <= level`` are filled.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    For ``"mpd"`` and ``"mntd"``, a site left of 0 holds closer relatives than the null model expects. No line is drawn
    at ±1.96: null distributions are skewed, and the sites are many. Sites with no effect size are only counted.

    Examples
    --------
    >>> import fixedmargins as fm
    >>> from matplotlib.figure import Figure
    >>> richness = fm.site_test(fm.datasets.load_finches(), lambda x: x.sum(axis=0), null="presences",
    ...                         fixed="species", n_samples=999, rng=1)
    >>> fm.plot_sites(richness, ax=Figure().subplots()).get_ylabel()
    '17 islands'
    """
    if not isinstance(sites, pd.DataFrame) or not {"site", "statistic", "ses", "p_adjusted"} <= set(sites):
        raise TypeError("sites must be the frame that site_test returns. For pairs of sites, use plot_pairs.")
    check_one_statistic(sites)
    shown = sites[sites["ses"].notna()].sort_values("ses", kind="stable")
    if shown.empty:
        raise ValueError("No site has an effect size, so there is nothing to plot. Read the warnings of site_test.")
    is_significant = (shown["p_adjusted"] <= check_fraction("level", level)).to_numpy()
    effects = shown["ses"].to_numpy()
    places = np.arange(len(shown))

    ax = given_or_new_axes(ax, (5.5, inches_for(len(shown), 1.4)))
    ax.axvline(0, color="0.4", linewidth=0.8)
    ax.hlines(places, 0, effects, color="0.85", linewidth=0.8, zorder=0)
    size = 24 if len(shown) <= MOST_LABELS else 8
    ax.scatter(effects[~is_significant], places[~is_significant], size, c="white", edgecolors=_OTHER, linewidths=0.8)
    ax.scatter(effects[is_significant], places[is_significant], size, c=_SIGNIFICANT)
    label_axis(ax.yaxis, shown["site"])
    margin = max(0.7, 0.015 * len(shown))
    ax.set_ylim(len(shown) - 1 + margin, -margin)

    n_hidden = len(sites) - len(shown)
    what = nouns_of(sites).put_in("sites")
    ax.set_ylabel(f"{len(shown):,} {what}" + (f" ({n_hidden:,} more have no effect size)" if n_hidden else ""))
    ax.set_xlabel(f"effect size of {plain_text(shown['statistic'].iloc[0])}")
    ax.set_title(
        f"Filled: adjusted p ≤ {level:g} ({is_significant.sum():,} of {len(sites):,} {what})", fontsize="medium"
    )
    ax.spines[["top", "right"]].set_visible(False)
    return ax
