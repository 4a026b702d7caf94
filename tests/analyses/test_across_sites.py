"""`environment_test` and `fourth_corner`. The truth of each simulation is known by construction.

Other expected values come from SciPy on the rows of `site_test`, from going through every shuffle, and from ade4.
"""

import itertools
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.spatial.distance import pdist

import fixedmargins as fm
from tests import landscapes

RUN = {"n_samples": 999, "rng": 1, "n_jobs": 1}
_generator = np.random.default_rng(1)
SPECIES, SITES = [f"sp {k}" for k in range(7)], [f"plot {k}" for k in range(6)]
COUNTS = pd.DataFrame(_generator.poisson(1.5, (7, 6)), SPECIES, SITES)
TRAITS = pd.DataFrame({"height": _generator.normal(size=7), "form": list("aabbbcc")}, SPECIES)
VARIABLES = pd.DataFrame({"snow": _generator.normal(size=6), "soil": list("xyxyxy")}, SITES)
few_orders = pytest.mark.filterwarnings("ignore:.*in so few ways")


def distances_of(trait):
    return np.abs(trait[:, None] - trait)


def p_values_of(table, trait, variable, seed, strata=None):
    """Of each unit with each contrast, and of the fourth corner with each statistic."""
    variables = pd.DataFrame({"number": variable, "class": np.where(variable > 0, "high", "low")})
    options = {"n_samples": 39, "rng": seed, "n_jobs": 1, "correction": "none", "strata": strata}
    statistics = {"sites": fm.vectorized(lambda x: trait @ x / np.maximum(x.sum(axis=1), 1)), "pairs": "beta_mpd"}
    traits = pd.DataFrame({"number": trait, "class": np.where(trait > 0, "high", "low")})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fm.FixedMarginsWarning)
        across = fm.environment_test(table, statistics, variables, distances=distances_of(trait), **options)
        corner = fm.fourth_corner(table, traits, variables, **options).rename(columns={"p_species": "p_draws"})
    return pd.concat([across, corner], ignore_index=True)


def made_up_trait(generator):
    table, gradient, _ = landscapes.with_niches(generator, 24, 24)
    return table, generator.normal(size=24), gradient


def made_up_variable(generator):
    """The trait filters each site on its own."""
    trait = generator.normal(size=24)
    table = generator.logistic(size=(24, 24)) < np.outer(trait, generator.normal(0, 2, 24))
    return table, trait, generator.normal(size=24)


def another_gradient(generator):
    table, _, optima = landscapes.with_niches(generator, 24, 24)
    return table, optima, generator.uniform(-2, 2, 24)


@pytest.mark.parametrize("n_tables", [30, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("make", "misled"), [(made_up_trait, "p_sites"), (made_up_variable, None), (another_gradient, "p_draws")]
)
def test_both_links_hold_the_level_where_either_alone_does_not(make, misled, n_tables):
    frames = [p_values_of(*make(np.random.default_rng(seed)), seed) for seed in range(n_tables)]
    n_rejected = sum(frame[["p_draws", "p_sites", "p_value"]] <= 0.05 for frame in frames)
    most = stats.binom(n_tables, 0.05).ppf(0.999)
    assert n_rejected["p_value"].max() <= most
    assert misled is None or n_rejected[misled].max() > most


def test_the_mean_holds_its_level_for_made_up_traits_where_a_t_test_does_not():
    p_values = []
    for seed in range(60):
        table, trait, _ = made_up_trait(np.random.default_rng(seed))
        options = {"distances": distances_of(trait), "n_samples": 39, "rng": seed, "correction": "none"}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fm.FixedMarginsWarning)
            of_pairs = fm.site_pair_test(table, "beta_mpd", null="labels", **options)["ses"].dropna()
            ours = fm.environment_test(table, ["mpd", "beta_mpd"], **options)["p_value"]
        p_values.append([*ours, stats.ttest_1samp(of_pairs, 0).pvalue])
    *ours, t_test = (np.array(p_values) <= 0.05).sum(axis=0)
    assert max(ours) <= stats.binom(60, 0.05).ppf(0.999) < t_test


@pytest.mark.parametrize("n_tables", [30, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize("design", ["blocks", pytest.param("subjects", marks=pytest.mark.slow)])
def test_strata_hold_the_level(design, n_tables):
    """Four blocks repeat a gradient, and the trait is made up. Or a trait filters each subject, not its treatment."""
    frames = []
    for seed in range(n_tables):
        generator = np.random.default_rng(seed)
        trait = generator.normal(size=24)
        if design == "blocks":
            variable, strata = np.tile(np.linspace(-1.5, 1.5, 6), 4), np.repeat(np.arange(4), 6)
            table = landscapes.with_niches(generator, 24, gradient=variable)[0]
        else:
            strata = np.repeat(np.arange(10), [3, 4] * 5)
            variable = (np.arange(10) - 4.5)[strata]
            table = generator.logistic(size=(24, 35)) < np.outer(trait, generator.normal(0, 2, 10)[strata])
        frames.append(
            [
                p_values_of(table, trait, variable, seed, own)["p_value"]
                for own in (strata, None)[: 1 + (design == "subjects")]
            ]
        )
    with_strata, *without = (np.array(frames) <= 0.05).sum(axis=0).max(axis=1)
    most = stats.binom(n_tables, 0.05).ppf(0.999)
    assert with_strata <= most and all(n > most for n in without)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_planted_link_is_found_in_its_direction(sign):
    table, gradient, optima = landscapes.with_niches(np.random.default_rng(1))
    trait = pd.Series(sign * optima, name="height")
    habitat = np.where(gradient > 0, "wet", "dry")
    variables = pd.DataFrame({"moisture": gradient, "habitat": habitat})
    side, wet_first = ("higher", ["wet", "dry"]) if sign > 0 else ("lower", ["dry", "wet"])

    result = fm.environment_test(table, "cwm", variables, traits=trait, **RUN)
    assert result["direction"].tolist() == [side, "higher"] and (result["p_adjusted"] <= 0.01).all()
    text = fm.explain(result)
    assert f"where 'moisture' is high, the trait's mean is {side} than where it is low" in text
    assert "in '{}', the trait's mean is higher than in '{}'".format(*wet_first) in text
    means = fm.summary(result).query("outcome == 'mean'").set_index("group")
    expected = pd.Series(trait.to_numpy() @ table / table.sum(axis=0)).groupby(habitat).mean()
    np.testing.assert_allclose(means["mean_observed"], expected[means.index])
    assert f"{means['mean_ses']['wet']:.2f} in 'wet' (n = {(gradient > 0).sum()})" in text

    pairs = fm.environment_test(table, ["jaccard", "shared"], variables, **RUN)
    assert pairs["direction"].tolist() == ["higher", "higher", "lower", "lower"] and set(pairs["null"]) == {"presences"}
    assert "between groups of 'habitat', the two sites differ more than within them" in fm.explain(pairs)
    mean = fm.environment_test(table, "fdis", traits=trait, **RUN)
    assert "more alike in their traits than the null model expects, on average" in fm.explain(mean)

    traits = pd.DataFrame({"height": trait, "size": np.where(trait > 0, "tall", "short")})
    text = fm.explain(fm.fourth_corner(table, traits, variables, **RUN))
    assert f"Where 'moisture' is high, the species have a {side} 'height'" in text
    assert "highest where 'habitat' is '{}', and lowest where it is '{}'".format(*wet_first) in text
    assert f"whose 'size' is '{'tall' if sign > 0 else 'short'}' live at the highest 'moisture'" in text
    together = re.search(r"'size' is '(\w+)' are commoner where 'habitat' is '(\w+)'", text).groups()
    assert together in zip(["tall", "short"], wet_first, strict=True)


def contrasts_by_scipy(z, number, category, of_pairs):
    is_used = ~np.isnan(z)
    if of_pairs:
        terms = [pdist(number[:, None]), pdist(np.unique(category, return_inverse=True)[1][:, None]) > 0]
        return [stats.pearsonr(z[is_used], term[is_used] * 1.0).statistic for term in terms]
    between = pd.Series(z).groupby(category).transform("mean")[is_used]
    return [stats.pearsonr(z[is_used], number[is_used]).statistic, between.var() / z[is_used].var(ddof=1)]


@few_orders
@pytest.mark.filterwarnings("ignore:.*(cannot vary|is constant|undefined)")
@pytest.mark.parametrize("strata", [None, [0, 0, 0, 1, 1, 1]])
@pytest.mark.parametrize("test", [fm.site_test, fm.site_pair_test])
@pytest.mark.slow_except("site_test-strata1", "site_pair_test-None")
def test_both_p_values_are_those_of_every_table_and_every_shuffle(test, strata):
    """The tables are enumerated, so the effect sizes are exact. The function is undefined for some members."""
    table = np.array([[1, 0, 1, 0, 1, 0], [0, 1, 1, 0, 0, 1], [1, 1, 0, 1, 0, 0]])
    scores = np.random.default_rng(2).normal(size=table.shape)
    number, category = VARIABLES["snow"].to_numpy(), VARIABLES["soil"].to_numpy()

    def function(cells):
        values = (cells * scores).sum(axis=0) + np.where(cells[0] * np.eye(6)[1], np.nan, 0)
        return values if test is fm.site_test else np.where(np.arange(15) == 3, 1, pdist(values[:, None]))

    options = {"null": "presences", "strata": strata, "n_samples": 4999, "rng": 1}
    rows = test(table, function, correction="none", **options)
    result = fm.environment_test(table, function, {"snow": number, "soil": category}, **options)
    assert set(result["method"]) == {"enumeration"}

    def contrasts(cells, order=slice(None)):
        z = ((function(cells) - rows["null_mean"]) / rows["null_sd"].replace(0, np.nan)).to_numpy()
        return contrasts_by_scipy(z, number[order], category[order], test is fm.site_pair_test)

    def p_values(values):
        upper = (np.array(values) >= result["observed"].to_numpy() - 1e-9).mean(axis=0)
        lower = (np.array(values) <= result["observed"].to_numpy() + 1e-9).mean(axis=0)
        return np.where(result["alternative"] == "greater", upper, np.minimum(2 * np.minimum(upper, lower), 1))

    np.testing.assert_allclose(result["observed"], contrasts(table))
    tables = np.unique(fm.null_tables(table, 3000, strata=strata, rng=1), axis=0)
    assert len(tables) == result["n_samples"][0]
    np.testing.assert_allclose(result["p_draws"], p_values([contrasts(cells) for cells in tables]))
    orders = [list(order) for order in itertools.permutations(range(6)) if not strata or max(order[:3]) == 2]
    np.testing.assert_allclose(result["p_sites"], p_values([contrasts(table, order) for order in orders]), atol=0.05)
    assert (result["p_value"] == result[["p_draws", "p_sites"]].max(axis=1)).all()


@pytest.mark.parametrize("method", ["importance", "curveball"])
def test_every_method_gives_the_tail_of_exact_draws(method):
    generator = np.random.default_rng(3)
    table, variable = generator.random((12, 10)) < 0.4, generator.normal(size=(10, 3))
    exact, other = (
        fm.environment_test(table, "jaccard", variable, method=own, n_samples=4999, rng=1) for own in ("exact", method)
    )
    assert set(other["method"]) == {method}
    np.testing.assert_allclose(other["p_draws"], exact["p_draws"], atol=0.1)


def corner_by_scipy(counts, trait, variable):
    """On a row for each individual."""
    species, sites = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
    one, other = sorted([trait[species], variable[sites]], key=lambda values: values.dtype == object)
    if other.dtype != object:
        return stats.pearsonr(one, other).statistic
    if one.dtype != object:
        return stats.f_oneway(*(one[other == level] for level in np.unique(other))).statistic
    return stats.chi2_contingency(stats.contingency.crosstab(one, other).count, correction=False).statistic


@few_orders
def test_the_fourth_corner_is_scipy_s_on_the_individuals_and_its_tails_are_those_of_every_shuffle():
    counts, traits = COUNTS.iloc[:5, :5], TRAITS.iloc[:5]
    result = fm.fourth_corner(counts, traits, VARIABLES, n_samples=4999, rng=1)
    assert result["statistic"].tolist() == ["r", "F", "F", "Chi2"]
    for row in result.itertuples():
        trait, variable = (
            column.to_numpy(float if column.dtype == float else object)[:5]
            for column in (traits[row.trait], VARIABLES[row.variable])
        )
        assert row.observed == pytest.approx(corner_by_scipy(counts.to_numpy(), trait, variable))
        orders = np.array(list(itertools.permutations(range(5))))
        of_species = [corner_by_scipy(counts.to_numpy(), trait[order], variable) for order in orders]
        of_sites = [corner_by_scipy(counts.to_numpy(), trait, variable[order]) for order in orders]
        for found, values in ((row.p_species, np.array(of_species)), (row.p_sites, np.array(of_sites))):
            upper, lower = (values >= row.observed - 1e-9).mean(), (values <= row.observed + 1e-9).mean()
            assert found == pytest.approx(min(2 * upper, 2 * lower, 1) if row.statistic == "r" else upper, abs=0.05)


@few_orders
def test_a_level_with_one_occupied_cell_has_no_degree_of_freedom_as_in_ade4():
    """From fourthcorner in ade4 1.7.24."""
    counts = np.array([[3, 1, 0, 2], [0, 2, 4, 1], [1, 0, 2, 2], [2, 2, 0, 1], [0, 0, 3, 0]])
    result = fm.fourth_corner(counts, pd.Series(list("aabbc")), [0.5, 1.0, 4.0, 2.0], **RUN)
    assert result["observed"][0] == pytest.approx(6.897312198, abs=1e-6)


@few_orders
def test_names_ranks_empty_lines_layout_and_workers_change_nothing():
    expected = fm.fourth_corner(COUNTS, TRAITS, VARIABLES, **RUN)
    padded = COUNTS.reindex(index=[*SPECIES, "absent"], columns=["empty", *SITES], fill_value=0)
    traits = pd.concat([TRAITS, pd.DataFrame({"form": ["d", "e"]}, ["absent", "stranger"])])[::-1]
    variables = pd.concat([VARIABLES, pd.DataFrame({"snow": [9.0], "soil": ["z"]}, ["empty"])])[::-1]
    with ThreadPoolExecutor(2) as executor:
        for result in (
            fm.fourth_corner(padded, traits, variables, **RUN),
            fm.fourth_corner(COUNTS.T, TRAITS, VARIABLES, species_axis="columns", **RUN | {"n_jobs": 2}),
            fm.fourth_corner(COUNTS, TRAITS, VARIABLES.assign(snow=VARIABLES["snow"] * 1e200), **RUN),
            fm.fourth_corner(COUNTS, TRAITS, VARIABLES, executor=executor, **RUN),
            fm.fourth_corner(
                sparse.csr_array(COUNTS), *(one.reset_index(drop=True) for one in (TRAITS[::1], VARIABLES)), **RUN
            ),
        ):
            pd.testing.assert_frame_equal(result, expected)
    assert "Empty sites (1) were left out. Absent species (1) were" in fm.explain(
        fm.fourth_corner(padded, traits, variables, **RUN)
    )

    cover = pd.Series(
        pd.Categorical(["few", "many", "none", "few", "few", "many"], ["none", "few", "many"], ordered=True), SITES
    )
    for test in (
        lambda v: fm.fourth_corner(COUNTS, TRAITS, v, **RUN),
        lambda v: fm.environment_test(COUNTS, "fdis", v, traits=TRAITS, **RUN),
    ):
        pd.testing.assert_frame_equal(test(cover), test(stats.rankdata(cover.cat.codes)))
    with pytest.warns(UserWarning, match=r"1 of the 7 sites \('empty'\). They are left out"):
        result = fm.environment_test(padded.iloc[:-1], "fdis", variables["snow"], traits=TRAITS, **RUN)
    alone = fm.environment_test(COUNTS, "fdis", VARIABLES["snow"], traits=TRAITS, **RUN)
    assert result["observed"][0] == pytest.approx(alone["observed"][0], abs=0.1) and result["p_sites"][
        0
    ] == pytest.approx(alone["p_sites"][0], abs=0.15)


@few_orders
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"traits": TRAITS.assign(height=[np.nan, *range(6)])}, "no value of 'height' for the species 'sp 0'"),
        ({"environment": VARIABLES.assign(soil=[None, *"xyxyx"])}, "no value of 'soil' for the site.* 'plot 0'"),
        ({"environment": VARIABLES.assign(year=2020)}, "'year' is the same for every site"),
        ({"traits": TRAITS.assign(name=pd.Categorical(SPECIES))}, "'name' has 7 categories in 7 rows"),
        ({"data": COUNTS / COUNTS.to_numpy().sum()}, "the whole table has 1 for 3 categories"),
    ],
)
def test_bad_input_is_refused_by_name_and_its_remedy_runs(changes, message):
    given = {"data": COUNTS, "traits": TRAITS, "environment": VARIABLES} | changes
    with pytest.raises(ValueError, match=message) as caught:
        fm.fourth_corner(**given, **RUN)
    remedy = re.search(r"(?:with|test) ((?:fm\.|data).*)\.$", str(caught.value))[1]
    mended = next(
        (name for name in ("traits", "environment") if remedy.startswith(f"fm.read_variables({name}")), "data"
    )
    assert len(fm.fourth_corner(**given | {mended: eval(remedy, {"fm": fm} | given)}, **RUN)) == 4


def test_a_trend_that_the_strata_reverse_gets_no_direction():
    generator = np.random.default_rng(1)
    blocks, within = np.repeat(np.arange(4), 10), np.tile(np.linspace(-0.5, 0.5, 10), 4)
    table, _, optima = landscapes.with_niches(generator, gradient=blocks - 1.5 - within)
    with pytest.warns(UserWarning, match="reject in opposite directions"):
        result = fm.fourth_corner(table, optima, blocks + within, strata=blocks, **RUN)
    assert (
        "report no one direction" in fm.explain(result) and fm.summary(result).set_index("outcome")["n"]["opposed"] == 1
    )


def test_a_trait_without_a_name_is_called_by_its_number():
    table, gradient, optima = landscapes.with_niches(np.random.default_rng(1))
    assert "the species have a higher trait 0." in fm.explain(fm.fourth_corner(table, optima, gradient, **RUN))


def test_the_methods_describe_the_strata_once():
    table, gradient, optima = landscapes.with_niches(np.random.default_rng(1), 20, 24)
    strata = fm.similar_sites(environment=pd.DataFrame({"depth": np.arange(24.0)}), size=8)
    for result in (
        fm.environment_test(table, "jaccard", gradient, strata=strata, **RUN),
        fm.environment_test(table, "fdis", gradient, traits=optima, strata=strata, **RUN),
        fm.fourth_corner(table, optima, gradient, strata=strata, **RUN),
    ):
        for_a_paper = fm.explain(result).partition("For a paper:")[2]
        assert for_a_paper.count("The groups hold") == 1


def test_what_cannot_be_found_and_what_has_no_effect_are_warned_of():
    table, gradient, optima = landscapes.with_niches(np.random.default_rng(1), 20, 24)
    subjects, in_two = np.arange(24) // 4, np.where(np.arange(24) < 12, "burnt", "unburnt")
    with pytest.warns(UserWarning, match="in so few ways.*more strata"):  # 3 against 3 give 20 orders, in 10 pairs
        assert fm.fourth_corner(table, optima, in_two, strata=subjects, **RUN)["p_sites"][0] > 0.07
    with pytest.warns(UserWarning, match="constant in each stratum, and this null model keeps"):
        fm.environment_test(table, "jaccard", subjects * 1.0, strata=subjects, **RUN)
    with pytest.warns(UserWarning, match="alternative has no effect"):
        fm.environment_test(table, "fdis", in_two, traits=optima, alternative="less", **RUN)
    with pytest.warns(UserWarning, match="strata has no effect"):
        fm.environment_test(table, "fdis", traits=optima, strata=subjects, **RUN)
    with pytest.warns(UserWarning, match="even made-up traits"):
        fm.environment_test(table, "cwm", gradient, traits=optima, null="presences", **RUN)
    with pytest.warns(UserWarning, match="cannot vary under this null model, for all sites"):
        assert fm.environment_test(table, lambda x: x.sum(axis=0), gradient, **RUN)["p_value"].isna().all()
    with pytest.raises(ValueError, match=r"for each site, which is 24, or one for each pair.*276, but returned 20"):
        fm.environment_test(table, lambda x: x.sum(axis=1), gradient)
    with pytest.raises(ValueError, match="fdr_bh"):
        fm.fourth_corner(table, optima, gradient, correction="min_p")


@few_orders
@pytest.mark.parametrize(("correction", "method"), [("auto", "bh"), ("fdr_by", "by")])
def test_all_rows_are_one_family(correction, method):
    for result in (
        fm.fourth_corner(COUNTS, TRAITS, VARIABLES, correction=correction, **RUN),
        fm.environment_test(COUNTS, ["fdis", "rao"], VARIABLES, traits=TRAITS, correction=correction, **RUN),
    ):
        np.testing.assert_allclose(
            result["p_adjusted"], stats.false_discovery_control(result["p_value"], method=method)
        )
