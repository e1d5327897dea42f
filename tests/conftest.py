"""Settings and fixtures for all tests."""

import gc
import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from sternum.cli.main import main
from sternum_sim.rp2040 import requirements
from sternum_sim.runtimes import SimulatorError
from tools import busy

settings.register_profile(
    "quick", derandomize=True, max_examples=30, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
# Hypothesis also draws the constants of whichever modules are loaded, so a test's cases would depend on earlier tests.
providers._get_local_constants = providers.Constants


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported stays. Searching it for garbage again and again would take a fifth of a worker's time."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.collect()
        gc.freeze()
        gc.enable()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """In CI a skip is a failure, unless it is for the recordings or the image, and their variable says `none`."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        waived = [name for name in ("STERNUM_DATA", "STERNUM_IMAGE") if os.environ.get(name) == "none"]
        if not any(name in str(report.longrepr) for name in waived):
            report.outcome = "failed"
            report.longrepr = f"skipped in CI (see CONTRIBUTING.md): {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _own_settings(tmp_path_factory):
    """No test, nor any process that one starts, reads or writes the keys of whoever runs it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STERNUM_SETTINGS", str(tmp_path_factory.mktemp("settings")))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = Path(os.environ.get("STERNUM_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
    if not (folder / "mitdb").is_dir():
        pytest.skip("needs the public recordings: get them as docs/data.md says, and set STERNUM_DATA to their folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def uf2():
    """MicroPython's image for the emulated RP2040."""
    if not busy.IMAGE.is_file():
        pytest.skip("needs MicroPython's UF2 for the Pico: get it as docs/data.md says, and set STERNUM_IMAGE to it")
    try:
        requirements.find_node()
        requirements.find_rp2040js()
    except SimulatorError as lack:
        pytest.skip(str(lack))
    return busy.IMAGE.resolve()


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `sternum` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
