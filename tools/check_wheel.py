"""Install Sternum into a new environment of this Python, outside the checkout, and use it as a user would.

python3 tools/check_wheel.py [wheel|git]    # a wheel of the working tree, or the last commit by its git URL
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
IMAGE = Path(
    os.environ.get("STERNUM_IMAGE") or ROOT.parent / "shared/boards/micropython-1.26.1-rpi-pico.uf2"
).absolute()

EXAMPLES = {"test_bench.py", "steep_slopes.py", "board/own_sensor.py"}
RECORDING = "sternum-demo/synthetic-wearable.edf"
SUBJECT_RATES_BPM = {"beat": (60, 80), "breath": (12, 18)}


def program(folder: Path, name: str) -> Path:
    return folder / "env" / "bin" / name


def run(folder: Path, name: str, *arguments: str | Path) -> str:
    command = [program(folder, name), *arguments]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True, timeout=1800).stdout


@contextmanager
def serving(folder: Path, name: str, *arguments: str) -> Iterator[str]:
    """Runs a simulated board, and gives the port that it prints."""
    with subprocess.Popen([program(folder, name), *arguments], cwd=folder, stdout=subprocess.PIPE, text=True) as board:
        try:
            yield board.stdout.readline().strip() if board.stdout else ""
        finally:
            board.terminate()


def can_emulate() -> bool:
    return IMAGE.is_file() and bool(shutil.which("node") and shutil.which("npm"))


def install(folder: Path, source: str) -> None:
    venv.create(folder / "env", with_pip=True, symlinks=True)
    if source == "git":
        run(folder, "pip", "install", f"git+{ROOT.as_uri()}")
    else:
        run(folder, "pip", "wheel", "--no-deps", ROOT)
        run(folder, "pip", "install", next(folder.glob("sternum-*.whl")))


def check_demo(folder: Path, profile: str) -> None:
    shutil.rmtree(folder / "sternum-demo", ignore_errors=True)
    device = json.loads(run(folder, "sternum", "demo", "--profile", profile, "--json"))["device"]
    reports = list(folder.glob("sternum-demo/*.html"))
    if not (device["runtime"].startswith("micropython") and device["matches_host"] and reports):
        sys.exit(f"the {profile} demo failed: {device}, reports {reports}")
    print(f"demo {profile}: {device['runtime']} matches the host, and wrote {reports.pop().name}")


def check_heart_rate(result: dict[str, Any]) -> None:
    lowest, highest = SUBJECT_RATES_BPM["beat"]
    if not lowest < (result["heart_rate_bpm"] or 0) < highest:
        sys.exit(f"{result['file']} gave a heart rate of {result['heart_rate_bpm']}")


def check_analysis(folder: Path) -> None:
    with tempfile.TemporaryDirectory(dir=folder) as out:
        result = json.loads(run(folder, "sternum", "analyze", RECORDING, "--json", "--out", out))
        check_heart_rate(result)
        [report] = Path(out).glob("*.html")
    print(f"analyze: {result['heart_rate_bpm']:.1f} beats a minute, and wrote {report.name}")


def check_flash(folder: Path) -> None:
    with serving(folder, "python", "-m", "sternum_sim.blank", "board") as port:
        print(run(folder, "sternum", "flash", "--board", "simulator", "--profile", "wearable", "--port", port))


def check_examples(folder: Path) -> None:
    shutil.copytree(ROOT / "examples", folder / "examples")
    found = {path.relative_to(folder / "examples").as_posix() for path in folder.glob("examples/**/*.py")}
    if found != EXAMPLES:
        sys.exit(f"this check and examples/ differ in {sorted(found ^ EXAMPLES)}")
    run(folder, "pip", "install", "--quiet", "pytest")
    print(run(folder, "pytest", "--quiet", "examples/test_bench.py"))


def check_board_example(folder: Path) -> None:
    example = "examples/board/own_sensor.py"
    printed = run(folder, "python", "-m", "sternum_sim.rp2040.program", example, "--image", IMAGE, "--seconds", "70")
    lines = [line.split() for line in printed.splitlines()]
    for kind, (lowest, highest) in SUBJECT_RATES_BPM.items():
        rates = [float(rate) for name, _, rate in lines if name == kind and rate != "None"]
        if len(rates) < 3 or not lowest < statistics.median(rates) < highest:
            sys.exit(f"the board's example gave these rates for each {kind}: {rates}")
        print(f"board example: {len(rates)} {kind} intervals, {statistics.median(rates):.1f} a minute")


def check_all(folder: Path, source: str) -> None:
    if not can_emulate():
        lack = "the emulator's checks need Node.js, npm and MicroPython's UF2: see CONTRIBUTING.md"
        if os.environ.get("CI") == "true" and os.environ.get("STERNUM_IMAGE") != "none":
            sys.exit(lack)
        print(f"skipped: {lack}")
    install(folder, source)
    for name in ("cushion", "emg", "wearable"):
        check_demo(folder, name)
    check_analysis(folder)
    check_flash(folder)
    check_examples(folder)
    subprocess.run([program(folder, "python"), "-m", "tools.check_extras", folder], cwd=ROOT, check=True)
    check_demo(folder, "wearable")
    check_analysis(folder)
    if can_emulate():
        check_board_example(folder)


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["wheel"], ["git"]):
        sys.exit(__doc__)
    os.environ.pop("PYTHONPATH", None)
    os.environ |= {"PIP_COMPILE": "false", "PIP_DISABLE_PIP_VERSION_CHECK": "true"}  # few of the modules are ever used
    with tempfile.TemporaryDirectory(prefix="sternum-wheel-") as scratch:
        check_all(Path(scratch), "git" if "git" in sys.argv[1:] else "wheel")
