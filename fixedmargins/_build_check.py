"""Imported first, to turn a missing compiled module into advice."""

from importlib.machinery import PathFinder
from pathlib import Path

_PACKAGE = Path(__file__).parent

if PathFinder.find_spec("_bit_kernels", [str(_PACKAGE)]) is None:
    raise ImportError(
        f"fixedmargins was found in {_PACKAGE.parent}, a checkout whose kernels are not compiled. Run "
        "`pip install -e .` there. If you have installed it already, start Python from another folder."
    )
