"""A side file gives the result of the same values passed to the library."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fixedmargins as fm

FINCHES = fm.datasets.load_finches()
REGIONS = pd.Series(["west", "east"] * 8 + ["west"], FINCHES.columns.rename("sample-id"), name="region")
WITH_A_CONTROL = pd.concat([REGIONS[::-1], pd.Series({"blank": None})]).rename("region").rename_axis("sample-id")
SIZES = pd.Series(np.arange(13.0) ** 2, FINCHES.index, name="size")
DISTANCES = pd.DataFrame(np.abs(np.subtract.outer(*[SIZES.to_numpy()] * 2)), SIZES.index, SIZES.index.rename(None))
QUICK = "-n 99 --seed 1 --format json"


def null_mean(strata):
    return fm.null_model_test(FINCHES, strata=strata, n_samples=99, rng=1).loc[0, "null_mean"]


@pytest.mark.parametrize(
    "text",
    [
        WITH_A_CONTROL.to_csv(),
        WITH_A_CONTROL.to_csv(sep="\t").replace("\n", "\n#q2:types\tcategorical\n", 1),
        WITH_A_CONTROL.to_csv(sep="\t", index_label="#SampleID"),
        WITH_A_CONTROL.to_csv(index_label=False),
        WITH_A_CONTROL.to_csv(header=False),
        WITH_A_CONTROL.reset_index().to_csv(),
        WITH_A_CONTROL.reset_index().iloc[:, ::-1].to_csv(index=False),
        "Islands of 1987\n" + WITH_A_CONTROL.to_csv(),
        pd.concat([REGIONS, REGIONS]).to_csv(),
        REGIONS.map({"west": "1.1", "east": "1.10"}).to_csv(),
    ],
)
def test_strata_are_matched_by_name(run, text):
    Path("sites.txt").write_text(text, "utf-8")
    out, err = run(f"test finches.csv --strata sites.txt {QUICK}")
    assert json.loads(out)[0]["null_mean"] == null_mean(REGIONS.tolist())
    assert "warning" not in err


def test_the_advice_on_several_columns_works(run):
    REGIONS.to_frame().assign(area=range(17)).to_excel("sites.xlsx")
    advice = run("test finches.csv --strata sites.xlsx", status=1)[1].split("as in ")[1].strip(".\n")
    out, _ = run(f"test finches.csv --strata sites.xlsx {advice} {QUICK}")
    assert json.loads(out)[0]["null_mean"] == null_mean(REGIONS.tolist())


def test_row_numbers_are_not_taken_for_numbered_sites(run):
    FINCHES.set_axis([str(number) for number in range(1, 18)], axis=1).to_csv("numbered.csv")
    sites = pd.DataFrame({"plot": np.roll(range(1, 18), 1), "region": np.roll(REGIONS, 1)}, range(1, 18))
    sites.to_csv("sites.csv")
    out, _ = run(f"test numbered.csv --header --strata sites.csv {QUICK}")
    assert json.loads(out)[0]["null_mean"] == null_mean(REGIONS.tolist())


def test_a_group_that_may_mean_unknown_draws_a_warning(run):
    REGIONS.replace("east", "NA").to_csv("sites.csv")
    assert "sites.csv: 'NA' was read as the name of a group" in run(f"test finches.csv --strata sites.csv {QUICK}")[1]


def test_the_library_ignores_spare_names_but_not_spare_positions():
    assert null_mean(WITH_A_CONTROL) == null_mean(REGIONS.tolist())
    with pytest.raises(ValueError, match="not in the data: 17"):
        fm.null_model_test(FINCHES.to_numpy(), strata=pd.Series([0, 1] * 9))


def test_a_triangle_of_distances_with_a_spare_species(run):
    DISTANCES.where(np.tri(13, dtype=bool)).reindex([*SIZES.index, "dodo"]).assign(dodo=None).to_csv("d.csv")
    out, _ = run(f"sites finches.csv --distances d.csv --pool table {QUICK}")
    expected = fm.site_test(FINCHES, distances=DISTANCES, n_samples=99, rng=1)
    pd.testing.assert_series_equal(pd.DataFrame(json.loads(out))["observed"], expected["observed"])


def test_distances_without_names_suit_data_without_names(run):
    FINCHES.to_csv("bare.csv", header=False, index=False)
    DISTANCES.to_csv("d.csv", header=False, index=False)
    out, _ = run(f"sites bare.csv --distances d.csv {QUICK}")
    expected = fm.site_test(FINCHES, distances=DISTANCES, n_samples=99, rng=1)
    pd.testing.assert_series_equal(pd.DataFrame(json.loads(out))["observed"], expected["observed"])


@pytest.mark.parametrize("command", ["sites", "site-pairs -s beta_mpd --null labels"])
def test_traits_give_distances_to_a_statistic_that_needs_them(run, command):
    SIZES.to_csv("traits.csv")
    fm.trait_distances(SIZES).to_csv("d.csv")
    out, err = run(f"{command} finches.csv --traits traits.csv {QUICK}")
    assert out == run(f"{command} finches.csv --distances d.csv {QUICK}")[0]
    assert "Gower" in err


@pytest.mark.parametrize(("line", "message"), [(f"Total,{SIZES.sum()}", "Left out 'Total'"), (",cm", "line(s) 15")])
def test_a_line_of_traits_that_is_no_species_is_left_out(run, line, message):
    SIZES.to_csv("plain.csv")
    Path("more.csv").write_text(f"{SIZES.to_csv()}{line}\n", "utf-8", newline="")
    out, err = run(f"sites finches.csv --traits more.csv {QUICK}")
    assert out == run(f"sites finches.csv --traits plain.csv {QUICK}")[0]
    assert message in err


def test_a_decimal_comma_in_one_trait_settles_the_thousands_of_another(tmp_path):
    (tmp_path / "t.csv").write_text("species;mass;wing\na;1.200;0,5\nb;600;1,5\nc;0;2,5\n")
    expected = pd.DataFrame({"mass": [1200, 600, 0], "wing": [0.5, 1.5, 2.5]}, list("abc"))
    pd.testing.assert_frame_equal(fm.trait_distances(tmp_path / "t.csv"), fm.trait_distances(expected))


def test_groups_and_categories_that_differ_in_capitals_draw_a_warning(run):
    REGIONS.mask(REGIONS.index == "Seymour", "West").to_csv("sites.csv")
    assert "sites.csv: 'West', 'west' differ" in run(f"test finches.csv --strata sites.csv {QUICK}")[1]
    SIZES.to_frame().assign(diet=["Seeds", *["seeds", "insects"] * 6]).to_csv("traits.csv")
    assert "traits.csv: 'Seeds', 'seeds' differ" in run(f"sites finches.csv --traits traits.csv {QUICK}")[1]


def test_traits_after_row_numbers(run):
    SIZES.reset_index().to_csv("numbered.csv")
    SIZES.to_csv("plain.csv")
    command = f"sites finches.csv -s cwm {QUICK} --traits"
    assert run(f"{command} numbered.csv") == run(f"{command} plain.csv")


@pytest.mark.parametrize(
    ("flags", "text", "message"),
    [
        ("test --strata", REGIONS[1:].to_csv(), "lacks 1 site"),
        ("test --strata", REGIONS.mask(REGIONS.index == "Seymour").to_csv(), "no label for site(s) 'Seymour'"),
        ("test --strata", REGIONS.to_csv() + "Seymour,east\n", "repeats the site label(s) 'Seymour'"),
        ("test --strata-column zone --strata", REGIONS.to_csv(), "no column 'zone'"),
        ("test --strata", "west\neast\n", "a line for each name"),
        ("test --strata", None, "No such file"),
        ("test --weights", "", "empty"),
        ("sites --distances", DISTANCES.iloc[1:, 1:].to_csv(), "lacks 1 species"),
        ("sites --distances", SIZES.to_csv(), "pass it as --traits"),
        ("sites --distances", "(a:1,b:1);", "Pass it as --tree"),
        ("sites -s cwm --traits", SIZES[1:].to_csv(), "lacks 1 species"),
        ("sites --traits", (0 * SIZES).to_csv(), "is constant"),
        ("sites --traits", "a,b\nc,\0d\n", "as CSV in UTF-8"),
    ],
)
def test_an_error_names_the_side_file(run, flags, text, message):
    if text is not None:
        Path("side.csv").write_text(text, "utf-8")
    _, err = run(f"{flags} side.csv finches.csv", status=1)
    assert "error: side.csv: " in err
    assert message in err


def test_advice_for_fractions_names_the_command(run):
    (FINCHES / FINCHES.sum()).to_csv("shares.csv")
    command = "site-pairs shares.csv -s bray_curtis --fixed sites -n 99"
    assert '--null="values" to test, species, pairs, sites or site-pairs' in run(f"{command} --null assembly", 1)[1]
    run(f"{command} --null values")
