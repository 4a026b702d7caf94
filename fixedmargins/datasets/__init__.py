"""Classic tables, entered from the papers that analyse them."""

from fixedmargins.datasets._tables import load_finches, load_galton, load_hair_eye, load_lizards, load_mammals

__all__ = ["load_finches", "load_galton", "load_hair_eye", "load_lizards", "load_mammals"]
