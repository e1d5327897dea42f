"""The kernels behind `Ecg`, as a program with a sensor of its own uses them."""

import json
import re
import shutil
import subprocess
import sys
from functools import cache

import numpy as np
import pytest

from sternum import SternumError
from sternum.evaluation.matching import Counts, match
from sternum.signal import kernels
from sternum_dsp import events, pipelines
from sternum_dsp.ecg import Ecg
from sternum_dsp.pipelines import cushion, emg, motion, wearable
from sternum_dsp.viper import zeros
from sternum_sim.rp2040 import board, image
from sternum_sim.rp2040.heap import PICO_W_HEAP_BYTES
from sternum_sim.runtimes import find_runtime
from sternum_sim.subject.ecg import synthesize
from sternum_sim.subject.lungs import Lungs
from tools import mip

SECONDS = 60


@cache
def subject(rate_hz=250, leads=("II",)):
    return synthesize(SECONDS, rate_hz, leads=leads, lungs=Lungs(15))


def codes(rate_hz=250, per_mv=500, offset=2048, leads=("II",)):
    return np.rint(per_mv * subject(rate_hz, leads).signals + offset).astype(int).ravel().tolist()


def of(found, kind, field="time_s"):
    return np.array([getattr(event, field) for event in found if event.kind == kind], float)


@pytest.mark.parametrize(
    ("settings", "per_mv", "offset"),
    [
        ({"rate_hz": 250, "bits": 12}, 500, 2048),
        ({"rate_hz": 360, "bits": 16}, 8000, 32768),
        ({"rate_hz": 128, "bits": 10, "leads": 2}, 100, 512),
        ({"rate_hz": 199.8, "bits": 18, "signed": True, "codes_per_mv": 2621}, -2621, 0),
        ({"rate_hz": 1000, "bits": 24, "signed": True, "codes_per_mv": 20_790}, 20_790, -6_000_000),
    ],
)
def test_any_converter_gives_the_beats_and_the_breaths(settings, per_mv, offset):
    rate_hz, leads = settings["rate_hz"], ("II", "I")[: settings.get("leads", 1)]
    found, truth = Ecg(**settings).feed(codes(rate_hz, per_mv, offset, leads)), subject(rate_hz, leads)
    beats_s, due_s = (times[(times > 2) & (times < SECONDS - 2)] for times in (of(found, "beat"), truth.beats_s))
    assert match(due_s, beats_s, 0.012) == Counts(len(due_s))
    assert np.nanmean(of(found, "beat", "rate_bpm")) == pytest.approx(60 / np.diff(due_s).mean(), abs=1)
    assert of(found, "beat", "index") / rate_hz == pytest.approx(of(found, "beat"))
    assert len(of(found, "breath")) >= 4
    assert np.nanmean(of(found, "breath", "rate_bpm")) == pytest.approx(15, abs=1.5)
    assert not len(of(found, "signal"))


def test_twelve_bits_at_250_hz_give_the_wearables_own_beats_however_they_are_fed():
    ecg, some = Ecg(250, 12), codes()[:5000]
    found = [event for start in range(0, len(some), 7) for event in ecg.feed(np.array(some[start : start + 7]))]
    beats = kernels.select(kernels.run(wearable.stages(1, "default"), np.array(some) - 2048)[1], events.BEAT)
    assert of(found, "beat", "index").tolist() == (beats["at"] - beats["age"]).tolist()


@pytest.mark.parametrize(("code", "reason"), [(None, "gap"), (2**23 - 1, "no contact")])
def test_a_fault_is_named_and_beats_return_at_another_offset(code, reason):
    before, after = codes(250, 20_000, -5_000_000)[:2500], codes(250, 20_000, 3_000_000)[3750:7500]
    found = Ecg(250, 24, signed=True, codes_per_mv=20_000).feed([*before, *[code] * 1250, *after])
    changes = [event for event in found if event.kind == "signal"]
    assert reason in [event.reason for event in changes]
    assert changes[-1].reason is None
    beats_s, due_s = of(found, "beat"), subject().beats_s
    assert not ((beats_s > 10.2) & (beats_s < 14.8)).any()
    assert match(due_s[(due_s > 18) & (due_s < 29)], beats_s[(beats_s > 18) & (beats_s < 29)], 0.012).missed == 0
    assert np.nanmin(of(found, "beat", "rate_bpm")) > 50


def test_noise_gives_no_rate_and_a_heart_alone_no_breath():
    noise = Ecg(250, 12).feed(np.random.default_rng(0).normal(2048, 200, 7500).astype(int))
    assert np.isnan(of(noise, "beat", "rate_bpm")).all()
    assert noise[-1].reason == "too noisy"
    beat = codes()[round(250 * subject().beats_s[3]) - 80 :][:210]
    found = Ecg(250, 12).feed(np.tile(beat, 100) + np.random.default_rng(0).integers(-9, 10, 21_000))
    assert {event.kind for event in found} == {"beat"}


@pytest.mark.parametrize("code", [-1, 4096, 0.5, float("nan"), float("inf"), "12", [1, 2]])
def test_a_code_that_does_not_fit_is_refused_and_no_event_is_lost(code):
    ecg = Ecg(250, 12)
    with pytest.raises(ValueError, match="no whole number from 0 to 4095"):
        ecg.feed([*codes()[:1000], code])
    assert ecg.feed([]) == Ecg(250, 12).feed(codes()[:1000]) != []


@pytest.mark.parametrize(
    ("name", "value"), [("rate_hz", 50), ("bits", 32), ("bits", 24), ("leads", 3), ("codes_per_mv", 0)]
)
def test_a_setting_out_of_range_is_refused(name, value):
    with pytest.raises(ValueError, match=f"{name} is {value}: give|24 bits: give codes_per_mv"):
        Ecg(**{"rate_hz": 250, "bits": 12, name: value})


@pytest.mark.parametrize("code", [-40_000, 5_000_000])
@pytest.mark.parametrize(
    "stages",
    [*(wearable.stages(1, method) for method in ("default", "published")), motion.stages()]
    + [profile.stages(1, "default") for profile in (cushion, emg)],
)
def test_the_kernels_themselves_refuse_codes_of_24_bits(stages, code):
    samples = zeros(75)
    samples[24] = code
    with pytest.raises(ValueError, match="scale the codes"):
        pipelines.Pipeline(stages, []).process(samples, 25, samples, 0)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_compiled_kernels_refuse_them_too():
    with pytest.raises(SternumError, match="a kernel failed"):
        kernels.run(emg.stages(1, "default"), np.full(10, -40_000))


@pytest.fixture
def installed(tmp_path):
    """What `mip` installs, the manual's program as `main.py`, and a sensor for it."""
    for name, source in json.loads((mip.ROOT / "package.json").read_text("utf-8"))["urls"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(mip.ROOT / source, tmp_path / name)
    program = re.search("```python\n(.*?)```", (mip.ROOT / "docs" / "embedding.md").read_text("utf-8"), re.DOTALL)[1]
    assert program.count("\n") <= 10
    (tmp_path / "program.py").write_text(program, "utf-8")
    np.array(codes()[: 45 * 250], "<u2").tofile(tmp_path / "codes")
    (tmp_path / "my_sensor.py").write_text(
        "from array import array\nfile = open('codes', 'rb')\ndef read():\n    return array('H', file.read(100))\n"
    )
    return tmp_path


def run(python, folder):
    return subprocess.run([python, "program.py"], cwd=folder, capture_output=True, text=True, timeout=120, check=False)


def assert_as_on_cpython(lines, folder):
    found, expected = (
        [line.split() for line in text] for text in (lines, run(sys.executable, folder).stdout.split("\n"))
    )
    assert [words[0] for words in found] == [words[0] for words in expected[:-1]]
    assert {words[0] for words in found} == {"beat", "breath"}
    assert [float(words[1]) for words in found] == pytest.approx([float(words[1]) for words in expected[:-1]], abs=1e-4)


def test_a_64_bit_micropython_gives_an_error_whose_remedy_works(installed):
    if find_runtime().name != "micropython":
        pytest.skip("needs MicroPython's unix port on PATH")
    micropython = find_runtime().command[0]
    refused = run(micropython, installed)
    assert refused.returncode
    assert "delete the lines @micropython.viper" in refused.stdout + refused.stderr
    for path in installed.glob("sternum_dsp/**/*.py"):
        path.write_text(path.read_text("utf-8").replace("@micropython.viper\n", ""), "utf-8")
    assert_as_on_cpython(run(micropython, installed).stdout.splitlines(), installed)


def test_the_program_compiles_and_runs_in_a_pico_ws_heap_with_40_kb_to_spare(installed, uf2):
    script = f"""import gc
gc.collect()
spare = bytearray(gc.mem_free() - {PICO_W_HEAP_BYTES - 40_000})
import program
"""
    with board.power_on(image.load(uf2).with_files(installed)) as pico:
        pico.run(1)
        output = pico.run(1, b"\x01" + script.encode() + b"\x04")
        while output.count(b"\x04") < 2 and pico.seconds < 60:
            output += pico.run(1)
    printed, error, _ = output.decode().partition(">OK")[2].split("\x04")
    assert not error
    assert_as_on_cpython(printed.splitlines(), installed)
