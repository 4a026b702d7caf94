"""The choice of sampler for presences with both margins fixed. Each function gives one for each stratum."""

from fixedmargins._core._errors import spelt
from fixedmargins._core._sampler import Sampler
from fixedmargins.curveball._chain import Chain
from fixedmargins.importance._engine import WeightedSampler
from fixedmargins.importance._pilot import predicted_seconds
from fixedmargins.importance._target import Target
from fixedmargins.nulls._exact_choice import Allowance, ExactChoice
from fixedmargins.nulls._null_model import Job
from fixedmargins.nulls._strata import Stratum
from fixedmargins.rejection._engine import Forecast


def exact(strata: list[Stratum], job: Job) -> list[Sampler]:
    allowance = Allowance.unlimited()
    return [ExactChoice(one.margins, one.weights, job).at_any_cost(allowance, _remedy(job)) for one in strata]


def rejection(strata: list[Stratum], job: Job) -> list[Sampler]:
    n_draws = job.options.n_samples
    return [Forecast(one.margins, one.weights).affordable_sampler(n_draws, _remedy(job)) for one in strata]


def curveball(strata: list[Stratum], job: Job) -> list[Sampler]:
    return [Chain(stratum.table.values, job.options.trades).from_hub(stratum.stream) for stratum in strata]


def importance(strata: list[Stratum], job: Job) -> list[Sampler]:
    return [WeightedSampler(Target(one.margins, one.weights, None), "auto", job.threads) for one in strata]


def automatic(strata: list[Stratum], job: Job) -> list[Sampler]:
    """The strata share one allowance, cheapest first. Those that it does not reach fall back."""
    fallback = curveball if job.options.weights is None else importance
    fallback_seconds = sum(_fallback_seconds(stratum, job) for stratum in strata)
    allowance = Allowance.automatic(fallback_seconds)
    choices = [ExactChoice(stratum.margins, stratum.weights, job) for stratum in strata]
    order = sorted(range(len(strata)), key=lambda k: choices[k].least_seconds(allowance.memory))
    samplers = {k: choices[k].within(allowance) for k in order}
    return [samplers[k] or fallback([stratum], job)[0] for k, stratum in enumerate(strata)]


def _fallback_seconds(stratum: Stratum, job: Job) -> float:
    """On two cores."""
    n_draws = job.options.n_samples
    if stratum.weights is None:
        return n_draws * Chain(stratum.table.values, job.options.trades).draw_seconds / 2
    return predicted_seconds(stratum.margins, n_draws)


def _remedy(job: Job) -> str:
    fallback = "curveball" if job.options.weights is None else "importance"
    return f"Use {spelt(method=fallback)}, whose p-values are valid at any size."
