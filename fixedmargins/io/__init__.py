"""Frames and files in, labels kept."""

from fixedmargins.io._read import read_table

__all__ = ["read_table"]
