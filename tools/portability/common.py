"""Building a copy of the package with another compiler, from the C that Cython wrote for this machine."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib

ROOT = Path(__file__).resolve().parents[2]
# Outside the checkout, as setuptools would follow Wine's link to the root of the file system.
WORK = Path.home() / ".cache" / "fixedmargins-portability"
PACKAGE = ROOT / "fixedmargins"
HEADERS = sorted(PACKAGE.rglob("*.h"))
INCLUDES = [f"-I{folder}" for folder in sorted({header.parent for header in HEADERS})]
CPLUSPLUS_ON_WINDOWS = "rejection/_attempts.*"
_C_SOURCES = ROOT / "build" / "cython"
_OTHER_NEEDS = "gmpy2 tqdm charset-normalizer psutil joblib pytest hypothesis openpyxl xlrd colorama tzdata"


def run(*command, **options):
    return subprocess.run([str(word) for word in command], check=True, **options)


def require(programs, debian_packages):
    if not all(map(shutil.which, programs)):
        sys.exit(f"This check needs: apt-get install {debian_packages}")


def install_wheels(folder, platforms, *requirements):
    if not folder.exists():
        tags = [f"--platform={platform}" for platform in platforms]
        pip = (sys.executable, "-m", "pip", "install", "-q", "--no-compile", "--python-version=3.11")
        run(*pip, "--only-binary=:all:", f"--target={folder}", *tags, *requirements, *_OTHER_NEEDS.split())


def build_copy(folder, suffix, command_for):
    """Copy the package and its tests. `command_for(source)` is the compiler's command, without its output."""
    for name in ("fixedmargins", "tests", "tools"):
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.so", "*.pyc"))
    shutil.copy(ROOT / "pyproject.toml", folder)

    def compile_if_changed(source):
        target = (folder / source.relative_to(_C_SOURCES)).with_suffix(suffix)
        own_headers = [path for path in HEADERS if path.parent.name in ("_core", "bigint", source.parent.name)]
        changed = max(path.stat().st_mtime for path in (source, *own_headers))
        if not target.exists() or target.stat().st_mtime < changed:
            run(*command_for(source), *INCLUDES, "-shared", "-w", "-ffp-contract=off", "-o", target)

    with ThreadPoolExecutor(joblib.cpu_count()) as pool:
        list(pool.map(compile_if_changed, sorted(_C_SOURCES.rglob("*.c"))))
