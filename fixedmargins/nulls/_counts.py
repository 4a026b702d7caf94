"""All tables of whole numbers with the same totals are equally likely (Diaconis and Efron 1985)."""

from collections.abc import Mapping

from fixedmargins._core._machine import usable_memory
from fixedmargins._core._sampler import Sampler
from fixedmargins.curveball._count_chain import EvenCountChain
from fixedmargins.exact._problem import Problem, resolve_budget
from fixedmargins.exact._sampler import ExactSampler
from fixedmargins.exact.direct._individuals import Compositions
from fixedmargins.nulls._direct import LINES, DirectNull
from fixedmargins.nulls._exact_choice import Allowance, counting_seconds
from fixedmargins.nulls._individuals import OfIndividuals
from fixedmargins.nulls._null_model import Choice, Job
from fixedmargins.nulls._strata import Stratum


def _counted(strata: list[Stratum], job: Job) -> list[Sampler]:
    budget = resolve_budget(job.options.max_memory) / len(strata)
    return [ExactSampler(Problem(one.margins, "integer"), budget, job.threads, job.progress) for one in strata]


def _chains(strata: list[Stratum], job: Job) -> list[Sampler]:
    return [EvenCountChain(one.table.values, job.options.trades).from_hub(one.stream) for one in strata]


def _automatic(strata: list[Stratum], job: Job) -> list[Sampler]:
    """The strata share one allowance, cheapest first, as those of presences do."""
    n_draws = job.options.n_samples
    chains = [EvenCountChain(stratum.table.values, job.options.trades) for stratum in strata]
    allowance = Allowance.automatic(n_draws * sum(chain.draw_seconds for chain in chains) / 2)
    if job.options.max_memory is not None:
        allowance.memory = resolve_budget(job.options.max_memory)
    problems = [Problem(stratum.margins, "integer") for stratum in strata]

    samplers: dict[int, Sampler] = {}
    for k in sorted(range(len(strata)), key=lambda k: counting_seconds(problems[k], n_draws, allowance.memory)):
        seconds = counting_seconds(problems[k], n_draws, allowance.memory)
        if seconds > allowance.seconds:
            samplers[k] = chains[k].from_hub(strata[k].stream)
            continue
        samplers[k] = ExactSampler(problems[k], min(allowance.memory, usable_memory()), job.threads, job.progress)
        allowance.seconds -= seconds
        allowance.memory -= min(problems[k].footprint.table_memory, allowance.memory)
    return [samplers[k] for k in range(len(strata))]


class _Counts(OfIndividuals):
    def chances(self, weighted: bool) -> str:
        return (
            "All such tables of whole numbers are equally likely, which clumps individuals far more than chance does."
        )


class CountsBoth(_Counts):
    source = "Diaconis and Efron 1985"
    choices: Mapping[str, Choice] = {
        "auto": Choice(_automatic, may_enumerate=True, may_run_a_chain=True),
        "exact": Choice(_counted),
        "chain": Choice(_chains, may_run_a_chain=True),
    }


class CountsOneMargin(_Counts, DirectNull):
    def sampler(self, stratum: Stratum) -> Sampler:
        return Compositions(stratum.table.values, LINES[self.options.fixed])
