"""Run probfc or its checks in a virtual environment, which is set up on first use.

usage: python3 tools/run.py COMMAND [ARGS...]

  probfc ARGS...      the command line
  test [ARGS...]      the tests and notebooks, on all cores; ARGS go to pytest
  lint                ruff's checks and formatting, and strict mypy
  site                check the book and build its preview in _docs/
  readme              write README.md from nbs/index.ipynb
  store NOTEBOOK...   rerun notebooks at full size and store their outputs
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


def environment() -> dict[str, str]:
    """The caller's environment, with the virtual one active and bytecode cached."""
    env = dict(os.environ)
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    env["PATH"] = os.pathsep.join([str(SCRIPTS), env.get("PATH", os.defpath)])
    for name in ("PROBFC_DATA", "PROBFC_CACHE"):  # tests and notebooks run in other folders
        if env.get(name):
            env[name] = str(Path(env[name]).expanduser().absolute())
    return env


def develop(*command: str | Path, **variables: str) -> int:
    """Run a development tool from the project's root, and return its exit status."""
    env = environment() | ONE_THREAD | {"PYTHONUTF8": "1"} | variables
    return subprocess.call(command, cwd=ROOT, env=env)


def set_up(*command: str | Path, failure: str) -> None:
    """Run a step of the set-up. It talks on stderr, since stdout may carry a forecast."""
    if subprocess.call(command, cwd=ROOT, env=environment(), stdout=sys.stderr):
        sys.exit(f"error: {failure}")


def recorded(stamp: Path) -> str | None:
    return stamp.read_text(encoding="utf-8") if stamp.is_file() else None


def create_venv() -> None:
    """Make the environment, or remake it if the checkout has moved or its Python is gone."""
    stamp = VENV / "location.stamp"
    if PYTHON.exists() and recorded(stamp) == str(ROOT):
        return
    clear = ["--clear"] if stamp.exists() else []  # never empty one that the user made
    set_up(
        *(sys.executable, "-m", "venv", *clear, str(VENV)),
        failure=f"could not create {VENV} (Debian and Ubuntu need the package python3-venv)",
    )
    stamp.write_text(str(ROOT), encoding="utf-8")


def install(dev: bool) -> None:
    """Install the project, unless that was done for the present settings.ini."""
    create_venv()
    digest = hashlib.sha256((ROOT / "settings.ini").read_bytes()).hexdigest()
    stamps = [VENV / "runtime.stamp", *([VENV / "dev.stamp"] if dev else [])]
    if all(recorded(stamp) == digest for stamp in stamps):
        return
    print(f"Installing into {VENV}. The first time takes a minute or two.", file=sys.stderr)
    set_up(
        *(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"),
        *("--no-compile", "--editable", ".[dev]" if dev else "."),
        failure="pip could not install the requirements; run the command again to retry",
    )
    for stamp in stamps:
        stamp.write_text(digest, encoding="utf-8")


def probfc(args: list[str]) -> int:
    install(dev=False)
    return subprocess.call([SCRIPTS / "probfc", *args], env=environment())


def test(args: list[str]) -> int:
    install(dev=True)
    # Handing out tests one at a time keeps the slow ones, which come first, on separate cores.
    return develop(PYTHON, "-m", "pytest", "-n", "auto", "--maxschedchunk", "1", *args)


def lint(args: list[str]) -> int:
    if args:
        sys.exit("error: lint takes no arguments")
    install(dev=True)
    checks = [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]]
    statuses = [develop(PYTHON, "-m", *check) for check in checks]
    return int(any(statuses))


def site(args: list[str]) -> int:
    install(dev=True)
    return develop(PYTHON, "tools/book.py", "site", *args)


def readme(args: list[str]) -> int:
    install(dev=True)
    return develop(PYTHON, "tools/book.py", "readme", *args)


def store(args: list[str]) -> int:
    if not args:
        sys.exit("error: name the notebooks to run")
    notebooks = [Path(arg).resolve() for arg in args]
    for notebook in notebooks:
        if notebook.suffix != ".ipynb" or not notebook.is_file():
            sys.exit(f"error: {notebook} is not a notebook")
    install(dev=True)
    for notebook in notebooks:
        print(f"Running {notebook.name}", file=sys.stderr)
        run = (SCRIPTS / "nbdev-test", notebook, "--save", "--cell-timeout", "0")
        clean = (SCRIPTS / "nbdev-clean", "--fname", notebook)
        if status := develop(*run, PROBFC_FULL="1") or develop(*clean):
            return status
    return 0


def main(args: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"error: probfc needs Python 3.11 or later, not {sys.version.split()[0]}")
    commands = {command.__name__: command for command in (probfc, test, lint, site, readme, store)}
    if args and args[0] in commands:
        return commands[args[0]](args[1:])
    asked = args in (["-h"], ["--help"])
    print(__doc__, file=sys.stdout if asked else sys.stderr)
    return 0 if asked else 2


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
