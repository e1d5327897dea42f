"""Each extra's feature is refused with a remedy, and works once that remedy has been run.

`check_wheel.py` runs this in its new environment, as `python -m tools.check_extras FOLDER`.
"""

import importlib
import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

import sternum
from tools import local_lsl
from tools.check_wheel import IMAGE, RECORDING, can_emulate, check_heart_rate, program, run, serving

_WAIT_S = 120


def sternum_json(*arguments: str | Path) -> Any:
    return json.loads(run(Path.cwd(), "sternum", *arguments, "--json"))


def follow_remedy(extra: str, *arguments: str | Path) -> None:
    refused = subprocess.run([program(Path.cwd(), "sternum"), *arguments], capture_output=True, text=True, check=False)
    remedy = re.fullmatch(rf".*sternum\[{extra}\]: run `(.+)`\n", refused.stderr)
    if refused.returncode != 1 or not remedy:
        sys.exit(f"without the extra {extra}, the status was {refused.returncode} and the message: {refused.stderr}")
    subprocess.run(remedy[1], shell=True, check=True, stdout=subprocess.DEVNULL)
    importlib.invalidate_caches()


def check_lsl() -> None:
    os.environ["LSLAPICFG"] = local_lsl.write_configuration(Path.cwd())
    follow_remedy("lsl", "record", "./no-port", "--out", "lsl.edf", "--lsl")
    import pylsl

    with (
        serving(Path.cwd(), "sternum", "simulate", "--pty", "--seconds", "300") as port,
        subprocess.Popen([program(Path.cwd(), "sternum"), "record", port, "--out", "lsl.edf", "--lsl"]) as recorder,
    ):
        try:
            [stream] = pylsl.resolve_byprop("type", "ECG", timeout=_WAIT_S)
            inlet = pylsl.StreamInlet(stream)
            samples, _ = inlet.pull_chunk(_WAIT_S, max_samples=500)
            inlet.close_stream()
        finally:
            recorder.terminate()
    if len(samples) < 500 or not np.nanstd(samples) > 0:
        sys.exit(f"LSL gave {len(samples)} samples, or a flat line")


def check_emulator() -> None:
    arguments = "simulate", "--runtime", "rp2040", "--image", IMAGE, "--seconds", "3"
    follow_remedy("emulator", *arguments)
    device = sternum_json(*arguments)["device"]
    if not (device["matches_host"] and device["busy_percent"]):
        sys.exit(f"the emulated RP2040 gave {device}")


def check_formats() -> None:
    recording = sternum.read(RECORDING)
    lead = recording.signals[:, 0]
    _write_sheet("ecg.ods", lead)
    follow_remedy("formats", "analyze", "ecg.ods", "--fs", str(recording.fs))
    import h5py
    import pydicom.examples

    with h5py.File("ecg.mat", "w") as file:
        file["ecg"] = lead[None]
        file["ecg"].attrs["MATLAB_class"] = np.bytes_("double")
    for name in ("ecg.ods", "ecg.mat"):
        check_heart_rate(sternum_json("analyze", name, "--fs", str(recording.fs)))
    if len(sternum.read(pydicom.examples.get_path("waveform")).channels) != 12:
        sys.exit("pydicom's ECG did not give its twelve leads")
    importlib.import_module("sternum.files.acqknowledge")


def _write_sheet(name: str, column: Any) -> None:
    cell = '<table:table-row><table:table-cell office:value-type="float" office:value="{}"/></table:table-row>'
    rows = "".join(cell.format(value) for value in column)
    with zipfile.ZipFile(name, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="ECG">{rows}</table:table>')


def check_cluster() -> None:
    follow_remedy("cluster", "analyze", RECORDING, "--scheduler", "no-scheme://")
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        check_heart_rate(sternum_json("analyze", RECORDING, "--scheduler", cluster.scheduler_address))


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    # Those with the fewest libraries come first, so that none can lean on another's.
    for check in (check_lsl, *[check_emulator] * can_emulate(), check_formats, check_cluster):
        check()
        print(f"extra {check.__name__.removeprefix('check_')}: refused with a remedy, then works", flush=True)
