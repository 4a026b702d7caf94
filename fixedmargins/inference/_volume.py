"""The conditional volume test of Diaconis and Efron (1985) for contingency tables."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fixedmargins._core._streams import RandomSource
from fixedmargins.inference._notes import record_of_values
from fixedmargins.inference._null_values import simulate
from fixedmargins.inference._record import reported
from fixedmargins.inference._shared_options import SharedOptions, documents_shared_options
from fixedmargins.margins._margins import Margins
from fixedmargins.statistics._battery import Statistics, named_statistics
from fixedmargins.statistics._callables import vectorized
from fixedmargins.statistics._statistic import BuiltIn, Meaning

_INDEPENDENCE = Meaning("the table is further from independence", "the table is nearer to independence")


@documents_shared_options
def conditional_volume_test(
    table: object,
    *,
    n_samples: int = 9999,
    statistic: Statistics | None = None,
    alternative: str = "less",
    confidence_level: float = 0.95,
    method: str = "auto",
    trades: int | None = None,
    max_memory: float | str | None = None,
    rng: RandomSource = None,
    n_jobs: int = -1,
    executor: Any = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    r"""Measure how near a table of counts is to independence, among all tables with its margins.

    Pearson's test rejects independence in almost any large sample. This test instead takes all tables with
    the observed margins as equally likely, and asks what share of them has a chi-square at most the observed
    one. A small share means unusually near to independence. Fisher's exact test is different: it weights the
    tables by their probability under independence.

    All tables are scored if there are at most `n_samples`; otherwise draws are exactly uniform where the tables can
    be counted in about ten seconds, and come from a Markov chain beyond that. The p-value is valid either way.

    Parameters
    ----------
    table : DataFrame or array
        Nonnegative whole counts.
    method : {"auto", "exact", "chain"}
        ``"exact"`` counts however long that takes, and raises `TooLargeError` if it cannot.
    max_memory : float or str, optional
        The budget for counting, in bytes or as ``"4 GB"``. By default 600 MB, or under ``"exact"`` half of the
        machine's memory.
    statistic : callable, or a list or dict of them, optional
        Functions of an int64 table, to use instead of chi-square.

    Returns
    -------
    DataFrame
        The columns of `null_model_test`, where ``p_value`` is the Diaconis-Efron p-value. Then Pearson's
        ``chi_square``, its ``degrees_of_freedom`` and its asymptotic p-value, ``p_classical``. Empty rows and
        columns do not count.

    Notes
    -----
    With row sums :math:`r_i`, column sums :math:`c_j` and total :math:`N`, the default statistic is

    .. math:: \chi^2 = \sum_{ij} \frac{(x_{ij} - r_i c_j / N)^2}{r_i c_j / N}.

    The p-value is the share of the volume of tables that lies at least as near to independence as the data.

    References
    ----------
    * Diaconis, P. and Efron, B. (1985). Testing for independence in a two-way table: new interpretations of the
      chi-square statistic. The Annals of Statistics 13, 845-913.
    * Miller, J. W. and Harrison, M. T. (2013). Exact sampling and counting for fixed-margin matrices.
      The Annals of Statistics 41, 1569-1592.

    Examples
    --------
    >>> import fixedmargins as fm
    >>> result = fm.conditional_volume_test(fm.datasets.load_galton(), rng=1)
    >>> result[["chi_square", "p_classical"]].round(2)
       chi_square  p_classical
    0        2.91         0.57
    >>> bool(result.loc[0, "p_value"] < 0.01)
    True
    """
    from scipy.special import chdtrc

    options = SharedOptions.among(locals(), null="counts")
    counts = options.read(table)
    margins = Margins.of(counts.values)
    if not margins.total:
        raise ValueError("Every cell of the table is 0, so there is nothing to test. Check that it holds counts.")
    chi_square = functools.partial(_chi_square, np.outer(margins.rows, margins.cols).astype(np.float64), margins.total)
    is_default = statistic is None
    statistic = {"chi_square": vectorized(chi_square)} if statistic is None else statistic
    if any(isinstance(one, BuiltIn) for one in named_statistics(statistic).values()):
        raise ValueError("The named statistics are for presences. For counts pass a function, or leave statistic out.")

    null = simulate(counts, statistic, options)
    if is_default:
        null = replace(null, outputs=[replace(null.outputs[0], meaning=_INDEPENDENCE, title="Pearson's chi-square")])
    result = null.summary(options.hypothesis)
    observed = chi_square(counts.values[None])[0]
    freedom = (np.count_nonzero(margins.rows) - 1) * (np.count_nonzero(margins.cols) - 1)
    result = result.assign(
        chi_square=observed, degrees_of_freedom=freedom, p_classical=chdtrc(freedom, observed) if freedom else 1.0
    )
    return reported(result, record_of_values(null, options.hypothesis))


def _chi_square(products: np.ndarray, total: int, tables: np.ndarray) -> np.ndarray:
    """With whole-number differences, so that tables which tie do so to within a rounding or two."""
    return ((float(total) * tables - products) ** 2 / np.maximum(total * products, 1)).sum(axis=(1, 2))
