"""The default detector's kernels against their float references, and at the edges of their input range."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from sternum.signal import kernels
from sternum_dsp import events, quality
from sternum_dsp.beats import bands, detector, fusion, network, peaks, rhythm, shape
from sternum_dsp.counts import LOWEST
from sternum_dsp.viper import zeros
from sternum_sim.subject import ecg
from tests.runtimes import assert_same_everywhere, worst_cases
from tests.shared.float_twins.network import beat_odds
from tools.beat_network import inputs


def counts(seconds, fs, leads=("II",)):
    return np.rint(500 * ecg.synthesize(seconds, fs, leads=leads).signals).astype(int)


@pytest.mark.parametrize("fs", [125, 250, 360, 500])
def test_the_integer_network_says_what_it_would_in_floating_point_on_the_inputs_of_its_training(fs):
    lead = counts(8, fs)[:, 0] + np.random.default_rng(0).integers(-60, 61, 8 * fs)
    state = zeros(0)
    state.extend(bands.new_region(1, fs))
    first = len(state)
    state.extend(zeros(network.SLOTS))
    network.new_weights(state, first)
    base = len(state)
    start, slots = fusion.new_region(1, 0, first)
    state.extend(start)
    state.extend(zeros(base + slots - len(state)))
    velocity = inputs.velocity(lead, fs)[:960]
    curvature = inputs.curvature(velocity)
    beat = 64 + int(np.abs(curvature[64:240]).argmax())
    taken, found = 0, []
    for start in range(0, 960, 8):
        taken = bands.average_blocks(state, 0, lead.tolist(), taken, len(lead))
        bands.filter_batch(state, 0, start % 256)
        fusion.measure_activity(state, base)
        if start == 256:
            fusion.learn_beat(state, base, beat, True, True)
        if start >= 256:
            found += [fusion.ask_network(state, base, last) / 256 for last in (start + 3, start + 7)]

    template = curvature[beat - 12 : beat + 12]
    gains, similarities, heights = (column[64:] for column in inputs.frame_inputs(velocity, template))
    windows = sliding_window_view(velocity, 24)[4 * 64 - 24 :: 4][: len(gains)] * gains[:, None]
    expected = beat_odds(windows, similarities, heights).clip(-4, 12)
    assert expected.max() > 3
    assert np.abs(found - expected).mean() < 0.1
    assert np.abs(found - expected).max() < 1.5


@pytest.mark.parametrize("noise", [0, 0.3, 1, 3])
@pytest.mark.parametrize("shift", [-4, 0, 1])
def test_similarity_is_within_two_percent_of_the_best_correlation(noise, shift):
    rng = np.random.default_rng(0)
    usual = 100 * rng.standard_normal(35)
    other = np.roll(usual + 100 * noise * rng.standard_normal(35), shift)
    state, template = zeros(shape.CUT_SLOTS + shape.TEMPLATE_SLOTS), shape.CUT_SLOTS

    def compare(velocities):
        for slot, value in enumerate(velocities.tolist()):
            state[slot] = round(value)
        return shape.compare(state, 0, template, 0, 9) / 256

    compare(usual)
    shape.learn(state, 0, template, 1000, 0)
    wave, cuts = (usual[3:] - usual[:-3])[4:28], sliding_window_view(other[3:] - other[:-3], 24)
    best = cuts[(cuts @ wave).argmax()]
    assert compare(other) == pytest.approx(best @ wave / np.linalg.norm(best) / np.linalg.norm(wave), abs=0.02)


def test_the_network_sleeps_through_clean_signal_and_wakes_in_noise(monkeypatch):
    frames = []
    ask = detector.ask_network
    monkeypatch.setattr(detector, "ask_network", lambda *arguments: frames.append(1) or ask(*arguments))
    stream = kernels.Stream([(detector.find_beats, detector.new_state(250, 1))], lambda kernel: kernel)
    lead = counts(44, 250)
    stream.feed(lead[:2500])
    frames.clear()
    stream.feed(lead[2500:10_000])
    assert not frames
    stream.feed(lead[10_000:] + np.random.default_rng(0).integers(-400, 401, (1000, 1)))
    assert len(frames) > 100


@pytest.mark.parametrize(("evidence", "taken"), [(450, True), (-100, False)])
def test_a_fast_rhythm_that_has_ended_does_not_veto_a_slow_one_for_long(evidence, taken):
    state, slow, distance = zeros(0), 145, 0
    state.extend(rhythm.new_region())
    rhythm.take_interval(state, 0, 33)
    rhythm.weigh_timing(state, 0, 100)
    beats = []
    for _ in range(12):
        distance += slow
        rhythm.add_candidate(state, 0, distance, evidence)
        row = rhythm.choose_oldest(state, 0, distance + slow - 1)
        beats.append(row != 0)
        if row:
            distance -= rhythm.take_beat(state, 0, row)
    assert (beats[0], beats[4:]) == (False, [taken] * 8)
    assert rhythm.expected_interval(state, 0) == (slow if taken else 33)


def test_the_first_interval_between_sure_beats_replaces_a_guessed_rhythm():
    state, expected = zeros(0), []
    state.extend(rhythm.new_region())
    for interval, evidence in [(129, 200), (120, 1600), (249, 1500), (160, 1500)]:
        rhythm.add_candidate(state, 0, interval, evidence)
        rhythm.take_beat(state, 0, rhythm.choose_oldest(state, 0, interval))
        expected.append(rhythm.expected_interval(state, 0))
    assert expected == [129, 129, 249, 249]


@pytest.mark.parametrize("seed", range(24))
def test_the_start_of_a_clean_signal_is_not_called_noisy(seed):
    lead = np.rint(500 * ecg.synthesize(6, 250, seed=seed).signals).astype(int)
    found = kernels.run([(detector.find_beats, detector.new_state(250, 1))], lead)[1]
    assert set(found["code"]) == {events.BEAT}


def test_the_hosts_widest_input_gives_the_same_everywhere():
    mid = 1 << 20
    beating = counts(8, 500, ("I", "II"))
    samples = np.concatenate([beating, worst_cases(1000, 2, mid - 1), beating])
    reserved = (samples < LOWEST) & (samples >= LOWEST - 2)

    def stages():
        return [
            (detector.find_beats, detector.new_state(500, 2)),
            (peaks.place_peaks, peaks.new_state(500, 2)),
            (quality.judge_quality, quality.new_state(500, 2)),
        ]

    found = assert_same_everywhere(stages, np.where(reserved, samples, samples + mid))
    assert (found["code"] == events.BEAT).sum() >= 14


def test_hours_without_beats_leave_the_detector_ready():
    state, beating = detector.new_state(250, 1), counts(20, 250)
    stream = kernels.Stream([(detector.find_beats, state)])
    stream.feed(beating)
    hiss = np.random.default_rng(0).integers(-3, 4, (250 * 3600, 1))
    for _ in range(4):
        stream.feed(hiss)
    assert max(map(abs, state)) <= 1 << 28
    assert (stream.events()["code"] == events.BEAT).sum() <= len(ecg.synthesize(20).beats_s) + 4
    stream.forget()
    stream.feed(beating)
    assert (stream.events()["code"] == events.BEAT).sum() == pytest.approx(len(ecg.synthesize(20).beats_s), abs=1)


@pytest.mark.parametrize("leads", [1, 2])
def test_the_tallest_height_fits_32_bits_while_the_templates_are_learnt(leads):
    times_s = np.arange(5 * 250) / 250
    pulses = np.where(times_s < 2.5, 300, 1800) * np.exp(-(((times_s % 0.8 - 0.4) / 0.016) ** 2))
    state = detector.new_state(250, leads)
    stream = kernels.Stream([(detector.find_beats, state)])
    firsts = state[detector._FUSION] + fusion._FIRST_LEAD + fusion._LEAD_SLOTS * np.arange(leads)
    tallest = []
    for block in np.split(np.tile(pulses[:, None], leads).astype(np.int32), 50):
        stream.feed(block)
        tallest.append(sum(8 * state[first + fusion._LEVEL] * state[first + fusion._GAIN] for first in firsts))
    assert 0 < max(tallest) < 2**31
