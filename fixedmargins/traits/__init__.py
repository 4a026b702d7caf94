"""Species' traits: read, checked, matched to a table, and turned into distances."""

from fixedmargins.traits._distances import trait_distances

__all__ = ["trait_distances"]
