"""The wearable's breathing kernel against its float twin, and on inputs made to strain its integers."""

from math import isqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sternum.evaluation.subjects import as_recording
from sternum.signal import kernels
from sternum_dsp import breathing, events
from sternum_dsp.breathing import shapes, tracker
from sternum_dsp.counts import GAP
from sternum_dsp.viper import zeros
from sternum_sim.mcu.emulator import Emulator
from sternum_sim.rig import Setup
from sternum_sim.subject.ecg import synthesize
from sternum_sim.subject.heart import Heart
from sternum_sim.subject.lungs import Lungs
from tests.shared.float_twins.breathing import track_breathing
from tools.benchmarks.shortcut import capture

AGE = 80


def track(samples, beats, load=kernels.compiled):
    """The kernel alone, told of the given beats. Returns its events and its state."""
    [(kernel, state)] = breathing.stages(250, samples.shape[1])
    buffer, block = events.new_buffer(4 * len(beats) + len(samples) // 500), zeros(0)
    block.extend(samples.ravel().tolist())
    for beat, interval in zip(beats.tolist(), np.diff(beats, prepend=0).tolist(), strict=True):
        events.emit(buffer, events.INTERVAL, beat + AGE, AGE, interval, 0)
    load(kernel)(state, block, len(samples), buffer)
    return kernels.event_table(buffer)[len(beats) :], state


def digitized(seconds, **subject):
    made = synthesize(seconds, **subject)
    beats = np.rint(made.beats_s * 250).astype(int) + 1
    return capture(as_recording(made), Setup()).samples, beats[beats < len(made.signals) - AGE]


@pytest.mark.parametrize(
    "subject",
    [
        {},
        {"leads": ("I", "V2"), "lungs": Lungs(8)},
        {"heart": Heart(100, ventricular_share=0.1), "lungs": Lungs(24)},
        {"amplitude_modulation": 0, "lungs": Lungs(12)},
    ],
)
def test_breaths_and_quality_follow_the_float_twin(subject):
    samples, beats = digitized(120, **subject)
    table, _ = track(samples, beats)
    expected = track_breathing(samples.astype(float), beats)

    breaths = kernels.select(table, events.BREATH)
    found, due = (times[times > 30 * 250] for times in (breaths["at"] - breaths["age"], expected.breaths))
    assert len(found) == len(due) > 8
    assert np.abs(found - due).max() < 0.03 * np.diff(due).mean()
    snr = expected.snr[-1]
    reports = kernels.select(table, events.BREATHING_RATE)
    assert reports["quality_percent"][-1] == pytest.approx(100 * snr / (snr + 1), abs=4)


@given(st.integers(0, 2**30 - 1))
def test_the_square_root_is_exact(value):
    assert shapes.square_root(value) == max(1, isqrt(value))


def test_a_rate_is_reported_every_four_seconds_even_without_beats():
    reports = track(np.zeros((10_000, 1), int), np.empty(0, int))[0]
    assert reports["at"].tolist() == list(range(999, 10_000, 1000))
    assert set(reports[["code", "b", "c"]].tolist()) == {(events.BREATHING_RATE, 0, 0)}


def test_the_reported_rate_is_right_and_becomes_unknown_when_the_beats_stop():
    samples, beats = digitized(100, lungs=Lungs(12, unevenness=0))
    reports = kernels.select(track(samples, beats[beats < 80 * 250])[0], events.BREATHING_RATE)
    assert reports["centi_bpm"][10:20] == pytest.approx(1200, abs=30)
    assert not reports["centi_bpm"][22:].any()


def test_a_long_silence_is_a_fresh_start():
    samples, beats = digitized(40)
    silence = np.full((10 * tracker._REPORT_SAMPLES, 1), GAP)
    _, state = track(np.vstack([samples, silence]), beats)
    _, fresh = track(np.vstack([samples, silence]), beats[:0])
    assert np.count_nonzero(np.subtract(state, fresh)) == 1  # the count of samples since then


@pytest.mark.parametrize("interval", [50, 211, 510])
@pytest.mark.parametrize("wave", ["noise", "squares", "waxing"])
def test_nothing_leaves_32_bits_on_beats_of_full_scale(wave, interval):
    ticks = np.arange(30 * interval)[:, None].repeat(2, axis=1)
    squares = np.where(ticks % interval // 4 % 2, 2047, -2048)
    samples = {
        "noise": np.random.default_rng(0).choice([-2048, 2047], ticks.shape),
        "squares": squares * np.where(ticks // interval % 7 < 4, 1, -1),
        "waxing": (squares * np.sin(ticks / interval)).astype(int),
    }[wave].clip(-2048, 2047)
    beats = np.arange(interval, len(ticks) - AGE, interval)
    table, state = track(samples, beats)
    on_board, state_on_board = track(samples, beats, Emulator("armv6m").load)
    assert (on_board.tolist(), state_on_board) == (table.tolist(), state)


def test_the_state_fits_in_5_kb():
    assert 4 * len(tracker.new_state(2)) <= 5120


@pytest.mark.parametrize(("rate_hz", "channels"), [(500, 1), (250, 3)])
def test_other_rates_and_more_leads_are_refused(rate_hz, channels):
    with pytest.raises(ValueError, match="1 or 2 leads at 250 Hz"):
        breathing.stages(rate_hz, channels)
