"""Install the committed project in every way that users will, each in a clean environment, and try it.

python tools/check_packages.py [--oldest-python python3.10]
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MAIN_JOB = """
import pathlib, fixedmargins as fm
row = fm.null_model_test(fm.datasets.load_finches(), rng=1).iloc[0]
assert (round(row.observed, 6), row.method) == (4.269231, "exact") and row.p_value < 0.01
package = pathlib.Path(fm.__file__).parent
assert "site-packages" in package.parts and (package / "py.typed").exists()
assert (package / "exact/levels/_sweep.pyi").exists()
"""


def run(*command, cwd):
    subprocess.run([str(word) for word in command], cwd=cwd, check=True)


def installed(folder, name, *requirements, python=sys.executable):
    run(python, "-m", "venv", name, cwd=folder)
    programs = folder / name / "bin"
    run(programs / "python", "-m", "pip", "install", "-q", "--no-cache-dir", *requirements, cwd=folder)
    return programs


def oldest_requirements():
    """Each lower bound of the run-time dependencies and of the extras for users, pinned."""
    text = (ROOT / "pyproject.toml").read_text()
    for_users = text[text.index("dependencies") : text.index("\ndocs =")]
    return [f"{name}=={version}" for name, version in re.findall(r'"([\w-]+)>=([\d.]+)"', for_users)]


def requirements_of_tests():
    """The extra for tests, but for the project's own extras."""
    text = (ROOT / "pyproject.toml").read_text()
    listed = re.search(r"^test = \[$(.*?)^\]", text, re.MULTILINE | re.DOTALL)[1]
    return [name for name in re.findall(r'"(.+)"', listed) if not name.startswith("fixedmargins")]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--oldest-python", default="python3.10")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run("git", "clone", "-q", ROOT, "clone", cwd=folder)
        tools = installed(folder, "tools", "build", "cffconvert")
        run(tools / "cffconvert", "--validate", cwd=folder / "clone")
        # This builds the wheel from the sdist.
        run(tools / "python", "-m", "build", "--quiet", "--outdir", "dist", "clone", cwd=folder)
        (sdist,), (wheel,) = folder.glob("dist/*.tar.gz"), folder.glob("dist/*.whl")
        for label, source in (("sdist", sdist), ("wheel", wheel), ("git", f"git+{ROOT.as_uri()}")):
            programs = installed(folder, label, source)
            run(programs / "python", "-c", MAIN_JOB, cwd=folder)
            run(programs / "fixedmargins", "count", "--row-sums", "2,2,1,1", "--col-sums", "3,2,1", cwd=folder)
            print(f"{label}: installed and ran", flush=True)

        # A newer pyparsing warns about the oldest matplotlib, and the tests take warnings as errors.
        extra = (*requirements_of_tests(), "pyarrow<18", "pyparsing<3.3")
        programs = installed(folder, "oldest", sdist, *oldest_requirements(), *extra, python=options.oldest_python)
        shutil.rmtree(folder / "clone" / "fixedmargins")  # so that the tests meet the installed copy
        quick = "not slow and not exhaustive"
        run(programs / "python", "-m", "pytest", "-q", "-n2", "-m", quick, "tests", cwd=folder / "clone")
        print("oldest dependencies:", *oldest_requirements())


if __name__ == "__main__":
    main()
