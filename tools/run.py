"""Set up a private environment in `.venv`, then run the demo, the tests or the linters in it.

    python3 tools/run.py demo [ARGUMENTS OF `sternum demo`]
    python3 tools/run.py test [ARGUMENTS OF pytest]
    python3 tools/run.py lint

Needs only Python 3.11 or later.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")

# The type stubs of a board of each MicroPython port, and the board files that belong to the other port.
PORTS = {"rp2-rpi-pico-w": "/boards/esp32", "esp32-esp32-generic-s3": "/boards/(rp2|pico|simulator)|/dma_adc|/pio_"}
STUBS_VERSION = "1.29.0"


def install(extra: str) -> None:
    """Install the project with one of its extras, unless this `pyproject.toml` is installed already."""
    stamp = ENVIRONMENT / f"installed-{extra or 'plain'}"
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing into {ENVIRONMENT}. The first time takes a minute or two.", file=sys.stderr)
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True)
    target = f".[{extra}]" if extra else "."
    subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", "--editable", target], cwd=ROOT, check=True)
    stamp.write_text(digest)


def install_stubs(port: str) -> Path:
    """Each port's go into a folder of their own, since they have the names of each other's modules and CPython's."""
    folder = ENVIRONMENT / "stubs" / f"{port}-{STUBS_VERSION}"
    if not folder.exists():
        package = f"micropython-{port}-stubs=={STUBS_VERSION}.*"
        subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", "--target", str(folder), package], check=True)
    return folder


def demo(arguments: list[str]) -> None:
    install("")
    subprocess.run([str(PROGRAMS / "sternum"), "demo", *arguments], check=True)


def test(arguments: list[str]) -> None:
    install("test")
    try:
        install("edflib")
    except subprocess.CalledProcessError:
        print("pyEDFlib could not be built, so the tests that need it will skip.", file=sys.stderr)
    # Each core has a worker, so threads of the linear algebra would only spin.
    environment = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **os.environ}
    subprocess.run([PYTHON, "-m", "pytest", "--numprocesses=auto", *arguments], cwd=ROOT, env=environment, check=True)


def lint(arguments: list[str]) -> None:
    install("lint")
    for line in ("ruff check", "ruff format --check", "lint-imports --no-cache", "deptry .", "mypy"):
        program, *options = line.split()
        subprocess.run([str(PROGRAMS / program), *options], cwd=ROOT, check=True)
    for port, others in PORTS.items():
        stubs = str(install_stubs(port))
        options = ["--config-file=firmware/mypy.ini", f"--custom-typeshed-dir={stubs}", f"--exclude={others}"]
        command = [str(PROGRAMS / "mypy"), *options, f"--cache-dir=.mypy_cache/{port}"]
        subprocess.run(command, cwd=ROOT, env={**os.environ, "MYPYPATH": stubs}, check=True)


def main() -> int:
    tasks = {"demo": demo, "test": test, "lint": lint}
    if len(sys.argv) < 2 or sys.argv[1] not in tasks or sys.version_info < (3, 11):
        print(__doc__, file=sys.stderr)
        return 2
    try:
        tasks[sys.argv[1]](sys.argv[2:])
    except subprocess.CalledProcessError as failure:
        return failure.returncode
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
