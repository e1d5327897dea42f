"""The default detector's kernels against their float references, and at the edges of their input range."""

import numpy as np
import pytest
from scipy import ndimage

from sternum.reference.filters import qrs_envelopes
from sternum.signal import kernels
from sternum_dsp import events, quality
from sternum_dsp.beats import bands, detector, levels, peaks, shape
from sternum_dsp.counts import LOWEST
from sternum_dsp.viper import zeros
from sternum_sim.subject import ecg
from tests.runtimes import assert_same_everywhere, worst_cases
from tests.shared.float_twins.shape import similarity

RING = 256


def counts(seconds, fs, leads=("II",)):
    return np.rint(500 * ecg.synthesize(seconds, fs, leads=leads).signals).astype(int)


def state_with(first, region):
    state = zeros(first)
    state.extend(region)
    return state


@pytest.mark.parametrize("fs", [125, 250, 360, 500])
def test_envelopes_are_within_half_a_percent_of_the_float_reference(fs):
    lead = counts(2, fs)[:, 0]
    state, taken = state_with(4 * RING, bands.region(1, fs)), 0
    for start in range(0, 248, 8):
        taken = bands.average_blocks(state, 4 * RING, lead.tolist(), taken, len(lead))
        bands.filter_batch(state, 4 * RING, 0, 2 * RING, start)
    edges = np.arange(249) * round(128 * fs / 125) / 128
    sums = 4 * np.diff(np.interp(edges, np.arange(len(lead) + 1), np.append(0, np.cumsum(lead))))
    expected = qrs_envelopes(np.append([sums[2]] * 2, sums[2:]))  # the kernel starts as after a gap
    found = np.reshape(state[2 * RING : 4 * RING], (2, RING))[:, :248]
    assert (np.abs(found - expected).max(axis=1) < 0.005 * expected.max(axis=1)).all()


def test_the_noise_is_the_running_median_of_the_envelope():
    envelopes = np.random.default_rng(0).integers(0, 300, 200)
    state, heights = state_with(2 * RING, levels.region(2, 0)), []
    state[0] = state[RING] = 1024
    levels.learn_signal(state, 2 * RING, 0, 0)
    state[0] = state[RING] = 0
    for look, envelope in enumerate(envelopes.tolist()):
        head = 16 * look % RING
        state[head] = state[RING + head] = envelope
        levels.follow_noise(state, 2 * RING, head)
        heights.append(levels.weigh_bands(state, 2 * RING, head))
    expected = ndimage.median_filter(envelopes, 15, mode="constant", origin=7) * 256 / 1024
    assert np.abs(heights - expected).max() <= 3  # of 256


@pytest.mark.parametrize("noise", [0, 0.3, 1, 3])
@pytest.mark.parametrize("shift", [-2, 0, 1])
def test_similarity_is_within_two_percent_of_its_float_twin(noise, shift):
    rng = np.random.default_rng(0)
    usual = 300 * rng.standard_normal((2, RING))
    waves = np.roll(usual + 300 * noise * rng.standard_normal((2, RING)), shift, axis=1) / np.hypot(1, noise)
    state = state_with(4 * RING, levels.region(2, 2 * RING))
    base = len(state)
    state.extend(shape.region(2, 0, 4 * RING))
    state[2 * RING] = state[3 * RING] = 2700
    levels.learn_signal(state, 4 * RING, 0, 0)
    levels.weigh_bands(state, 4 * RING, 0)

    def compare(values):
        for slot, value in enumerate(values.ravel().tolist()):
            state[slot] = round(value)
        return shape.compare_shape(state, base, 105, 256) / 256

    compare(usual)
    shape.learn_shape(state, base, 0)
    assert compare(waves) == pytest.approx(similarity(waves[:, 86:114], usual[:, 88:112], np.ones(2)), abs=0.02)


@pytest.mark.parametrize("name", ["_RING_STEPS", "_BATCH_STEPS"])
def test_the_modules_agree_on_the_sizes_that_each_must_spell_out(name):
    assert {getattr(module, name) for module in (bands, detector, levels, shape) if hasattr(module, name)} == {
        getattr(bands, name)
    }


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


def test_a_day_without_beats_leaves_the_detector_ready():
    state, beating = detector.new_state(250, 1), counts(20, 250)
    stream = kernels.Stream([(detector.find_beats, state)])
    stream.feed(beating)
    hiss = np.random.default_rng(0).integers(-3, 4, (250 * 3600, 1))
    for _ in range(24):
        stream.feed(hiss)
    assert max(map(abs, state)) <= 1 << 28
    assert (stream.events()["code"] == events.BEAT).sum() < 23 + 3 * 24  # noise passes for a beat about twice an hour
    stream.forget()
    stream.feed(beating)
    assert (stream.events()["code"] == events.BEAT).sum() == pytest.approx(len(ecg.synthesize(20).beats_s), abs=1)
