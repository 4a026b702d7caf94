"""Is this a list of records, and which columns are its species and sites? It is asked before any cell is judged."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from fixedmargins._core._errors import format_labels, spelt
from fixedmargins.io._marks import looks_like_value
from fixedmargins.io._options import Column, ReadOptions
from fixedmargins.io._sheet import Sheet
from fixedmargins.io.records import _fields
from fixedmargins.io.records._header import Header, likely_header

_MOST_COLUMNS = 400
_FEW_COLUMNS = 3  # of values: more than these side by side look like the sites or species of a wide table
_BINOMIAL = re.compile(r"[A-Z][a-z]+[ _.][a-z]{2}")


@dataclass(frozen=True)
class Guess:
    """Columns are given by heading, or where they have none by position."""

    species: Column | None
    sites: list[Column]  # the likeliest first
    value: Column | None
    has_header: bool

    def advice(self) -> str:
        found = "The file is a list of records, not a table."
        if self.species is None or not self.sites:
            lacking = "species" if self.species is None else "sites"
            return (
                f"{found} No column looks like its {lacking}: name the two with {spelt('species=')} and "
                f"{spelt('site=')}."
            )
        arguments: dict[str, object] = {"species": self.species, "site": self.sites[0]}
        arguments |= {} if self.value is None else {"value": self.value}
        by_position = not all(isinstance(column, str) for column in (self.species, self.sites[0]))
        arguments |= {"header": self.has_header} if by_position else {}
        others = f" The site could also be {format_labels(self.sites[1:], 3)}." if self.sites[1:] else ""
        return f"{found} Pass {spelt(**arguments)}.{others}"


@dataclass(frozen=True, eq=False)
class _Column:
    """What the first records show of one."""

    name: Column
    heading: str
    cells: list[str]
    words: Counter[str]  # the cells that are not values or marks

    @cached_property
    def n_filled(self) -> int:
        return sum(map(bool, self.cells))

    @cached_property
    def n_distinct(self) -> int:
        return len(set(self.cells) - {""})

    @property
    def repeats(self) -> bool:
        return self.n_distinct < self.n_filled

    @property
    def is_text(self) -> bool:
        return 2 * self.words.total() > self.n_filled

    @property
    def could_be_names(self) -> bool:
        """Unlike a site or a species that is merely called "Island" or "Art"."""
        return self.is_text or (self.n_filled > 0 and not {"", "0", "x"} & set(self.cells))

    @property
    def share_of_binomials(self) -> float:
        return sum(n for word, n in self.words.items() if _BINOMIAL.match(word)) / len(self.cells)


def as_records(sheet: Sheet, options: ReadOptions, is_certain: bool = False) -> Guess | None:
    """None if the sheet looks like a wide table."""
    if not is_certain and max(len(line.cells) for line in sheet.head) > _MOST_COLUMNS:
        return None
    header = likely_header(sheet, True if is_certain else options.header)
    if not header.sample:
        return None
    columns = _columns(header, options)
    names = _holding_names(columns)
    species = _species(columns, names)
    sites = _sites([column for column in columns if column is not species], names, sheet.head_is_whole)
    if not (is_certain or _fields.is_standard(header.headings)):
        if species is None or not sites:
            return None
        others = [column for column in columns if column not in (species, *sites) and column not in names]
        if not _look_like_records(species, sites[0], others, sheet, options):
            return None
    value = _value([column for column in columns if column not in (species, *sites)], header)
    return Guess(species.name if species else None, [site.name for site in sites], value, header.written is not None)


def _look_like_records(
    species: _Column, site: _Column, others: list[_Column], sheet: Sheet, options: ReadOptions
) -> bool:
    """`others` are the columns of values."""
    is_headed = _headed(species, _fields.SPECIES) and _headed(site, _fields.SITES)
    if is_headed and len(others) <= _FEW_COLUMNS:
        return True
    # The caller has said how to name the rows, or spaces may have split names into columns.
    if options.name_column is not None or options.duplicates != "error" or (sheet.separator == " " and not is_headed):
        return False
    if not (species.repeats and site.repeats):
        return False
    n_unexplained = sum(
        not _fields.describes_the_record(column.heading) and not _headed(column, _fields.AMOUNTS) for column in others
    )
    n_pairs = len(set(zip(species.cells, site.cells, strict=True)))
    return n_unexplained <= _FEW_COLUMNS or (is_headed and n_pairs < 0.9 * len(species.cells))


def _columns(header: Header, options: ReadOptions) -> list[_Column]:
    marks = {mark.casefold() for mark in (*options.present, *options.absent)}
    unwanted = options.unwanted
    columns = []
    for position, (place, heading) in enumerate(header.columns.items()):
        cells = [row[place] for row in header.sample]
        counts = Counter(cells)
        words = {cell: n for cell, n in counts.items() if not looks_like_value(cell) and cell.casefold() not in marks}
        name = heading if heading and header.headings.count(heading) == 1 else position
        if heading.casefold() not in unwanted:
            columns.append(_Column(name, heading, cells, Counter(words)))
    return columns


def _holding_names(columns: list[_Column]) -> list[_Column]:
    """The columns of text, but for those whose few words are marks that other columns use too."""
    n_users = Counter(word for column in columns for word in column.words)

    def holds_marks(column: _Column) -> bool:
        n_shared = sum(n for word, n in column.words.items() if n_users[word] > 1)
        return 2 * n_shared > column.words.total() and len(column.words) <= 6 and not column.share_of_binomials

    return [column for column in columns if column.is_text and not holds_marks(column)]


def _headed(column: _Column, patterns: list[str]) -> bool:
    return _fields.rank(column.heading, patterns) is not None


def _species(columns: list[_Column], names: list[_Column]) -> _Column | None:
    headed = [column for column in columns if _headed(column, _fields.SPECIES) and column.could_be_names]
    if headed:
        return min(headed, key=lambda one: (not one.is_text, _fields.rank(one.heading, _fields.SPECIES)))
    unheaded = [column for column in names if not _headed(column, _fields.SITES) and _is_free(column)]
    return max(unheaded, key=lambda one: (one.share_of_binomials > 0.5, one.n_distinct), default=None)


def _sites(columns: list[_Column], names: list[_Column], is_whole_file: bool) -> list[_Column]:
    headed = [column for column in columns if _headed(column, _fields.SITES) and column.could_be_names]
    unheaded = [
        column
        for column in names
        if column in columns and column not in headed and _is_free(column) and not _headed(column, _fields.SPECIES)
    ]

    def unlikeliness(column: _Column) -> tuple[bool, bool, bool, bool, int]:
        return (
            is_whole_file and column.n_distinct < 2,
            column not in headed,
            column.n_filled < len(column.cells),
            not column.repeats,
            _fields.rank(column.heading, _fields.SITES) or 0,
        )

    ranked = sorted(headed + [column for column in unheaded if column.repeats], key=unlikeliness)
    return ranked[:1] + [column for column in ranked[1:] if column in headed or not headed]


def _is_free(column: _Column) -> bool:
    """Whether its heading leaves it free to be the species or the site."""
    return not _fields.describes_the_record(column.heading) and not _fields.describes_the_species(column.heading)


def _value(columns: list[_Column], header: Header) -> Column | None:
    """Only a column that is headed as an amount, and that would be read without a further question."""
    may_lack_counts = _fields.is_standard(header.headings)
    amounts = [
        column
        for column in columns
        if _headed(column, _fields.AMOUNTS)
        and column.n_filled >= (1 if may_lack_counts else len(column.cells))
        and not column.words
        and (may_lack_counts or not {"NA", "?", "."} & set(column.cells))
    ]
    best = min(amounts, key=lambda one: _fields.rank(one.heading, _fields.AMOUNTS) or 0, default=None)
    return best.name if best else None
