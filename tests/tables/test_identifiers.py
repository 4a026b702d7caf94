"""A line of numeric identifiers is never scored as a site or a species."""

import re

import numpy as np
import pandas as pd
import pytest

import fixedmargins as fm

FINCHES = fm.datasets.load_finches()
COUNTS = (FINCHES * np.random.default_rng(1).integers(1, 9, FINCHES.shape)).reset_index(drop=True)
KEYS = np.random.default_rng(1).choice(10**6, len(COUNTS), replace=False)
NODF = 76.5875  # of the finches, by vegan 2.6-4


def with_column(heading, values, place=0, table=COUNTS):
    table = table.copy()
    table.insert(place, heading, values)
    return table


def nodf(data, **options):
    return fm.evaluate_statistics(data, "nodf", binarize=True, **options).item()


@pytest.mark.parametrize(
    "data",
    [
        *(
            with_column(heading, KEYS)
            for heading in ("#OTU ID", "species_id", "speciesKey", "taxonID", "AphiaID", "TSN")
        ),
        with_column("OTU", KEYS.astype(float)),
        with_column("X", np.arange(1, 14)),
        with_column("species_id", KEYS, place=17),
        with_column("species_id", KEYS // 10**5),
        with_column("id", KEYS).iloc[::-1].set_axis(KEYS + 1),
        with_column("acceptedTaxonKey", KEYS, table=FINCHES),
        with_column("speciesKey", KEYS, place=1, table=FINCHES.reset_index()),
        with_column("species_id", KEYS).T,
    ],
)
def test_it_is_refused_with_a_remedy_that_works(data):
    with pytest.raises(ValueError, match="looks like labels") as caught:
        nodf(data)
    remedy = re.search(r"Use (data\..*\)), or rename", str(caught.value))[1]
    assert nodf(eval(remedy)) == pytest.approx(NODF, abs=1e-4)


@pytest.mark.parametrize("heading", ["Long Key", "ID", "NO", "x", "Plot 1", "Species 3"])
def test_a_site_with_such_a_name_is_kept(heading):
    data = COUNTS.set_axis(FINCHES.index).rename(columns={COUNTS.columns[0]: heading})
    assert nodf(data) == pytest.approx(NODF, abs=1e-4)
    assert nodf(data.iloc[:3].assign(**{heading: [7, 2, 40]})) >= 0


def test_identifiers_under_an_unknown_heading_draw_a_warning():
    sparse = pd.DataFrame(np.random.default_rng(1).poisson(0.3, (13, 6)) * 2, columns=list("uvwxyz"))
    for data in (with_column("Kennung", KEYS, table=sparse), with_column("lfd", np.arange(1, 14))):
        with pytest.warns(UserWarning, match=r"If it holds identifiers, use data\.set_index"):
            nodf(data)
