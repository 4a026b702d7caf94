"""The ``fixedmargins`` command."""

import contextlib
import signal
import sys
from collections.abc import Iterator, Sequence

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, 1 for an error, 2 for bad usage, 130 after Ctrl-C."""
    try:
        with _interrupt_put_off():
            from fixedmargins.cli._commands import run_command
        return run_command(arguments)
    except KeyboardInterrupt:
        print("fixedmargins: interrupted", file=sys.stderr)
        return 130


@contextlib.contextmanager
def _interrupt_put_off() -> Iterator[None]:
    """A library that is interrupted while it loads may turn Ctrl-C into any other error."""
    received = []
    try:
        before = signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    except ValueError:  # only the main thread gets signals
        yield
        return
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if received:
        signal.raise_signal(signal.SIGINT)
