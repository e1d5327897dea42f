import numpy as np
import pytest

from sternum.signal import kernels
from sternum_dsp import events
from sternum_dsp.beats import detector, peaks
from sternum_dsp.counts import GAP


@pytest.mark.parametrize(("rate_hz", "leads"), [(125, 1), (180, 2), (257.3, 3), (500, 1)])
def test_the_vector_code_leaves_the_bits_of_the_plain_source_at_any_rate_and_at_full_scale(rate_hz, leads):
    rng = np.random.default_rng(leads)
    times_s = np.arange(round(9 * rate_hz)) / rate_hz
    beats = 600 * np.exp(-(((times_s % 0.6 - 0.3) / 0.016) ** 2))
    samples = (2**21 - 2000 + beats[:, None] + rng.normal(0, 5, (len(beats), leads))).astype(np.int32)
    samples[round(6.5 * rate_hz) :][:3, -1] = GAP
    samples[times_s > 8] = rng.integers(0, 2**21, samples[times_s > 8].shape)
    outcomes = []
    for load in (kernels.compiled, lambda kernel: kernel):
        states = [detector.new_state(rate_hz, leads), peaks.new_state(rate_hz, leads)]
        stream = kernels.Stream(list(zip((detector.find_beats, peaks.place_peaks), states, strict=True)), load)
        after_each = [(stream.feed(part).size, *map(bytes, states)) for part in np.array_split(samples, 11)]
        outcomes.append((after_each, stream.events().tolist()))
    assert outcomes[0] == outcomes[1]
    assert len(kernels.select(stream.events(), events.BEAT)) >= 10
