"""What a test across sites shows, and how it was done: `environment_test` and `fourth_corner`."""

import math
from typing import Any

import pandas as pd

from fixedmargins._core._errors import format_labels
from fixedmargins.inference._notes import LEVEL
from fixedmargins.inference.across._links import OPPOSED
from fixedmargins.report._corrected import on_correction
from fixedmargins.report._null_models import UNITS, similarity
from fixedmargins.report._record import Record
from fixedmargins.report._summary import HIGHER, details_of
from fixedmargins.report._wording import Voice
from fixedmargins.statistics._registry import terms_of

Row = dict[Any, Any]
_MOST_EXPLAINED = 12
_OPPOSED = "The trend within the strata is the reverse of that over all {sites}, so report no one direction."
_CONTRASTS = {
    ("sites", "mean"): "their mean",
    ("sites", "correlation"): "their correlation with {names}",
    ("sites", "groups"): "the share of their variance that lies between the groups of {names} (upper tail)",
    ("pairs of sites", "mean"): "their mean",
    ("pairs of sites", "correlation"): "their correlation with the two {sites'} difference in {names}",
    ("pairs of sites", "groups"): "their correlation with the two {sites'} being in different groups of {names}",
}


def of_contrasts(frame: pd.DataFrame, record: Record, say: Voice) -> list[str]:
    if len(frame) <= _MOST_EXPLAINED:
        paragraphs = [_of_a_contrast(row, record, say) for row in frame.to_dict("records")]
        return [_overall(frame, "tests"), *paragraphs] if len(frame) > 1 else paragraphs
    found = _strongest(frame)
    paragraphs = [_of_a_contrast(row, record, say) for row in found[:_MOST_EXPLAINED]]
    return [_overall(frame, "tests"), *paragraphs, *_on_the_rest(found)]


def _overall(frame: pd.DataFrame, what: str) -> str:
    n_found = (frame["p_adjusted"] <= LEVEL).sum()
    text = f"Of the {frame['p_value'].count():,} {what}, {n_found or 'none'} passed (p_adjusted <= {LEVEL})."
    return text + ("" if n_found else " That is no proof that there is no link.") + on_correction(frame)


def _strongest(frame: pd.DataFrame) -> list[Row]:
    """Whatever the order of the frame."""
    rows = frame[frame["p_adjusted"] <= LEVEL].to_dict("records")
    return sorted(rows, key=lambda row: (row["p_value"], -abs(row["observed"])))


def _on_the_rest(found: list[Row]) -> list[str]:
    n_more = len(found) - _MOST_EXPLAINED
    return [f"Another {n_more:,} that passed are in the frame."] if n_more > 0 else []


def _of_a_contrast(row: Row, record: Record, say: Voice) -> str:
    unit = record.output(row["statistic"]).unit
    is_a_mean = row["contrast"] == "mean"
    name = "" if is_a_mean else _name_of(row, "variable")
    heading = f"{row['statistic']}{f' and {name}' if name else ''}:"
    if math.isnan(row["p_value"]):
        return f"{heading} It could not be tested."
    of_all = (
        f"{row['n_sites']:,} {say('{sites}')}"
        if unit == "sites"
        else say("the pairs of {n:,} {sites}", n=row["n_sites"])
    )
    if is_a_mean:
        value = f"The mean effect size of {of_all} is {row['observed']:.2f}"
    elif (unit, row["contrast"]) == ("sites", "groups"):
        value = f"Over {of_all}, {row['observed']:.0%} of the variance of the effect sizes lies between the groups"
    else:
        term = "it" if unit == "sites" else "their difference in it"
        value = f"Over {of_all}, the effect sizes have a correlation of {row['observed']:.2f} with {term}"
    groups = details_of(row["statistic"], row["variable"], record).get("groups", [])
    sentences = [heading, f"{value} ({_p_values(row, 'p_draws')}).", _on_means(groups, unit, say)]
    if row["p_adjusted"] > LEVEL:
        sentences.append(_on_no_link(row, say))
    elif row["direction"] == OPPOSED:
        sentences.append(say(_OPPOSED))
    else:
        sentences.append(f"At the 5% level, {_finding(row, name, groups, record, say)}.")
    return " ".join(filter(None, sentences))


def _p_values(row: Row, of_species: str) -> str:
    names = ["p_value"] if math.isnan(row["p_sites"]) else [of_species, "p_sites"]
    names += ["p_adjusted"] if row["p_adjusted"] != row["p_value"] else []
    return ", ".join(f"{name} = {row[name]:.2g}" for name in names)


def _on_means(groups: list[Row], unit: str, say: Voice) -> str:
    def where(group: Row) -> str:
        if group["group"] is None:
            return "between groups"
        return f"{'in' if unit == 'sites' else 'within'} {format_labels([group['group']])}"

    shown = groups if len(groups) <= _MOST_EXPLAINED else [*groups[: _MOST_EXPLAINED - 1], groups[-1]]
    means = ", ".join(f"{group['mean_ses']:.2f} {where(group)} (n = {group['n']:,})" for group in shown)
    rest = f"; summary has the other {len(groups) - len(shown):,} groups" if len(shown) < len(groups) else ""
    return f"Their mean is {means}{rest}." if groups else ""


def _finding(row: Row, name: str, groups: list[Row], record: Record, say: Voice) -> str:
    output = record.output(row["statistic"])
    meaning = terms_of(output).meaning
    is_high = row["direction"] == HIGHER
    reading = say(meaning.high if is_high else meaning.low) if meaning else f"it is {row['direction']}"
    if row["contrast"] == "mean":
        return f"{reading} than the null model expects, on average"
    if output.unit == "sites" and row["contrast"] == "correlation":
        return f"where {name} is high, {reading} than where it is low"
    if output.unit == "sites":
        if not groups:
            return "the groups differ"
        ends = [end(groups, key=lambda group: group["mean_ses"])["group"] for end in (max, min)]
        highest, lowest = (format_labels([end]) for end in ends)
        return f"the groups differ: in {highest}, {reading} than in {lowest}"
    if row["contrast"] == "correlation":
        return f"where two {say('{sites}')} differ much in {name}, {reading} than where they differ little"
    return f"between groups of {name}, {reading} than within them"


def _on_no_link(row: Row, say: Voice) -> str:
    if row["p_value"] <= LEVEL:
        return "That does not survive the correction for the number of tests."
    if row["p_sites"] <= LEVEL:
        return say(
            "At the 5% level that is no finding, though a regression would call it one: as {sites} share their "
            "{species}, the null tables often follow the variable as closely."
        )
    if row["p_draws"] <= LEVEL:
        return "At the 5% level that is no finding: the effect sizes follow a shuffled variable as closely."
    return "At the 5% level, that is compatible with chance."


def of_the_fourth_corner(frame: pd.DataFrame, record: Record, say: Voice) -> list[str]:
    found = _strongest(frame)
    paragraphs = [_overall(frame, "pairs of a trait and a variable")]
    paragraphs += [_of_a_link(row, record, say) for row in found[:_MOST_EXPLAINED]] + _on_the_rest(found)
    by_sites_alone = frame[(frame["p_sites"] <= LEVEL) & (frame["p_species"] > LEVEL)]
    if len(by_sites_alone):
        template = (
            "For {n:,}, p_sites is small but p_species is not. There the {species} do follow the variable, but a "
            "made-up trait would follow it as closely. A regression of community means would have reported those."
        )
        paragraphs.append(say(template, n=len(by_sites_alone)))
    return paragraphs


def _name_of(row: Row, column: str) -> str:
    """The columns of an array are numbered, and "a higher 0" would say nothing."""
    name = format_labels([row[column]])
    return name if isinstance(row[column], str) else f"{column} {name}"


def _of_a_link(row: Row, record: Record, say: Voice) -> str:
    trait, variable = _name_of(row, "trait"), _name_of(row, "variable")
    numbers = f"{trait} and {variable} ({row['statistic']} = {row['observed']:.3g}, {_p_values(row, 'p_species')}):"
    details = details_of(row["trait"], row["variable"], record)
    species = say("{species}")
    if row["direction"] == OPPOSED:
        return f"{numbers} {say(_OPPOSED)}"
    if not details:
        return f"{numbers} Where {variable} is high, the {species} have a {row['direction']} {trait}."
    first, second = (format_labels([level]) for level in details.get("together") or details["ends"])
    if "together" in details:
        return f"{numbers} Above all, {species} whose {trait} is {first} are commoner where {variable} is {second}."
    if details["trait_is_the_number"]:
        return f"{numbers} The mean {trait} is highest where {variable} is {first}, and lowest where it is {second}."
    return (
        f"{numbers} The {species} whose {trait} is {first} live at the highest {variable}, and {second} at the lowest."
    )


def on_contrasts(frame: pd.DataFrame, record: Record, say: Voice) -> list[str]:
    """For the methods paragraph, after the null model."""
    units = [record.output(name).unit for name in frame["statistic"]]
    sentences = ["Each value was standardised by its mean and standard deviation in separate null tables."]
    variables: dict[tuple[str, str], dict[object, None]] = {}
    for unit, contrast, variable in zip(units, frame["contrast"], frame["variable"], strict=True):
        variables.setdefault((unit, contrast), {})[variable] = None
    for (unit, contrast), names in variables.items():
        template = f"Of the effect sizes of the {UNITS[unit]}, we tested {_CONTRASTS[unit, contrast]}."
        sentences.append(say(template, names=format_labels(names, 30)))
    if (frame["contrast"] == "mean").all():
        return sentences
    both = (
        "We compared each with its values in the null tables, and in {n_samples:,} shuffles of the variable among the "
        "{sites}, and took the larger p-value (ter Braak, Cormont and Dray 2012)."
    )
    on_shuffles = _on_shuffles(record, say, strata_are_described=record.design.strata.n > 1)
    return [*sentences, say(both, **record.facts), *on_shuffles]


def on_the_fourth_corner(frame: pd.DataFrame, record: Record, say: Voice) -> list[str]:
    facts = record.facts
    template = (
        "We tested the association of the traits {trait_names} with the variables {variable_names} by the "
        "fourth-corner method (Legendre, Galzin and Harmelin-Vivien 1997), with each occupied cell weighted "
        f"{'by its amount' if facts['is_weighted'] else 'equally'}."
    )
    template += " Empty {sites} ({n_empty:,}) were left out." if facts["n_empty"] else ""
    template += " Absent {species} ({n_absent:,}) were left out." if facts["n_absent"] else ""
    template += (
        " Each p-value is the larger of two, from {n_samples:,} shuffles of the variable among the {sites} and as many "
        "of the trait among the {species} (ter Braak, Cormont and Dray 2012)."
    )
    names = {f"{column}_names": format_labels(frame[column].unique(), 30) for column in ("trait", "variable")}
    return [say(template, **facts, **names), *_on_shuffles(record, say, strata_are_described=False)]


def _on_shuffles(record: Record, say: Voice, strata_are_described: bool) -> list[str]:
    facts = record.facts
    blocks = facts["blocks"]
    templates = ["Ranks stood for the ordered classes of {ranks}."] if facts["ranks"]["n"] else []
    if blocks["n"] > 1:
        if strata_are_described:
            templates.append("The strata were the null model's groups of {sites}.")
        else:
            templates += _on_strata(blocks)
        templates += ["We shuffled {within} within them."] if facts["within"]["n"] else []
        templates += ["Whole strata exchanged their values of {exchanged}."] if facts["exchanged"]["n"] else []
    return [say(template, **facts) for template in templates]


def _on_strata(blocks: dict[str, Any]) -> list[str]:
    by = " by {blocks[by]!r}" if blocks["by"] else ""
    sizes = "{blocks[fewest]:,} to {blocks[most]:,}" if blocks["fewest"] < blocks["most"] else "{blocks[most]:,}"
    templates = [f"The strata were {{blocks[n]:,}} groups of {{sites}}{by} ({sizes} in each)."]
    if blocks["similar"]:
        templates.append(similarity(blocks["similar"], "blocks[similar]"))
    return templates
