"""The stored form of a CountTable: a header line, a line of JSON, and a line with their SHA-256."""

import hashlib
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

import gmpy2

from fixedmargins._core._checks import check_kind
from fixedmargins._core._errors import TooLargeError
from fixedmargins._core._files import replacing
from fixedmargins.margins._margins import Margins

VERSION = 1
_MAGIC = b"fixedmargins count table "
_MOST_BYTES = 2**26


@dataclass(frozen=True)
class Record:
    """All that is stored of a CountTable. The rest is quicker to recompute than to read."""

    margins: Margins
    kind: str
    count: gmpy2.mpz

    def encode(self) -> bytes:
        fields = {
            "kind": self.kind,
            "row_sums": self.margins.rows.tolist(),
            "col_sums": self.margins.cols.tolist(),
            "count": str(self.count),
        }
        body = b"%s%d\n%s\n" % (_MAGIC, VERSION, json.dumps(fields).encode("ascii"))
        return body + _checksum_line(body)

    @classmethod
    def decode(cls, stored: bytes, source: str) -> "Record":
        stored = stored.replace(b"\r\n", b"\n")  # version control and mail may change line ends
        header = re.match(re.escape(_MAGIC) + rb"([1-9]\d{0,8})\n", stored)
        if not header:
            raise ValueError(f"{source} is not a stored CountTable, or its start is damaged. For data, use read_table.")
        version = int(header[1])
        if version > VERSION:
            raise ValueError(
                f"{source} has format version {version}, and this release reads up to {VERSION}. Upgrade fixedmargins."
            )
        body = stored[: stored.rfind(b"\n", 0, -1) + 1]
        if stored != body + _checksum_line(body):
            raise damaged(source, "its checksum does not match, so it was cut short or altered")
        try:
            fields = json.loads(body[header.end() :])
            if not re.fullmatch(r"[1-9][0-9]*", fields["count"]):
                raise ValueError("the count is not a positive integer")
            margins = Margins.checked(fields["row_sums"], fields["col_sums"])
            return cls(margins, check_kind(fields["kind"]), gmpy2.mpz(fields["count"]))
        except (ValueError, TypeError, KeyError, RecursionError, TooLargeError) as error:
            raise damaged(source, f"its contents are invalid ({error})") from None

    def write(self, path: str | os.PathLike[str]) -> None:
        with replacing(path) as partial:
            partial.write_bytes(self.encode())

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Record":
        with Path(path).open("rb") as file:
            return cls.decode(file.read(_MOST_BYTES), str(path))


def damaged(source: str, reason: str) -> ValueError:
    return ValueError(f"{source} is damaged: {reason}. Restore it from a copy, or build the CountTable again.")


def _checksum_line(body: bytes) -> bytes:
    return b"sha256 %s\n" % hashlib.sha256(body).hexdigest().encode("ascii")
