"""The null tables themselves."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fixedmargins._core._checks import check_integer
from fixedmargins._core._draws import fill_samples
from fixedmargins._core._errors import warn
from fixedmargins._core._limits import allocate_samples
from fixedmargins._core._stack import Kind
from fixedmargins._core._streams import RandomSource
from fixedmargins.inference._shared_options import (
    BOTH,
    DRAW_STREAM,
    MethodOption,
    NullOption,
    SharedOptions,
    documents_shared_options,
)
from fixedmargins.tables._table import Table


@documents_shared_options
def null_tables(
    data: object,
    n: int,
    *,
    null: NullOption = "presences",
    fixed: str = BOTH,
    method: MethodOption = "auto",
    strata: Any = None,
    weights: object = None,
    allow_empty: bool = True,
    trades: int | None = None,
    species_axis: str = "rows",
    binarize: bool = False,
    rng: RandomSource = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> np.ndarray:
    """Draw tables from a null model, to look at or to pass to other software.

    Parameters
    ----------
    n : int
        The number of tables.

    Returns
    -------
    ndarray of shape (n, species, sites)
        Species are in rows whatever `species_axis` is. Presences are int32, and amounts int64 or float64.

    Raises
    ------
    ValueError
        If the draws would need importance weights, which an array cannot carry.

    Notes
    -----
    These are the tables that `null_model_test` scores for the same `rng` and ``n_samples=n``, unless it goes
    through all of them instead. Draws from a chain all start from one hub, and are not exact; with `method`
    set to ``"exact"`` none is used.

    References
    ----------
    * Patefield, W. M. (1981). Algorithm AS 159: an efficient method of generating random R x C tables with given
      row and column totals. Applied Statistics 30, 91-97.

    Examples
    --------
    >>> import fixedmargins as fm
    >>> counts = fm.datasets.load_hair_eye()
    >>> tables = fm.null_tables(counts, 100, null="individuals", rng=1)
    >>> tables.shape, bool((tables.sum(axis=2) == counts.sum(axis=1).to_numpy()).all())
    ((100, 4, 4), True)
    """
    n = check_integer("n", n)
    options = SharedOptions.among(locals(), n_samples=max(n, 1), may_enumerate=False)
    table = options.read(data)
    out = allocate_samples(n, table.values.shape, _dtype(table))
    engine, design = options.prepare(table)
    if design.weighted_draws:
        raise ValueError(
            'These draws would need importance weights. Use method="exact" if you can wait for it, '
            "or ImportanceSampler.sample, which returns the weights."
        )
    for note in design.notes:
        warn(note)
    return fill_samples(out, engine.sampler, options.stream.child(DRAW_STREAM), options.workers.threads, progress)


def _dtype(table: Table) -> DTypeLike:
    return np.int32 if table.kind is Kind.PRESENCES else table.values.dtype
