"""`record --lsl`."""

import sys
import threading

import numpy as np
import pytest

import sternum
from sternum.device.lsl import _Run
from sternum.device.messages import Description
from sternum.device.receiver import Receiver
from tests.host.device.scripted import Scripted
from tests.host.device.test_record import plugged_in, under_way
from tools import local_lsl

WAIT_S = 20


def test_samples_and_beats_reach_an_inlet_on_one_clock(command, tmp_path, monkeypatch):
    monkeypatch.setenv("LSLAPICFG", local_lsl.write_configuration(tmp_path))
    assert "pylsl" not in sys.modules  # it reads the file once
    import pylsl

    inlets, pulled = {}, {}

    def listen():
        for kind in ("ECG", "Markers"):
            [info] = pylsl.resolve_byprop("type", kind, timeout=WAIT_S)
            inlets[kind] = pylsl.StreamInlet(info)
            inlets[kind].open_stream(WAIT_S)
        for (kind, inlet), count in zip(inlets.items(), (750, 3), strict=True):
            pulled[kind] = inlet.info(WAIT_S), *zip(*(inlet.pull_sample(WAIT_S) for _ in range(count)), strict=True)
            inlet.close_stream()

    listener = threading.Thread(target=listen)
    listener.start()
    monkeypatch.setattr("sternum.device.recorder.Recorder.done", lambda *_: not listener.is_alive())
    with plugged_in(tmp_path / "port", under_way().step) as port:
        outcome = command("record", port, "--out", "a.edf", "--lsl")
    assert outcome.status == 0, outcome.err

    (info, samples, times_s), (_, markers, beats_s) = pulled["ECG"], pulled["Markers"]
    recording = sternum.read("a.edf")
    assert (info.name(), info.nominal_srate(), info.get_channel_labels()) == ("Sternum", 250, recording.channels)
    saved = np.lib.stride_tricks.sliding_window_view(recording.signals[:, 0], 750)
    assert np.nanmin(np.abs(saved - np.ravel(samples)).max(axis=1)) < 1e-4
    assert np.diff(times_s).min() > 0
    assert markers == (["beat"],) * 3
    at_beats = np.interp(
        [beat_s for beat_s in beats_s if times_s[0] < beat_s < times_s[-1]], times_s, np.ravel(samples)
    )
    assert at_beats.max() > 0.5 * np.max(samples)


def test_a_late_block_is_waited_for_and_a_lost_one_is_filled():
    device, receiver = Scripted(), Receiver(compiled=False)
    arrivals = [each for step in range(60) for each in receiver.feed(device.step(receiver.requests(step / 10)))]
    [description] = [each for each in arrivals if isinstance(each, Description)]
    blocks = sorted((each for each in arrivals if each is not description), key=lambda block: block.index)[:50]
    run, taken = _Run(description), []
    order = [*range(15), 16, 17, 15, *range(18, 25), *range(26, 50), 25]
    for number, at_s in zip(order, 100.1 + np.maximum.accumulate(order) / 10, strict=True):
        run.add(blocks[number], at_s)
        while ready := run.take(at_s):
            taken.append(ready)
    signals, times_s, beats_s = (np.concatenate(parts) for parts in zip(*taken, strict=True))
    assert np.flatnonzero(np.isnan(signals)).tolist() == list(range(625, 650))
    assert times_s == pytest.approx(100 + np.arange(1250) / 250, abs=1e-6)
    assert len(beats_s) >= 3
    assert (np.interp(beats_s, times_s, np.arange(1250) / 250) % 0.8) == pytest.approx(0.4, abs=0.02)


def test_without_the_extra_the_remedy_is_named(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    outcome = command("record", "no-port", "--out", "a.edf", "--lsl")
    assert (outcome.status, "sternum[lsl]" in outcome.err) == (1, True)
