"""Compile every Cython kernel. FIXEDMARGINS_CHECKED=1 adds bounds checks and the address sanitizer."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = Path("fixedmargins")
CHECKED = os.environ.get("FIXEDMARGINS_CHECKED") == "1"

# Fused multiply-add stays off, so that a seed gives the same draws whichever instructions a machine has.
compile_args = [] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]
link_args = []
if CHECKED:
    compile_args += ["-O1", "-g", "-fno-omit-frame-pointer", "-fsanitize=address"]
    link_args += ["-fsanitize=address"]

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[PACKAGE.as_posix(), source.parent.as_posix()],
        depends=sorted({header.as_posix() for folder in (PACKAGE, source.parent) for header in folder.glob("*.h")}),
        extra_compile_args=compile_args,
        extra_link_args=link_args,
    )
    for source in sorted(PACKAGE.rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
