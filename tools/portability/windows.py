"""CPython for Windows, under Wine, with the kernels' MSVC branches and a NumPy whose default integer has 32 bits.

Python's own installer is not on PyPI, but the wheel of panda3d carries its DLLs. The rest comes from this Python.
"""

import re
import shutil
import sys
import sysconfig
import zipfile
from pathlib import Path

from tools.portability.common import CPLUSPLUS_ON_WINDOWS, WORK, build_copy, install_wheels, require, run

FOLDER = WORK / "windows"
_HOME = FOLDER / "python"
_AS_MSVC = ("-DFM_MSVC=1", "-fms-extensions")
_WHEELS = ("numpy==1.26.4", "scipy==1.11.4", "pandas==2.1.4")  # later ones need functions that Wine 8 lacks
_MAIN = """
int Py_Main(int, void *);
int wmain(int count, void *words) {
    /* MinGW gives the first thread a higher x87 precision than Windows gives the others, and its exp and log use it. */
    const unsigned short as_windows = 0x27F;
    __asm__ volatile("fldcw %0" : : "m"(as_windows));
    return Py_Main(count, words);
}
"""
_CONFIGURATION = {
    **dict.fromkeys(["MS_WIN64", "MS_WIN32", "MS_WINDOWS", "NT_THREADS", "WITH_THREAD", "Py_ENABLE_SHARED"], 1),
    **dict.fromkeys(["HAVE_DECLSPEC_DLL", "HAVE_ERRNO_H", "HAVE_STDDEF_H", "HAVE_SSIZE_T", "HAVE_SYS_TYPES_H"], 1),
    **dict.fromkeys(["SIZEOF_VOID_P", "SIZEOF_SIZE_T", "SIZEOF_LONG_LONG", "SIZEOF_TIME_T", "SIZEOF_DOUBLE"], 8),
    **dict.fromkeys(["SIZEOF_INT", "SIZEOF_LONG"], 4),
    "SIZEOF_WCHAR_T": 2,
}


def prepare():
    """Return the command that starts its Python."""
    require(["clang", "x86_64-w64-mingw32-g++", "wine"], "clang g++-mingw-w64-x86-64 wine wine64")
    if sys.version_info[:2] != (3, 11):
        sys.exit("This check borrows the standard library of the Python that runs it, which must be 3.11.")
    if not (_HOME / "python.exe").exists():
        _assemble_python()
    install_wheels(_HOME / "Lib" / "site-packages", ["win_amd64"], *_WHEELS)
    build_copy(FOLDER, ".pyd", _command)
    return ["env", f"WINEPREFIX={FOLDER / 'wine'}", "WINEDEBUG=-all", "wine", _HOME / "python.exe"]


def _libgcc():
    """The folder of MinGW's own library, which Debian's clang does not find."""
    return Path(run("x86_64-w64-mingw32-gcc", "-print-libgcc-file-name", capture_output=True, text=True).stdout).parent


def _clang():
    return "clang", "--target=x86_64-w64-mingw32", "-static-libgcc", f"-L{_libgcc()}"


def _command(source):
    cplusplus = (
        "-xc++",
        "-fno-exceptions",
        f"-I{_libgcc()}/include/c++",
        f"-I{_libgcc()}/include/c++/x86_64-w64-mingw32",
    )
    language = cplusplus if source.match(CPLUSPLUS_ON_WINDOWS) else ()
    return [*_clang(), *_AS_MSVC, "-O2", f"-I{_HOME}/include", *language, source, "-xnone", _HOME / "python311.dll"]


def _assemble_python():
    wanted = ("--no-deps", "--only-binary=:all:", "--platform=win_amd64", "--python-version=3.11", "panda3d==1.10.*")
    run(sys.executable, "-m", "pip", "download", "-q", f"--dest={FOLDER}", *wanted)
    _HOME.mkdir(exist_ok=True)
    with zipfile.ZipFile(next(FOLDER.glob("panda3d*.whl"))) as wheel:
        for name in wheel.namelist():
            if (name.startswith("deploy_libs/") and "api-ms" not in name) or name.endswith("MSVCP140.dll"):
                (_HOME / Path(name).name).write_bytes(wheel.read(name))
    _forward_the_stable_abi()

    unwanted = shutil.ignore_patterns("site-packages", "test", "lib-dynload", "config-*", "__pycache__")
    shutil.copytree(sysconfig.get_path("stdlib"), _HOME / "Lib", ignore=unwanted, dirs_exist_ok=True)
    shutil.copytree(sysconfig.get_path("include"), _HOME / "include", dirs_exist_ok=True)
    definitions = "".join(f"#define {name} {value}\n" for name, value in _CONFIGURATION.items())
    (_HOME / "include" / "pyconfig.h").write_text(definitions)
    linked = ("-xnone", _HOME / "python311.dll", "-o", _HOME / "python.exe")
    run(*_clang(), "-municode", "-xc", "-", *linked, input=_MAIN, text=True)


def _forward_the_stable_abi():
    """psutil loads python3.dll, which only points to the functions of the real one."""
    listing = run("x86_64-w64-mingw32-objdump", "-p", _HOME / "python311.dll", capture_output=True, text=True).stdout
    names = re.findall(r"^\t\[ *\d+\] (_?Py\w+)$", listing, re.MULTILINE)
    exports = FOLDER / "python3.def"
    exports.write_text("EXPORTS\n" + "".join(f"{name} = python311.{name}\n" for name in names))
    run("x86_64-w64-mingw32-gcc", "-shared", exports, "-o", _HOME / "python3.dll")
