"""Install a built wheel into a new environment outside the checkout, and use it as a user would.

python3 tools/check_wheel.py [WHAT TO INSTALL INSTEAD, such as git+file:///path/to/sternum]
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("STERNUM_DATA") or ROOT.parent / "shared" / "data")
IMAGE = Path(os.environ.get("STERNUM_IMAGE") or DATA.parent / "boards" / "micropython-1.26.1-rpi-pico.uf2").absolute()

EXAMPLES = {"test_bench.py", "steep_slopes.py", "board/own_sensor.py"}
SUBJECT_RATES_BPM = {"beat": (60, 80), "breath": (12, 18)}


def run(folder: Path, program: str, *arguments: str | Path) -> str:
    command = [folder / "env" / "bin" / program, *arguments]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True, timeout=900).stdout


def install(folder: Path, source: str | None) -> None:
    venv.create(folder / "env", with_pip=True)
    if not source:
        run(folder, "pip", "wheel", "--quiet", "--no-deps", ROOT)
    run(folder, "pip", "install", "--quiet", source or next(folder.glob("sternum-*.whl")))


def check_demo(folder: Path, profile: str) -> None:
    before = set(folder.glob("sternum-demo/*.html"))
    device = json.loads(run(folder, "sternum", "demo", "--profile", profile, "--json"))["device"]
    reports = set(folder.glob("sternum-demo/*.html")) - before
    if not (device["runtime"].startswith("micropython") and device["matches_host"] and reports):
        sys.exit(f"the {profile} demo failed: {device}, reports {reports}")
    print(f"demo {profile}: {device['runtime']} matches the host, and wrote {reports.pop().name}")


def check_flash(folder: Path) -> None:
    command = [str(folder / "env" / "bin" / "python"), "-m", "sternum_sim.blank", "board"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as board:
        try:
            port = board.stdout.readline().strip() if board.stdout else ""
            print(run(folder, "sternum", "flash", "--board", "simulator", "--profile", "wearable", "--port", port))
        finally:
            board.terminate()


def check_examples(folder: Path) -> None:
    shutil.copytree(ROOT / "examples", folder / "examples")
    found = {path.relative_to(folder / "examples").as_posix() for path in folder.glob("examples/**/*.py")}
    if found != EXAMPLES:
        sys.exit(f"this check and examples/ differ in {sorted(found ^ EXAMPLES)}")
    run(folder, "pip", "install", "--quiet", "pytest")
    print(run(folder, "pytest", "--quiet", "examples/test_bench.py"))


def check_board_example(folder: Path) -> None:
    if not (IMAGE.is_file() and shutil.which("node")):
        lack = "the board's example needs Node.js and MicroPython's UF2: see docs/data.md"
        if os.environ.get("CI") == "true":
            sys.exit(lack)
        print(f"skipped: {lack}")
        return
    run(folder, "pip", "install", "--quiet", "sternum[emulator]")
    program = "examples/board/own_sensor.py"
    printed = run(folder, "python", "-m", "sternum_sim.rp2040.program", program, "--image", IMAGE, "--seconds", "70")
    lines = [line.split() for line in printed.splitlines()]
    for kind, (lowest, highest) in SUBJECT_RATES_BPM.items():
        rates = [float(rate) for name, _, rate in lines if name == kind and rate != "None"]
        if len(rates) < 3 or not lowest < statistics.median(rates) < highest:
            sys.exit(f"the board's example gave these rates for each {kind}: {rates}")
        print(f"board example: {len(rates)} {kind} intervals, {statistics.median(rates):.1f} a minute")


if __name__ == "__main__":
    os.environ.pop("PYTHONPATH", None)
    with tempfile.TemporaryDirectory(prefix="sternum-wheel-") as scratch:
        install(Path(scratch), sys.argv[1] if len(sys.argv) > 1 else None)
        for name in ("wearable", "cushion", "emg"):
            check_demo(Path(scratch), name)
        check_flash(Path(scratch))
        check_examples(Path(scratch))
        check_board_example(Path(scratch))
