"""The ``fixedmargins`` command."""

from fixedmargins.cli._commands import main

__all__ = ["main"]

main.__module__ = __name__
