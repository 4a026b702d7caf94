"""Name the rows of a wide table from its columns of labels."""

import re

import numpy as np

from fixedmargins._core._errors import format_labels, spelt
from fixedmargins._core._extra_lines import named_total
from fixedmargins._core._headings import SITE_HEADING, SPECIES_HEADING, words_of
from fixedmargins.io.wide._layout import Body

Texts = dict[int, list[str]]  # by column, the cell of each row


def row_names(body: Body, texts: Texts, named: list[int], counted: np.ndarray, notes: list[str]) -> list[str]:
    """`named` are the columns that could give the names, and `counted` the rows that must be told apart."""
    if not named:
        return [""] * len(body.rows)
    distinct = {column: {text for text, used in zip(texts[column], counted, strict=True) if used} for column in texts}
    chosen = _choose(body, named, distinct, int(counted.sum()))

    def is_worth_naming(column: int) -> bool:
        return bool(body.heading(column)) or not all(map(str.isdigit, distinct[column]))

    ignored = [column for column in texts if column not in chosen and is_worth_naming(column)]
    if ignored or len(chosen) > 1:
        rest = f", and left out {_listed(body, ignored)}, which did not look like data" if ignored else ""
        notes.append(
            f"Named the rows by {_listed(body, chosen)}{rest}. "
            f"To name them by one column, pass it as {spelt('species=')} or {spelt('site=')}."
        )
    names = []
    for row in range(len(body.rows)):
        name = " ".join(filter(None, (texts[column][row] for column in chosen)))
        names.append(name or next((cells[row] for cells in texts.values() if named_total(cells[row])), ""))
    return names


def _choose(body: Body, named: list[int], distinct: dict[int, set[str]], n_rows: int) -> list[int]:
    """A genus with its epithet; or one column that tells all rows apart; or else all that vary."""
    headings = {column: words_of(body.heading(column)) for column in named}
    binomial = [column for column in named if headings[column] in ("genus", "species", "epithet")]
    if len(binomial) == 2 and not any(" " in text for text in distinct[binomial[1]] if text[:1].isupper()):
        return binomial

    def preference(column: int) -> tuple[bool, bool]:
        heading = headings[column]
        is_scientific = re.match("scientific|latin", heading)
        return bool(is_scientific), bool(SPECIES_HEADING.fullmatch(heading) or SITE_HEADING.fullmatch(heading))

    if unique := [column for column in named if len(distinct[column] - {""}) == n_rows]:
        return [max(unique, key=preference)]
    return [column for column in named if len(distinct[column]) > 1] or named[-1:]


def _listed(body: Body, columns: list[int]) -> str:
    return format_labels(body.heading(column) or f"column {column + 1}" for column in columns)
