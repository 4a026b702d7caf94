"""Standard output and standard error, either of which may be closed."""

import contextlib
import os
import re
import sys
from collections.abc import Iterator
from typing import IO

_FLAGS = (
    "species_axis|species|site|value|sheet|drop|present|absent|encoding|sep|duplicates|"
    "kind|method|correction|fixed|null|distances|pool"
)
_SPELLINGS = {
    "binarize=True": "--binarize",
    "allow_empty=False": "--no-allow-empty",
    "weighted=True": "--weighted",
    "header=True": "--header",
    "header=False": "--no-header",
    "trades=": "--trades=",
    "min_sites": "--min-sites",
    "n_samples": "--n-samples",
    "max_memory": "--max-memory",
}


@contextlib.contextmanager
def standard_output() -> Iterator[IO[str]]:
    try:
        yield sys.stdout
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has what it wants; a picture may still be due
        _discard(sys.stdout)


def tell(text: str) -> None:
    """On standard error. That nobody is listening must not stop the work."""
    if sys.stderr is None or sys.stderr.closed:
        return
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def say(message: str) -> None:
    tell("fixedmargins: " + re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", message))


def as_flags(message: str) -> str:
    """The library's advice, respelt for the command line."""

    def respell(match: re.Match[str]) -> str:
        flag = "--" + match[1].replace("_", "-")
        values = re.findall(r"""'[^']*'|"[^"]*\"""", match[2] or "")
        is_number_next = not match[2] and match.string[match.end() :][:1].isdigit()
        return " ".join(f"{flag}={value}" for value in values) or flag + "=" * is_number_next

    message = re.sub(r" To leave it out, use data\.drop\(.*\)\.", " To leave it out, pass drop=.", message)
    message = re.sub(r"(?<=['\d]), (?=(site|value|header)=)", " ", message)
    message = re.sub(rf"""\b({_FLAGS})=(\[[^\]]*\]|'[^']*'|"[^"]*")?""", respell, message)
    for keyword, flag in _SPELLINGS.items():
        message = message.replace(keyword, flag)
    return message


def _discard(stream: IO[str]) -> None:
    """Python flushes both streams as it exits, and would fail then."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
