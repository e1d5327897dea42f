"""What the emulator needs beyond Sternum: Node, rp2040js and the `emulator` extra."""

import importlib
import json
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType

import platformdirs

from sternum_sim.extras import how_to_install
from sternum_sim.runtimes import SimulatorError

SCRIPTS = Path(__file__).parent / "js"

_OLDEST_NODE = 18
_GET_NODE = f"install Node.js {_OLDEST_NODE} or later, with npm, from https://nodejs.org"
_INSTALL_S = 300


def from_extra(module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise SimulatorError(
            f"the emulated RP2040 needs the extra sternum[emulator]: {how_to_install('emulator')}"
        ) from None


def find_node() -> str:
    program = shutil.which("node")
    if program is None:
        raise SimulatorError(f"the emulated RP2040 needs Node, and there is none on PATH: {_GET_NODE}")
    if not _is_recent(program):
        raise SimulatorError(f"{program} is too old for the emulated RP2040: {_GET_NODE}")
    return program


@cache
def _is_recent(program: str) -> bool:
    done = subprocess.run([program, "--version"], stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    major = done.stdout.removeprefix("v").partition(".")[0]
    return major.isdigit() and int(major) >= _OLDEST_NODE


def find_rp2040js() -> Path:
    """The pinned release, in the user's cache. The first use installs it."""
    version = json.loads((SCRIPTS / "package.json").read_text())["dependencies"]["rp2040js"]
    folder = platformdirs.user_cache_path("sternum") / f"rp2040js-{version}"
    if not folder.is_dir():
        try:
            _install(folder)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise SimulatorError(
                f"rp2040js could not be installed in {folder.parent} ({error}): check that folder and the network"
            ) from error
    if not (folder / "package.json").is_file():
        raise SimulatorError(f"{folder} is damaged: delete it, and it is installed again")
    return folder


def _install(folder: Path) -> None:
    """It appears whole or not at all, so several processes may install it at once. npm checks the lock file's hash."""
    npm = shutil.which("npm")
    if npm is None:
        raise SimulatorError(
            f"the emulated RP2040 needs npm to install rp2040js, and there is none on PATH: {_GET_NODE}"
        )
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="installing-", dir=folder.parent) as scratch:
        for name in ("package.json", "package-lock.json"):
            shutil.copy(SCRIPTS / name, scratch)
        command = [npm, "ci", "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"]
        done = subprocess.run(
            command, cwd=scratch, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=_INSTALL_S
        )
        if done.returncode:
            cause = done.stderr.strip().partition("\n")[0]
            raise SimulatorError(f"npm could not fetch rp2040js ({cause}): the first use needs a network")
        try:
            Path(scratch, "node_modules", "rp2040js").rename(folder)
        except OSError:
            if not folder.is_dir():  # else another process was first
                raise
