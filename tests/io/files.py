"""One small table, and the means to save and read it."""

import contextlib
import io
import zipfile

import openpyxl
import pytest

import fixedmargins as fm

CLEAN = "species,Española,Wolf,Pinzón\nwren,3,0,1\nblue tit,0,2,0\nrobin,1,1,0\nowl,0,0,4\n"
VALUES = [[3, 0, 1], [0, 2, 0], [1, 1, 0], [0, 0, 4]]
SPECIES = ["wren", "blue tit", "robin", "owl"]
SITES = ["Española", "Wolf", "Pinzón"]
CLEAN_ROWS = [["species", *SITES], *([name, *row] for name, row in zip(SPECIES, VALUES, strict=True))]
RECORDS = [(name, site, n) for name, *row in CLEAN_ROWS[1:] for site, n in zip(SITES, row, strict=True) if n]


def read(content, warning=None, **options):
    with pytest.warns(UserWarning) if warning else contextlib.nullcontext() as caught:
        table = fm.read_table(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)
    assert not warning or warning in " ".join(str(one.message) for one in caught)
    return table


def assert_clean(table):
    assert (table.index.tolist(), table.columns.tolist(), table.values.tolist()) == (SPECIES, SITES, VALUES)


def with_column(heading, cells, first=False):
    pairs = zip([heading, *cells], CLEAN.splitlines(), strict=True)
    return "".join(f"{cell},{line}\n" if first else f"{line},{cell}\n" for cell, line in pairs)


def as_records(header, line):
    """`line` may use species, site, n and the record's number i."""
    lines = [line.format(species=name, site=site, n=n, i=i) for i, (name, site, n) in enumerate(RECORDS)]
    return "\n".join([header, *lines, ""])


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"sheet {number}")
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def zipped(parts):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return saved.getvalue()


def archive_part(tag, kind, terms, key):
    fields = "".join(f'<field index="{i}" term="http://rs.tdwg.org/dwc/terms/{t}"/>' for i, t in enumerate(terms, 1))
    layout = 'fieldsTerminatedBy="\\t" fieldsEnclosedBy="" ignoreHeaderLines="1" encoding="UTF-8"'
    files = f"<files><location>{kind}.txt</location></files>"
    return f'<{tag} {layout} rowType="http://rs.tdwg.org/dwc/terms/{kind}">{files}<{key} index="0"/>{fields}</{tag}>'


def darwin_core_archive(parts, files):
    return zipped({"meta.xml": f'<archive xmlns="http://rs.tdwg.org/dwc/text/">{parts}</archive>', **files})
