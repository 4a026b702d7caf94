"""Containers and formats. Each file is one small table, saved by the format's library or as its standard says."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile

import biom
import h5py
import numpy as np
import pandas as pd
import pytest
import xlwt

import fixedmargins as fm
from fixedmargins.io.files import _container
from fixedmargins.tables import _frames
from fixedmargins.tables._table import table_of_amounts
from tests.io.files import (
    CLEAN,
    CLEAN_ROWS,
    RECORDS,
    SITES,
    SPECIES,
    VALUES,
    archive_part,
    assert_clean,
    darwin_core_archive,
    read,
    workbook,
    zipped,
)

BIOM = biom.Table(np.array(VALUES), SPECIES, SITES)


def xls(rows, error_at=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("birds", cell_overwrite_ok=True)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    if error_at:
        sheet.row(error_at[0]).set_cell_error(error_at[1], "#DIV/0!")
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def ods(rows, more=""):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    table = f'<table:table table:name="birds">{body}{more}</table:table>'
    content = f"<office:document-content {spaces}><office:body>{table}</office:body></office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content, "meta.xml": "<a/>", "META-INF/manifest.xml": "<a/>"})


def biom_hdf5():
    saved = io.BytesIO()
    with h5py.File(saved, "w") as file:
        BIOM.to_hdf5(file, "test")
    return saved.getvalue()


SAVED = {
    "gzip": lambda: gzip.compress(CLEAN.encode()),
    "bzip2": lambda: bz2.compress(CLEAN.encode()),
    "xz": lambda: lzma.compress(CLEAN.encode()),
    "zip": lambda: zipped({"a/birds.csv": CLEAN, "a/README.txt": "Birds", "__MACOSX/a/._birds.csv": "\0"}),
    "zipped workbook": lambda: zipped({"birds.xlsx": workbook(CLEAN_ROWS)}),
    "xls": lambda: xls(CLEAN_ROWS),
    "ods": lambda: ods(CLEAN_ROWS, '<table:table-row table:number-rows-repeated="1048000"/>'),
    "BIOM as JSON": lambda: BIOM.to_json("test"),
    "BIOM as HDF5": biom_hdf5,
    "QIIME 2": lambda: zipped({"1/data/t.biom": biom_hdf5(), "1/VERSION": "2", "1/provenance/citations.bib": ""}),
    "mothur": lambda: (
        "label\tGroup\tnumOtus\t"
        + "\t".join(SPECIES)
        + "".join(
            f"\n0.03\t{site}\t4\t" + "\t".join(map(str, counts)) for site, *counts in zip(SITES, *VALUES, strict=True)
        )
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_known_formats_need_no_option(name):
    assert_clean(read(SAVED[name]()))


def test_drop_applies_to_biom():
    assert read(BIOM.to_json("test"), drop=["owl", "wolf"]).values.tolist() == [[3, 1], [0, 0], [1, 0]]


@pytest.mark.parametrize("options", [{}, {"site": "Group"}, {"drop": "Group"}, {"drop": ["label", "numOtus"]}])
def test_mothur_takes_the_options_that_describe_it(options):
    assert_clean(read(SAVED["mothur"](), species_axis="columns", **options))


def test_mothur_with_several_labels():
    content = SAVED["mothur"]() + "\n0.05\tWolf\t2\t7\t1\n0.05\tDarwin\t2\t0\t9"
    assert_clean(read(content, "labelled '0.03'"))
    assert read(content, sheet="0.05").values.tolist() == [[7, 0], [1, 9]]


@pytest.mark.parametrize("heading", ["taxonomy", "Consensus Lineage"])
def test_qiime_s_lineage_is_left_out(heading):
    lines = [
        f"{name}\t" + "\t".join(map(str, row)) + "\tk__Animalia; p__Chordata; c__Aves" for name, *row in CLEAN_ROWS[1:]
    ]
    content = "\n".join(["# Constructed from biom file", "\t".join(["#OTU ID", *SITES, heading]), *lines])
    assert_clean(read(content, f"left out '{heading}'"))


@pytest.mark.parametrize("layers", [("1", "6", "0"), ("t1", "hl", "")])
def test_layers_of_a_species_are_merged(layers):
    content = "Taxon,LAYER,101,102,103\noak,{},+,.,2\noak,{},.,1,1\nivy,{},1,.,.\n".format(*layers)
    assert read(content, "holds layers").to_dict("split") == {
        "index": ["oak", "ivy"],
        "columns": ["101", "102", "103"],
        "data": [[1, 1, 3], [1, 0, 0]],
    }
    assert read(content, "holds layers", duplicates="keep").index.tolist() == ["oak", "oak #2", "ivy"]


def test_juice_s_second_table_is_left_out():
    plots = "\n\nTable head:\n\nTable number;Releve number;COUNTRY;ALTITUDE\n1;7;XX;350\n2;8;XX;340\n"
    content = f"Table from relevés of the file: a.wct\nNumber of relevés: 2\n\n;; 7 ; 8\noak;1;20;0\nivy;6;0.5;5{plots}"
    assert read(content, "second table").to_dict("index") == {"oak": {"7": 20, "8": 0}, "ivy": {"7": 0.5, "8": 5}}


def test_an_archive_of_occurrences():
    lines = [f'{i}\t{name}\t{site}\t{n}\t"big' for i, (name, site, n) in enumerate(RECORDS)]
    core = archive_part(
        "core", "Occurrence", ["scientificName", "locality", "individualCount", "occurrenceRemarks"], "id"
    )
    content = darwin_core_archive(core, {"Occurrence.txt": "\n".join(["any header", *lines])})
    assert_clean(read(content, "the sites 'locality'")[SITES])


def test_an_archive_of_events_keeps_the_sites_where_nothing_was_found():
    events = [f"e{i}\t{site}" for i, site in enumerate([*SITES, "Darwin"])]
    found = [f"e{SITES.index(site)}\t{name}\t{n}" for name, site, n in RECORDS]
    parts = archive_part("core", "Event", ["locationID"], "id")
    parts += archive_part("extension", "Occurrence", ["scientificName", "individualCount"], "coreid")
    content = darwin_core_archive(
        parts, {"Event.txt": "\n".join(["h", *events]), "Occurrence.txt": "\n".join(["h", *found])}
    )
    table = read(content, "'Darwin' had no others")
    assert_clean(table[SITES])
    assert table["Darwin"].sum() == 0
    assert sorted(read(content, "sites 'eventID'", site="eventID").columns) == ["e0", "e1", "e2", "e3"]


ERROR_CELL = '<table:table-cell office:value-type="string" office:string-value="" calcext:value-type="error"/>'
OWL = '<table:table-cell office:value-type="string"><text:p>owl</text:p></table:table-cell>'
TICKS = [["species", "a", "b"], ["wren", "x", ""], ["robin", "", "x"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: gzip.compress(b"X\n\0\0\0\3\0\4\2\2"), r"\.rds file of R.*readRDS"),
        (lambda: lzma.compress(b"RDX3\nX\n"), "RData"),
        (lambda: "MEADOW\n(I10,1X,5(I4,F5.0))\n 5\n 1 1 1.0\n", "Cornell.*readCEP"),
        (lambda: b"PAR1\x15\0", "Parquet.*read_parquet"),
        (lambda: "\n<!DOCTYPE html>\n<html>", "web page"),
        (lambda: '[{"species": "wren"}]', "JSON"),
        (lambda: '{"matrix_type": "sparse", "rows": 3}', "not a readable BIOM"),
        (lambda: zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "zip archive of 'a.csv', 'b.csv'.*Unpack"),
        (lambda: zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "a document"),
        (lambda: zipped({"meta.xml": "<archive"}), r"meta\.xml cannot be read"),
        (lambda: gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (lambda: xls(CLEAN_ROWS)[:1500], r"old \.xls"),
        (lambda: xls(TICKS, error_at=(1, 2)), "'#DIV/0!', an error of the spreadsheet"),
        (lambda: ods(TICKS, f"<table:table-row>{OWL}{ERROR_CELL}</table:table-row>"), "line 4, column 2.*an error"),
    ],
)
def test_what_cannot_be_read_is_named(content, message):
    with pytest.raises(ValueError, match=message):
        read(content())


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_the_limit_applies_after_unpacking(monkeypatch, pack):
    monkeypatch.setattr(_container, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(fm.TooLargeError, match="Unpacked"):
        read(pack(b"0," * 100_000))


def test_a_far_cell_in_an_ods_is_refused_before_it_is_laid_out():
    gaps = '<table:table-row table:number-rows-repeated="1000000"/>'
    far = f'<table:table-row><table:table-cell table:number-columns-repeated="16000"/>{OWL}</table:table-row>'
    with pytest.raises(fm.TooLargeError, match="stray cells"):
        read(ods(CLEAN_ROWS, gaps + far))


@pytest.mark.parametrize(("name", "module"), [("ods", "python_calamine"), ("xls", "xlrd"), ("BIOM as JSON", "biom")])
def test_a_missing_extra_is_named(monkeypatch, name, module):
    content = SAVED[name]()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match="pip install"):
        read(content)


def repacked(content, changes):
    """A zip archive with some of its text replaced, by pattern."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes.items():
        assert any(re.search(old, text) for text in parts.values())
        parts = {name: re.sub(old, new, text) for name, text in parts.items()}
    return zipped(parts)


def with_results(first, second, settings='fullCalcOnLoad="1"'):
    """Two formulas with stored results. XlsxWriter 3.2 stores 0 unless it is given one, and sets this flag."""
    content = workbook([["species", "a", "b"], ["wren", "=A9", 1], ["robin", 2, "=B9"]])
    empty = "</f>(<v ?/>|<v></v>)"
    results = {f"A9{empty}": f"A9</f><v>{first}</v>", f"B9{empty}": f"B9</f><v>{second}</v>"}
    return repacked(content, {**results, "<calcPr[^>]*>": f"<calcPr {settings}/>"})


@pytest.mark.parametrize("settings", ['fullCalcOnLoad="1"', 'fullCalcOnLoad="true"', 'calcId="124519" calcOnSave="0"'])
def test_a_placeholder_for_a_formula_s_result_is_no_absence(settings):
    with pytest.raises(ValueError, match=r"line 2, column 2.*never calculated"):
        read(with_results(0, 0, settings))


def test_results_that_were_stored_are_read():
    assert read(with_results(0, 0, 'calcId="191029"')).values.tolist() == [[0, 1], [2, 0]]
    assert read(with_results(5, 7)).values.tolist() == [[5, 1], [2, 7]]
    assert read(with_results(5, 0), "line 3, column 3, hold 0").values.tolist() == [[5, 1], [2, 0]]


def test_a_formula_is_found_in_a_cell_without_an_address():
    content = repacked(with_results(0, 0), {r'<c r="\w+"': "<c", "<f>": "\n <f>"})
    with pytest.raises(ValueError, match=r"line 2, column 2.*never calculated"):
        read(content)


def test_totals_that_were_never_calculated_do_no_harm():
    assert_clean(read(workbook([*CLEAN_ROWS, ["Total", "=SUM(B2:B5)", "=SUM(C2:C5)", "=SUM(D2:D5)"]]), "as totals"))


def ods_with_owl(attributes, inside=""):
    cell = f"<table:table-cell {attributes}>{inside}</table:table-cell>"
    return ods(TICKS, f"<table:table-row>{OWL}{cell}</table:table-row>")


FORMULA = 'table:formula="of:=1+1"'
ZERO = 'office:value-type="float" office:value="0"'
COMMENT = "<office:annotation><text:p>Seen twice</text:p></office:annotation>"


@pytest.mark.parametrize(
    ("attributes", "inside"), [("", ""), ("", COMMENT), ('office:value-type="float"', ""), (ZERO, "")]
)
def test_an_ods_formula_that_was_never_calculated(attributes, inside):
    with pytest.raises(ValueError, match=r"line 4, column 2.*never calculated"):
        read(ods_with_owl(f"{FORMULA} {attributes}", inside))


def test_a_repeated_ods_formula_is_found_in_each_of_its_cells():
    with pytest.raises(ValueError, match=r"line 4, column 3.*never calculated"):
        read(ods_with_owl(f'{FORMULA} table:number-columns-repeated="2"'), drop="a")


@pytest.mark.parametrize(
    ("attributes", "inside", "expected"),
    [("", "<text:p/>", 0), (ZERO, "<text:p>0</text:p>", 0), ('office:value-type="float" office:value="2"', "", 2)],
)
def test_an_ods_formula_that_was_calculated(attributes, inside, expected):
    assert read(ods_with_owl(f"{FORMULA} {attributes}", inside), absent="").loc["owl", "a"] == expected


@pytest.mark.filterwarnings("error::DeprecationWarning")
def test_an_ods_comment_is_no_part_of_its_cell(monkeypatch):
    content = ods_with_owl('office:value-type="string"', f"{COMMENT}<text:p>x</text:p>")
    assert read(content).loc["owl", "a"] == 1
    monkeypatch.setattr("importlib.metadata.version", lambda package: "0.2.3")
    with pytest.raises(ImportError, match="--upgrade python-calamine"):
        read(content)
    assert_clean(read(ods(CLEAN_ROWS)))


def test_a_sheet_that_is_named_by_a_number():
    content = repacked(workbook(CLEAN_ROWS, TICKS), {'"sheet 0"': '"1"', '"sheet 1"': '"2"'})
    assert read(content, "For the one named '1', pass sheet=0", sheet=1).shape == (2, 2)
    assert read(content, sheet=2).shape == (2, 2)
    assert_clean(read(content, sheet="1"))


@pytest.mark.parametrize(("sheet", "total"), [(1, 10), ("1", 10), (2, 20), (7, 70)])
def test_mothur_s_label_comes_before_a_position(sheet, total):
    lines = [f"{label}\t{site}\t2\t{3 * label}\t{2 * label}" for label in (1, 2, 7) for site in "AB"]
    assert read("\n".join(["label\tGroup\tnumOtus\tOtu1\tOtu2", *lines]), sheet=sheet).values.sum() == total


def artifact(kind, name, data):
    """As in version 7 of QIIME 2's archives."""
    parts = {
        "VERSION": "QIIME 2\narchive: 7.0\nframework: 2025.4.0\n",
        "metadata.yaml": f"uuid: 1\ntype: {kind}\nformat: Any\n",
        "checksums.sha512": "",
        "annotations/2/note.txt": "Rarefied",
        "annotations/2/metadata.yaml": "type: Note",
        "provenance/VERSION": "QIIME 2",
        f"data/{name}": data,
    }
    return zipped({f"1/{path}": content for path, content in parts.items()})


def test_an_artifact_s_annotations_are_no_tables():
    assert_clean(read(artifact("FeatureTable[Frequency]", "feature-table.biom", biom_hdf5())))


@pytest.mark.parametrize("kind", ["FeatureData[Taxonomy]", "SampleData[AlphaDiversity]", "DistanceMatrix"])
def test_an_artifact_of_another_type_is_no_table_of_species(kind):
    content = artifact(kind, "table.tsv", CLEAN)
    with pytest.raises(ValueError, match=re.escape(f"type {kind}, not a feature table")):
        read(content)
    assert _container.unpacked(content, is_side_file=True) == CLEAN.encode()


def test_an_artifact_of_a_tree_is_read_as_one():
    content = artifact("Phylogeny[Rooted]", "tree.nwk", "((a:1,b:1):1,c:2);")
    fm.read_tree(io.BytesIO(content))
    with pytest.raises(ValueError, match="holds a tree"):
        read(content)


def full_width(text):
    return text.translate({ord(letter): ord(letter) + 0xFEE0 for letter in "0123456789."})


def test_full_width_digits_are_digits_and_names_keep_them():
    assert_clean(read(full_width(CLEAN)))
    table = read(full_width("species,plot 1,plot 2\nwren,12,0\nrobin,1.5,99\n"), absent="99")
    assert table.to_dict("list") == {full_width("plot 1"): [12, 1.5], full_width("plot 2"): [0, 0]}


def test_a_sparse_frame_from_biom_has_no_missing_values(monkeypatch):
    assert table_of_amounts(BIOM.to_dataframe(), "rows", False).values.tolist() == VALUES
    with_nan = pd.DataFrame(VALUES, SPECIES, SITES).replace(0, np.nan)  # as pandas 3.0.0 makes it
    sparse = pd.SparseDtype(float, np.nan)
    monkeypatch.setattr(_frames, "_pandas_loses_zeros", lambda: True)
    assert table_of_amounts(with_nan.astype(sparse), "rows", False).values.tolist() == VALUES
    with pytest.raises(ValueError, match="a missing value"):
        table_of_amounts(with_nan.replace(4, 0).astype(sparse), "rows", False)
    monkeypatch.setattr(_frames, "_pandas_loses_zeros", lambda: False)
    with pytest.raises(ValueError, match="a missing value"):
        table_of_amounts(with_nan.astype(sparse), "rows", False)
