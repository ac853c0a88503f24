"""Installs the last commit as a wheel, an sdist and a git URL, outside the checkout, and runs the demo from each.

Three native builds cover it. The wheel is built from the sdist with the oldest build tools, and runs on the oldest
Python with every dependency at its lower bound, where a sample of the sdist's own tests runs too. The sdist is then
installed without XRT, and the git URL with it. Whatever has XRT also runs as on a machine that lacks it.
"""

import argparse
import ast
import json
import math
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import time
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TEST_TOOLS = ["hypothesis", "openpyxl", "pytest", "pytest-timeout", "xlwt"]
SAMPLE = {
    "tests/project/test_surface.py": "lazy_loader, and the signatures on this Python",
    "tests/project/test_docs.py": "every feature once: NumPy, SciPy, pandas, click, Jinja and Matplotlib",
    "tests/market/test_containers.py": "pyarrow, python-calamine, xlrd and olefile",
    "tests/market/test_publishers.py": "pandas' dates and numbers",
    "tests/download": "requests, urllib3 and platformdirs",
    "tests/dated/test_published_values.py": "QuantLib's calendars",
    "tests/dated/test_from_quantlib.py": "QuantLib's objects",
    "tests/pricing/test_simulate.py": "psutil",
    "tests/pricing/test_dask.py": "distributed, tqdm and threadpoolctl",
}


def run(*command, cwd=None, **variables):
    """Its output. Nothing of this shell's Python path or card reaches it."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "HJMC_", "XCL_"))}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=kept | variables, capture_output=True, text=True)
    require(done.returncode == 0, f"{' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


class CheckError(Exception):
    pass


def require(holds, otherwise):
    if not holds:
        raise CheckError(otherwise)


def lower_bounds(project, key):
    """The requirements under `key` in pyproject.toml, each pinned to its oldest release."""
    listed = re.search(rf"^{key} = (\[.*?\])$", (project / "pyproject.toml").read_text(), re.MULTILINE | re.DOTALL)
    requirements = ast.literal_eval(listed[1])
    require(all(">=" in requirement for requirement in requirements), f"{key} has a requirement with no lower bound")
    return [requirement.replace(">=", "==") for requirement in requirements]


class Environment:
    def __init__(self, python, folder):
        run(python, "-m", "venv", folder)
        self.folder, self.python = folder, folder / "bin" / "python"

    def pip(self, *arguments):
        run(self.python, "-m", "pip", *arguments, cwd=self.folder)

    def hjmc(self, *arguments, **variables):
        return run(self.folder / "bin" / "hjmc", *arguments, cwd=self.folder, **variables)

    def demo(self, *prefix, **variables):
        value = json.loads(self.hjmc(*prefix, "demo", "--json", "--paths", 1024, **variables))["value"]
        require(math.isfinite(value), f"the demo's value is {value}")
        return value

    def check(self, *, xrt):
        home = Path(run(self.python, "-c", "import hjmc; print(hjmc.__file__)", cwd=self.folder).strip()).parent
        require(self.folder in home.parents, f"hjmc came from {home}")
        require(any(home.glob("_xrt.*.so")) == xrt, f"the XRT driver was {'not ' * xrt}built")
        self.pip("check")
        self.hjmc("demo", "--report", "demo.html")
        on_cpu = self.demo()
        if not xrt:
            return
        on_card = self.demo("emulate", "--", self.folder / "bin" / "hjmc")
        require(math.isclose(on_card, on_cpu, rel_tol=1e-3), f"{on_card} on the virtual card, {on_cpu} on the CPU")
        # The loader finds these empty files before XRT's own, and fails as if it had found none.
        (hidden := self.folder / "no-xrt").mkdir()
        for name in "libxrt_coreutil.so", "libxrt_coreutil.so.2":
            (hidden / name).touch()
        without = {"LD_LIBRARY_PATH": str(hidden), "XILINX_XRT": str(hidden)}
        require(not json.loads(self.hjmc("devices", "--json", **without))["driver"], "XRT was not hidden")
        require(self.demo(**without) == on_cpu, "the demo's value depends on XRT being there")


def make_sdist(python, commit, work):
    """The archive, and the folder that it unpacks to."""
    run("git", "clone", "--quiet", ROOT, work / "clone")
    run("git", "checkout", "--quiet", commit, cwd=work / "clone")
    tools = Environment(python, work / "tools")
    tools.pip("install", "build")
    run(tools.python, "-m", "build", "--sdist", "--outdir", work, work / "clone")
    (sdist,) = work.glob("hjmc-*.tar.gz")
    with tarfile.open(sdist) as archive:
        archive.extractall(work, filter="data")
    return sdist, work / sdist.name.removesuffix(".tar.gz")


def check_wheel(python, source, work, xrt):
    oldest, builder = Environment(python, work / "wheel"), Environment(python, work / "builder")
    pins = [*lower_bounds(source, "dependencies"), *lower_bounds(source, "dask")]
    oldest.pip("install", "--only-binary=:all:", *pins, *TEST_TOOLS)
    builder.pip("install", *lower_bounds(source, "requires"), "cmake", "ninja")
    build = "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", work, source
    run(builder.python, *build, PATH=f"{builder.python.parent}{os.pathsep}{os.environ['PATH']}")
    (wheel,) = work.glob("hjmc-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if name.startswith("hjmc/") and not name.endswith((".so", "/"))}
    tracked = set(run("git", "ls-files", cwd=work / "clone" / "python").splitlines())
    require(packed == tracked, f"the wheel and python/ differ in {sorted(packed ^ tracked)}")
    oldest.pip("install", "--no-deps", wheel)
    oldest.check(xrt=xrt)
    # An old library may use what a new one deprecates, which is no fault of ours.
    flags = "-q", "--tb=short", "-m", "not slow", "-W", "ignore::DeprecationWarning"
    print(run(oldest.python, "-m", "pytest", *flags, *SAMPLE, cwd=source).splitlines()[-1])


def check_source(python, requirement, folder, xrt):
    environment = Environment(python, folder)
    environment.pip("install", "--no-cache-dir", f"-Ccmake.define.HJMC_XRT={'ON' if xrt else 'OFF'}", requirement)
    environment.check(xrt=xrt)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs=3, help="for the wheel (the oldest supported), the sdist and the git URL")
    parser.add_argument("--no-xrt", action="store_true", help="this machine has no XRT to build with")
    parser.add_argument("--keep", type=Path, help="work in this new folder, and leave it there")
    given = parser.parse_args()
    oldest, second, third = given.pythons
    commit, xrt, failed = run("git", "rev-parse", "HEAD", cwd=ROOT).strip(), not given.no_xrt, 0
    with tempfile.TemporaryDirectory(prefix="hjmc-packages-") as scratch:
        work = (given.keep or Path(scratch)).resolve()
        work.mkdir(exist_ok=not given.keep)
        sdist, source = make_sdist(second, commit, work)
        checks = {
            "wheel, oldest dependencies": lambda: check_wheel(oldest, source, work, xrt),
            "sdist, built without XRT": lambda: check_source(second, sdist, work / "sdist", xrt=False),
            "git URL": lambda: check_source(third, f"git+{ROOT.as_uri()}@{commit}", work / "git", xrt),
        }
        for name, check in checks.items():
            start = time.monotonic()
            try:
                check()
                print(f"{name}: passed in {time.monotonic() - start:.0f} s", flush=True)
            except CheckError as error:
                failed += 1
                print(f"{name}: FAILED\n{error}", flush=True)
    print(f"{len(checks) - failed} passed, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
