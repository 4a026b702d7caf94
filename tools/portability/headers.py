"""Each header alone, as clang reads it for platforms whose own compilers are not at hand."""

from tools.portability.common import HEADERS, INCLUDES, WORK, require, run

_INCLUDED_BY_OTHERS = {"_intrinsics_msvc.h", "_column_lanes.h", "_lanes_of_a_width.h", "_lane_classes.h"}
_NEEDS_THE_SYSTEM = {"_atomics.h"}
_ALL_INSTRUCTIONS = "-march=icelake-server"  # without it, clang hides their intrinsics from Windows
_WAYS = {
    "MSVC's branches, x86-64": ["--target=x86_64-pc-windows-msvc", "-DFM_MSVC=1", _ALL_INSTRUCTIONS, "-xc"],
    "MSVC's branches, x86-64, C++": ["--target=x86_64-pc-windows-msvc", "-DFM_MSVC=1", _ALL_INSTRUCTIONS, "-xc++"],
    "MSVC's branches, ARM": ["--target=aarch64-pc-windows-msvc", "-DFM_MSVC=1", "-xc"],
    "clang-cl, x86-64": ["--target=x86_64-pc-windows-msvc", "-xc"],
    "macOS, ARM": ["--target=arm64-apple-macos11", "-xc"],
    "macOS, x86-64": ["--target=x86_64-apple-macos11", "-xc"],
}
_STRING_H = """
#include <stddef.h>
#define memcpy __builtin_memcpy
#define memset __builtin_memset
"""


def check():
    require(["clang"], "clang")
    stubs = WORK / "stubs"
    stubs.mkdir(parents=True, exist_ok=True)
    (stubs / "string.h").write_text(_STRING_H)
    names = [header.name for header in HEADERS if header.name not in _INCLUDED_BY_OTHERS | _NEEDS_THE_SYSTEM]
    program = "".join(f'#include "{name}"\n' for name in names)
    strict = ("-ffreestanding", "-fsyntax-only", "-Wall", "-Werror", "-Wno-unused-function")
    for way, flags in _WAYS.items():
        run("clang", *strict, f"-I{stubs}", *INCLUDES, *flags, "-", input=program, text=True)
        print(f"headers: {way}: clean", flush=True)
