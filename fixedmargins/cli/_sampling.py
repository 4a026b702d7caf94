"""The ``sample`` command's choice of sampler. Unlike a test, it may have only margins, and it never enumerates."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fixedmargins._core._checks import check_integer
from fixedmargins._core._errors import warn
from fixedmargins._core._limits import allocate_samples
from fixedmargins._core._parallel import resolve_n_jobs
from fixedmargins._core._sampler import Method, Sampler, fill_samples
from fixedmargins._core._streams import Stream
from fixedmargins.curveball._chain import Chain
from fixedmargins.exact._problem import Problem, check_kind, require_drawable, resolve_budget
from fixedmargins.exact._sampler import ExactSampler
from fixedmargins.margins._gale_ryser import require_feasible
from fixedmargins.margins._margins import Margins
from fixedmargins.nulls._exact_choice import Allowance, ExactChoice
from fixedmargins.nulls._null_model import Job, NullOptions
from fixedmargins.rejection._engine import Forecast

_REMEDY = "With a FILE, --method curveball shuffles a table of any size."


@dataclass(frozen=True)
class _Request:
    margins: Margins
    table: np.ndarray | None
    job: Job
    stream: Stream


def draw_matrices(margins: Margins, table: np.ndarray | None, options: argparse.Namespace) -> tuple[np.ndarray, Method]:
    out = allocate_samples(check_integer("n_samples", options.n_samples), margins.shape, None)  # refuse before counting
    resolve_budget(options.max_memory)
    trades = None if options.trades is None else check_integer("trades", options.trades, minimum=1)
    wanted = NullOptions(n_samples=max(len(out), 1), trades=trades, max_memory=options.max_memory)
    job = Job(wanted, resolve_n_jobs(options.n_jobs), options.progress)
    request = _Request(margins, table, job, Stream.from_rng(options.rng))
    if check_kind(options.kind) == "binary":
        require_feasible(margins)
    build = _SAMPLERS[options.kind].get(options.method)
    if build is None:
        needs = "--null counts or --null links" if options.method not in _SAMPLERS["binary"] else "--kind binary"
        raise ValueError(f"--method {options.method} needs {needs}.")
    sampler = build(request)
    for note in sampler.notes:
        warn(note)
    # A chain takes its hub from the stream's first child.
    stream = request.stream.child(1) if sampler.method.steps else request.stream
    return fill_samples(out, sampler, stream, job.threads, options.progress), sampler.method


def _exact(request: _Request) -> Sampler:
    return ExactChoice(request.margins, None, request.job).at_any_cost(Allowance.unlimited(), _REMEDY)


def _rejection(request: _Request) -> Sampler:
    return Forecast(request.margins, None, request.job.progress).affordable_sampler(
        request.job.options.n_samples, _REMEDY
    )


def _curveball(request: _Request) -> Sampler:
    if request.table is None:
        raise ValueError("Curveball shuffles a binary table, so it needs a FILE and --kind binary.")
    return Chain(request.table, request.job.options.trades).from_hub(request.stream.child(0))


def _automatic(request: _Request) -> Sampler:
    if request.table is None:  # there is nothing to fall back on
        return _exact(request)
    fallback_seconds = request.job.options.n_samples * Chain(request.table, request.job.options.trades).draw_seconds / 2
    exact = ExactChoice(request.margins, None, request.job).within(Allowance.automatic(fallback_seconds))
    return exact or _curveball(request)


def _counted_integers(request: _Request) -> Sampler:
    job = request.job
    problem = Problem(request.margins, "integer")
    budget = resolve_budget(job.options.max_memory)
    require_drawable(problem, problem.footprint.least_table_memory, budget, adjustable=True)
    return ExactSampler(problem, budget, job.threads, job.progress)


_SAMPLERS: dict[str, dict[str, Callable[[_Request], Sampler]]] = {
    "binary": {"exact": _exact, "rejection": _rejection, "curveball": _curveball, "auto": _automatic},
    "integer": {"exact": _counted_integers, "auto": _counted_integers},
}
