import biom
import numpy as np
import pandas as pd
import polars
import pytest
import xarray
from scipy import sparse

import fixedmargins as fm
from tests.oracles import WORKED_TABLE

FRAME = pd.DataFrame(WORKED_TABLE, list("abcde"), list("uvwxyz"))
READ_ONLY = WORKED_TABLE.copy()
READ_ONLY.flags.writeable = False
FORMS = {
    **{dtype: FRAME.astype(dtype) for dtype in ("bool", "boolean", "Int8", "Float64", "float32", "category", "object")},
    **{dtype: FRAME.astype(dtype) for dtype in ("int64[pyarrow]", "bool[pyarrow]", "Sparse[int]")},
    "mixed": FRAME.astype({"u": bool, "v": float}),
    "names first": FRAME.reset_index(names="species"),
    "categorical names first": FRAME.reset_index(names="bird").astype({"bird": "category"}),
    "read-only": READ_ONLY,
    "Fortran order": np.asfortranarray(WORKED_TABLE),
    "lists": WORKED_TABLE.tolist(),
    "sparse array": sparse.csr_array(WORKED_TABLE),
    "sparse matrix": sparse.coo_matrix(WORKED_TABLE),
    "xarray": xarray.DataArray(FRAME, dims=["species", "site"]),
    "xarray without labels": xarray.DataArray(WORKED_TABLE),
    "biom": biom.Table(WORKED_TABLE, FRAME.index, FRAME.columns),
    "polars": polars.DataFrame(FRAME.reset_index(names="species").to_dict("list")),
}


def contents(data):
    """A sparse table's repr shows none of its cells."""
    return repr(data.toarray() if sparse.issparse(data) else data)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_result_of_int64_and_is_left_alone(form):
    before = contents(FORMS[form])
    pd.testing.assert_frame_equal(fm.null_model_test(FORMS[form]), fm.null_model_test(WORKED_TABLE))
    assert contents(FORMS[form]) == before


@pytest.mark.parametrize("form", ["names first", "polars", "xarray", "biom"])
def test_labels_are_kept(form):
    assert fm.pairwise_test(FORMS[form]).loc[0, ["species_a", "species_b"]].tolist() == ["a", "b"]


def test_binarize():
    assert fm.evaluate_statistics(2.5 * FRAME, binarize=True).item() == 2.2


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ([[1, np.nan], [0, 1]], ValueError, "missing value at row 0, column 1"),
        (FRAME.astype("Int64").mask(FRAME == 0), ValueError, "missing value at row 'a', column 'x'"),
        (np.ma.masked_equal(WORKED_TABLE, 0), ValueError, "missing value at row 0, column 3"),
        ([[1, None], [0, 1]], ValueError, "missing value at row 0, column 1"),
        ([[1, 0], [-1, 1]], ValueError, "-1 at row 1, column 0"),
        ([[5, 0], [0, 1]], ValueError, "5 at row 0, column 0.*binarize=True"),
        (FRAME.assign(z="x"), TypeError, "'x' at row 'a', column 'z'"),
        (FRAME.astype(str), TypeError, "not a number"),
        (pd.DataFrame({"site": [1, 2], "wren": [0, 1]}), ValueError, r"set_index\('site'\)"),
        ("finches.csv", TypeError, "read_table"),
        (pd.DataFrame(), ValueError, "empty"),
        ([1, 0], ValueError, "two-dimensional"),
        ([[1, 0], [1]], ValueError, "differ in length"),
        (None, TypeError, "DataFrame"),
        (sparse.csr_array((10**5, 10**5)), fm.TooLargeError, "limit"),
    ],
)
def test_bad_tables_are_named(data, error, message):
    with pytest.raises(error, match=message):
        fm.null_model_test(data)


def mean_of(data=FRAME, **options):
    return fm.null_model_test(data, n_samples=99, rng=1, **options).loc[0, "null_mean"]


def test_totals_are_named():
    records = FRAME.stack().loc[lambda cells: cells > 0].reset_index()
    with_margins = pd.crosstab(records["level_0"], records["level_1"], margins=True)
    advice = r"'All' looks like a total.*data\.drop\(index=\['All'\], columns=\['All'\]\)"
    with pytest.raises(ValueError, match=advice):
        mean_of(with_margins)
    with pytest.warns(UserWarning, match=advice):
        mean_of(with_margins, binarize=True)


def test_metadata_is_named():
    with pytest.warns(UserWarning, match=r"'Latitude' looks like metadata.*drop\(columns=\['Latitude'\]\)"):
        mean_of(FRAME.T.assign(Latitude=50.1), species_axis="columns", binarize=True)
    with pytest.raises(ValueError, match="'Longitude' looks like metadata"):
        mean_of(FRAME.T.assign(Longitude=-3.5), species_axis="columns", binarize=True)


def test_a_batch_says_which_table_has_a_total():
    with pytest.warns(UserWarning, match="1 of 2 tables drew a warning: 'b'"):
        result = fm.batch_null_model_test({"a": FRAME, "b": FRAME.assign(Total=FRAME.sum(axis=1))}, binarize=True)
    assert "'Total' looks like a total" in result.loc[1, "warning"]


def test_a_named_index_beats_a_column_of_text():
    with_family = FRAME.copy()
    with_family.insert(0, "family", list("PPQQR"))
    with pytest.warns(UserWarning, match="Left out the column 'family'"):
        assert fm.pairwise_test(with_family).loc[0, ["species_a", "species_b"]].tolist() == ["a", "b"]


def test_labelled_weights_are_matched_by_label_however_they_lie():
    weights = pd.DataFrame(np.arange(1.0, 31).reshape(5, 6) ** (1 + WORKED_TABLE), FRAME.index, FRAME.columns)
    expected = mean_of(weights=weights.to_numpy())
    assert mean_of(weights=weights.to_numpy()[::-1]) != expected
    for form in (weights[::-1], weights.T, xarray.DataArray(weights)[::-1], xarray.DataArray(weights).T):
        assert mean_of(weights=form) == expected
    with pytest.raises(ValueError, match="looks transposed"):
        mean_of(weights=weights.to_numpy().T)


def test_strata_in_any_labelled_form():
    regions = pd.Series(list("NNNSSS"), FRAME.columns)
    expected = mean_of(strata=regions.tolist())
    shuffled = regions.iloc[[3, 0, 4, 1, 5, 2]]
    for form in (shuffled.to_frame(), xarray.DataArray(shuffled)):
        assert mean_of(strata=form) == expected
    with pytest.raises(TypeError, match="has the columns 'a', 'b'"):
        mean_of(strata=pd.DataFrame({"a": regions, "b": regions}))


def test_a_number_matches_its_text_where_that_is_unambiguous():
    regions = dict(zip([4, 1, 5, 2, 6, 3], "SNSNSN", strict=True))
    assert mean_of(FRAME.set_axis(list("123456"), axis=1), strata=regions) == mean_of(strata=list("NNNSSS"))
    with pytest.raises(ValueError, match="do not match"):
        mean_of(FRAME.set_axis([1, "1", "3", "4", "5", "6"], axis=1), strata=regions)
    with pytest.raises(ValueError, match="do not match"):  # these are positions
        mean_of(FRAME.set_axis(list("543210"), axis=1), strata=pd.Series(list("NNNSSS")))
