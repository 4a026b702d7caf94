"""Delimited text: find its encoding and separator, and split it into cells."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from fixedmargins.io._grid import VERBATIM_COLUMNS, Grid, Line, check_size
from fixedmargins.io._marks import looks_like_value
from fixedmargins.io._spaced_names import rejoin_names

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "mac_roman",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
]
_SEPARATORS = ("\t", ";", ",", "|", " ")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", r"\s+": " "}
_SAMPLED_LINES = 80


def read_text(content: bytes, encoding: str | None, separator: str | None, is_wide: bool, notes: list[str]) -> Grid:
    encoding = _encoding(content, encoding, notes)

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(content), encoding, newline="")

    head = [line[:1000] for line in itertools.islice(filter(str.strip, lines()), _SAMPLED_LINES)]
    declared = re.fullmatch(r'\ufeff?"?sep=(.)"?[\s,;]*', head[0], re.DOTALL) if head else None  # Excel's hint
    separator = _SEPARATOR_NAMES.get(separator, separator) if separator else declared[1] if declared else None
    separator = separator or max(_SEPARATORS, key=lambda candidate: _fitness(head, candidate))
    if not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n':
        raise ValueError(f"sep must be one character, or 'tab' or 'space', not {separator!r}.")
    expected_cells = 0
    if separator != " ":
        expected_cells = content.count(separator.encode()) + (content.count(b"\n") or content.count(b"\r")) + 1
        check_size(1, expected_cells)
    # In a comma-separated file a decimal comma needs quotation marks.
    decimal_comma = rb'"[\d.]+,\d' if separator == "," else rb",\d"
    dots_may_group = separator == ";" or "utf-16" in encoding or bool(re.search(decimal_comma, content))
    rows: Iterator[Line] = itertools.islice(_rows(lines(), separator), 1 if declared else 0, None)
    if separator == " " and is_wide:
        rows = rejoin_names(rows)
    return Grid(rows, separator, dots_may_group, expected_cells)


def _encoding(content: bytes, given: str | None, notes: list[str]) -> str:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    even, odd = content[:4000:2].count(0), content[1:4000:2].count(0)
    wide = ("utf-16-le" if odd > even else "utf-16-be") if abs(odd - even) > min(len(content), 4000) / 8 else None
    encoding = given or marked or wide or "utf-8"
    try:
        text = content.decode(encoding)
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Common ones are 'utf-8', 'utf-16' and 'cp1252'.") from None
    except UnicodeError as error:
        if given or marked or wide:
            raise ValueError(f"The file is not valid {encoding} ({error}). Pass its real encoding=.") from None
        lenient = content.decode("utf-8", "replace")
        damaged = lenient.count("\ufffd")
        if len(lenient) - len(lenient.encode("ascii", "ignore")) >= 3 * damaged:
            line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
            raise ValueError(
                f"The file is UTF-8, but line {line} is not. Retype that line, or pass encoding=."
            ) from None
        encoding = _code_page(content)
        text = content.decode(encoding)
        example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[max(getattr(error, "start", 0) - 20, 0) :])
        notes.append(
            f"The file is not UTF-8, so it was read as {encoding}, which gives {example and example[0]!r}. "
            "If names look wrong, pass encoding=."
        )
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(
            f"The file is not text: line {line} has a NUL character. Save it as CSV or .xlsx, or pass encoding=."
        )
    return encoding


def _code_page(content: bytes) -> str:
    """Western European, unless another page explains the accented words clearly better."""
    from charset_normalizer import from_bytes

    words = re.findall(rb"[^\t\r\n,;]*[\x80-\xff][^\t\r\n,;]*", content[: 2**16]) or [content[: 2**16]]
    matches = list(from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES, threshold=1.0))
    least = min((match.chaos for match in matches), default=0)
    plausible = {name for match in matches if match.chaos <= least + 0.1 for name in match.could_be_from_charset}
    for name in [*(page for page in _CODE_PAGES if page in plausible), "cp1252"]:
        try:
            content.decode(name)
        except UnicodeDecodeError:
            continue
        return name
    return "latin-1"


def _fitness(lines: list[str], separator: str) -> float:
    """The right separator cuts the lines into equally many cells, which look like values."""
    lines = [line for line in lines if not line.startswith("#")] or lines
    try:
        rows = [next(_split([line], separator), []) for line in lines]
    except csv.Error:
        return 0
    split = [row for row in rows if len(row) > 1]
    if not split:
        return 0
    even = Counter(min(len(row), 20) for row in split).most_common(1)[0][1]
    values = sum(sum(map(looks_like_value, row[1:40])) / len(row[1:40]) for row in split)
    # Spaces and commas also stand inside names and numbers, so they lose to a rarer separator in the same lines.
    rarer, penalty = {",": (r"[\t;]", 0.5), " ": (r"[\t;|]|\D,|,\D", 3)}.get(separator, ("$.", 0))
    cut_by_rarer = sum(any(re.search(rarer, cell) for cell in row[:40]) for row in split)
    return (2 * len(split) + even + 3 * values - penalty * cut_by_rarer) / len(rows) - (0.75 if separator == " " else 0)


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(lines: Iterator[str], separator: str) -> Iterator[Line]:
    """The csv module splits the start of each line. A long rest without quotation marks is left to a faster loop."""
    start_of_line = re.compile(rf"(?:[^{re.escape(separator)}]*{re.escape(separator)}){{{VERBATIM_COLUMNS}}}")
    rests: list[str | None] = []  # one for each line of the current row

    def starts() -> Iterator[str]:
        for text in lines:
            if separator == " ":
                text = " ".join(text.split())
            found = len(text) > 200 and not rests and separator.isascii() and start_of_line.match(text)
            if found and text.find('"', found.end()) < 0 and text.count('"', 0, found.end()) % 2 == 0:
                rests.append(text[found.end() :].rstrip("\r\n"))
                yield text[: found.end() - 1]
            else:
                rests.append(None)
                yield text

    line = 1
    try:
        for cells in _split(starts(), separator):
            if len(rests) > 1 and (
                rests[0] or any(c.count(separator) > 1 and (separator == " " or re.search(r"[\r\n]", c)) for c in cells)
            ):
                raise csv.Error("a quotation mark swallows the lines after it")
            yield line, cells, rests[0]
            line += len(rests)
            rests.clear()
    except csv.Error as error:
        raise ValueError(f"Cannot split line {line}: {error}. Look for an unclosed quotation mark there.") from None
