"""From a list of records to a table. Species and sites come in the order in which they first appear."""

import dataclasses

import numpy as np
import pandas as pd

from fixedmargins._core._errors import format_labels, spelt
from fixedmargins._core._headings import TOTAL_WORD, words_of
from fixedmargins.io._grid import frame_of
from fixedmargins.io._names import find_column, note_near_duplicates
from fixedmargins.io._options import ReadOptions
from fixedmargins.io._sheet import Sheet
from fixedmargins.io.records._amounts import (
    amounts_of,
    columns_that_may_hold_absences,
    note_unread_absences,
    status_column,
)
from fixedmargins.io.records._columns import Records, pick_columns
from fixedmargins.io.records._header import stated_header
from fixedmargins.io.records._recognise import as_records

_NO_NAME = ["", "NA", "#N/A"]
_NO_SPECIES = {"", "na", "n a", "blank", "empty", "none", "nothing", "no animal", "no animals", "no species"}


def read_records(sheet: Sheet, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """Repeated pairs add up."""
    from scipy.sparse import coo_array

    header = stated_header(sheet, options)
    if not header.sample:
        raise ValueError(
            f"The file has no rows of data. Check that it is the right file, and for a workbook, {spelt('sheet=')}."
        )
    named = [find_column(header.columns, one) for one in (options.species, options.site) if one is not None]
    value = None if options.value is None else find_column(header.columns, options.value)
    if len({*named, value}) < 3:
        raise ValueError("species, site and value must be different columns.")
    status = status_column(header)
    suspects = columns_that_may_hold_absences(header, named) if value is None and status is None else []
    others = [column for column in (value, status, *suspects) if column is not None]

    records = pick_columns(sheet, header, named, others, notes)
    records = _without_unwanted(records, named, options, notes)
    species_column, site_column = named
    _refuse_unnamed_sites(records, site_column)
    site_of, sites = pd.factorize(records.cells[site_column])
    has_species = _has_species(records, species_column, site_column, notes)
    records = records.where(has_species)
    species_of, species = pd.factorize(records.cells[species_column])

    note_near_duplicates(species.tolist(), notes)
    note_near_duplicates(sites.tolist(), notes)
    amounts = amounts_of(records, value, options, notes)
    sums = coo_array((amounts, (species_of, site_of[has_species])), (len(species), len(sites))).tocsr()
    note_unread_absences(records, suspects, sums.count_nonzero() == len(species) * len(sites), options, notes)
    return frame_of(sums, species.tolist(), sites.tolist())


def with_likely_columns(sheet: Sheet, options: ReadOptions, notes: list[str]) -> ReadOptions:
    """For a format that always holds records: the columns that the caller has not named."""
    if options.names_records:
        return options
    guess = as_records(sheet, options, is_certain=True)
    if guess is None:
        raise ValueError("The archive holds no records. Check that it is the right one.")
    species = guess.species if options.species is None else options.species
    site = next(iter(guess.sites), None) if options.site is None else options.site
    if species is None or site is None:
        raise ValueError(guess.advice())
    value = guess.value if options.value is None else options.value
    others = [other for other in guess.sites if other != site]
    amounts = "Each record counts 1" if value is None else f"The amounts are {value!r}"
    choices = f", such as {format_labels(others, 3)}" if others else ""
    notes.append(
        f"The species are {species!r}, and the sites {site!r}. {amounts}. For other sites pass {spelt(site=choices)}."
    )
    return dataclasses.replace(options, species=species, site=site, value=value)


def _without_unwanted(records: Records, named: list[int], options: ReadOptions, notes: list[str]) -> Records:
    names = records.cells[named]
    distinct = set(names.to_numpy().ravel())
    options.check_drop_found(distinct, "species or site")

    def holds(chosen: list[str]) -> np.ndarray:
        return names.isin(chosen).any(axis=1).to_numpy()

    unwanted = options.unwanted
    is_dropped = holds([name for name in distinct if name.casefold() in unwanted])
    totals = [name for name in distinct if TOTAL_WORD.fullmatch(words_of(name)) and name.casefold() not in unwanted]
    if totals:
        notes.append(f"Left out the records of {format_labels(sorted(totals))}, as totals.")
    records = records.where(~is_dropped & ~holds(totals))
    if records.cells.empty:
        raise ValueError(f"No records are left. Check {spelt('drop=')}, and that this is the right file.")
    return records


def _refuse_unnamed_sites(records: Records, column: int) -> None:
    is_unnamed = records.cells[column].isin(_NO_NAME).to_numpy()
    if is_unnamed.any():
        raise ValueError(
            f"Line {records.first_line(is_unnamed)} has no name in column {column + 1} "
            f"({records.header.headings[column]!r}). If a blank means the site above, fill it in. To leave out the "
            f"{is_unnamed.sum():,} such record(s), pass {spelt(drop=sorted(set(records.cells[column][is_unnamed])))}."
        )


def _has_species(records: Records, species: int, site: int, notes: list[str]) -> np.ndarray:
    """A record of no species, such as a camera's blank picture, still shows that its site was surveyed."""
    names = records.cells[species]
    has_species = ~names.isin([name for name in names.unique() if _is_no_species(name)]).to_numpy()
    if not has_species.any():
        heading = records.header.headings[species]
        raise ValueError(f"No record has a name in column {species + 1} ({heading!r}). Check {spelt('species=')}.")
    if not has_species.all():
        sites = records.cells[site]
        empty = sites[~sites.isin(sites[has_species])].unique()
        kept = f" {format_labels(empty)} had no others, and stay(s) as empty site(s)." if len(empty) else ""
        notes.append(
            f"{(~has_species).sum():,} record(s) name no species, the first on line "
            f"{records.first_line(~has_species)}, and add nothing.{kept}"
        )
    return has_species


def _is_no_species(name: str) -> bool:
    return name in _NO_NAME or (words_of(name) in _NO_SPECIES and name[:1].isalpha() and len(name) > 2)
