"""Phylogenies: from files and from other libraries, and matched to a table."""

from fixedmargins.trees._read import read_tree
from fixedmargins.trees._tree import Tree

__all__ = ["Tree", "read_tree"]
