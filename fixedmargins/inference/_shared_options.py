"""The options that the tests share: checked here, and documented here."""

import dataclasses
import inspect
import numbers
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from fixedmargins._core._checks import LeftOut, check_choice, check_flag, check_integer
from fixedmargins._core._streams import Stream, fresh_seed
from fixedmargins.engine._engine import Engine
from fixedmargins.engine._workers import Workers
from fixedmargins.inference._tails import Hypothesis
from fixedmargins.nulls._function import NullFunction
from fixedmargins.nulls._null_model import Design, NullModel, NullOptions
from fixedmargins.nulls._prebuilt import PublicSampler
from fixedmargins.nulls._registry import null_model
from fixedmargins.tables._table import Table

MethodOption: TypeAlias = str | PublicSampler
NullOption: TypeAlias = str | NullFunction
Function = TypeVar("Function", bound=Callable[..., Any])

BOTH = LeftOut("both")
PRESENCES = LeftOut("presences")

# The children of a call's stream.
MODEL_STREAM, DRAW_STREAM, EXPECTATION_STREAM, SECOND_TEST_STREAM = range(4)

_PARAMETERS = """\
data : DataFrame or array
    Species in rows: zeros and ones, or amounts under a `null` that moves them.
    A first column of names becomes the labels.
statistic : str, callable, or a list or dict of them
    A built-in name such as ``"c_score"`` or ``"nodf"``, or a function of one species x site array that
    returns a number, a vector or a Series. It gets presences as int32, and amounts as int64 or float64.
    All share the same draws. See also `vectorized`.
distances : DataFrame, skbio.DistanceMatrix or array, optional
    Between species: square, symmetric, and matched to the data by name. It may hold further species. A plain
    array must be in the data's order.
weighted : bool
    Weigh each species by its amount. For the statistics that use `distances`.
pool : {"table", "all"}, optional
    Under ``null="labels"``, whose names are shuffled: the table's species, or all that `distances` holds. By default
    all, with a warning if that adds any. With `strata`, each group shuffles the species recorded in it.
correction : {"auto", "fdr_bh", "fdr_by", "fdr_pooled", "holm", "min_p", "max_t", "none"}
    How ``p_adjusted`` allows for the number of tests, as in `pairwise_test`.
n_samples : int
    The number of null tables to draw.
alternative : {"two-sided", "less", "greater"}
    Which tail goes in ``p_value``. Two-sided is twice the smaller tail, and at most 1.
confidence_level : float
    Of the interval for the p-value's simulation error.
method : {"auto", "exact", "rejection", "curveball", "chain", "importance"} or a sampler
    ``"exact"`` draws exactly, by counting or by rejection, whichever is predicted to finish first. ``"auto"``
    goes through every table if there are at most `n_samples`. Otherwise it draws exactly if that is predicted
    to take about ten seconds, or under three times the fallback: curveball, or with weights importance sampling.
    A `CountTable`, `RejectionSampler`, `CurveballSampler` or `ImportanceSampler` for the same margins is used
    as it is. ``"counts"`` and ``"links"`` with both margins have ``"chain"`` in place of curveball.
null : str or callable
    What moves: ``"presences"``; ``"proportional"``, presences that favour common species and rich sites;
    ``"individuals"``, independently; ``"counts"``, with all integer tables equally likely; ``"values"``, whole
    cells; ``"links"``, individuals within a fixed number of cells; ``"assembly"``; or the species' ``"labels"``.
    A function ``(table, rng) -> table`` is a null model of your own. See :doc:`null_models`.
fixed : {"both", "species", "sites", "total"}
    Which totals the null tables keep. It may be left out where `null` has one form.
strata : sequence, Series or dict, optional
    A group for each site; totals are then kept within each group. A Series is matched on site names.
weights : DataFrame, array or Series, optional
    The relative odds of each species at each site, laid out like `data`; 0 means that it cannot occur
    there. A frame is matched by label. ``"proportional"`` and ``"assembly"`` also take a Series by species or by site.
allow_empty : bool
    If False, a null table in which an occupied species or site came out empty is drawn again.
trades : int, optional
    The length of each run, if a chain is used. A chain that has not mixed warns with the number to give.
species_axis : {"rows", "columns"}
    Where the species are. vegan has them in columns.
binarize : bool
    Count every value above 0 as a presence. Otherwise, under a null for presences, anything but 0 and 1 is
    an error.
rng : int or numpy.random.Generator, optional
    A seed gives the same result for any `n_jobs` or `executor`, within one release of the package. Without one,
    a fresh seed is drawn, and a result's frame has it as ``attrs["seed"]``.
n_jobs : int
    Threads; -1 uses every core.
executor : concurrent.futures.Executor or distributed.Client, optional
    Draw and score there instead.
progress : bool, optional
    Show a bar always, never, or (None) after two seconds, in a terminal or a notebook.
"""


@dataclass(frozen=True)
class SharedOptions:
    null_model: NullModel
    hypothesis: Hypothesis
    species_axis: str
    binarize: bool
    seed: int | None  # None if the caller gave a generator
    stream: Stream
    workers: Workers
    progress: bool | None

    @classmethod
    def among(cls, arguments: Mapping[str, Any], **overrides: Any) -> "SharedOptions":
        """Check the shared options among a test's ``locals()``. Those that it lacks take their defaults."""
        given = {**arguments, **overrides}
        for_null = {field.name: given.get(field.name, field.default) for field in dataclasses.fields(NullOptions)}
        for_null["n_samples"] = check_integer("n_samples", given["n_samples"], minimum=1)
        check_flag("allow_empty", for_null["allow_empty"])
        if for_null["trades"] is not None:
            for_null["trades"] = check_integer("trades", for_null["trades"], minimum=1)
        progress = given["progress"]
        rng = fresh_seed() if given["rng"] is None else given["rng"]
        return cls(
            hypothesis=Hypothesis(given.get("alternative", "two-sided"), given.get("confidence_level", 0.95)),
            null_model=null_model(NullOptions(**for_null)),
            species_axis=check_choice("species_axis", given.get("species_axis", "rows"), ("rows", "columns")),
            binarize=check_flag("binarize", given.get("binarize", False)),
            workers=Workers(given["n_jobs"], given.get("executor")),
            progress=None if progress is None else check_flag("progress", progress),
            seed=int(rng) if isinstance(rng, numbers.Integral) else None,
            stream=Stream.from_rng(rng),
        )

    @property
    def n_samples(self) -> int:
        return self.null_model.options.n_samples

    def read(self, data: object) -> Table:
        return self.null_model.read(data, self.species_axis, self.binarize)

    def prepare(self, table: Table) -> tuple[Engine, Design]:
        null = self.null_model.prepare(table, self.stream.child(MODEL_STREAM), self.workers.threads, self.progress)
        return Engine(null.sampler, null.design.n_draws, self.workers, self.progress), null.design

    def within_task(self) -> "SharedOptions":
        """For whole tests that are themselves handed to the workers."""
        return dataclasses.replace(self, workers=Workers(self.workers.threads_per_task), progress=False)

    def with_null_options(self, **changes: Any) -> "SharedOptions":
        return dataclasses.replace(self, null_model=null_model(dataclasses.replace(self.null_model.options, **changes)))


def documents_shared_options(function: Function) -> Function:
    """Fill a docstring's Parameters section: an entry for each argument in order, from here unless it has its own."""
    if function.__doc__ is None:  # python -OO
        return function
    before, heading, rest = inspect.cleandoc(function.__doc__).partition("Parameters\n----------\n")
    own, *after = re.split(r"\n(?=\w+\n-{3,}\n)", rest, maxsplit=1)
    entries = _entries(_PARAMETERS) | _entries(own)
    listed = "".join(entries[name] for name in inspect.signature(function).parameters)
    function.__doc__ = textwrap.indent(f"{before}{heading}{listed}\n{''.join(after)}\n", "    ").lstrip()
    return function


def _entries(section: str) -> dict[str, str]:
    return {entry.split()[0]: entry for entry in re.findall(r"^\w+ : .*\n(?:    .*\n)+", section, re.MULTILINE)}
