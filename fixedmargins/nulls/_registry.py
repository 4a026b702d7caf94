"""The null models, by what moves and by which totals stay."""

import dataclasses

from fixedmargins._core._checks import LeftOut, check_choice
from fixedmargins._core._errors import spelt
from fixedmargins.nulls import _assembly, _counts, _individuals, _labels, _links, _one_margin, _proportional, _values
from fixedmargins.nulls._fixed_fixed import FixedFixed
from fixedmargins.nulls._function import UsersOwn
from fixedmargins.nulls._null_model import NullModel, NullOptions
from fixedmargins.nulls._peers import refuse_a_peer_s_name
from fixedmargins.nulls._prebuilt import Prebuilt, is_prebuilt

NULL_MODELS: dict[tuple[str, str], type[NullModel]] = {
    ("presences", "both"): FixedFixed,
    ("presences", "species"): _one_margin.FixedSpecies,
    ("presences", "sites"): _one_margin.FixedSites,
    ("presences", "total"): _one_margin.FixedTotal,
    ("proportional", "species"): _proportional.ProportionalSpecies,
    ("proportional", "sites"): _proportional.ProportionalSites,
    ("proportional", "total"): _proportional.ProportionalTotal,
    ("individuals", "both"): _individuals.Individuals,
    ("individuals", "species"): _individuals.Individuals,
    ("individuals", "sites"): _individuals.Individuals,
    ("individuals", "total"): _individuals.Individuals,
    ("counts", "both"): _counts.CountsBoth,
    ("counts", "species"): _counts.CountsOneMargin,
    ("counts", "sites"): _counts.CountsOneMargin,
    ("counts", "total"): _counts.CountsOneMargin,
    ("values", "both"): _values.ValuesBoth,
    ("values", "species"): _values.ValuesSpecies,
    ("values", "sites"): _values.ValuesSites,
    ("values", "total"): _values.ValuesTotal,
    ("links", "both"): _links.LinksBoth,
    ("links", "total"): _links.LinksTotal,
    ("assembly", "sites"): _assembly.AssembledSites,
    ("labels", "both"): _labels.Labels,
}


def null_model(options: NullOptions) -> NullModel:
    if is_prebuilt(options.method):
        return Prebuilt(options)
    if callable(options.null):
        if options.fixed != NullOptions.fixed:
            raise ValueError("A function given as null decides for itself what stays. Drop fixed.")
        return UsersOwn(options)
    refuse_a_peer_s_name("null", options.null)
    refuse_a_peer_s_name("fixed", options.fixed)
    if isinstance(options.method, str) and options.method not in FixedFixed.choices:
        refuse_a_peer_s_name("method", options.method)  # vegan's name for the argument
    null = check_choice("null", options.null, dict.fromkeys(null for null, _ in NULL_MODELS))
    fixed = check_choice("fixed", options.fixed, dict.fromkeys(fixed for _, fixed in NULL_MODELS))
    forms = [form for name, form in NULL_MODELS if name == null]
    if isinstance(fixed, LeftOut) and len(forms) == 1:
        (fixed,) = forms
    if (null, fixed) not in NULL_MODELS:
        raise ValueError(f"{spelt(null=null)} does not go with {spelt(fixed=fixed)}. {_combinations(null)}")
    return NULL_MODELS[null, fixed](dataclasses.replace(options, null=str(null), fixed=str(fixed)))


def _combinations(asked_for: str) -> str:
    by_null: dict[str, list[str]] = {asked_for: []}
    for null, fixed in NULL_MODELS:
        by_null.setdefault(null, []).append(fixed)
    own, *others = (f"{null} with {' or '.join(fixed)}" for null, fixed in by_null.items())
    return f"Use {own}. The other combinations are {'; '.join(others)}."
